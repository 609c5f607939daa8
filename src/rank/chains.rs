//! Cause-effect chains: connected pieces of the dependence graph among the selected statements.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use petgraph::graphmap::DiGraphMap;
use petgraph::unionfind::UnionFind;
use petgraph::visit::{DfsPostOrder, Reversed};

use super::spectra::{Spectra, StatementId};
use super::{Chain, Options, causal};

pub fn with_effects(
    spectra: &Spectra,
    selected: &[Vec<StatementId>],
    options: &Options,
) -> Vec<Chain> {
    let chains = construct(spectra, selected, options.most_chains);
    let effects = causal::effects(spectra, &chains.concat());
    let chain = |steps: Vec<_>| Chain {
        effects: steps.iter().map(|id| effects.get(id).copied()).collect(),
        steps,
    };
    chains.into_iter().map(chain).collect()
}

/// Adds the selected statements in order. One that touches chains joins and merges them; one
/// that touches none opens a chain while there are fewer than `most_chains`.
///
/// A tie goes in as a whole, so it may take the number past the limit. Each chain is returned
/// from cause to effect, and the chains in order of their first selected statement.
pub fn construct(
    spectra: &Spectra,
    selected: &[Vec<StatementId>],
    most_chains: usize,
) -> Vec<Vec<StatementId>> {
    let mut neighbours = vec![Vec::new(); spectra.statements.len()];
    for (from, to) in links_among(spectra, &selected.iter().flatten().copied().collect()) {
        neighbours[from].push(to);
        neighbours[to].push(from);
    }
    let mut pieces = UnionFind::new(spectra.statements.len());
    let mut is_present = vec![false; spectra.statements.len()];
    let (mut chained, mut open_chains) = (Vec::new(), BTreeSet::new());
    for group in selected {
        group.iter().for_each(|&id| is_present[id] = true);
        for &id in group {
            for &other in neighbours[id].iter().filter(|&&other| is_present[other]) {
                pieces.union(id, other);
            }
        }
        let has_room = open_chains.len() < most_chains;
        open_chains = open_chains.into_iter().map(|id| pieces.find(id)).collect();
        for &id in group {
            is_present[id] = has_room || open_chains.contains(&pieces.find(id));
            if is_present[id] {
                chained.push(id);
                open_chains.insert(pieces.find(id));
            }
        }
    }
    let mut first_position = HashMap::new();
    let mut chains = BTreeMap::<_, BTreeSet<_>>::new();
    for (position, &id) in chained.iter().enumerate() {
        chains
            .entry(*first_position.entry(pieces.find(id)).or_insert(position))
            .or_default()
            .insert(id);
    }
    chains.values().map(|members| cause_to_effect(spectra, members)).collect()
}

fn links_among<'a>(
    spectra: &'a Spectra,
    members: &'a BTreeSet<StatementId>,
) -> impl Iterator<Item = (StatementId, StatementId)> + 'a {
    let links = members.iter().flat_map(|&to| {
        spectra.statements[to].predecessors.iter().map(move |link| (link.from, to))
    });
    links.filter(|(from, _)| members.contains(from))
}

/// Every cause before its effects, except round a loop; otherwise in order of location.
fn cause_to_effect(spectra: &Spectra, members: &BTreeSet<StatementId>) -> Vec<StatementId> {
    let graph: DiGraphMap<_, ()> = links_among(spectra, members).collect();
    let mut causes_first = DfsPostOrder::empty(&graph);
    let mut order = Vec::new();
    let mut component = HashMap::new();
    for (index, cycle) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
        component.extend(cycle.into_iter().map(|id| (id, index)));
    }
    // Without the edges that run up the page within a loop, what is left has no cycle.
    let forward = graph.all_edges().map(|(from, to, ())| (from, to));
    let forward: DiGraphMap<_, ()> =
        forward.filter(|(from, to)| from < to || component[from] != component[to]).collect();
    for &member in members {
        causes_first.move_to(member);
        while let Some(id) = causes_first.next(Reversed(&forward)) {
            order.push(id);
        }
    }
    order
}
