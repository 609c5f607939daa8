//! Finds the failures that come from running tests at the same time, or out of their order.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::batch::Batch;
use super::litter::Litter;
use super::schedule;
use super::serial::Serial;
use super::spec::Spec;
use super::trust::Retried;
use crate::results::{Outcome, Record};
use crate::stamp::Stamp;

/// A race may need more than one try to show again.
const PARALLEL_TRIES: usize = 2;
/// Beyond so many tests, each is taken to need all that come before it.
const MOST_SEARCHES: usize = 32;

/// The files as they were before the tests ran.
pub struct Scene {
    litter: Litter,
    tree: PathBuf,
    stamps: Vec<(PathBuf, Stamp)>,
    temporary: Option<Stamp>,
}

/// What running the failures one at a time has shown.
pub struct Examined {
    /// The commands that only the other tests made fail.
    pub serial: Serial,
    /// Those that fail in their turn too, but in another way, so that their records mislead.
    pub disturbed: BTreeSet<String>,
    /// The commands that were run in turn.
    pub trial: BTreeSet<String>,
    pub retried: Retried,
}

impl Scene {
    /// Whether any two of the tests will run at once.
    pub fn is_shared(tests: &Batch, chosen: &BTreeSet<&str>) -> bool {
        let ordered = schedule::in_order(&tests.specs, chosen);
        tests.jobs > 1 && ordered.iter().filter(|spec| !spec.order.runs_alone).count() > 1
    }

    pub fn before(tests: &Batch) -> Self {
        let tree = tests.build.layout.tree();
        Self {
            litter: Litter::none_in(&tree),
            stamps: stamps(&tree),
            tree,
            temporary: stamp(&std::env::temp_dir()),
        }
    }

    /// Removes the files that the tests have added.
    pub fn reset(&self) {
        self.litter.sweep();
    }

    pub fn has_changed(&self) -> bool {
        self.stamps != stamps(&self.tree)
    }

    /// Runs the failing commands one at a time. `has_written` says that a test changed a file of
    /// its build.
    pub fn examine(
        &self,
        tests: &Batch,
        chosen: &BTreeSet<&str>,
        records: &[Record],
        has_written: bool,
    ) -> Result<Examined> {
        let mut ordered = schedule::in_order(&tests.specs, chosen);
        // Each hang costs its whole limit, so one stands for all.
        let slow = records.iter().filter(|record| record.outcome == Some(Outcome::Timeout));
        let slow: BTreeSet<_> = slow.map(Record::command).skip(1).collect();
        ordered.retain(|spec| !slow.contains(spec.name.as_str()));
        let failed: BTreeMap<_, _> = (records.iter().filter(|record| record.has_failed()))
            .map(|record| (record.test.as_str(), record.command()))
            .collect();
        let commands: BTreeSet<_> = failed.values().copied().collect();
        let has_failed = |spec: &&Spec| commands.contains(spec.name.as_str());

        // Order matters only to tests that write something.
        let has_written = has_written
            || (ordered.iter().any(|spec| spec.order.is_promised && has_failed(spec))
                && self.temporary != stamp(&std::env::temp_dir()));
        let mut trial =
            ordered[..ordered.iter().rposition(has_failed).map_or(0, |at| at + 1)].to_vec();
        if has_written {
            self.reset();
        } else {
            trial.retain(has_failed);
        }
        let again = tests.rerun_serially(&names(&trial))?;
        let retried = Retried {
            // From the same clean start, a test that fails only on its first run fails again.
            commands: (trial.iter().filter(|_| !has_written).map(|it| it.name.clone())).collect(),
            passed: recovered(&failed, &again).map(|record| record.test.clone()).collect(),
        };
        let mut suspects = BTreeMap::<_, Vec<_>>::new();
        for record in recovered(&failed, &again) {
            suspects.entry(record.command()).or_default().push(record.test.as_str());
        }

        let mut serial = Serial::default();
        let mut is_proven = false;
        for (at, spec) in trial.iter().enumerate() {
            let Some(cases) = suspects.get(spec.name.as_str()) else { continue };
            let earlier = match serial.0.len() < MOST_SEARCHES {
                true => self.needed_before(tests, &trial[..=at], cases)?,
                false => Some(if has_written { &trial[..at] } else { &[] }),
            };
            let Some(earlier) = earlier else { continue };
            is_proven |= spec.order.is_promised || !earlier.is_empty();
            serial.0.insert(spec.name.clone(), earlier.iter().map(|it| it.name.clone()).collect());
        }
        // Where nothing promises an order, a failure that never comes back was chance. Any of the
        // tests may lose a race, so it need not come back in the same one.
        let can_pass: BTreeSet<_> = (records.iter().chain(&again))
            .filter(|record| record.outcome == Some(Outcome::Pass))
            .map(|record| record.test.as_str())
            .collect();
        for _ in 0..PARALLEL_TRIES {
            if !is_proven && !serial.0.is_empty() {
                self.reset();
                is_proven = (tests.rerun(&names(&ordered))?.iter())
                    .any(|record| record.has_failed() && can_pass.contains(record.test.as_str()));
            }
        }
        Ok(Examined {
            serial: if is_proven { serial } else { Serial::default() },
            disturbed: disturbed(records, &again),
            trial: trial.iter().map(|spec| spec.name.clone()).collect(),
            retried,
        })
    }

