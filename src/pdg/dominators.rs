//! Dominator trees, by the Semi-NCA algorithm. petgraph's takes quadratic time where many paths
//! meet, as they do at a long function's `goto out`.

use std::ops::Range;

use petgraph::Incoming;
use petgraph::graph::NodeIndex;
use petgraph::visit::{IntoNeighborsDirected, NodeCount};

/// Both are by node.
pub struct Dominators {
    /// `None` for the root, and for what it does not reach.
    pub parents: Vec<Option<NodeIndex>>,
    /// A node's own place in a walk of the tree, and then the places of all that it dominates.
    pub spans: Vec<Range<usize>>,
}

impl Dominators {
    pub fn of<G>(graph: G, root: NodeIndex) -> Self
    where
        G: IntoNeighborsDirected<NodeId = NodeIndex> + NodeCount,
    {
        // From here on, a node is its number in a depth-first search.
        let (mut numbers, mut nodes, mut parents) =
            (vec![None; graph.node_count()], Vec::new(), Vec::new());
        let mut pending = vec![(root, 0)];
        while let Some((node, parent)) = pending.pop() {
            if numbers[node.index()].is_none() {
                numbers[node.index()] = Some(nodes.len());
                pending.extend(graph.neighbors(node).map(|next| (next, nodes.len())));
                nodes.push(node);
                parents.push(parent);
            }
        }
        let before = |node: usize| {
            graph.neighbors_directed(nodes[node], Incoming).filter_map(|it| numbers[it.index()])
        };
        let semi = semidominators(&parents, before);
        for node in 1..nodes.len() {
            while parents[node] > semi[node] {
                parents[node] = parents[parents[node]];
            }
        }

        let mut sizes = vec![1; nodes.len()];
        (1..nodes.len()).rev().for_each(|node| sizes[parents[node]] += sizes[node]);
        let mut tree =
            Self { parents: vec![None; numbers.len()], spans: vec![0..0; numbers.len()] };
        tree.spans[root.index()] = 0..nodes.len();
        let mut next_places = vec![1; nodes.len()];
        for (node, &parent) in parents.iter().enumerate().skip(1) {
            let place = next_places[parent];
            (next_places[parent], next_places[node]) = (place + sizes[node], place + 1);
            tree.parents[nodes[node].index()] = Some(nodes[parent]);
            tree.spans[nodes[node].index()] = place..place + sizes[node];
        }
        tree
    }
}

/// For each node, the earliest from which a path reaches it through later nodes alone.
fn semidominators<I: Iterator<Item = usize>>(
    parents: &[usize],
    before: impl Fn(usize) -> I,
) -> Vec<usize> {
    let mut semi = Vec::from_iter(0..parents.len());
    // Each node's way up the search tree is shortened as it is walked, keeping the least on it.
    let (mut ancestors, mut least, mut path) = (parents.to_vec(), semi.clone(), Vec::new());
    for node in (1..parents.len()).rev() {
        for from in before(node) {
            let up = std::iter::successors(Some(from), |&it| Some(ancestors[it]));
            path.extend(up.take_while(|&it| ancestors[it] > node));
            while let Some(step) = path.pop() {
                least[step] = least[step].min(least[ancestors[step]]);
                ancestors[step] = ancestors[ancestors[step]];
            }
            semi[node] = semi[node].min(least[from]);
        }
        least[node] = semi[node];
    }
    semi
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn the_tree_is_petgraphs(edges in prop::collection::vec((0..14_usize, 0..14_usize), 0..35)) {
            let (graph, root) = (crate::pdg::closure::graph(14, edges.into_iter()), NodeIndex::new(0));
            let own = Dominators::of(&graph, root);
            let theirs = petgraph::algo::dominators::simple_fast(&graph, root);
            for node in graph.node_indices() {
                prop_assert_eq!(own.parents[node.index()], theirs.immediate_dominator(node));
                let Some(above) = theirs.dominators(node) else { continue };
                let mut above = Vec::from_iter(above);
                above.sort();
                let holds = |it: &NodeIndex| own.spans[it.index()].contains(&own.spans[node.index()].start);
                prop_assert_eq!(Vec::from_iter(graph.node_indices().filter(holds)), above);
            }
        }
    }
}
