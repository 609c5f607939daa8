//! What a variable may hold at each point of a function, in static single assignment form.
//!
//! A value is a definition, or a merge of other values. Listing the definitions for each read
//! instead takes quadratic room where many writes may reach many reads.

use std::rc::Rc;

use fixedbitset::FixedBitSet;
use petgraph::Incoming;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, VisitMap};

use super::dominators::Dominators;

pub type Value = NodeIndex;

/// What one node of the control-flow graph does to a variable.
#[derive(Clone, Copy, Debug)]
pub struct Event<D> {
    pub node: usize,
    pub definition: Option<D>,
    /// What the variable held before is gone.
    pub replaces: bool,
}

/// A place is a node's number in a walk of the dominator tree.
pub struct Values<D> {
    tree: Dominators,
    /// By node: the places of its predecessors, in order.
    before: Vec<Vec<usize>>,
    /// By node: where its paths first meet others.
    frontiers: Vec<Vec<usize>>,
    /// Empty between two calls.
    is_merge: FixedBitSet,
    /// Edges run from a value to those that it may also be. Only what was asked for is here.
    pub graph: DiGraph<Option<D>, ()>,
}

pub struct Variable<D> {
    /// In order of place. A merge comes before its node's own event.
    changes: Vec<Change<D>>,
    /// From each of these places on, that change is the nearest which dominates.
    stretches: Vec<(usize, Option<usize>)>,
}

struct Change<D> {
    event: Event<D>,
    is_merge: bool,
    /// The nearest one that dominates it.
    earlier: Option<usize>,
    value: Option<Value>,
}

impl<D: Copy + Ord> Values<D> {
    pub fn new(flow: &DiGraph<(), ()>, entry: NodeIndex) -> Self {
        // Code that looks unreachable may still run, when a macro hid the way to it.
        let (mut graph, mut reached) = (flow.clone(), Dfs::empty(flow));
        let root = graph.add_node(());
        for start in [entry].into_iter().chain(flow.node_indices()) {
            if !reached.discovered.is_visited(&start) {
                graph.add_edge(root, start, ());
                reached.move_to(start);
                while reached.next(flow).is_some() {}
            }
        }
        let (tree, count) = (Dominators::of(&graph, root), graph.node_count());
        let (mut before, mut frontiers) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        let meetings = graph.node_indices();
        for node in meetings.filter(|&it| graph.neighbors_directed(it, Incoming).nth(1).is_some()) {
            for from in graph.neighbors_directed(node, Incoming) {
                before[node.index()].push(tree.spans[from.index()].start);
                let up = std::iter::successors(Some(from), |it| tree.parents[it.index()]);
                for above in up.take_while(|&it| Some(it) != tree.parents[node.index()]) {
                    if frontiers[above.index()].last() == Some(&node.index()) {
                        break;
                    }
                    frontiers[above.index()].push(node.index());
                }
            }
            before[node.index()].sort_unstable();
        }
        let is_merge = FixedBitSet::with_capacity(count);
        Self { tree, before, frontiers, is_merge, graph: DiGraph::new() }
    }

    /// The events of one node happen in the order given.
    pub fn variable(&mut self, events: impl Iterator<Item = Event<D>>) -> Variable<D> {
        let change = |event, is_merge| Change { event, is_merge, earlier: None, value: None };
        let mut changes = Vec::from_iter(events.map(|event| change(event, false)));
        let (own, mut next) = (changes.len(), 0);
        while let Some(from) = changes.get(next).map(|it| it.event.node) {
            let new = self.frontiers[from].iter().filter(|&&node| !self.is_merge.put(node));
            let merge = |&node| change(Event { node, definition: None, replaces: true }, true);
            changes.extend(new.map(merge));
            next += 1;
        }
        changes[own..].iter().for_each(|it| self.is_merge.remove(it.event.node));
        let span = |it: &Change<D>| &self.tree.spans[it.event.node];
        changes.sort_by_key(|it| (span(it).start, !it.is_merge));

        let (mut stretches, mut open) = (vec![(0, None)], Vec::<usize>::new());
        for index in 0..=changes.len() {
            let start = changes.get(index).map_or(usize::MAX, |it| span(it).start);
            while let Some(ended) = open.pop_if(|it| span(&changes[*it]).end <= start) {
                stretches.push((span(&changes[ended]).end, open.last().copied()));
            }
            if let Some(change) = changes.get_mut(index) {
                change.earlier = open.last().copied();
                stretches.push((start, Some(index)));
                open.push(index);
            }
        }
        Variable { changes, stretches }
    }

