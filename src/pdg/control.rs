//! Control dependence from post-dominators, after Ferrante, Ottenstein and Warren.

use std::collections::BTreeSet;

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, EdgeRef, Reversed, VisitMap};

use super::cfg::Cfg;
use super::dominators::Dominators;

/// Pairs of a branch (or the entry) and an action whose running it decides.
pub fn dependences(cfg: &Cfg) -> Vec<(usize, usize)> {
    // Every cycle holds a join. Ending those first keeps actions from posing as branches.
    let joins = cfg.graph.node_indices().filter(|&node| cfg.is_join(node));
    let deciders = deciders(
        &cfg.graph,
        cfg.entry,
        cfg.exit,
        joins.chain((0..cfg.entry.index()).map(NodeIndex::new)),
    );
    let mut pairs = Vec::new();
    for action in 0..cfg.entry.index() {
        // A join that branches, such as an `#if`, is no code: what decides it decides for it.
        let mut pending = deciders[action].clone();
        let mut seen = BTreeSet::new();
        while let Some(decider) = pending.pop() {
            if seen.insert(decider) && cfg.is_join(decider) {
                pending.extend(&deciders[decider.index()]);
            }
        }
        pairs.extend(
            seen.into_iter().filter(|&node| !cfg.is_join(node)).map(|node| (node.index(), action)),
        );
    }
    pairs
}

/// For each node of a control-flow graph, the nodes that it is control dependent on.
///
/// Post-dominance needs every path to end. Each of `in_order` that still cannot reach the exit
/// when its turn comes is given an edge there.
pub fn deciders(
    flow: &DiGraph<(), ()>,
    entry: NodeIndex,
    exit: NodeIndex,
    in_order: impl Iterator<Item = NodeIndex>,
) -> Vec<Vec<NodeIndex>> {
    let mut graph = flow.clone();
    let mut ending = Dfs::new(Reversed(flow), exit);
    for node in in_order {
        while ending.next(Reversed(flow)).is_some() {}
        if !ending.discovered.is_visited(&node) {
            graph.add_edge(node, exit, ());
            ending.move_to(node);
        }
    }
    graph.add_edge(entry, exit, ());

    let post_dominators = Dominators::of(Reversed(&graph), exit).parents;
    let mut deciders = vec![Vec::new(); graph.node_count()];
    for edge in graph.edge_references() {
        let meeting_point = post_dominators[edge.source().index()];
        let path = std::iter::successors(Some(edge.target()), |node| post_dominators[node.index()]);
        for node in path.take_while(|&node| Some(node) != meeting_point) {
            deciders[node.index()].push(edge.source());
        }
    }
    deciders
}
