//! Does one job in a child process.

use std::path::Path;

use tower_lsp_server::ls_types::MessageType;

use super::progress::Progress;
use super::session::Session;
use super::signals::Notice;
use crate::jobs::child::Child;
use crate::jobs::{Done, Event, Failure, Job};

pub struct Performed {
    pub outcome: Result<Done, Failure>,
    pub is_cancelled: bool,
}

/// Returns when the view has what the job stored. `others` gets all but progress and warnings.
pub fn perform(
    session: &Session,
    root: &Path,
    job: &Job,
    progress: &mut Progress,
    mut others: impl FnMut(Event, &mut Progress),
) -> Performed {
    session.show(Notice::Redraw);
    let outcome = Child::start(root, job).map_err(Failure::from).and_then(|(child, leash)| {
        session.runs.hold(root, leash);
        child.finish(|event| match event {
            Event::Progress(update) => progress.report(update),
            Event::Warning(warning) => session.tell(MessageType::WARNING, &warning),
            other => others(other, progress),
        })
    });
    let is_cancelled = session.runs.release(root);
    session.runtime.block_on(session.caught_up());
    Performed { outcome, is_cancelled }
}
