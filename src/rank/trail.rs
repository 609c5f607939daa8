//! The short way through a suspect: its likeliest causes, itself, and on to the failure.
//!
//! A chain can hold dozens of statements. This is the part of the story that a reader follows.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::spectra::{Link, Spectra, StatementId};
use super::{Ranking, Scored};

const MOST_CAUSES: usize = 2;

/// For each statement, the next one on its cheapest way to where a failure shows.
pub struct Ways(Vec<Option<StatementId>>);

impl Ways {
    /// Dijkstra's search, backwards from all those places at once.
    pub fn new(spectra: &Spectra, ranked: &Scored) -> Self {
        let statements = &spectra.statements;
        let mut innocence = vec![1.0; statements.len()];
        let (mut above, total) = (0, ranked.iter().map(|(_, tie)| tie.len()).sum::<usize>());
        for (_, tie) in ranked {
            tie.iter().for_each(|&id| innocence[id] = (above + 1) as f64 / total as f64);
            above += tie.len();
        }
        let (has_observations, failed) = (spectra.has_observations(), spectra.totals().failed);
        let start = |it: &super::Statement| if it.shows_failure { 0.0 } else { f64::INFINITY };
        let mut costs: Vec<_> = statements.iter().map(start).collect();
        let mut next = vec![None; statements.len()];
        // Floats that are not negative order as their bits do.
        let ends = (0..costs.len()).filter(|&id| costs[id] == 0.0);
        let mut pending: BinaryHeap<_> = ends.map(|id| Reverse((0_u64, id))).collect();
        while let Some(Reverse((cost, to))) = pending.pop() {
            if cost != costs[to].to_bits() {
                continue;
            }
            // A path is believable when it stays in the failing slices and among the suspects.
            let outside_slices = 1.0 - statements[to].sliced.counts().failed as f64 / failed as f64;
            let onward = costs[to] + 0.5 + innocence[to] + 4.0 * outside_slices;
            for link in &*statements[to].predecessors {
                let indirection = if link.kind.carries_data() { 0.0 } else { 0.5 };
                let guesswork = if has_observations && !link.is_observed { 4.0 } else { 0.0 };
                let cost = onward + indirection + guesswork;
                if cost < costs[link.from] {
                    (costs[link.from], next[link.from]) = (cost, Some(to));
                    pending.push(Reverse((cost.to_bits(), link.from)));
                }
            }
        }
        Self(next)
    }

    /// From a statement to where a failure shows, or else the statement alone.
    pub fn onward(&self, id: StatementId) -> impl Iterator<Item = StatementId> {
        std::iter::successors(Some(id), |&id| self.0[id])
    }
}

impl Ranking {
    /// From cause to effect, each step a direct dependence of the next.
    pub fn trail(&self, spectra: &Spectra, id: StatementId) -> Vec<StatementId> {
        let mut steps: Vec<_> = self.ways.onward(id).collect();
        let chain = self.suspect(id).and_then(|suspect| suspect.chain);
        for _ in 0..MOST_CAUSES {
            let causes = spectra.statements[steps[0]].predecessors.iter();
            let causes = causes.filter(|link| !steps.contains(&link.from));
            let causes = causes.filter_map(|link| Some((self.suspect(link.from)?, link)));
            let in_chain = causes.filter(|(cause, _)| chain.is_some() && cause.chain == chain);
            match in_chain.min_by_key(|(cause, link)| (!link.is_observed, cause.rank, link.kind)) {
                Some((cause, _)) => steps.insert(0, cause.id),
                None => break,
            }
        }
        steps
    }
}

/// The most telling of the dependences of `to` on `from`.
pub fn link(spectra: &Spectra, from: StatementId, to: StatementId) -> Option<&Link> {
    let links = spectra.statements[to].predecessors.iter().filter(|link| link.from == from);
    links.min_by_key(|link| (!link.is_observed, link.kind, link.via.is_none()))
}
