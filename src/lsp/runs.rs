//! Runs tests as a child `inforence run` or `confirm`, so that no build or test can take the server
//! down.

use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, bail};
use tower_lsp_server::ls_types::{MessageType, ProgressToken, Uri};

use super::progress::Progress;
use super::publisher::Notice;
use super::session::{Session, lock};
use super::settings::RunOnSave;
use super::view::has_same_lines;
use crate::location::file_name;
use crate::project::CONFIG_FILE;
use crate::report::{repairs, words};
use crate::text;
use crate::workspace::Text;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Job {
    Confirm,
    RunFailed,
    RunAll,
}

/// At most one for each project.
#[derive(Default)]
pub struct Runs {
    by_root: Mutex<HashMap<PathBuf, Run>>,
    started: AtomicU64,
}

#[derive(Default)]
struct Run {
    token: Option<ProgressToken>,
    child: Option<Child>,
    is_cancelled: bool,
    is_confirming: bool,
    /// What has been asked for and not yet begun.
    next: Option<Job>,
}

impl Runs {
    pub fn is_running(&self, root: &Path) -> bool {
        lock(&self.by_root).contains_key(root)
    }

    /// Stops the run with this token, or all of them.
    pub fn cancel(&self, token: Option<&ProgressToken>) {
        let mut runs = lock(&self.by_root);
        for run in runs.values_mut().filter(|run| token.is_none() || token == run.token.as_ref()) {
            (run.is_cancelled, run.next) = (true, None);
            run.child.iter_mut().for_each(terminate);
        }
    }

    /// Returns when no child is left.
    pub fn stop(&self) {
        self.cancel(None);
        for mut child in lock(&self.by_root).values_mut().filter_map(|run| run.child.take()) {
            child.wait().ok();
        }
    }

    fn with<T>(&self, root: &Path, change: impl FnOnce(&mut Run) -> T) -> T {
        change(lock(&self.by_root).entry(root.to_owned()).or_default())
    }

    /// Begins what was asked for next, or else forgets the project.
    fn advance(&self, root: &Path) -> Option<(Job, ProgressToken)> {
        let mut runs = lock(&self.by_root);
        let job = runs.remove(root)?.next?;
        let number = self.started.fetch_add(1, Ordering::Relaxed);
        let token = ProgressToken::String(format!("inforence/run/{number}"));
        let is_confirming = job == Job::Confirm;
        runs.insert(
            root.to_owned(),
            Run { token: Some(token.clone()), is_confirming, ..Run::default() },
        );
        Some((job, token))
    }
}

/// Asks politely, so that the child ends its own children first.
#[cfg(target_os = "linux")]
fn terminate(child: &mut Child) {
    use rustix::process::{Pid, Signal, kill_process};
    kill_process(Pid::from_child(child), Signal::TERM).ok();
}

#[cfg(not(target_os = "linux"))]
fn terminate(child: &mut Child) {
    child.kill().ok();
}

pub fn after_save(session: &Arc<Session>, uri: &Uri) {
    let state = session.state();
    let Some(root) = state.root_of(uri).filter(|root| root.join(CONFIG_FILE).is_file()) else {
        return;
    };
    let has_failures = state.view(&root).is_some_and(|view| view.analysis.tally.failed > 0);
    let job = match state.settings.run_on_save {
        RunOnSave::Off => return,
        RunOnSave::Failed if has_failures => Job::RunFailed,
        RunOnSave::Failed | RunOnSave::All => Job::RunAll,
    };
    drop(state);
    start(session, root, job);
}

/// Requests that come during a run add up to one more run after it.
pub fn start(session: &Arc<Session>, root: PathBuf, job: Job) {
    let mut runs = lock(&session.runs.by_root);
    let is_running = runs.contains_key(&root);
    let run = runs.entry(root.clone()).or_default();
    run.next = run.next.max(Some(job));
    // New results would make its evidence stale, so they need not wait for it.
    if run.is_confirming && job != Job::Confirm {
        run.is_cancelled = true;
        run.child.iter_mut().for_each(terminate);
    }
    if is_running {
        return;
    }
    let session = session.clone();
    std::thread::spawn(move || {
        while let Some((job, token)) = session.runs.advance(&root) {
            run_and_report(&session, &root, job, token);
        }
        session.show(Notice::Redraw);
    });
}

