//! Has a failing test run again, when a chain is asked for that no stored story tells.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::Value;
use tokio::sync::oneshot::{self, Receiver};
use tower_lsp_server::ls_types::{MessageType, ProgressToken};

use super::performing::{Performed, perform};
use super::progress::Progress;
use super::running;
use super::runs::Task;
use super::session::Session;
use super::stepping::{self, Request};
use crate::jobs::{Done, Job, Why};
use crate::project::CONFIG_FILE;

fn wanted(session: &Session, request: &Request) -> Option<(PathBuf, Why)> {
    let (state, test) = (session.state(), request.test.as_deref());
    let walk = stepping::begin(&state, request)?;
    let (view, id) = (state.view(&walk.root)?, walk.through);
    drop(state);
    let analysis = &view.analysis;
    let record = match test {
        _ if analysis.story(id, test).is_some() => return None,
        Some(test) => analysis.failure(test)?,
        None => analysis.simplest_failure(Some(id))?,
    };
    // A test's own story goes through whichever suspect reaches its failure.
    let is_own = test.is_some() && request.target.is_none();
    let through = (!is_own).then(|| analysis.recorded(id).clone());
    let why = Why {
        test: record.test.clone(),
        through,
        may_build: false,
        all: false,
        debug: None,
        has_debugger: false,
    };
    (record.is_traced() && walk.root.join(CONFIG_FILE).is_file()).then_some((walk.root, why))
}

/// The receiver wakes when the view has the story, or it is clear that there will be none.
pub fn start(session: &Arc<Session>, request: &Request) -> Option<Receiver<Value>> {
    let (root, why) = wanted(session, request)?;
    let token = session.runs.begin_if_idle(&root, Task::Why)?;
    let (session, (done, wait)) = (session.clone(), oneshot::channel());
    std::thread::spawn(move || {
        tell(&session, &root, why, token);
        done.send(Value::Null).ok();
        running::work(&session, &root);
    });
    Some(wait)
}

fn tell(session: &Session, root: &Path, why: Why, token: ProgressToken) {
    let mut progress = Progress::begin(session, token);
    let Performed { outcome, is_cancelled } =
        perform(session, root, &Job::Why(why), &mut progress, |_, _| {});
    progress.close();
    let obstacle = match outcome {
        Ok(Done::NoStory { cause }) => format!("The test cannot be watched, as {cause}."),
        Err(failure) if !is_cancelled => failure.gist(),
        _ => return,
    };
    session.tell(MessageType::INFO, &obstacle);
}
