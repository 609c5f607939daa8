//! One test's results, as a line of a `.jsonl` file.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::excerpt::Excerpt;
use crate::location::Location;
use crate::packed::{Branches, Lines, Move, Name};

pub const VERSION: u32 = 1;

/// An outcome from this number on says that the two sides of a `<`, or the like, were equal.
pub const FIRST_EQUALITY: u32 = 10_000;

/// Names of functions, each with whether it returned something other than 0.
pub type Functions = BTreeMap<String, bool>;

/// Cheap to clone, and to compare with a clone.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Record {
    #[serde(default = "version")]
    pub version: u32,
    pub test: String,
    /// For a case of a test program: the name of the command that runs it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub command: Option<String>,
    /// Why a failure is not believed, and counts as a skip.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub doubt: Option<Doubt>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outcome: Option<Outcome>,
    /// Why the test did not pass.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
    /// For a test that printed the wrong thing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub excerpt: Option<Arc<Excerpt>>,
    /// The line that was running at a crash or a timeout.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stopped: Option<Location>,
    /// For a failure after which its command starts other programs: the last of its segments.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_segment: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub covered: Option<Lines>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub branches: Option<Branches>,
    /// A fingerprint of the sources that the test ran against.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub revision: Option<SmolStr>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slice: Option<Lines>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slice_kind: Option<SliceKind>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub criterion: Option<Criterion>,
    /// Lines outside the slice that may have mattered by keeping code from running.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub potential: Option<Lines>,
    /// The dependences that a failing test was seen to have.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edges: Option<Arc<[Observed]>>,
    /// A failing test's statements up to its failure, in the order in which they first ran.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_runs: Option<Arc<[FirstRun]>>,
    /// A passing test's slice, divided by which outputs each line leads to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parts: Option<Arc<[Part]>>,
    /// For a test that does not pass: the sources that its own are compared with.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline: Option<Box<Baseline>>,
    /// It is from a run, or a command, that has not ended.
    #[serde(default, rename = "early", skip_serializing_if = "std::ops::Not::not")]
    pub is_early: bool,
    /// It passed after too much work to be traced, and may have taken any branch of its lines.
    #[serde(default, rename = "long", skip_serializing_if = "std::ops::Not::not")]
    pub is_long: bool,
    /// For a long case: the function that it is, if that is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub functions: Option<Arc<Functions>>,
    /// On one fresh record of a command: the lines that the command ran in none of its cases.
    #[serde(skip)]
    pub between_cases: Option<Lines>,
    /// Worked out from the sources, and so never stored.
    #[serde(skip)]
    pub implied: Option<Arc<Implied>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Baseline {
    pub since: Since,
    pub revision: SmolStr,
    /// The git commit that the sources are from, as it is shown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub commit: Option<String>,
    /// The test's command and data are as they were then.
    #[serde(default)]
    pub is_same_test: bool,
}

/// What a baseline is, the best known first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Since {
    /// The test was seen to pass on it.
    Passed,
    /// The user named it.
    Named,
    /// It is git's last commit.
    #[serde(other)]
    Head,
}

/// The lines of the macros and constants that a test's statements use.
#[derive(Debug, PartialEq)]
pub struct Implied {
    pub covered: Lines,
    pub slice: Lines,
    pub potential: Lines,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Part {
    pub outputs: Lines,
    pub lines: Lines,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Doubt {
    Flaky,
    Instrumentation,
}

/// What a slice was taken from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Criterion {
    pub kind: CriterionKind,
    pub lines: Lines,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CriterionKind {
    WrongOutput,
    MissingOutput,
    Assertion,
    Crash,
    Timeout,
    ExitStatus,
    Configured,
    #[serde(other)]
    Outputs,
}

/// A file and a line, and how many branches had run when the line last branched, or 0.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct FirstRun(pub Name, pub u32, pub u64);

/// The cause's file and line, then the effect's. An array keeps thousands of them short.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Observed(Name, u32, Name, u32, pub ObservedKind);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ObservedKind {
    Data,
    Control,
}

impl Observed {
    #[cfg(target_os = "linux")]
    pub fn new(from: &Location, to: &Location, kind: ObservedKind) -> Self {
        Self(Name::new(&from.file), from.line, Name::new(&to.file), to.line, kind)
    }

