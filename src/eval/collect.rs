//! Collects a project's results in a child process, since a run takes over its process's signals.

use std::time::Duration;

use anyhow::{Result, bail};

use super::score::{LeftOut, Reason};
use super::subjects::Subject;
use crate::confirm;
use crate::jobs::child::Child;
use crate::jobs::{Compare, Confirm, Failure, Job, Run, Slices};
use crate::project::CONFIG_FILE;
use crate::store;

pub fn is_needed(subject: &Subject) -> bool {
    !has_results(subject) && subject.project.root.join(CONFIG_FILE).exists()
}

fn has_results(subject: &Subject) -> bool {
    store::list(&subject.project).is_ok_and(|entries| !entries.is_empty())
}

/// Says why, if the run stored nothing.
pub fn run(subject: &Subject, slices: Slices) -> Result<Option<LeftOut<'_>>> {
    // A faulty version is often an edited checkout, whose diff would give the fault away.
    let run = Run { slices, compare: Compare::Never, ..Run::default() };
    let failure = failure(subject, &Job::Run(run))?;
    let reason = match &failure {
        _ if has_results(subject) => return Ok(None),
        Some(Failure::Build(_)) => Reason::DidNotBuild,
        Some(Failure::Other(_)) => Reason::DidNotRun,
        None => bail!("`inforence run` in {} stored nothing", subject.name),
    };
    Ok(Some(LeftOut { subject, reason, detail: failure.as_ref().map(Failure::to_string) }))
}

pub fn is_unconfirmed(subject: &Subject) -> bool {
    let project = &subject.project;
    has_results(subject)
        && project.root.join(CONFIG_FILE).exists()
        && !confirm::CHANGED.file.is_some_and(|file| project.state().join(file).exists())
}

/// Gives the error, if there was one.
pub fn confirm(subject: &Subject, budget: Duration) -> Result<Option<Failure>> {
    failure(subject, &Job::Confirm(Confirm::within(budget)))
}

fn failure(subject: &Subject, job: &Job) -> Result<Option<Failure>> {
    let (child, _leash) = Child::start(&subject.project.root, job)?;
    Ok(child.finish(drop).err())
}