fn run_and_report(session: &Session, root: &Path, job: Job, token: ProgressToken) {
    let set_error = |error| {
        if let Some(entry) = session.state().projects.get_mut(root) {
            entry.run_error = error;
        }
        session.show(Notice::Redraw);
    };
    set_error(None);
    warn_of_unsaved_files(session, root);
    let mut progress = Progress::begin(session, token);
    let outcome = run_child(session, root, job, &mut progress);
    session.runtime.block_on(session.caught_up());
    let ending = match outcome {
        Err(_) if session.runs.with(root, |run| run.is_cancelled) => "Cancelled".to_owned(),
        Err(cause) => {
            let whole = text::printable_block(&format!("{cause:#}"));
            session.runtime.block_on(session.client.log_message(MessageType::ERROR, &whole));
            session.tell(MessageType::ERROR, &gist(&whole));
            set_error(Some(whole));
            "The run failed".to_owned()
        }
        Ok(remarks) => {
            let entry = session.state().projects.get(root).cloned().unwrap_or_default();
            // The worker tells of those that concern the results.
            let warnings = remarks.iter().filter_map(|line| line.strip_prefix("warning: "));
            for warning in warnings.filter(|new| !entry.problems.iter().any(|old| old == new)) {
                session.tell(MessageType::WARNING, warning);
            }
            match entry.view {
                None => "No results".to_owned(),
                Some(view) if job == Job::Confirm && view.analysis.status.has_suspects() => {
                    repairs::summary(&view.analysis.evidence.trials)
                }
                Some(view) => words::tally(view.analysis.tally),
            }
        }
    };
    progress.end(ending);
}

/// Returns what the child wrote to stderr besides progress. If it failed, that is the error.
fn run_child(
    session: &Session,
    root: &Path,
    job: Job,
    progress: &mut Progress,
) -> Result<Vec<String>> {
    let mut command = Command::new(std::env::current_exe()?);
    let name = if job == Job::Confirm { "confirm" } else { "run" };
    command.arg("-C").arg(root).args([name, "--progress", "json"]);
    command.args((job == Job::RunFailed).then_some("--failed"));
    command.env("NO_COLOR", "1").stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
    let stderr = session.runs.with(root, |run| {
        if run.is_cancelled {
            bail!("cancelled");
        }
        let child = command.spawn().context("cannot start inforence; restart the server")?;
        run.child.insert(child).stderr.take().context("the child has no stderr")
    })?;
    let mut remarks = Vec::new();
    for line in BufReader::new(stderr).split(b'\n').map_while(Result::ok) {
        match serde_json::from_slice(&line) {
            Ok(update) => progress.report(update),
            Err(_) => remarks.push(text::decode(&line)),
        }
    }
    // Taken before it is reaped, so that nobody signals a process ID that has been reused.
    let status = session.runs.with(root, |run| run.child.take()).context("cancelled")?.wait()?;
    match remarks.iter().position(|line| line.starts_with("error: ")) {
        _ if status.success() => Ok(remarks),
        Some(first) => bail!("{}", &remarks[first..].join("\n")["error: ".len()..]),
        None => bail!("`inforence {name}` ended with {status}\n{}", remarks.join("\n")),
    }
}

/// The first line of an error, and the first complaint of the compiler or the linker.
fn gist(error: &str) -> String {
    let mut lines = error.lines().map(str::trim);
    let first = lines.next().unwrap_or_default();
    let is_cause = |line: &&str| line.contains("error:") || line.contains("undefined reference");
    match lines.clone().find(is_cause).or_else(|| lines.rfind(|line| !line.is_empty())) {
        Some(cause) => format!("{first}\n{cause}"),
        None => first.to_owned(),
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
