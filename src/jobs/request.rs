//! What can be asked for.

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::location::Location;
use crate::store::Shard;

#[derive(Serialize, Deserialize)]
pub enum Job {
    Run(Run),
    Confirm(Confirm),
    Why(Why),
}

#[derive(Default, Serialize, Deserialize)]
pub struct Run {
    /// Only the tests that failed last time.
    pub failed: bool,
    /// The tests that no edit can have affected may keep their results.
    #[serde(default)]
    pub affected: bool,
    /// Only the tests whose name matches this glob.
    pub only: Option<String>,
    pub shard: Option<Shard>,
    /// Only the commands with exactly these names, unless there are none.
    #[serde(default)]
    pub commands: BTreeSet<String>,
    /// How many tests run at once, if not one for each core.
    pub jobs: Option<NonZeroUsize>,
    pub slices: Slices,
    #[serde(default)]
    pub compare: Compare,
    /// Build from nothing.
    pub clean: bool,
    /// Store and rank the results so far, from the first failure on.
    #[serde(default)]
    pub early: bool,
    /// End with the first suspect's story, if that is quick.
    #[serde(default)]
    pub story: bool,
}

/// Which sources a failing test's are compared with.
#[derive(Default, Serialize, Deserialize)]
pub enum Compare {
    /// Those on which it last passed, or else those of git's last commit.
    #[default]
    Auto,
    /// Those of this commit.
    Since(String),
    Never,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Why {
    /// One that failed.
    pub test: String,
    /// A statement of the sources that it ran against.
    pub through: Option<Location>,
    /// Otherwise only a build that a run has left will do.
    pub may_build: bool,
    /// Fold no steps.
    pub all: bool,
    /// The step, from 1, at which to start a debugger.
    pub debug: Option<NonZeroUsize>,
    /// Whoever asks brings the debugger, and is told when the test waits for it.
    #[serde(default)]
    pub has_debugger: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Confirm {
    /// For the whole job, its builds included.
    pub budget: Duration,
    pub jobs: Option<NonZeroUsize>,
    pub clean: bool,
}

impl Confirm {
    pub fn within(budget: Duration) -> Self {
        Self { budget, jobs: None, clean: false }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
pub enum Slices {
    /// Exact if clang is installed and builds the project, otherwise static
    #[default]
    Auto,
    /// Record what really flowed where; needs clang
    Exact,
    /// From the static dependence graph and each test's coverage
    Static,
    /// Rank on coverage alone
    Off,
}
