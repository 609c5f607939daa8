//! A ranking, and all that is said of each suspect.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::spectra::{Counts, Link, Spectra, StatementId};
use super::trail::Ways;
use super::{Failures, Method, Options, Order, blend, repairs};
use crate::results::Trial;

pub struct Ranking {
    pub method: Method,
    /// Most suspicious first; within a tie, in order of location.
    pub suspects: Vec<Suspect>,
    /// Most suspicious first.
    pub chains: Vec<Chain>,
    /// Empty unless the failures look like separate faults.
    pub groups: Vec<Group>,
    /// By statement: its place among the suspects.
    positions: Vec<Option<usize>>,
    pub(super) ways: Ways,
}

/// Failing tests that seem to share a fault.
pub struct Group {
    pub tests: Failures,
    /// The first suspect for these tests alone. It is always in a chain.
    pub lead: StatementId,
}

pub struct Suspect {
    pub id: StatementId,
    /// The two ends of the tie, from 1.
    pub rank: usize,
    pub worst_rank: usize,
    pub score: f64,
    pub covered: Counts,
    pub sliced: Counts,
    /// The tests that have it in their slice or as a potential dependence.
    pub relevant: Counts,
    /// A branch outcome on the line that follows failure more closely than the line itself.
    pub branch: Option<Counts>,
    /// The tests in which a comparison's sides were equal, if that follows failure closer still.
    pub equality: Option<Counts>,
    /// The change to it that best turned failures into passes.
    pub repair: Option<Box<Trial>>,
    pub relevance: f64,
    /// Estimated for the statements of chains, where there is something to compare.
    pub effect: Option<f64>,
    /// An index into [`Ranking::chains`].
    pub chain: Option<usize>,
}

pub struct Chain {
    /// From cause to effect.
    pub steps: Vec<StatementId>,
    /// One for each step.
    pub effects: Vec<Option<f64>>,
}

impl Chain {
    /// The dependences between the steps, as indices into `steps`, in order.
    pub fn edges<'a>(&self, spectra: &'a Spectra) -> Vec<(usize, usize, &'a Link)> {
        let positions: FxHashMap<_, _> = self.steps.iter().zip(0..).collect();
        let links = self.steps.iter().zip(0..).flat_map(|(&id, to)| {
            spectra.statements[id].predecessors.iter().map(move |link| (to, link))
        });
        let mut edges: Vec<_> =
            links.filter_map(|(to, link)| Some((*positions.get(&link.from)?, to, link))).collect();
        edges.sort();
        edges
    }

    /// The combined effect: the mean of those that can be estimated.
    pub fn effect(&self) -> Option<f64> {
        let known = || self.effects.iter().flatten();
        known().next().map(|_| known().sum::<f64>() / known().count() as f64)
    }
}

impl Ranking {
    pub(super) fn new(spectra: &Spectra, options: &Options, method: Method, order: Order) -> Self {
        let Order { ties, chains, ways, groups } = order;
        let mut in_chain = FxHashMap::default();
        for (index, chain) in chains.iter().enumerate() {
            in_chain.extend(
                chain.steps.iter().zip(&chain.effects).map(|(&id, &effect)| (id, (index, effect))),
            );
        }
        let (mut placed, mut positions) = (Vec::new(), vec![None; spectra.statements.len()]);
        for (score, tie) in ties {
            let ranks = (placed.len() + 1, placed.len() + tie.len());
            for id in tie {
                positions[id] = Some(placed.len());
                placed.push((id, ranks, score));
            }
        }
        let all = spectra.totals();
        let suspect = |(id, (rank, worst_rank), score): (StatementId, _, _)| {
            let statement = &spectra.statements[id];
            let (covered, sliced) = (statement.covered.counts(), statement.sliced.counts());
            let branch = blend::telling(&statement.branches, covered, all);
            Suspect {
                id,
                rank,
                worst_rank,
                score,
                covered,
                sliced,
                relevant: statement.relevant.counts(),
                branch,
                equality: blend::telling(&statement.equalities, branch.unwrap_or(covered), all),
                repair: repairs::best(statement, all).cloned().map(Box::new),
                relevance: options.entropy.relevance(sliced, all),
                effect: in_chain.get(&id).and_then(|&(_, effect)| effect),
                chain: in_chain.get(&id).map(|&(index, _)| index),
            }
        };
        let suspects = placed.into_par_iter().map(suspect).collect();
        Self { method, suspects, chains, groups, positions, ways }
    }

    pub fn suspect(&self, id: StatementId) -> Option<&Suspect> {
        self.positions[id].map(|position| &self.suspects[position])
    }
}
