//! Keeps one project's analysis current, doing no more than a change calls for.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use tower_lsp_server::ls_types::MessageType;

use super::session::Session;
use super::settings::Settings;
use super::signals::{Event, Notice};
use super::view::View;
use super::watch::Watch;
use crate::project::Project;
use crate::workspace::Workspace;

/// A file that is still being written looks damaged, so a problem must last this long to be told.
const GRACE: Duration = Duration::from_secs(1);

pub struct Folder {
    spelling: PathBuf,
    workspace: Workspace,
    watch: Watch,
    /// Those of the last refresh.
    settings: Option<Settings>,
    problems: BTreeSet<String>,
    problems_since: Instant,
    reported: BTreeSet<String>,
}

impl Folder {
    pub fn open(session: &Arc<Session>, project: Project, spelling: PathBuf) -> Self {
        let session = session.clone();
        Self {
            spelling,
            watch: Watch::new(project.clone(), move || session.send(Event::Stirred)),
            workspace: Workspace::new(project),
            settings: None,
            problems: BTreeSet::new(),
            problems_since: Instant::now(),
            reported: BTreeSet::new(),
        }
    }

    /// `is_forced` reads the sources whatever the stamps say.
    pub fn refresh(&mut self, session: &Session, is_forced: bool) {
        let results = self.watch.results();
        let (has_changed, settings) = (self.watch.look(), session.state().settings);
        if has_changed && self.watch.results() != results {
            // A run in a terminal has got past what stopped ours.
            session.state().change(&self.workspace.project.root, |entry| entry.run_error = None);
        }
        let has_new_settings = self.settings.replace(settings) != Some(settings);
        if !(is_forced || has_new_settings || has_changed) {
            return;
        }
        // Without results there is nothing to show, so a large tree is not even read.
        let view = self.watch.results().map(|results| {
            self.workspace.expect_results(results);
            self.view(session, settings)
        });
        let (view, problems) = match view.transpose() {
            Ok(view) => {
                let problems = view.iter().flat_map(View::problems).collect();
                (view, problems)
            }
            Err(cause) => (None, vec![crate::text::printable_block(&format!("{cause:#}"))]),
        };
        let analysis = view.as_ref().map(|view| view.analysis.clone());
        let distinct = problems.iter().cloned().collect();
        if self.problems != distinct {
            (self.problems, self.problems_since) = (distinct, Instant::now());
        }
        let earlier = session.state().replace_view(&self.workspace.project.root, view, problems);
        session.show(Notice::NewHints);
        drop(earlier);
        if self.watch.follow(analysis.as_ref()) {
            // They may have changed between being read and being followed.
            session.send(Event::Stirred);
        }
    }

    fn view(&mut self, session: &Session, settings: Settings) -> Result<View> {
        let attempt = || {
            let analysis = self.workspace.analyze(settings.method)?;
            Ok(View::new(self.spelling.clone(), session.encoding(), settings, analysis))
        };
        catch_unwind(AssertUnwindSafe(attempt)).unwrap_or_else(|_| {
            self.workspace = Workspace::new(self.workspace.project.clone());
            Err(anyhow!("the analysis failed unexpectedly; the server's log has the cause"))
        })
    }

    /// Tells the user of each problem once, for as long as it lasts.
    pub fn report(&mut self, session: &Session) {
        // A run is about to replace the results that they are about.
        if self.problems_since.elapsed() < GRACE
            || session.runs.is_running(&self.workspace.project.root)
        {
            return;
        }
        let new: Vec<_> = self.problems.difference(&self.reported).map(String::as_str).collect();
        if !new.is_empty() {
            session.tell(MessageType::WARNING, &new.join("\n"));
        }
        self.reported = self.problems.clone();
    }
}
