//! `inforence watch`.

use std::collections::BTreeMap;
use std::io::IsTerminal;
use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::progress::Display;
use super::{Format, job, terminal};
use crate::error::usage;
use crate::jobs::child::Child;
use crate::jobs::{Compare, Job, Run, Slices};
use crate::location::{FileName, outside_sources};
use crate::project::{self, CONFIG_FILE, Project};
use crate::runner::{inputs, is_compiled};
use crate::stamp::Stamp;
use crate::workspace::Workspace;

const SHORTEST_PAUSE: Duration = Duration::from_millis(100);
/// In a large project, looking takes no more than one part in so many of the time.
const IDLE_PARTS: u32 = 20;

#[derive(clap::Args)]
pub struct Arguments {
    /// Compare failing tests' sources with this git commit, on which they passed
    #[arg(long, value_name = "REV")]
    since: Option<String>,
    /// Run only the tests whose name matches
    #[arg(long, value_name = "GLOB")]
    only: Option<String>,
    /// How many tests run at once [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    #[arg(long, value_enum, default_value_t)]
    slices: Slices,
}

type Files = BTreeMap<FileName, Stamp>;

/// Ends only by a signal, and the run in progress ends with it.
pub fn execute(workspace: &mut Workspace, arguments: Arguments) -> Result<()> {
    let Arguments { since, only, jobs, slices } = arguments;
    let project = workspace.project.clone();
    if workspace.config()?.is_none() {
        let root = project.root.display();
        return Err(usage(format!("no {CONFIG_FILE} in {root}; `inforence init` writes one")));
    }
    let compare = since.map_or(Compare::Auto, Compare::Since);
    let run = Run {
        affected: true,
        compare,
        only,
        jobs,
        slices,
        story: true,
        early: true,
        ..Run::default()
    };
    let (job, mut seen) = (Job::Run(run), look(&project));
    loop {
        // A build that fails is part of editing.
        if let Err(error) = run_once(workspace, &job) {
            if error.is::<std::io::Error>() {
                return Err(error);
            }
            terminal::error(&format!("{error:#}"));
        }
        terminal::status("Waiting for a change; Ctrl-C ends this.");
        let file = next_change(&project, &mut seen);
        if std::io::stdout().is_terminal() {
            terminal::clear();
        }
        terminal::status(&format!("{file} has changed."));
    }
}

fn run_once(workspace: &mut Workspace, job: &Job) -> Result<()> {
    let (child, _leash) = Child::start(&workspace.project.root, job)?;
    let display = Display::new(Format::Text);
    let done = child.finish(|event| display.show(event));
    drop(display);
    job::print(workspace, done.map_err(|failure| anyhow::anyhow!("{failure}"))?)
}

/// Stamps work on every file system, and miss nothing that happened during a run.
fn look(project: &Project) -> Files {
    let names = project::files(&project.root).chain(outside_sources(&project.root));
    let names = names.chain([CONFIG_FILE.into()]).filter(|it| !inputs::is_noise(project, it, true));
    names.filter_map(|name| Some((name.clone(), Stamp::at(&project.root.join(&*name))?))).collect()
}

/// Waits until a file differs from what was `seen` and the files have come to rest.
fn next_change(project: &Project, seen: &mut Files) -> FileName {
    let mut changed = None;
    loop {
        let start = Instant::now();
        let now = look(project);
        // The user's own builds are no edits.
        let is_edit = |name: &&FileName| {
            now.get(*name) != seen.get(*name)
                && !is_compiled(&project.root.join(&***name)).unwrap_or(false)
        };
        let edited = now.keys().chain(seen.keys()).find(is_edit).cloned();
        *seen = now;
        match (edited, changed.take()) {
            (None, Some(file)) => return file,
            (edited, first) => changed = first.or(edited),
        }
        let idle = if changed.is_some() { Duration::ZERO } else { start.elapsed() * IDLE_PARTS };
        std::thread::sleep(SHORTEST_PAUSE.max(idle));
    }
}
