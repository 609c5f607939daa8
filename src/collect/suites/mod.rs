//! Turns the configuration into the tests to run, asking the build system where it knows them.

mod automake;
mod ctest;
mod meson;
mod templates;

use std::collections::HashSet;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use regex::Regex;

use super::{Build, process};
use crate::config::{Config, Suite, SuiteKind, Test};
use crate::error::usage;
use crate::location::Location;
use crate::project::CONFIG_FILE;
use crate::text;

/// How Automake and Meson tests say that they were skipped, or could not even start.
const SKIP_STATUS: i32 = 77;
const HARD_ERROR_STATUS: i32 = 99;
const LONGEST_LISTING: usize = 256 << 20;

/// One command to run, and how to judge it.
#[derive(Clone, Default)]
pub struct Spec {
    pub name: String,
    pub command: String,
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
    pub order: Order,
    /// Set when the command is a runner, and each start of a program is a test.
    pub starts: Option<Starts>,
}

#[derive(Clone)]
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
    /// Matched against stdout and stderr. With any `passes_on`, the exit status is ignored.
    pub passes_on: Vec<Regex>,
    pub fails_on: Vec<Regex>,
    pub skips_on: Vec<Regex>,
    /// Its output is TAP, where a line can fail the test whatever the exit status.
    pub speaks_tap: bool,
}

#[derive(Clone, Default)]
pub struct Order {
    pub runs_alone: bool,
    /// Tests that come first if they run at all.
    pub after: Vec<String>,
    /// Tests that must pass first, and that run whenever this one does.
    pub setups: Vec<String>,
    pub cleanups: Vec<String>,
}

#[derive(Clone)]
pub struct Starts {
    pub program: Option<String>,
    /// TAP or JUnit. `None` for the runner's stdout.
    pub report: Option<PathBuf>,
}

/// In the order of the configuration, with unique names.
pub fn discover(config: &Config, build: &Build) -> Result<Vec<Spec>> {
    let mut specs: Vec<_> = config.tests.iter().map(of_test).collect();
    for suite in &config.suites {
        let (found, place, fix) = of_suite(suite, build)?;
        if found.is_empty() {
            return Err(usage(format!("no tests found {place}; {fix} in {CONFIG_FILE}")));
        }
        specs.extend(found.into_iter().map(|mut spec| {
            spec.folder = suite.dir.iter().chain([&spec.folder]).collect();
            spec.environment.extend(suite.env.clone());
            spec.timeout = suite.timeout.map(|timeout| timeout.0).or(spec.timeout);
            spec.order.runs_alone |= suite.serial;
            spec
        }));
    }
    let mut names = HashSet::new();
    specs.iter_mut().for_each(|spec| spec.name = unique(&spec.name, &mut names));
    Ok(specs)
}

/// A name that was taken already gets " #2", " #3" and so on.
pub fn unique(name: &str, taken: &mut HashSet<String>) -> String {
    let mut names =
        (1..).map(|number| if number == 1 { name.to_owned() } else { format!("{name} #{number}") });
    names.find(|name| taken.insert(name.clone())).unwrap_or_default()
}

/// With where it looked, and what to do if there was nothing.
fn of_suite(suite: &Suite, build: &Build) -> Result<(Vec<Spec>, String, &'static str)> {
    let folder = suite.dir.clone().unwrap_or(".".into());
    let shell = Shell { build, folder: build.layout.tree().join(&folder) };
    if !shell.folder.is_dir() {
        return Err(usage(format!(
            "the build made no folder {}; correct the suite's `dir` in {CONFIG_FILE}",
            folder.display()
        )));
    }
    let by = |tool| format!("by {tool} in the folder {}", folder.display());
    Ok(match suite.kind() {
        SuiteKind::Ctest => (
            ctest::list(&shell)?,
            by("ctest"),
            "turn the project's tests on with a -D option in `build`",
        ),
        SuiteKind::Meson => (
            meson::list(&shell)?,
            by("meson"),
            "turn the project's tests on with a -D option in `build`",
        ),
        SuiteKind::Automake => (
            automake::list(&shell)?,
            by("`make check`"),
            "name the configured folder as `dir`, or write [[test]] tables",
        ),
        SuiteKind::Files => {
            let place = format!(
                "for the inputs {:?} in the folder {}",
                suite.inputs.as_deref().unwrap_or_default(),
                folder.display()
            );
            (templates::of_files(suite, &shell)?, place, "correct `inputs`")
        }
        SuiteKind::List => (
            templates::of_list(suite, &shell)?,
            "in the output of `list`".to_owned(),
            "make it print one name a line",
        ),
        SuiteKind::Runner => {
            let command = suite.run.clone().unwrap_or_default();
            let starts =
                Some(Starts { program: suite.program.clone(), report: suite.report.clone() });
            (
                vec![Spec {
                    name: suite.name.clone().unwrap_or(command.clone()),
                    command,
                    starts,
                    ..Spec::default()
                }],
                String::new(),
                "",
            )
        }
    })
}

fn of_test(test: &Test) -> Spec {
    let content = |text: &Option<String>, file: &Option<PathBuf>| {
        text.clone().map(Content::Text).or(file.clone().map(Content::File))
    };
    Spec {
        name: test.name().to_owned(),
        command: test.command().to_owned(),
        folder: test.dir.clone().unwrap_or_default(),
        environment: test.env.clone().into_iter().collect(),
        stdin: content(&test.stdin, &test.stdin_file),
        stdout: content(&test.stdout, &test.stdout_file),
        stderr: test.stderr.clone(),
        reference: test.reference.clone(),
        rules: Rules { exit: test.exit, ..Rules::default() },
        timeout: test.timeout.map(|timeout| timeout.0),
        criterion: test.criterion.as_ref().map(|line| line.0.clone()),
        order: Order { runs_alone: test.serial, ..Order::default() },
        starts: None,
    }
}

/// Runs the commands that list tests.
struct Shell<'a> {
    build: &'a Build,
    folder: PathBuf,
}

impl Shell<'_> {
    fn output(&self, script: &str) -> Result<String> {
        let mut command = process::shell(script, &self.folder);
        command.envs(self.build.environment.iter().cloned()).stdin(Stdio::null());
        let pipes = process::capture(&mut command)?;
        let finished = process::run(
            command,
            pipes,
            process::Limits { timeout: None, most_bytes: LONGEST_LISTING },
            None,
        )?;
        if let Some(status) = finished.status.filter(|status| !status.success()) {
            let errors = text::decode(if finished.stderr.is_empty() {
                &finished.stdout
            } else {
                &finished.stderr
            });
            let last: Vec<_> = errors.lines().rev().take(15).collect();
            let last: String = last.into_iter().rev().map(|line| format!("\n  {line}")).collect();
            bail!(
                "cannot list the tests: `{}` failed ({status}); check the suite in {CONFIG_FILE}{last}",
                text::shortened(script, 80)
            );
        }
        Ok(text::decode(&finished.stdout))
    }
}

fn quoted(word: &str) -> Result<String> {
    Ok(shlex::try_quote(word)
        .with_context(|| format!("{word:?} cannot be part of a command"))?
        .into_owned())
}

/// A shell command that runs exactly these words.
fn command_of(words: &[String]) -> Result<String> {
    Ok(format!(
        "exec {}",
        words.iter().map(|word| quoted(word)).collect::<Result<Vec<_>>>()?.join(" ")
    ))
}
