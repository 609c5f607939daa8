//! Does a job, and prints what came of it.

use anyhow::Result;

use super::progress::Display;
use super::terminal::{FAINT, Page, STRONG};
use super::{Format, rank, slice, story};
use crate::jobs::{self, Done, Job};
use crate::rank::Method;
use crate::report::words;
use crate::workspace::{Analysis, Workspace};

const SUSPECTS_SHOWN: usize = 5;
const FAILURES_SHOWN: usize = 6;

pub fn execute(workspace: &mut Workspace, job: &Job, progress: Format) -> Result<()> {
    let display = Display::new(progress);
    let done = jobs::perform(job, workspace, &|event| display.show(event));
    drop(display);
    print(workspace, done?)
}

pub fn print(workspace: &mut Workspace, done: Done) -> Result<()> {
    let summary = match done {
        Done::Nothing | Done::Story(_) | Done::NoStory { .. } => return Ok(()),
        Done::Results => None,
        Done::Confirmed { summary } => Some(summary),
    };
    let (analysis, mut page) = (workspace.analyze(Method::Default)?, Page::default());
    match &summary {
        Some(summary) => page.line(&[(STRONG, summary)]),
        None => outcomes(&mut page, &analysis),
    }
    rank::list(&mut page, &analysis, rank::top(&analysis, SUSPECTS_SHOWN));
    if let Some(told) = analysis.evidence.stories.first().filter(|_| summary.is_none()) {
        page.blank();
        page.line(&[(STRONG, "What happened:")]);
        story::print(&mut page, &analysis, told, story::Links::Gaps);
    }
    page.print()?;
    rank::explain_status(&analysis)
}

fn outcomes(page: &mut Page, analysis: &Analysis) {
    let failures = analysis.evidence.records.iter().filter(|record| record.has_failed());
    failures.take(FAILURES_SHOWN).for_each(|record| slice::outcome(page, record));
    if analysis.tally.failed > FAILURES_SHOWN {
        page.line(&[(FAINT, &format!("… and {} more", analysis.tally.failed - FAILURES_SHOWN))]);
    }
    page.line(&[(STRONG, &words::tally(analysis.tally))]);
}