    /// What it holds as `node` starts, if anything.
    pub fn at(&mut self, variable: &mut Variable<D>, node: usize) -> Option<Value> {
        let mut found = variable.stretches[variable.stretch(self.tree.spans[node].start)].1?;
        while variable.changes[found].event.node == node && !variable.changes[found].is_merge {
            found = variable.changes[found].earlier?;
        }
        let mut pending = Vec::new();
        let wanted = self.value(variable, found, &mut pending);
        while let Some((index, value)) = pending.pop() {
            let Change { event, is_merge, earlier, .. } = variable.changes[index];
            let mut inputs = Vec::from_iter(earlier.filter(|_| !event.replaces));
            let mut places = if is_merge { &self.before[event.node][..] } else { &[] };
            // All the predecessors in one stretch bring the same value.
            while let Some(&place) = places.first() {
                let stretch = variable.stretch(place);
                inputs.extend(variable.stretches[stretch].1);
                let end = variable.stretches.get(stretch + 1).map_or(usize::MAX, |it| it.0);
                places = &places[places.partition_point(|&it| it < end)..];
            }
            for input in inputs {
                let input = self.value(variable, input, &mut pending);
                self.graph.add_edge(value, input, ());
            }
        }
        Some(wanted)
    }

    /// A new one is `pending`, as it still lacks its edges.
    fn value(
        &mut self,
        variable: &mut Variable<D>,
        index: usize,
        pending: &mut Vec<(usize, Value)>,
    ) -> Value {
        let Change { event, value, .. } = &mut variable.changes[index];
        *value.get_or_insert_with(|| {
            let value = self.graph.add_node(event.definition);
            pending.push((index, value));
            value
        })
    }

    /// By value: its definitions in order, unless they are more than `most`.
    pub fn definitions(&self, most: usize) -> Vec<Option<Rc<[D]>>> {
        let mut all = vec![Some(Rc::<[D]>::default()); self.graph.node_count()];
        // Components come last first.
        for component in petgraph::algo::kosaraju_scc(&self.graph) {
            let own = Vec::from_iter(component.iter().filter_map(|&value| self.graph[value]));
            let mut inputs = component.iter().flat_map(|&value| self.graph.neighbors(value));
            let union = inputs.try_fold(own, |mut union, input| {
                union.extend_from_slice(all[input.index()].as_ref()?);
                Some(tidied(union)).filter(|union| union.len() <= most)
            });
            let union = union.map(Rc::from);
            component.iter().for_each(|value| all[value.index()].clone_from(&union));
        }
        all
    }

    /// These values, and all that they may also be.
    pub fn behind(&self, values: impl IntoIterator<Item = Value>) -> impl Iterator<Item = Value> {
        let mut search = Dfs::empty(&self.graph);
        search.stack.extend(values);
        std::iter::from_fn(move || search.next(&self.graph))
    }
}

impl<D> Variable<D> {
    fn stretch(&self, place: usize) -> usize {
        self.stretches.partition_point(|&(start, _)| start <= place) - 1
    }
}

fn tidied<D: Ord>(mut items: Vec<D>) -> Vec<D> {
    items.sort();
    items.dedup();
    items
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    const NODES: usize = 12;

    /// By node, as the textbook finds them.
    fn reaching(edges: &[(usize, usize)], events: &[Event<u8>]) -> Vec<BTreeSet<u8>> {
        let mut incoming = vec![BTreeSet::new(); NODES];
        for &(from, to) in edges.iter().cycle().take(NODES * edges.len()) {
            let mut held = incoming[from].clone();
            for event in events.iter().filter(|it| it.node == from) {
                held.retain(|_| !event.replaces);
                held.extend(event.definition);
            }
            incoming[to].extend(held);
        }
        incoming
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn a_value_has_the_definitions_that_reach_its_node(
            edges in vec((0..NODES, 0..NODES), 0..25),
            variables in vec(vec((0..NODES, prop::option::of(0..9_u8), any::<bool>()), 0..9), 2),
        ) {
            let graph = crate::pdg::closure::graph(NODES, edges.iter().copied());
            let mut values = Values::new(&graph, NodeIndex::new(0));
            for events in variables {
                let event = |(node, definition, replaces)| Event { node, definition, replaces };
                let events = Vec::from_iter(events.into_iter().map(event));
                let mut variable = values.variable(events.iter().copied());
                for (node, expected) in reaching(&edges, &events).into_iter().enumerate() {
                    let value = values.at(&mut variable, node);
                    let behind = values.behind(value).filter_map(|it| values.graph[it]);
                    prop_assert_eq!(&BTreeSet::from_iter(behind), &expected);
                    let listed = value.map_or(Some(Rc::default()), |it| values.definitions(3)[it.index()].clone());
                    prop_assert_eq!(listed, (expected.len() <= 3).then(|| Rc::from_iter(expected)));
                }
            }
        }
    }
}
