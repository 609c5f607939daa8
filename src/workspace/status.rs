//! Whether the results allow a ranking, and what to tell the user when they fall short.

use serde::Serialize;

use crate::rank::Spectra;
use crate::results::{Doubt, Outcome, Record, SliceKind};
use crate::text::{count, shortened};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Tally {
    pub passed: usize,
    /// Includes crashes and timeouts.
    pub failed: usize,
    pub skipped: usize,
    /// Of those that passed, how many last ran against other sources, and so may fail now.
    #[serde(skip_serializing_if = "is_zero")]
    pub outdated: usize,
}

fn is_zero(number: &usize) -> bool {
    *number == 0
}

impl Tally {
    pub fn of(records: &[Record]) -> Self {
        let with =
            |outcome| records.iter().filter(|record| record.outcome == Some(outcome)).count();
        Self {
            passed: with(Outcome::Pass),
            failed: records.iter().filter(|record| record.has_failed()).count(),
            skipped: with(Outcome::Skip),
            outdated: 0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    NoResults,
    NoOutcomes,
    NoFailingTest,
    NoCoverage,
    AllExcluded,
    NoPassingTest,
    Ranked,
}

impl Status {
    pub fn of(records: &[Record], tally: &Tally, spectra: &Spectra) -> Self {
        let usable = spectra.totals();
        if records.is_empty() {
            Self::NoResults
        } else if *tally == Tally::default() {
            Self::NoOutcomes
        } else if tally.failed == 0 {
            Self::NoFailingTest
        } else if spectra.statements.iter().all(|statement| !statement.covered.has_failure()) {
            Self::NoCoverage
        } else if spectra.suspects().next().is_none() {
            Self::AllExcluded
        } else if usable.passed == 0 {
            Self::NoPassingTest
        } else {
            Self::Ranked
        }
    }

    pub fn has_suspects(self) -> bool {
        matches!(self, Self::Ranked | Self::NoPassingTest)
    }

    /// A suite that passes needs no ranking, so that is no error.
    pub fn is_error(self) -> bool {
        !self.has_suspects() && self != Self::NoFailingTest
    }

    pub fn advice(self) -> Option<&'static str> {
        Some(match self {
            Self::NoResults => {
                "no test results in .inforence/results; run `inforence run` first, or `inforence import` another tool's"
            }
            Self::NoOutcomes => {
                "no test in .inforence/results has an outcome; add records with \"outcome\": \"pass\" or \"fail\""
            }
            Self::NoFailingTest => {
                "no failing test, so there is nothing to rank; to locate a bug, add a test that shows it"
            }
            Self::NoCoverage => {
                "no coverage for any failing test, so there is nothing to rank; unless a warning gives another cause, the lines in the results are not statements of this project's C files"
            }
            Self::AllExcluded => {
                "`exclude` in inforence.toml covers every line that a failing test executed; narrow it"
            }
            Self::NoPassingTest => {
                "no passing test to compare with, so many lines tie; add tests that pass on input close to the failing one"
            }
            Self::Ranked => return None,
        })
    }
}

/// Messages on the tests that count for nothing in the ranking.
pub fn left_out(records: &[Record]) -> impl Iterator<Item = String> {
    let no_coverage = some_tests(records, |record| record.has_verdict() && !record.has_lines());
    let no_outcome = some_tests(records, |record| record.outcome.is_none());
    let no_coverage = no_coverage.map(|tests| {
        format!("left out of the ranking, having executed no instrumented code: {tests}")
    });
    no_coverage.into_iter().chain(
        no_outcome.map(|tests| format!("left out of the ranking, having no outcome: {tests}")),
    )
}

/// Messages on the failures that say nothing about the code.
pub fn doubts(records: &[Record]) -> impl Iterator<Item = String> {
    let is_exact =
        |record: &Record| matches!(record.slice_kind, Some(SliceKind::Exact | SliceKind::Edges));
    let cheaper = if records.iter().any(is_exact) { ", `--slices static`," } else { "" };
    let messages = [
        (Doubt::Flaky, "left out as flaky, having failed and then passed".to_owned()),
        (
            Doubt::Instrumentation,
            format!(
                "left out, having failed only under instrumentation (try a larger `timeout`{cheaper} or a sanitizer)"
            ),
        ),
    ];
    let doubted = messages.into_iter().filter_map(|(doubt, message)| {
        Some(format!("{message}: {}", some_tests(records, |record| record.doubt == Some(doubt))?))
    });
    doubted.chain(why_no_coverage(records))
}

/// The cause, if tests fail and none of them has a line.
fn why_no_coverage(records: &[Record]) -> Option<String> {
    let mut failing = records.iter().filter(|record| record.has_failed());
    let first = failing.clone().next().filter(|_| !failing.any(Record::has_lines))?;
    let tests = some_tests(records, Record::has_failed)?;
    let message = first.message.as_deref().unwrap_or_default();
    let is_unstarted = [
        "not found",
        "Permission denied",
        "error while loading shared",
        "status 127",
        "status 126",
    ];
    let cause = if first.revision.is_none() {
        "the results say only how it ended; import its coverage too, or give its record a \"covered\" field"
    } else if is_unstarted.iter().any(|sign| message.contains(sign)) {
        "its program could not start; check its command and its folder, and that `build` makes that program"
    } else if records.iter().any(Record::has_lines) {
        "other tests have some, so it ended before it started the project's code, or ran another copy of the program or with an empty environment"
    } else {
        "no test ran an instrumented program; check that `build` compiles with $CC, and that the tests run what it built and keep their environment"
    };
    let ending =
        if message.is_empty() { String::new() } else { format!(" ({})", shortened(message, 120)) };
    Some(format!("no coverage for {tests}{ending}: {cause}"))
}

/// Messages on the tests that ran against other sources than `base`.
pub fn mixed_revisions(
    records: &[Record],
    base: &str,
    is_known: impl Fn(&str) -> bool,
) -> impl Iterator<Item = String> {
    let with = |known| {
        some_tests(records, |record| {
            record.revision.as_deref().is_some_and(|own| own != base && is_known(own) == known)
        })
    };
    let older = with(true).map(|tests| format!("{tests} last ran against older sources and count for unchanged lines only; run all tests to renew them"));
    let unknown = with(false).map(|tests| {
        format!(
            "{tests} ran against sources that differ from these, so lines may be off; run them here"
        )
    });
    older.into_iter().chain(unknown)
}

fn some_tests(records: &[Record], matches: impl Fn(&Record) -> bool) -> Option<String> {
    let mut matching = records.iter().filter(|record| matches(record));
    let first = &matching.next()?.test;
    Some(match matching.count() {
        0 => format!("{first:?}"),
        others => format!("{first:?} and {}", count(others, "other test")),
    })
}