    /// The cause, then the effect.
    pub fn ends(&self) -> [(Name, u32); 2] {
        [(self.0, self.1), (self.2, self.3)]
    }
}

fn version() -> u32 {
    VERSION
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", try_from = "String")]
pub enum Outcome {
    Pass,
    Fail,
    Crash,
    Timeout,
    Skip,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SliceKind {
    Exact,
    Edges,
    /// Traced like an exact one, but the place where the failure shows is a guess.
    Approximate,
    Static,
    /// The run asked for no slices, so none is made up later.
    Off,
    #[serde(other)]
    Imported,
}

impl Outcome {
    pub fn is_failure(self) -> bool {
        matches!(self, Self::Fail | Self::Crash | Self::Timeout)
    }

    pub fn past_tense(self) -> &'static str {
        match self {
            Self::Pass => "passed",
            Self::Fail => "failed",
            Self::Crash => "crashed",
            Self::Timeout => "timed out",
            Self::Skip => "skipped",
        }
    }
}

impl TryFrom<String> for Outcome {
    type Error = String;

    fn try_from(word: String) -> Result<Self, String> {
        Ok(match word.trim().to_lowercase().as_str() {
            "pass" | "passed" | "ok" => Self::Pass,
            "fail" | "failed" | "failure" => Self::Fail,
            "crash" | "crashed" | "error" => Self::Crash,
            "timeout" | "timed out" => Self::Timeout,
            "skip" | "skipped" => Self::Skip,
            _ => {
                return Err(format!(
                    "unknown outcome {word:?}; write pass, fail, crash, timeout or skip"
                ));
            }
        })
    }
}

impl Record {
    pub fn new(test: &str) -> Self {
        Self { version: VERSION, test: test.to_owned(), ..Self::default() }
    }

    /// The name by which `run` knows the test.
    pub fn command(&self) -> &str {
        self.command.as_deref().unwrap_or(&self.test)
    }

    pub fn has_failed(&self) -> bool {
        self.outcome.is_some_and(Outcome::is_failure)
    }

    /// Its command may be stopped after this segment. That leaves one more start, as a script may
    /// judge a program only once the next has run.
    #[cfg(target_os = "linux")]
    pub fn cut(&self) -> Option<u64> {
        self.last_segment?.checked_add(1)
    }

    pub fn has_verdict(&self) -> bool {
        self.outcome.is_some_and(|outcome| outcome != Outcome::Skip)
    }

    pub fn has_lines(&self) -> bool {
        self.covered.iter().chain(&self.slice).any(|lines| !lines.is_empty())
    }

    /// Whether it has lines, and does not say which sources they are lines of.
    pub fn is_loose(&self) -> bool {
        self.revision.is_none() && (self.covered.is_some() || self.slice.is_some())
    }

    /// Whether it counts in a ranking.
    pub fn is_usable(&self) -> bool {
        self.has_verdict() && self.has_lines()
    }

    /// Whether its slice follows the values of a real run.
    pub fn is_traced(&self) -> bool {
        matches!(
            self.slice_kind,
            Some(SliceKind::Exact | SliceKind::Edges | SliceKind::Approximate)
        )
    }

    pub fn edges(&self) -> &[Observed] {
        self.edges.as_deref().unwrap_or_default()
    }

    /// Takes each field that `newer` has. Fields that describe another one go with it.
    pub fn merge(&mut self, newer: Self) {
        fn take<T>(own: &mut Option<T>, newer: Option<T>, is_replaced: bool) {
            if is_replaced || newer.is_some() {
                *own = newer;
            }
        }
        self.is_early = if newer.outcome.is_some() { newer.is_early } else { self.is_early };
        self.is_long = if newer.covered.is_some() { newer.is_long } else { self.is_long };
        take(&mut self.command, newer.command, false);
        take(&mut self.doubt, newer.doubt, newer.outcome.is_some());
        take(&mut self.message, newer.message, newer.outcome.is_some());
        take(&mut self.excerpt, newer.excerpt, newer.outcome.is_some());
        take(&mut self.baseline, newer.baseline, newer.outcome.is_some());
        take(&mut self.stopped, newer.stopped, newer.outcome.is_some());
        take(&mut self.last_segment, newer.last_segment, newer.outcome.is_some());
        take(&mut self.branches, newer.branches, newer.covered.is_some());
        take(&mut self.functions, newer.functions, newer.covered.is_some());
        take(&mut self.revision, newer.revision, newer.covered.is_some());
        if newer.slice.is_some()
            || newer.criterion.is_some()
            || newer.slice_kind == Some(SliceKind::Off)
        {
            (self.slice, self.slice_kind, self.parts) =
                (newer.slice, newer.slice_kind, newer.parts);
            (self.criterion, self.potential, self.edges) =
                (newer.criterion, newer.potential, newer.edges);
            self.first_runs = newer.first_runs;
        }
        take(&mut self.outcome, newer.outcome, false);
        take(&mut self.covered, newer.covered, false);
    }

    /// The files that the test is known to have executed, some more than once.
    pub fn files(&self) -> impl Iterator<Item = Name> {
        self.covered.iter().chain(&self.slice).flat_map(Lines::names)
    }

    /// The same, with those that any other field mentions.
    pub fn all_files(&self) -> impl Iterator<Item = Name> {
        let parts = self.parts.iter().flat_map(|parts| &parts[..]);
        let sets = (self.potential.iter())
            .chain(self.criterion.iter().map(|criterion| &criterion.lines))
            .chain(parts.flat_map(|part| [&part.outputs, &part.lines]));

        (self.files().chain(sets.flat_map(Lines::names)))
            .chain(self.branches.iter().flat_map(Branches::names))
            .chain(self.edges().iter().flat_map(|edge| [edge.0, edge.2]))
            .chain(self.first_runs.iter().flat_map(|runs| runs.iter().map(|run| run.0)))
            .chain(self.stopped.iter().map(|at| Name::new(&at.file)))
    }

    /// Moves every line that the record mentions.
    pub fn relocate<'a>(&mut self, to: impl Fn(Name) -> Move<'a>) {
        let moved = |(file, line)| to(file).apply(file, line);
        if let Some(edges) = &mut self.edges {
            let edge = |edge: &Observed| {
                let [from, to] = edge.ends().map(moved);
                Some(Observed(from?.0, from?.1, to?.0, to?.1, edge.4))
            };
            *edges = edges.iter().filter_map(edge).collect();
        }
        if let Some(runs) = &mut self.first_runs {
            let run = |it: &FirstRun| moved((it.0, it.1)).map(|to| FirstRun(to.0, to.1, it.2));
            *runs = runs.iter().filter_map(run).collect();
        }
        if let Some(parts) = &mut self.parts {
            let part =
                |it: &Part| Part { outputs: it.outputs.moved(&to), lines: it.lines.moved(&to) };
            *parts = parts.iter().map(part).collect();
        }
        let criterion = self.criterion.as_mut().map(|criterion| &mut criterion.lines);
        let sets = [&mut self.covered, &mut self.slice, &mut self.potential].into_iter().flatten();
        sets.chain(criterion).for_each(|lines| *lines = lines.moved(&to));
        self.branches = self.branches.as_ref().map(|branches| branches.moved(&to));
        let stopped = self.stopped.take().and_then(|at| moved((Name::new(&at.file), at.line)));
        self.stopped = stopped.map(|(file, line)| file.at(line));
    }
}
