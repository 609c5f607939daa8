//! The `default` method: a weighted mean of clues, each from 0 to 1.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::formulas::ochiai;
use super::groups::{self, Group};
use super::spectra::{Counts, Hits, Spectra, Statement, StatementId};
use super::{Clue, Failures, Options, testimony};

/// With more suspects than this, when each ran tells them apart better than which tests ran it.
const LONG_RUN: usize = 200;
/// Of each pair, the second is for a few long runs whose order is known.
const EXECUTION_WEIGHT: [f64; 2] = [4.0, 3.0];
const WEIGHTS: [(Clue, [f64; 2]); 8] = [
    (Clue::Slices, [3.0, 2.0]),
    (Clue::Presence, [4.0, 3.0]),
    (Clue::Operators, [3.0, 4.0]),
    (Clue::Distance, [2.0, 3.0]),
    (Clue::Recency, [1.0, 3.0]),
    (Clue::Lateness, [0.0, 4.0]),
    (Clue::Input, [0.0, 2.0]),
    (Clue::Function, [4.0, 6.0]),
];
/// A branch outcome mirrors the code that it guards. Just under 1, that code wins the tie.
const OUTCOME_SHARE: f64 = 0.9;
/// So many operators earn half of their clue.
const TYPICAL_OPERATORS: f64 = 3.0;
/// Just under 1, so that what explains all failures beats what explains a group equally well.
const GROUP_SHARE: f64 = 0.95;
/// A definition has the evidence of the statements that use it, and these are more often wrong.
const DEFINITION_SHARE: f64 = 0.96;
/// What it loses besides, each time that the lines which share its evidence double.
const CROWD_COST: f64 = 0.03;
/// For generated code, and what runs only once a test has gone wrong. Either is wrong at times.
const ASIDE_SHARE: f64 = 0.6;

pub struct Blend {
    /// One for each statement.
    pub scores: Vec<f64>,
    pub groups: Vec<Group>,
}

pub fn blend(spectra: &Spectra, options: &Options) -> Blend {
    let model = Model::new(spectra, options);
    let mut scores = model.scores(&spectra.all_failures());
    let found = if model.uses(Clue::Groups) {
        groups::of_failures(spectra, &model.suspects)
    } else {
        Vec::new()
    };
    let mut groups = Vec::new();
    for tests in found {
        let own = model.scores(&tests);
        let suspects = model.suspects.iter().copied().rev();
        groups.extend(
            suspects.max_by(|&a, &b| own[a].total_cmp(&own[b])).map(|lead| Group { tests, lead }),
        );
        scores.iter_mut().zip(own).for_each(|(score, own)| *score = score.max(GROUP_SHARE * own));
    }
    // Groups that point at one line are one fault after all.
    if groups.iter().all(|group| group.lead == groups[0].lead) {
        groups.clear();
    }
    for heard in spectra.testimonies.iter().filter(|it| model.uses(Clue::Findings(it.kind))) {
        testimony::weigh(spectra, heard, model.is_long(), &mut scores);
    }
    Blend { scores, groups }
}

/// The outcome that follows failure most closely, if it does so more than `beyond`.
pub fn telling(outcomes: &[Hits], beyond: Counts, all: Counts) -> Option<Counts> {
    let counts = outcomes.iter().map(Hits::counts);
    let best = counts.max_by(|&a, &b| ochiai(a, all).total_cmp(&ochiai(b, all)))?;
    (ochiai(best, all) > ochiai(beyond, all)).then_some(best)
}

struct Model<'a> {
    spectra: &'a Spectra,
    options: &'a Options,
    suspects: Vec<StatementId>,
    /// To the nearest place where a failure is known to show: in observed dependences, or in static
    /// ones if none was observed.
    distances: Vec<Option<usize>>,
    /// Few tests fail, and the order in which they ran their statements is known.
    is_timed: bool,
}

impl<'a> Model<'a> {
    fn new(spectra: &'a Spectra, options: &'a Options) -> Self {
        let statements = &spectra.statements;
        let has_observations = spectra.has_observations();
        let mut distances = vec![None; statements.len()];
        let ends = (0..statements.len()).filter(|&id| statements[id].is_criterion);
        let mut pending: VecDeque<_> = ends.map(|id| (id, 0)).collect();
        pending.iter().for_each(|&(id, _)| distances[id] = Some(0));
        while let Some((id, distance)) = pending.pop_front() {
            let links = statements[id].predecessors.iter();
            for link in links.filter(|link| link.is_observed || !has_observations) {
                if distances[link.from].is_none() {
                    distances[link.from] = Some(distance + 1);
                    pending.push_back((link.from, distance + 1));
                }
            }
        }
        let is_timed = statements.iter().any(|it| it.recency > 0.0);
        Self { spectra, options, suspects: spectra.suspects().collect(), distances, is_timed }
    }

