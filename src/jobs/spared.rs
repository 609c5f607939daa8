//! The commands that were not traced to their end, and what is known of their tests.
//!
//! A run for coverage says which tests there are and how they end. The record of a traced run
//! that was stopped, or that skipped cases, counts only where it tells the same.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use crate::packed::Lines;
use crate::pdg::Pdg;
use crate::results::{Functions, Outcome, Record};
use crate::runner::allowance::Allowance;

/// Addresses and random seeds may change one in so many of a failure's lines.
const LEEWAY: usize = 20;

pub struct Spared<'a> {
    pub commands: BTreeSet<&'a str>,
    pdg: &'a Pdg,
    /// By command.
    covered: HashMap<String, Vec<Record>>,
    /// The traced records that wait for their command's run for coverage.
    unchecked: Vec<Record>,
    /// By test: the traced record that stands for the other.
    twins: HashMap<String, Record>,
}

impl<'a> Spared<'a> {
    pub fn new(commands: &BTreeSet<&'a str>, pdg: &'a Pdg) -> Self {
        let (covered, unchecked, twins) = Default::default();
        Self { commands: commands.clone(), pdg, covered, unchecked, twins }
    }

    /// Returns the records of the commands that ran to their end, which are no longer spared.
    pub fn take_whole(&mut self, traced: Vec<Record>) -> Vec<Record> {
        let (cases, whole): (_, Vec<_>) = traced.into_iter().partition(|it| it.is_early);
        self.take_cases(cases);
        whole.iter().for_each(|record| _ = self.commands.remove(record.command()));
        whole
    }

    pub fn take_cases(&mut self, traced: Vec<Record>) {
        let covered = self.covered.values().flatten();
        let covered: HashMap<_, _> = covered.map(|it| (&it.test, it)).collect();
        for record in traced {
            match covered.get(&record.test) {
                None => self.unchecked.push(record),
                Some(whole) if tells_the_same(&record, whole, self.pdg) => {
                    self.twins.entry(record.test.clone()).or_insert(record);
                }
                Some(_) => {}
            }
        }
    }

    pub fn cover(&mut self, records: Vec<Record>) {
        for record in records {
            self.covered.entry(record.command().to_owned()).or_default().push(record);
        }
        let unchecked = std::mem::take(&mut self.unchecked);
        self.take_cases(unchecked);
    }

    fn records_of(&self, command: &str) -> &[Record] {
        self.covered.get(command).map_or(&[], Vec::as_slice)
    }

    fn twin(&self, covered: &Record) -> Option<&Record> {
        self.twins.get(&covered.test)
    }

    /// The commands that do not end even without the tracer.
    pub fn hanging(&self) -> HashSet<String> {
        let all = self.covered.values().flatten();
        let slow = all.filter(|record| record.outcome == Some(Outcome::Timeout));
        slow.map(|record| record.command().to_owned()).collect()
    }

    /// The commands that have a failure with no trace, or no record at all.
    pub fn owed(&self) -> BTreeSet<&'a str> {
        let is_owed = |command: &&str| {
            let records = self.records_of(command);
            records.is_empty()
                || records.iter().any(|it| it.has_failed() && self.twin(it).is_none())
        };
        self.commands.iter().copied().filter(is_owed).collect()
    }

    /// For those of the owed commands that allow it: a run without the cases that are spared.
    pub fn focused(&self) -> BTreeMap<&'a str, Allowance> {
        let focus = |command: &'a str| {
            let records = self.records_of(command).iter();
            let untraced = records.clone().filter(|it| !it.has_failed() && self.twin(it).is_none());
            let skipped = functions_of(untraced);
            let cuts = records.filter(|it| it.has_failed()).map(Record::cut);
            let last_segment = cuts.collect::<Option<Vec<_>>>().and_then(|it| it.into_iter().max());
            (!skipped.is_empty() || last_segment.is_some()).then(|| {
                (
                    command,
                    Allowance { skipped: Arc::new(skipped), last_segment, ..Allowance::default() },
                )
            })
        };
        self.owed().into_iter().filter_map(focus).collect()
    }

    /// The passing commands that ran any line of a failure, by how much they have in common with
    /// the failures. `others` are the records of the commands that are not spared.
    pub fn most_alike(&self, others: &[Record]) -> Vec<&'a str> {
        let failures = self.covered.values().flatten().chain(others).filter(|it| it.has_failed());
        let failing = Lines::union(failures.flat_map(|it| &it.covered));
        let failing = HashSet::<_>::from_iter(failing.locations());
        let likeness = |name: &'a str| {
            let records =
                Some(self.records_of(name)).filter(|it| !it.iter().any(Record::has_failed))?;
            let own = Lines::union(records.iter().flat_map(|it| &it.covered));
            let shared = own.locations().filter(|at| failing.contains(at)).count();
            let either = own.locations().count() + failing.len() - shared;
            (shared > 0).then(|| (shared as f64 / either as f64, name))
        };
        let mut all = Vec::from_iter(self.commands.iter().copied().filter_map(likeness));
        all.sort_by(|a, b| b.0.total_cmp(&a.0));
        all.into_iter().map(|it| it.1).collect()
    }

    pub fn into_records(self) -> Vec<Record> {
        let best = |covered: &Record| match self.twin(covered) {
            Some(traced) => Record {
                is_early: false,
                last_segment: covered.last_segment,
                between_cases: covered.between_cases.clone(),
                ..traced.clone()
            },
            None => covered.clone(),
        };
        self.commands.iter().flat_map(|command| self.records_of(command)).map(best).collect()
    }
}

