//! What a job tells while it works, and how it ends.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::error::BuildError;
use crate::location::Location;
use crate::results::Outcome;
use crate::story::Story;
use crate::text::count;

/// It may be called from several threads, but never from two at once.
pub type Events<'a> = &'a (dyn Fn(Event) + Sync);

#[derive(Serialize, Deserialize)]
pub enum Event {
    Progress(Progress),
    /// A command has ended. Verifying may yet take a failure back.
    Tested {
        command: String,
        /// Of the command itself, or else of each of its cases.
        outcomes: Vec<(String, Option<Outcome>)>,
        time: Duration,
    },
    /// The first suspects, by the results that are stored after so many commands.
    Partial {
        done: usize,
        suspects: Vec<Glimpse>,
    },
    Note(String),
    Warning(String),
    /// Another program is about to use the terminal.
    Leaving,
    Waiting(Waiting),
}

#[derive(PartialEq, Serialize, Deserialize)]
pub struct Glimpse {
    pub at: Location,
    pub source: String,
    pub reason: Option<String>,
}

/// A test that goes on once a debugger has attached and set a breakpoint at the address.
#[derive(Serialize, Deserialize)]
pub struct Waiting {
    pub process: u64,
    pub address: u64,
    /// The scratch copy that it was built in.
    pub copy: PathBuf,
    /// The step that the address is in.
    pub at: Location,
    pub instance: u32,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Progress {
    pub stage: Stage,
    pub done: usize,
    pub failed: usize,
    /// 0 while the amount of work is unknown.
    pub total: usize,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Stage {
    Building,
    Testing,
    Verifying,
    Undoing,
    Flipping,
    Confirming,
    Replaying,
}

impl Progress {
    #[cfg(target_os = "linux")]
    pub(super) fn new(stage: Stage, total: usize) -> Self {
        Self { stage, done: 0, failed: 0, total }
    }

    pub fn title(&self) -> String {
        match self.stage {
            Stage::Building => "Building".to_owned(),
            Stage::Testing => format!("Running {}", count(self.total, "test")),
            Stage::Verifying => "Verifying the failures".to_owned(),
            Stage::Replaying => "Running the failing test again".to_owned(),
            Stage::Undoing => "Undoing edits".to_owned(),
            Stage::Flipping => "Flipping branches".to_owned(),
            Stage::Confirming => format!("Trying changes to up to {}", count(self.total, "line")),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub enum Done {
    /// The stored results are the answer.
    Results,
    /// No test was to be run.
    Nothing,
    Confirmed {
        summary: String,
    },
    Story(Story),
    /// The test cannot be observed.
    NoStory {
        cause: String,
    },
}

/// A job's error, in a form that can leave its process.
#[derive(Serialize, Deserialize)]
pub enum Failure {
    Build(BuildError),
    Other(String),
}

impl From<anyhow::Error> for Failure {
    fn from(error: anyhow::Error) -> Self {
        error.downcast().map_or_else(|other| Self::Other(format!("{other:#}")), Self::Build)
    }
}

impl Failure {
    /// Two lines at most: what failed, and why.
    pub fn gist(&self) -> String {
        let whole = self.to_string();
        let mut lines = whole.lines().map(str::trim).filter(|line| !line.is_empty());
        let (first, last) = (lines.next(), lines.next_back());
        let cause = match self {
            Self::Build(error) => error.cause.as_deref(),
            Self::Other(_) => None,
        };
        Vec::from_iter(first.into_iter().chain(cause.or(last))).join("\n")
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Build(error) => error.fmt(f),
            Self::Other(message) => f.write_str(message),
        }
    }
}
