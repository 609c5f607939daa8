//! Collects a project's results in a child process, since a run takes over its process's signals.

use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use clap::ValueEnum;

use super::score::{LeftOut, Reason};
use super::subjects::Subject;
use crate::collect::Slices;
use crate::project::CONFIG_FILE;
use crate::results::{self, Trials};

pub fn is_needed(subject: &Subject) -> bool {
    !has_results(subject) && subject.project.root.join(CONFIG_FILE).exists()
}

fn has_results(subject: &Subject) -> bool {
    results::list(&subject.project).is_ok_and(|entries| !entries.is_empty())
}

/// Says why, if the run stored nothing.
pub fn run(subject: &Subject, slices: Slices) -> Result<Option<LeftOut<'_>>> {
    let slices = slices.to_possible_value().map(|kind| kind.get_name().to_owned());
    let error = child(subject, ["run", "--slices", &slices.unwrap_or_default()])?;
    // Results that allow no ranking also end in an error, but scoring words that better.
    if has_results(subject) {
        return Ok(None);
    }
    let Some(error) = error else { bail!("`inforence run` in {} stored nothing", subject.name) };
    let did_build = !error.starts_with("the build failed");
    let reason = if did_build { Reason::DidNotRun } else { Reason::DidNotBuild };
    Ok(Some(LeftOut { subject, reason, detail: Some(error) }))
}

pub fn is_unconfirmed(subject: &Subject) -> bool {
    let project = &subject.project;
    has_results(subject)
        && project.root.join(CONFIG_FILE).exists()
        && !Trials::path(project).exists()
}

/// Gives the error, if there was one.
pub fn confirm(subject: &Subject, budget: Duration) -> Result<Option<String>> {
    child(subject, ["confirm", "--budget", &budget.as_secs_f64().to_string()])
}

/// Gives the error that the command printed.
fn child(subject: &Subject, words: [&str; 3]) -> Result<Option<String>> {
    let mut command = Command::new(std::env::current_exe()?);
    command.arg("-C").arg(&subject.project.root).args(words);
    let output =
        command.output().with_context(|| format!("cannot start `inforence {}`", words[0]))?;
    let printed = String::from_utf8_lossy(&output.stderr);
    Ok(printed.split_once("error: ").map(|(_, error)| error.trim_end().to_owned()))
}