pub fn functions_of<'a>(cases: impl Iterator<Item = &'a Record>) -> Functions {
    cases.filter_map(|it| it.functions.as_deref()).flat_map(Functions::clone).collect()
}

fn tells_the_same(traced: &Record, whole: &Record, pdg: &Pdg) -> bool {
    let [own, all] =
        [traced, whole].map(|it| BTreeSet::from_iter(it.covered.iter().flat_map(Lines::locations)));
    // Each build leaves out other jumps to the next instruction.
    let differing = own.symmetric_difference(&all).filter(|at| !pdg.only_jumps(at)).count();
    let fails_alike = whole.has_failed()
        && (&traced.message, &traced.stopped) == (&whole.message, &whole.stopped);
    traced.outcome == whole.outcome && differing <= if fails_alike { all.len() / LEEWAY } else { 0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::location::Location;
    use crate::results::SliceKind;

    fn record(name: &str, outcome: Outcome, lines: std::ops::Range<u32>) -> Record {
        Record {
            command: name.split_once("::").map(|it| it.0.to_owned()),
            outcome: Some(outcome),
            covered: Some(lines.map(|line| Location::new("a.c", line)).collect()),
            ..Record::new(name)
        }
    }

    #[test]
    fn the_command_that_ran_most_nearly_the_failures_lines_comes_first() {
        let passing = [("apart", 20..30), ("broad", 1..90), ("close", 2..9)];
        let pdg = Pdg::build(Vec::new());
        let mut spared = Spared::new(&passing.iter().map(|it| it.0).collect(), &pdg);
        spared.cover(passing.map(|(name, lines)| record(name, Outcome::Pass, lines)).into());
        assert_eq!(spared.most_alike(&[record("f", Outcome::Fail, 1..10)]), ["close", "broad"]);
    }

    #[test]
    fn a_failure_with_the_same_words_on_another_path_is_not_the_same() {
        let (pdg, whole) = (Pdg::build(Vec::new()), record("c::t", Outcome::Crash, 1..41));
        let is_same = |end| tells_the_same(&record("c::t", Outcome::Crash, 1..end), &whole, &pdg);
        assert_eq!([41, 39, 38].map(is_same), [true, true, false]);
    }

    #[test]
    fn a_traced_case_counts_only_if_it_ran_and_ended_as_it_does_in_a_whole_run() {
        let traced = |name, outcome, lines| Record {
            is_early: true,
            slice_kind: Some(SliceKind::Exact),
            ..record(name, outcome, lines)
        };
        let pdg = Pdg::build(Vec::new());
        let mut spared = Spared::new(&["c"].into(), &pdg);
        let whole = spared.take_whole(vec![
            traced("c::same", Outcome::Pass, 1..3),
            traced("c::skipped", Outcome::Pass, 1..2),
            traced("c::judged late", Outcome::Pass, 1..3),
        ]);
        assert!(whole.is_empty());
        spared.cover(vec![
            record("c::same", Outcome::Pass, 1..3),
            record("c::skipped", Outcome::Pass, 1..3),
            record("c::judged late", Outcome::Fail, 1..3),
        ]);
        assert_eq!(spared.owed(), ["c"].into());
        spared.take_cases(vec![
            traced("c::same", Outcome::Fail, 1..3),
            traced("c::judged late", Outcome::Fail, 1..3),
        ]);
        assert!(spared.owed().is_empty());
        let records = spared.into_records();
        let found = Vec::from_iter(records.iter().map(|it| (it.has_failed(), it.is_traced())));
        assert_eq!(found, [(false, true), (false, false), (true, true)]);
        assert!(!records.iter().any(|it| it.is_early));
    }
}
