//! The work that runs a project's commands. Each job is one function that reads top to bottom, and
//! every front end gets the same events and errors from it.

#[cfg(target_os = "linux")]
mod affected;
#[cfg(target_os = "linux")]
mod baselines;
#[cfg(target_os = "linux")]
mod budget;
pub mod child;
#[cfg(target_os = "linux")]
mod confirm;
#[cfg(target_os = "linux")]
mod early;
mod events;
#[cfg(target_os = "linux")]
mod keeper;
#[cfg(target_os = "linux")]
mod ledger;
#[cfg(target_os = "linux")]
mod prepare;
#[cfg(target_os = "linux")]
mod preview;
mod request;
#[cfg(target_os = "linux")]
mod run;
#[cfg(target_os = "linux")]
mod select;
#[cfg(target_os = "linux")]
mod spared;
#[cfg(target_os = "linux")]
mod tester;
#[cfg(target_os = "linux")]
mod undo;
#[cfg(target_os = "linux")]
mod why;

use anyhow::Result;

pub use self::events::{Done, Event, Events, Failure, Glimpse, Progress, Stage, Waiting};
#[cfg(target_os = "linux")]
pub use self::request::{Compare, Slices};
pub use self::request::{Confirm, Job, Run, Why};
use crate::workspace::Workspace;

/// Does the job in this process, whose signals and children it takes over.
#[cfg(target_os = "linux")]
pub fn perform(job: &Job, workspace: &mut Workspace, events: Events) -> Result<Done> {
    match job {
        Job::Run(options) => run::run(workspace, options, events),
        Job::Confirm(options) => confirm::confirm(workspace, options, events),
        Job::Why(options) => why::why(workspace, options, events),
    }
}

#[cfg(not(target_os = "linux"))]
pub fn perform(job: &Job, _: &mut Workspace, _: Events) -> Result<Done> {
    if let Job::Why(_) = job {
        return Ok(Done::NoStory { cause: "running a test needs Linux".to_owned() });
    }
    anyhow::bail!("running tests needs Linux; collect there, or use `inforence import`")
}
