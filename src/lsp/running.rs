//! Does the jobs that the user asks for, and tells the client how they go.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tower_lsp_server::ls_types::{MessageType, Uri};

use super::endings;
use super::feed::{self, Change};
use super::performing::{Performed, perform};
use super::progress::Progress;
use super::run_error::RunError;
use super::runs::Task;
use super::session::Session;
use super::settings::RunOnSave;
use super::signals::Notice;
use super::view::has_same_lines;
use crate::jobs::{Confirm, Done, Event, Failure, Job, Run, Why};
use crate::location::file_name;
use crate::project::CONFIG_FILE;
use crate::report::words;
use crate::results::Record;
use crate::sources::Text;
use crate::text;
use crate::workspace::Status;

/// For a client that shows each failure with its story, this many are told unasked after a run,
/// if their commands are this quick.
const MOST_STORIES: usize = 5;
const QUICK: Duration = Duration::from_secs(3);

pub fn after_save(session: &Arc<Session>, uri: &Uri) {
    let state = session.state();
    let Some(root) = state.root_of(uri).filter(|root| root.join(CONFIG_FILE).is_file()) else {
        return;
    };
    let has_failures = state.view(&root).is_some_and(|view| view.analysis.tally.failed > 0);
    let task = match state.settings.run_on_save {
        RunOnSave::Off => return,
        RunOnSave::Failed if has_failures => Task::RunFailed,
        RunOnSave::Failed | RunOnSave::Affected => Task::RunAffected,
        RunOnSave::All => Task::RunAll,
    };
    drop(state);
    start(session, root, task);
}

pub fn start(session: &Arc<Session>, root: PathBuf, task: Task) {
    if session.runs.is_debugging(&root) {
        session.tell(MessageType::INFO, "That will start when the debugger has left the test.");
    }
    if session.runs.request(&root, task) {
        let session = session.clone();
        std::thread::spawn(move || work(&session, &root));
    }
}

/// Does what has been asked for, until the project is idle.
pub fn work(session: &Arc<Session>, root: &Path) {
    while let Some((task, token)) = session.runs.advance(root) {
        session.state().change(root, |entry| entry.run_error = None);
        let mut progress = Progress::begin(session, token);
        warn_of_unsaved_files(session, root);
        match task {
            Task::Confirm => confirm(session, root, progress),
            task => {
                feed::send(session, root, Change::Started);
                let message = run(session, root, task, &mut progress);
                feed::send(session, root, Change::Ended { message: message.clone() });
                progress.end(message);
            }
        }
    }
    session.show(Notice::Redraw);
}

/// Returns the sentence that sums it up.
fn run(session: &Arc<Session>, root: &Path, task: Task, progress: &mut Progress) -> String {
    let (failed, affected) = (task == Task::RunFailed, task == Task::RunAffected);
    let commands = if let Task::RunOnly(commands) = task { commands } else { Default::default() };
    let job =
        Job::Run(Run { failed, affected, commands, story: true, early: true, ..Run::default() });
    let (mut notes, mut quick) = (Vec::new(), HashSet::new());
    let Performed { outcome, is_cancelled } =
        perform(session, root, &job, progress, |event, _| match event {
            Event::Note(note) => notes.push(text::printable(&note)),
            Event::Tested { command, outcomes, time } => {
                feed::send(session, root, Change::tested(&command, &outcomes, time));
                quick.extend((time <= QUICK).then_some(command));
            }
            _ => {}
        });
    if failed && matches!(outcome, Ok(Done::Nothing)) {
        notes.clear();
        session.tell(MessageType::INFO, "No test failed last time, so none was run.");
    }
    session.state().change(root, |entry| entry.notes = notes);
    match outcome.and_then(|_| tally(session, root)) {
        Ok(tally) => {
            if feed::is_wanted(session) {
                tell_stories(session, root, &quick, progress);
            }
            tally
        }
        Err(_) if is_cancelled => "Cancelled".to_owned(),
        Err(failure) => fail(session, root, &failure),
    }
}

fn tell_stories(session: &Session, root: &Path, quick: &HashSet<String>, progress: &mut Progress) {
    let Some(view) = session.state().view(root) else { return };
    let is_untold = |test: &&Record| {
        view.analysis.has_cheap_story(test)
            && quick.contains(test.command())
            && view.story_of(&test.test).is_none()
    };
    let room = MOST_STORIES.saturating_sub(view.analysis.evidence.stories.len());
    let untold = view.analysis.evidence.failing().into_iter().filter(is_untold).take(room);
    for test in untold.take_while(|_| session.runs.may_linger(root)) {
        let (through, debug) = (None, None);
        let why = Why {
            test: test.test.clone(),
            through,
            may_build: false,
            all: false,
            debug,
            has_debugger: false,
        };
        // What is in a story's way is said when the user asks for it.
        perform(session, root, &Job::Why(why), progress, |_, _| {});
    }
}

fn confirm(session: &Arc<Session>, root: &Path, mut progress: Progress) {
    let budget = Duration::from_secs(session.state().settings.confirm_budget.get().into());
    let (job, mut notes) = (Job::Confirm(Confirm::within(budget)), Vec::new());
    let Performed { outcome, is_cancelled } =
        perform(session, root, &job, &mut progress, |event, _| {
            if let Event::Note(note) = event {
                notes.push(note);
            }
        });
    match outcome.and_then(|done| Ok((done, tally(session, root)?))) {
        Ok((Done::Confirmed { summary }, _)) => {
            progress.close_with(summary.clone());
            endings::confirmed(session, root, &summary, &notes);
        }
        Ok((_, tally)) => {
            progress.close_with(tally);
            session.tell(MessageType::INFO, "No test fails, so there is nothing to confirm.");
        }
        Err(_) if is_cancelled => progress.end("Cancelled".to_owned()),
        Err(failure) => progress.end(fail(session, root, &failure)),
    }
}

fn fail(session: &Arc<Session>, root: &Path, failure: &Failure) -> String {
    let error = Arc::new(RunError::of(root, failure));
    session.runtime.block_on(session.client.log_message(MessageType::ERROR, &error.text));
    session.state().change(root, |entry| entry.run_error = Some(error));
    session.show(Notice::Redraw);
    session.runtime.block_on(session.caught_up());
    endings::failed(session, root, failure);
    "The run failed".to_owned()
}

/// Results that allow no ranking are a failure, as they are in the terminal.
fn tally(session: &Session, root: &Path) -> Result<String, Failure> {
    let view = session.state().view(root);
    let status = view.as_ref().map_or(Status::NoResults, |view| view.analysis.status);
    match status.advice().filter(|_| status.is_error()) {
        Some(advice) => Err(Failure::Other(advice.to_owned())),
        None => Ok(view.map(|view| words::tally(view.analysis.tally)).unwrap_or_default()),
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
