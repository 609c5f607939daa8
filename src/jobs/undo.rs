//! The first experiment of `confirm`: undoing the edits since the failing tests' baseline.

use std::cell::Cell;
use std::time::Instant;

use anyhow::{Result, bail};

use super::events::{Event, Events, Progress, Stage};
use super::prepare::{jobs, targets};
use super::request::Confirm;
use crate::confirm::Undoer;
use crate::results::Since;
use crate::runner::Site;
use crate::runner::stop::{Deadline, Stop};
use crate::workspace::Analysis;

/// Of the time. It may take all if the tests are known to have passed, and the edits are few.
const USUAL_SHARE: f64 = 0.33;

pub struct Outcome {
    pub summary: String,
    /// No other experiment can add anything, or there is no time for one.
    pub is_final: bool,
}

/// `None` if there is nothing to undo, or nothing came of it.
pub fn undo(
    site: &Site,
    analysis: &Analysis,
    options: &Confirm,
    end: Instant,
    events: Events,
) -> Result<Option<Outcome>> {
    let basis = analysis.evidence.basis(site.project);
    let ranked =
        Vec::from_iter(analysis.ranking.suspects.iter().map(|it| analysis.recorded(it.id)));
    let Some(undoer) = Undoer::new(site, &basis, &ranked, jobs(options.jobs)) else {
        return Ok(None);
    };
    let undoer = undoer.with_targets(&targets(site)?);
    let is_promising = undoer.baseline.since != Since::Head && undoer.has_few_hunks();
    let share = if is_promising { 1.0 } else { USUAL_SHARE };
    let now = Instant::now();
    let _deadline = Deadline::set(now + end.saturating_duration_since(now).mul_f64(share));

    let (done, mut best) = (Cell::new(0), None);
    let trying = || {
        events(Event::Progress(Progress {
            done: done.replace(done.get() + 1),
            ..Progress::new(Stage::Undoing, 0)
        }));
    };
    let ending =
        undoer.search(options.clean, &trying, &mut |undone| best.insert(undone).store(&basis));
    match ending.map_err(anyhow::Error::downcast) {
        Ok(None) => {}
        Ok(Some(cause)) => events(Event::Note(format!("undoing edits tells nothing, as {cause}"))),
        Err(Ok(Stop::OutOfTime)) => {
            let note = "the time for undoing edits ran out; a larger --budget tries more";
            events(Event::Note(note.to_owned()));
        }
        Err(Ok(Stop::Interrupted)) => bail!("interrupted; the evidence so far is kept"),
        Err(Err(cause)) => return Err(cause),
    }
    Ok(best.map(|undone| {
        let is_one_statement = undone.passes_all && undoer.is_one_statement(&undone);
        Outcome {
            summary: undoer.summary(&undone),
            is_final: is_one_statement || Instant::now() >= end,
        }
    }))
}
