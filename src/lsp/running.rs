//! Does the jobs that the user asks for, and tells the client how they go.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tower_lsp_server::ls_types::{MessageType, ProgressToken, Uri};

use super::progress::Progress;
use super::runs::Task;
use super::session::Session;
use super::settings::RunOnSave;
use super::signals::Notice;
use super::view::has_same_lines;
use crate::jobs::child::Child;
use crate::jobs::{Confirm, Done, Event, Failure, Job, Run};
use crate::location::file_name;
use crate::project::CONFIG_FILE;
use crate::report::words;
use crate::sources::Text;
use crate::text;
use crate::workspace::Status;

pub fn after_save(session: &Arc<Session>, uri: &Uri) {
    let state = session.state();
    let Some(root) = state.root_of(uri).filter(|root| root.join(CONFIG_FILE).is_file()) else {
        return;
    };
    let has_failures = state.view(&root).is_some_and(|view| view.analysis.tally.failed > 0);
    let task = match state.settings.run_on_save {
        RunOnSave::Off => return,
        RunOnSave::Failed if has_failures => Task::RunFailed,
        RunOnSave::Failed | RunOnSave::All => Task::RunAll,
    };
    drop(state);
    start(session, root, task);
}

pub fn start(session: &Arc<Session>, root: PathBuf, task: Task) {
    if session.runs.request(&root, task) {
        let session = session.clone();
        std::thread::spawn(move || work(&session, &root));
    }
}

/// Does what has been asked for, until the project is idle.
pub fn work(session: &Session, root: &Path) {
    while let Some((task, token)) = session.runs.advance(root) {
        run_and_report(session, root, task, token);
    }
    session.show(Notice::Redraw);
}

fn job(session: &Session, task: Task) -> Job {
    let budget = Duration::from_secs(session.state().settings.confirm_budget.get().into());
    match task {
        Task::Confirm => Job::Confirm(Confirm::within(budget)),
        _ => Job::Run(Run { failed: task == Task::RunFailed, story: true, ..Run::default() }),
    }
}

/// Returns when the view has what the job stored, with whether the job was cancelled.
pub fn perform(
    session: &Session,
    root: &Path,
    job: &Job,
    progress: &mut Progress,
) -> (Result<Done, Failure>, bool) {
    let outcome = Child::start(root, job).map_err(Failure::from).and_then(|(child, leash)| {
        session.runs.hold(root, leash);
        child.finish(|event| match event {
            Event::Progress(update) => progress.report(update),
            Event::Warning(warning) => session.tell(MessageType::WARNING, &warning),
            Event::Partial { .. }
            | Event::Tested { .. }
            | Event::Waiting(_)
            | Event::Note(_)
            | Event::Leaving => {}
        })
    });
    let is_cancelled = session.runs.release(root);
    session.runtime.block_on(session.caught_up());
    (outcome, is_cancelled)
}

fn run_and_report(session: &Session, root: &Path, task: Task, token: ProgressToken) {
    let set_error = |error| {
        if let Some(entry) = session.state().projects.get_mut(root) {
            entry.run_error = error;
        }
        session.show(Notice::Redraw);
    };
    set_error(None);
    warn_of_unsaved_files(session, root);
    let mut progress = Progress::begin(session, token);
    let (outcome, is_cancelled) = perform(session, root, &job(session, task), &mut progress);
    progress.end(match outcome.and_then(|done| ending(session, root, done)) {
        Ok(ending) => ending,
        Err(_) if is_cancelled => "Cancelled".to_owned(),
        Err(failure) => {
            let whole = text::printable_block(&failure.to_string());
            session.runtime.block_on(session.client.log_message(MessageType::ERROR, &whole));
            session.tell(MessageType::ERROR, &failure.gist());
            set_error(Some(whole));
            "The run failed".to_owned()
        }
    });
}

/// Results that allow no ranking are a failure, as they are in the terminal.
fn ending(session: &Session, root: &Path, done: Done) -> Result<String, Failure> {
    let view = session.state().view(root);
    let status = view.as_ref().map_or(Status::NoResults, |view| view.analysis.status);
    match (done, status.advice().filter(|_| status.is_error())) {
        (Done::Confirmed { summary }, _) => Ok(summary),
        (Done::Results, Some(advice)) => Err(Failure::Other(advice.to_owned())),
        _ => Ok(view.map_or("No results".to_owned(), |view| words::tally(view.analysis.tally))),
    }
}

fn warn_of_unsaved_files(session: &Session, root: &Path) {
    let open: Vec<_> = (session.state().documents.iter())
        .filter_map(|(path, document)| Some((file_name(root, path)?, document.text.clone())))
        .collect();
    let unsaved = open.iter().filter(|(file, text)| {
        text::read(&root.join(file)).is_ok_and(|saved| !has_same_lines(&Text::new(saved), text))
    });
    let files: Vec<_> = unsaved.map(|(file, _)| file.as_str()).collect();
    if !files.is_empty() {
        let message = format!("The tests run without the unsaved edits to {}.", files.join(", "));
        session.tell(MessageType::WARNING, &message);
    }
}
