//! Runs a story's test up to one of its steps, and has it wait there for the client's debugger.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

use serde_json::Value;
use tokio::sync::oneshot::{self, Receiver, Sender};
use tower_lsp_server::ls_types::{MessageType, ProgressToken};

use super::adapters;
use super::performing::perform;
use super::progress::Progress;
use super::running;
use super::runs::Task;
use super::session::Session;
use super::stepping;
use super::view::Target;
use crate::jobs::{Event, Job, Waiting, Why};
use crate::story::Step;

struct Wanted {
    root: PathBuf,
    why: Why,
    step: Step,
}

fn wanted(
    session: &Session,
    index: Option<usize>,
    cursor: Option<&Target>,
) -> Result<Wanted, &'static str> {
    let state = session.state();
    let no_story =
        "Only a step of a story can be debugged. Show what happened in a failing test first.";
    let walk = state.walk.as_ref().ok_or(no_story)?;
    let (view, shown) = state.view(&walk.root).zip(state.shown(walk)).ok_or(no_story)?;
    let story =
        view.story(walk.through, walk.test.as_deref()).filter(|_| shown.chain.test.is_some());
    let story = story.ok_or(no_story)?;
    let index = index.unwrap_or_else(|| stepping::position(&state, walk, &shown, cursor));
    let number = shown.chain.steps.get(index).ok_or("The story has no such step.")?.key.1;
    let why = Why {
        test: story.test.clone(),
        through: story.suspect.clone(),
        may_build: true,
        all: false,
        debug: NonZeroUsize::new(number + 1),
        has_debugger: true,
    };
    Ok(Wanted { root: walk.root.clone(), why, step: story.steps[number].clone() })
}

/// The receiver gets the answer of [`adapters::attach`], or nothing once the user has been told why not.
pub fn start(
    session: &Arc<Session>,
    step: Option<usize>,
    cursor: Option<&Target>,
) -> Option<Receiver<Value>> {
    let begun = wanted(session, step, cursor).and_then(|wanted| {
        let token = session.runs.begin_if_idle(&wanted.root, Task::Debug);
        Ok((
            token.ok_or("Tests are running in this project. Wait for them, or cancel them.")?,
            wanted,
        ))
    });
    let (token, wanted) =
        begun.map_err(|obstacle| session.tell(MessageType::WARNING, obstacle)).ok()?;
    let (session, (answer, wait)) = (session.clone(), oneshot::channel());
    std::thread::spawn(move || {
        let root = wanted.root.clone();
        debug(&session, wanted, token, answer);
        running::work(&session, &root);
    });
    Some(wait)
}

fn debug(
    session: &Session,
    Wanted { root, why, step }: Wanted,
    token: ProgressToken,
    answer: Sender<Value>,
) {
    let (name, mut answer) = (why.test.clone(), Some(answer));
    let mut progress = Progress::begin(session, token.clone());
    let performed = perform(session, &root, &Job::Why(why), &mut progress, |event, progress| {
        let Event::Waiting(waiting) = event else { return };
        if (&waiting.at, waiting.instance) != (&step.at, step.instance) {
            let message = "The test went another way this time. Choose a step of its new story.";
            session.tell(MessageType::WARNING, message);
            return session.runs.cancel(Some(&token));
        }
        progress.say("The test waits in the debugger");
        let entry = session.state().projects.get(&root).cloned().unwrap_or_default();
        let is_unedited = entry.view.is_some_and(|view| view.analysis.present.drift.is_empty());
        let attach = adapters::attach(&waiting, &name, is_unedited.then_some(&entry.spelling));
        if !session.has_plugin() {
            let Waiting { process, address, .. } = waiting;
            let command = format!("gdb -p {process} -ex 'tbreak *{address:#x}' -ex continue");
            session.tell(MessageType::INFO, &format!("The test waits for: {command}"));
        }
        answer.take().map(|answer| answer.send(attach));
    });
    progress.close();
    if let (Err(failure), false) = (performed.outcome, performed.is_cancelled) {
        session.tell(MessageType::ERROR, &failure.gist());
    }
}