    fn is_long(&self) -> bool {
        self.is_timed && self.suspects.len() > LONG_RUN
    }

    fn uses(&self, clue: Clue) -> bool {
        !self.options.without.contains(&clue)
    }

    /// As if `failing` were the only tests that failed.
    fn scores(&self, failing: &Failures) -> Vec<f64> {
        let (spectra, statements) = (self.spectra, &self.spectra.statements);
        let all = Counts { failed: failing.len(), ..spectra.totals() };
        let score = |hits: &Hits| match hits.failing.shared(failing) {
            0 => 0.0,
            failed => ochiai(Counts { failed, passed: hits.passed }, all),
        };
        let execution = self.relative(|it| {
            let branches = it.branches.iter().filter(|_| self.uses(Clue::Branches));
            let equalities = it.equalities.iter().filter(|_| self.uses(Clue::Equalities));
            let line = score(&it.covered);
            let best = branches.chain(equalities).map(score).fold(line, f64::max);
            OUTCOME_SHARE * best + (1.0 - OUTCOME_SHARE) * line
        });
        let plain = self.relative(|it| score(&it.sliced));
        let relevant = self.relative(|it| score(&it.relevant));
        let slices = |id: StatementId| match self.uses(Clue::Potential) {
            true => plain[id].midpoint(relevant[id]),
            false => plain[id],
        };
        let own = |id: StatementId| match self.uses(Clue::Slices) {
            true => execution[id].midpoint(slices(id)),
            false => execution[id],
        };
        let nearby = spectra.best_in_function(own);

        let clue = |clue, id: StatementId| match clue {
            Clue::Slices => slices(id),
            Clue::Presence => {
                f64::from(failing.shared(&statements[id].covered.failing) == all.failed)
            }
            Clue::Operators => {
                let operators = f64::from(statements[id].operators);
                operators / (operators + TYPICAL_OPERATORS)
            }
            Clue::Distance => self.distances[id].map_or(0.0, |steps| 1.0 / (1 + steps) as f64),
            Clue::Recency => statements[id].recency,
            Clue::Lateness => statements[id].lateness,
            Clue::Input => {
                let links = statements[id].predecessors.iter().filter(|it| it.kind.carries_data());
                let seen = links.filter(|it| it.is_observed && !statements[it.from].is_excluded);
                seen.map(|link| execution[link.from]).fold(0.0, f64::max)
            }
            _ => nearby[id],
        };
        let column = usize::from(self.is_long());
        let is_known = |clue| clue != Clue::Recency || self.is_timed;
        let weights = WEIGHTS.into_iter().map(|(clue, weights)| (clue, weights[column]));
        let weights =
            Vec::from_iter(weights.filter(|it| self.uses(it.0) && is_known(it.0) && it.1 > 0.0));
        let total =
            EXECUTION_WEIGHT[column] + weights.iter().map(|(_, weight)| weight).sum::<f64>();
        let mean = |id: StatementId| {
            let rest: f64 = weights.iter().map(|&(kind, weight)| weight * clue(kind, id)).sum();
            let share = statements[id]
                .definition
                .map_or(1.0, |among| DEFINITION_SHARE - CROWD_COST * (among as f64).log2());
            let is_aside = (statements[id].is_aftermath && self.uses(Clue::Aftermath))
                || statements[id].is_generated;
            let share = if is_aside { ASIDE_SHARE * share } else { share };
            share * (EXECUTION_WEIGHT[column] * execution[id] + rest) / total
        };
        let ids = (0..statements.len()).into_par_iter();
        ids.map(|id| if execution[id] > 0.0 { mean(id) } else { 0.0 }).collect()
    }

    /// Each statement's figure, as a share of the best suspect's.
    fn relative(&self, figure: impl Fn(&Statement) -> f64 + Sync + Send) -> Vec<f64> {
        let figures: Vec<_> = self.spectra.statements.par_iter().map(figure).collect();
        let best = self.suspects.iter().map(|&id| figures[id]).fold(0.0, f64::max);
        figures.into_iter().map(|figure| if best > 0.0 { figure / best } else { 0.0 }).collect()
    }
}