    /// A short stretch of the tests just before the last, after which its `cases` pass.
    fn needed_before<'a>(
        &self,
        tests: &Batch,
        sequence: &'a [&'a Spec],
        cases: &[&str],
    ) -> Result<Option<&'a [&'a Spec]>> {
        let (last, mut length) = (sequence.len() - 1, 0);
        loop {
            self.reset();
            let records = tests.rerun_serially(&names(&sequence[last - length..]))?;
            let passes = |case: &&str| {
                records.iter().any(|it| it.test == *case && it.outcome == Some(Outcome::Pass))
            };
            if cases.iter().all(passes) {
                return Ok(Some(&sequence[last - length..last]));
            }
            if length == last {
                return Ok(None);
            }
            length = last.min((2 * length).max(1));
        }
    }
}

/// The passes among `again` of what had `failed`, which maps tests to their commands.
fn recovered<'a>(
    failed: &BTreeMap<&str, &str>,
    again: &'a [Record],
) -> impl Iterator<Item = &'a Record> {
    // A command that failed before its first case had no record for any of them.
    let still: BTreeSet<_> =
        again.iter().filter(|it| it.has_failed()).map(Record::command).collect();
    again.iter().filter(move |record| {
        record.outcome == Some(Outcome::Pass)
            && (failed.contains_key(record.test.as_str())
                || (failed.contains_key(record.command()) && !still.contains(record.command())))
    })
}

/// The commands that failed both times, with other code run and other words.
fn disturbed(first: &[Record], again: &[Record]) -> BTreeSet<String> {
    let ran = |record: &Record| record.covered.iter().any(|lines| !lines.is_empty());
    // Numbers are often addresses, times or process ids.
    let words = |record: &Record| {
        record.message.as_deref().unwrap_or_default().replace(|it: char| it.is_ascii_hexdigit(), "")
    };
    let differs = |old: &&Record| {
        let mut later = again.iter().filter(|it| it.has_failed() && it.command() == old.command());
        let is_alike = |new: &Record| {
            ran(old) == ran(new) && (new.covered == old.covered || words(new) == words(old))
        };
        later.clone().next().is_some() && !later.any(is_alike)
    };
    let failures = first.iter().filter(|record| record.has_failed());
    failures.filter(differs).map(|record| record.command().to_owned()).collect()
}

fn names<'a>(specs: &[&'a Spec]) -> BTreeSet<&'a str> {
    specs.iter().map(|spec| spec.name.as_str()).collect()
}

fn stamp(path: &Path) -> Option<Stamp> {
    fs::symlink_metadata(path).ok().map(|metadata| Stamp::of(&metadata))
}

fn stamps(tree: &Path) -> Vec<(PathBuf, Stamp)> {
    let walk = ignore::WalkBuilder::new(tree).standard_filters(false).build().flatten();
    walk.filter_map(|entry| Some((entry.path().to_owned(), stamp(entry.path())?))).collect()
}
