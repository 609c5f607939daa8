//! Turns the configuration into the tests to run, asking the build system where it knows them.

use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::Result;

use super::shell::Shell;
use super::{automake, ctest, meson, templates};
use crate::config::{Config, Suite, SuiteKind, Test};
use crate::error::usage;
use crate::project::CONFIG_FILE;
use crate::runner::Build;
use crate::runner::serial::Serial;
use crate::runner::spec::{Content, Order, Rules, Spec, Starts, unique};

/// In the order of the configuration, with unique names.
pub fn discover(config: &Config, build: &Build) -> Result<Vec<Spec>> {
    let mut specs: Vec<_> = config.tests.iter().map(of_test).collect();
    for (number, suite) in (1..).zip(&config.suites) {
        let (found, place, fix) = of_suite(suite, config, build)?;
        if found.is_empty() {
            return Err(usage(format!("no tests found {place}; {fix} in {CONFIG_FILE}")));
        }
        specs.extend(found.into_iter().map(|mut spec| {
            spec.folder = suite.dir.iter().chain([&spec.folder]).collect();
            spec.environment.extend(suite.env.clone());
            spec.timeout = suite.timeout.map(|timeout| timeout.0).or(spec.timeout);
            spec.order.runs_alone |= suite.serial;
            spec.order.suite = number;
            spec
        }));
    }
    let mut names = HashSet::new();
    specs.iter_mut().for_each(|spec| spec.name = unique(&spec.name, &mut names));
    Serial::recall(build).apply(&mut specs);
    Ok(specs)
}

/// With where it looked, and what to do if there was nothing.
fn of_suite(
    suite: &Suite,
    config: &Config,
    build: &Build,
) -> Result<(Vec<Spec>, String, &'static str)> {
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
            automake::list(&shell, suite.timeout.unwrap_or(config.timeout).0)?,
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
        ..Spec::default()
    }
}
