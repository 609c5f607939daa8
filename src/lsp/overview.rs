//! All that the editor plugins draw, in one message.

use std::path::Path;

use serde::Serialize;
use tower_lsp_server::ls_types::Uri;
use tower_lsp_server::ls_types::notification::Notification;

use super::build_errors::{self, BuildError};
use super::chain::Chain;
use super::diagnostics::headline;
use super::failures;
use super::fixes::Fix;
use super::session::Session;
use super::state::Entry;
use super::view::{Line, Target, View};
use super::walk::Shown;
use crate::project::CONFIG_FILE;
use crate::rank::Suspect;
use crate::report::confidence::Verdict;
use crate::report::words;
use crate::results::Record;
use crate::text::{printable, shortened};
use crate::workspace::Tally;

/// The message goes out after every edit, so it stays small.
const MOST_FAILURES: usize = 200;
const WIDEST_MESSAGE: usize = 300;

pub enum OverviewChanged {}

impl Notification for OverviewChanged {
    type Params = serde_json::Value;
    const METHOD: &str = "inforence/overviewChanged";
}

#[derive(Serialize)]
pub struct Overview {
    projects: Vec<ProjectOverview>,
    chain: Option<Shown>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct ProjectOverview {
    root: Uri,
    configured: bool,
    running: bool,
    /// When it differs, so may the list of tests.
    version: u64,
    run_error: Option<String>,
    build_errors: Vec<BuildError>,
    notes: Vec<String>,
    problems: Vec<String>,
    #[serde(flatten)]
    results: Results,
}

#[derive(Default, Serialize)]
struct Results {
    tests: Tally,
    summary: Option<String>,
    confidence: Option<Verdict>,
    /// The ranking rests on a run that has not ended.
    partial: bool,
    /// Which earlier sources the failing tests' are compared with, in sentences.
    baselines: Vec<String>,
    /// The sources differ from those that the tests ran against.
    edited: bool,
    suspects: Vec<Mark>,
    chains: Vec<Lead>,
    failures: Vec<Failure>,
    fix: Option<Fix>,
}

#[derive(Serialize)]
struct Mark {
    #[serde(flatten)]
    line: Line,
    rank: String,
    score: f64,
    /// From 1 to 3, the hottest.
    heat: u8,
    message: String,
}

/// The short path through the best suspect of a chain.
#[derive(Serialize)]
struct Lead {
    target: Target,
    label: String,
    /// The suspect's own, as in its hover.
    effect: Option<f64>,
    #[serde(flatten)]
    chain: Chain,
}

#[derive(Serialize)]
struct Failure {
    /// Exact, for asking for its slice.
    name: String,
    label: String,
    message: String,
    place: Option<Line>,
    /// It ran against older sources than the ranking is about.
    outdated: bool,
}

impl Overview {
    pub fn of(session: &Session) -> Self {
        let (projects, chain) = {
            let state = session.state();
            (state.projects.clone(), state.walk.as_ref().and_then(|walk| state.shown(walk)))
        };
        let projects = projects.into_iter().filter_map(|(root, it)| project(session, &root, it));
        Self { projects: projects.collect(), chain }
    }
}

fn project(session: &Session, root: &Path, entry: Entry) -> Option<ProjectOverview> {
    Some(ProjectOverview {
        root: Uri::from_file_path(&entry.spelling)?,
        configured: root.join(CONFIG_FILE).is_file(),
        running: session.runs.is_running(root),
        version: entry.version,
        run_error: entry.run_error.map(|error| error.text.clone()),
        build_errors: build_errors::of(session, root),
        notes: entry.notes,
        problems: entry.problems,
        results: entry.view.as_deref().map(results).unwrap_or_default(),
    })
}

fn results(view: &View) -> Results {
    let analysis = &view.analysis;
    let failures = analysis.evidence.records.iter().filter(|record| record.has_failed());
    Results {
        tests: analysis.tally,
        summary: (analysis.tally != Tally::default()).then(|| {
            words::tally(analysis.tally) + if view.is_partial { " (partial)" } else { "" }
        }),
        partial: view.is_partial,
        baselines: words::baselines(analysis).iter().map(|it| printable(it)).collect(),
        confidence: Verdict::of(analysis),
        edited: !analysis.present.drift.is_empty(),
        suspects: view.marked().filter_map(|suspect| mark(view, suspect)).collect(),
        chains: leads(view),
        failures: failures.take(MOST_FAILURES).map(|record| failure(view, record)).collect(),
        fix: Fix::best(view),
    }
}

fn mark(view: &View, suspect: &Suspect) -> Option<Mark> {
    Some(Mark {
        line: view.line(suspect.id)?,
        rank: words::rank(suspect),
        score: suspect.score,
        heat: match suspect.rank {
            1 => 3,
            2 | 3 => 2,
            _ => 1,
        },
        message: headline(view, suspect),
    })
}

fn leads(view: &View) -> Vec<Lead> {
    let mut leads = Vec::new();
    let mut seen = Vec::new();
    for suspect in view.marked() {
        let (Some(index), Some(line)) = (suspect.chain, view.line(suspect.id)) else { continue };
        if !seen.contains(&index) {
            seen.push(index);
            leads.push(Lead {
                target: line.target(),
                label: line.label,
                effect: suspect.effect,
                chain: Chain::through(view, suspect.id, false, None),
            });
        }
    }
    leads
}

fn failure(view: &View, record: &Record) -> Failure {
    Failure {
        name: record.test.clone(),
        label: printable(&record.test),
        message: shortened(&failures::message(view, record), WIDEST_MESSAGE),
        place: failures::place(view, record),
        outdated: view.analysis.evidence.is_outdated(record),
    }
}
