//! What one run of a command gave.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ops::RangeInclusive;

use super::trial::Doubt;
use crate::location::Location;
use crate::packed::Lines;
use crate::results::{Outcome, Record};
use crate::runner::{Expected, Tried};

/// A report of an error is at the end of what was printed.
const LONGEST_COMPLAINT: usize = 4096;

#[derive(Clone, Default)]
pub struct Outcomes {
    /// Each with the part of the command that it was.
    tests: BTreeMap<String, (Outcome, RangeInclusive<u64>)>,
    /// The command was ended before its later tests.
    pub is_partial: bool,
    /// It exited with another status than the 0 that is expected of it.
    pub has_wrong_status: bool,
    pub is_meant_to_give_up: bool,
    /// The ends of stdout and stderr, unless the test compares them.
    unchecked: [String; 2],
    covered: Vec<(u64, Lines)>,
}

impl Outcomes {
    pub fn new(tried: &Tried, expected: &Expected) -> Self {
        let finished = &tried.finished;
        let streams = [(&finished.stdout, &expected.stdout), (&finished.stderr, &expected.stderr)];
        let unchecked = streams.map(|(printed, expected)| {
            let end = &printed[printed.len().saturating_sub(LONGEST_COMPLAINT)..];
            String::from_utf8_lossy(if expected.is_none() { end } else { &[] }).into_owned()
        });
        // A shell reports a signal as 128 and more, and what came before a crash is no complaint.
        let is_failure =
            finished.exit().is_some_and(|exit| (1..128).contains(&exit) || exit == 255);
        Self {
            tests: tried.tests.clone(),
            is_partial: tried.is_partial,
            has_wrong_status: is_failure && expected.exit == 0,
            is_meant_to_give_up: expected.exit != 0,
            unchecked,
            covered: tried.covered.clone(),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&String, Outcome)> {
        self.tests.iter().map(|(name, (outcome, _))| (name, *outcome))
    }

    pub fn get(&self, name: &str) -> Option<Outcome> {
        self.tests.get(name).map(|(outcome, _)| *outcome)
    }

    pub fn segments(&self, name: &str) -> RangeInclusive<u64> {
        self.tests.get(name).map_or(0..=u64::MAX, |(_, segments)| segments.clone())
    }

    /// The lines that each part of the test executed, unless its output is compared.
    pub fn covered(&self, name: &str) -> Vec<&Lines> {
        let segments = self.segments(name);
        let own = self.covered.iter().filter(|(segment, _)| segments.contains(segment));
        own.map(|(_, lines)| lines).collect()
    }

    /// A case that is missing was lost to a crash before it, unless its whole command passed.
    pub fn of(&self, test: &Record) -> Outcome {
        let whole = self.get(test.command()).filter(|&outcome| outcome == Outcome::Pass);
        self.get(&test.test).or(whole).unwrap_or(Outcome::Crash)
    }

    /// Whether a test fails here that passed `before`.
    pub fn breaks_any(&self, before: &Self) -> bool {
        self.iter().any(|(name, now)| now.is_failure() && before.get(name) == Some(Outcome::Pass))
    }

    /// What it printed that no test compares, each line with whether that was to stderr.
    pub fn unchecked_lines(&self) -> impl Iterator<Item = (&str, bool)> {
        let streams = self.unchecked.iter().zip([false, true]);
        let lines =
            streams.flat_map(|(text, is_stderr)| text.lines().map(move |it| (it, is_stderr)));
        lines.filter(|(line, _)| !line.trim().is_empty())
    }

    /// Why a test that failed `before` and now passes may not be mended. `raising` are the lines
    /// that give up in failing tests alone, and `usual` those that passing commands print.
    pub fn doubt(
        &self,
        test: &Record,
        before: &Self,
        raising: &BTreeSet<Location>,
        usual: Option<&HashSet<String>>,
    ) -> Option<Doubt> {
        if !before.has_wrong_status {
            return None;
        }
        let tells_of_error =
            |line: &str| ["error", "fail"].iter().any(|it| line.to_lowercase().contains(it));
        let complaint = before.unchecked_lines().filter(|&(line, is_stderr)| {
            (is_stderr || tells_of_error(line)) && !usual.is_some_and(|it| it.contains(line))
        });
        let (complaint, now) =
            (Vec::from_iter(complaint), HashSet::<_>::from_iter(self.unchecked_lines()));
        let is_repeated = !complaint.is_empty()
            && !self.has_wrong_status
            && !self.is_partial
            && complaint.iter().all(|line| now.contains(line));
        if is_repeated && usual.is_some() && complaint.iter().any(|(line, _)| tells_of_error(line))
        {
            return Some(Doubt::Silences);
        }
        let mut lines = self.covered(&test.test).into_iter().flat_map(Lines::locations);
        (is_repeated || lines.any(|at| raising.contains(&at))).then_some(Doubt::MayHide)
    }
}
