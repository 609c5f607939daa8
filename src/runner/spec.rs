//! A test as the runner needs it.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use regex::bytes::Regex;

use super::allowance::Allowance;
use super::referee::Referee;
use crate::location::Location;

/// How Automake and Meson tests say that they were skipped, or could not even start.
pub const SKIP_STATUS: i32 = 77;
pub const HARD_ERROR_STATUS: i32 = 99;
/// How a command's stderr begins when its runner would not have started the test.
pub const NOT_STARTED: &str = "not started: ";

/// One command to run, and how to judge it.
#[derive(Clone, Default)]
pub struct Spec {
    pub name: String,
    pub command: String,
    /// The name by which CMake is likely to know its program.
    pub target: Option<String>,
    /// Absolute, or relative to the built tree.
    pub folder: PathBuf,
    pub environment: Vec<(String, String)>,
    pub stdin: Option<Content>,
    pub stdout: Option<Content>,
    pub stderr: Option<String>,
    /// A command whose output and exit status are the expected ones.
    pub reference: Option<String>,
    pub rules: Rules,
    pub timeout: Option<Duration>,
    pub criterion: Option<Location>,
    pub allowance: Allowance,
    pub order: Order,
    /// Set when the command is a runner, and each start of a program is a test.
    pub starts: Option<Starts>,
}

impl Spec {
    /// What it runs and expects, to tell whether that has changed.
    pub fn description(&self) -> String {
        let Self { command, folder, environment, stdin, stdout, stderr, reference, rules, .. } =
            self;
        let patterns = [&rules.passes_on, &rules.fails_on, &rules.skips_on];
        let patterns = patterns.map(|all| Vec::from_iter(all.iter().map(|it| &it.written)));
        let rules = (rules.exit, rules.is_disabled, rules.should_fail, patterns);
        format!("{:?}", (command, folder, environment, stdin, stdout, stderr, reference, rules))
    }
}

#[derive(Clone, Debug)]
pub enum Content {
    Text(String),
    File(PathBuf),
}

#[derive(Clone, Default)]
pub struct Rules {
    pub exit: u8,
    pub is_disabled: bool,
    pub should_fail: bool,
    pub skip_status: Option<i32>,
    /// A status that is a failure even where one is expected.
    pub error_status: Option<i32>,
    /// Death by a signal is a failure, whatever was expected or printed.
    pub fails_by_signal: bool,
    /// Matched against stdout. With any `passes_on`, the exit status is ignored.
    pub passes_on: Vec<Pattern>,
    pub fails_on: Vec<Pattern>,
    pub skips_on: Vec<Pattern>,
    /// The command sends its stderr to its stdout.
    pub is_merged: bool,
    /// Gives the verdict in the place of all of the above.
    pub referee: Option<Arc<Referee>>,
}

#[derive(Clone)]
pub struct Pattern {
    pub written: String,
    /// One that its runner rejects matches nothing.
    pub regex: Option<Regex>,
}

#[derive(Clone, Default)]
pub struct Order {
    /// The number of its `[[suite]]`, or 0.
    pub suite: usize,
    /// Its own runner takes one test at a time, so it may count on that.
    pub is_promised: bool,
    pub runs_alone: bool,
    /// It failed last time, so it starts first where order is free.
    pub is_urgent: bool,
    /// Tests that come first if they run at all.
    pub after: Vec<String>,
    /// Tests that run first whenever this one does.
    pub earlier: Vec<String>,
    /// The same, and they must pass.
    pub setups: Vec<String>,
    pub cleanups: Vec<String>,
}

impl Order {
    /// The tests that it waits for.
    pub fn predecessors(&self) -> impl Iterator<Item = &String> {
        self.after.iter().chain(&self.earlier).chain(&self.setups)
    }

    /// The tests that run whenever this one does.
    pub fn companions(&self) -> impl Iterator<Item = &String> {
        self.earlier.iter().chain(&self.setups).chain(&self.cleanups)
    }
}

#[derive(Clone)]
pub struct Starts {
    pub program: Option<String>,
    /// TAP or JUnit. `None` for the runner's stdout.
    pub report: Option<PathBuf>,
}

/// A name that was taken already gets " #2", " #3" and so on.
pub fn unique(name: &str, taken: &mut HashSet<String>) -> String {
    let mut names =
        (1..).map(|number| if number == 1 { name.to_owned() } else { format!("{name} #{number}") });
    names.find(|name| taken.insert(name.clone())).unwrap_or_default()
}
