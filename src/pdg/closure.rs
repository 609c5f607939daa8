//! Spreading sets along the edges of a graph.

use petgraph::graph::{DiGraph, NodeIndex};
use roaring::RoaringBitmap;

pub fn graph(nodes: usize, edges: impl Iterator<Item = (usize, usize)>) -> DiGraph<(), ()> {
    let mut graph = DiGraph::new();
    for _ in 0..nodes {
        graph.add_node(());
    }
    graph.extend_with_edges(edges.map(|(from, to)| (NodeIndex::new(from), NodeIndex::new(to))));
    graph
}

/// Adds to each node's set those of all the nodes that it reaches. They are sparse, since a
/// bit for each node and item would grow with the square of the program.
pub fn with_reachable(mut sets: Vec<RoaringBitmap>, graph: &DiGraph<(), ()>) -> Vec<RoaringBitmap> {
    // Components come last first.
    for component in petgraph::algo::kosaraju_scc(graph) {
        let mut union = RoaringBitmap::new();
        for &node in &component {
            for reached in graph.neighbors(node).chain([node]) {
                union |= &sets[reached.index()];
            }
        }
        component.iter().for_each(|node| sets[node.index()].clone_from(&union));
    }
    sets
}
