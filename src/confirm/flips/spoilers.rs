//! Tells a repair from an experiment that leaves the test unable to fail.
//!
//! A spoiler is a flip with which the test fails in another way. A repair mends one fault, so the
//! test still fails with a spoiler. If it passes with them all, it has stopped hearing of errors.

use std::ops::Range;

use anyhow::Result;

use super::plan::{Mode, Plan, Wish};
use super::promise::Group;
use crate::confirm::bench::Bench;
use crate::location::Location;
use crate::results::{Outcome, Record};

const MOST_SPOILERS: usize = 8;
/// A few may do no harm beyond changing the words of the error.
const LEAST_IGNORED: usize = 3;

#[derive(Default)]
pub struct Spoilers {
    test: String,
    wishes: Vec<Wish>,
    /// The statement and the bytes of each, which a build needs probes at.
    pub branches: Vec<(Location, Range<usize>)>,
}

impl Spoilers {
    /// Spread over the run. Only the status of a whole command is known to be its verdict.
    pub fn choose(test: &Record, groups: &[Group], wishes: &[Wish]) -> Self {
        let failing = groups.iter().filter(|it| test.command.is_none() && it.fails_otherwise);
        let mut failing = Vec::from_iter(failing.map(|it| (it.step, wishes[it.members[0]])));
        failing.sort_unstable();
        if failing.len() < LEAST_IGNORED {
            return Self::default();
        }
        let stride = failing.len().div_ceil(MOST_SPOILERS);
        let wishes = failing.into_iter().rev().step_by(stride).map(|(_, wish)| wish).collect();
        Self { test: test.test.clone(), wishes, branches: Vec::new() }
    }

    /// `branch` finds one by its key.
    pub fn located(self, branch: impl Fn(u64) -> (Location, Range<usize>)) -> Self {
        Self { branches: self.wishes.iter().map(|wish| branch(wish.slot.key)).collect(), ..self }
    }

    /// Whether `test` passes in spite of them, with this change and this flip.
    pub fn are_ignored(
        &self,
        bench: &Bench,
        test: &Record,
        change: u64,
        flip: Option<Wish>,
    ) -> Result<bool> {
        if test.test != self.test {
            return Ok(false);
        }
        let (segments, mut ignored) = (bench.segments(test)?, 0);
        for &spoiler in &self.wishes {
            let wishes = Vec::from_iter([spoiler].into_iter().chain(flip));
            let plan =
                Plan { mode: Mode::Flip, segments: segments.clone(), keys: &[], wishes: &wishes };
            let report = plan.run(bench, test.command(), change)?;
            match report.seen.outcomes.of(test) {
                _ if report.reached.iter().any(Option::is_none) => {}
                Outcome::Pass => ignored += 1,
                Outcome::Fail => return Ok(false),
                // Nothing keeps a crash or a hang quiet.
                _ => {}
            }
        }
        Ok(ignored >= LEAST_IGNORED)
    }
}
