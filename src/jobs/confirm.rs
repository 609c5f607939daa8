//! Undoes recent edits, flips the failing tests' branches, tries changes to the top suspects, and
//! stores what they show.

use std::time::Instant;

use anyhow::{Result, bail};

use super::events::{Done, Event, Events, Progress, Stage};
use super::prepare::{jobs, runnable_config};
use super::request::Confirm;
use super::undo;
use crate::config::Config;
use crate::confirm::{self, Changed, Flipper, Inquiry, Trials};
use crate::error::BuildError;
use crate::findings::Kind;
use crate::rank::{self, Clue, Layer, Method, Options};
use crate::results::Record;
use crate::runner::Site;
use crate::runner::stop::{Deadline, Stop};
use crate::workspace::{Analysis, Workspace};

/// Of the time that is left after the first build, with one failing test. With more, flips tell less.
const FLIPPING_SHARE: f64 = 0.5;
const LEAST_FLIPPING_SHARE: f64 = 0.1;

pub fn confirm(workspace: &mut Workspace, options: &Confirm, events: Events) -> Result<Done> {
    let end = Instant::now() + options.budget;
    let project = workspace.project.clone();
    let config = runnable_config(workspace)?;
    let site = Site::open(&project, &config)?;
    let analysis = workspace.analyze(Method::Default)?;
    if !analysis.status.has_suspects() {
        return Ok(Done::Results);
    }
    if !analysis.present.drift.is_empty() {
        bail!("the sources have changed since the tests ran; `inforence run` renews the results");
    }

    let undone = match undo::undo(&site, &analysis, options, end, events)? {
        Some(undo::Outcome { summary, is_final: true }) => return Ok(Done::Confirmed { summary }),
        outcome => outcome.map(|it| it.summary + "; "),
    };
    let analysis = if undone.is_some() { workspace.analyze(Method::Default)? } else { analysis };
    let confirmed =
        |summary: &str| Done::Confirmed { summary: undone.clone().unwrap_or_default() + summary };

    let _deadline = Deadline::set(end);
    events(Event::Progress(Progress::new(Stage::Building, 0)));
    // What was found last time must not steer the search.
    let first = inquiry(&analysis, &config, &[&confirm::FLIPPED, &confirm::CHANGED])?;
    let prepare = || {
        let trials = Trials::open(&analysis.evidence.basis(&project))?;
        match Flipper::build(&site, &first, options.clean) {
            // The changes touch fewer lines. If the fault is the project's, their build shows it.
            Err(cause) if cause.is::<BuildError>() => {
                let note =
                    "no branch is flipped, as the project does not build with the probes for that";
                events(Event::Note(note.to_owned()));
                anyhow::Ok((trials, None))
            }
            built => Ok((trials, Some(built?))),
        }
    };
    let (mut trials, flipper) = match prepare() {
        Err(cause) if cause.downcast_ref() == Some(&Stop::OutOfTime) => {
            let note = "the time ran out during the build; give a larger --budget";
            events(Event::Note(note.to_owned()));
            return Ok(confirmed("no change was tried in the time"));
        }
        prepared => prepared?,
    };
    let warnings = flipper.as_ref().map_or(&[][..], |it| &it.variant.build.warnings);
    warnings.iter().cloned().map(Event::Warning).for_each(events);

    let mut experiment = || {
        let mut spoilers = Vec::new();
        if let Some(flipper) = &flipper {
            events(Event::Progress(Progress::new(Stage::Flipping, 0)));
            let failed = analysis.spectra.totals().failed.max(1);
            let share = LEAST_FLIPPING_SHARE.max(FLIPPING_SHARE / failed as f64);
            let share = end.saturating_duration_since(Instant::now()).mul_f64(share);
            let (flipped, found, ending) = flipper.search(&site, Instant::now() + share);
            spoilers = found;
            if flipped.tried > 0 {
                trials.flipped = flipped;
                trials.store(&project)?;
            }
            ending?;
        }

        events(Event::Progress(Progress::new(Stage::Building, 0)));
        let analysis = workspace.analyze(Method::Default)?;
        let inquiry = inquiry(&analysis, &config, &[&confirm::CHANGED])?;
        let executing = executing(&analysis, &inquiry);
        let changed = Changed::build(&site, &inquiry, executing, &trials.flipped.flips, &spoilers)?;
        let new = changed.variant.build.warnings.iter().filter(|it| !warnings.contains(it));
        new.cloned().map(Event::Warning).for_each(events);

        let progress = Progress::new(Stage::Confirming, changed.suspects());
        events(Event::Progress(progress));
        let bench = changed.variant.bench(&site, inquiry.records)?;
        if !trials.flipped.flips.is_empty() {
            changed.explain(&bench, &mut trials.flipped.flips)?;
            trials.store(&project)?;
        }
        changed.search(&site, &bench, jobs(options.jobs), |tested| {
            events(Event::Progress(Progress { done: tested.len(), ..progress }));
            trials.replace(tested, &project)
        })
    };
    match experiment().map_err(anyhow::Error::downcast) {
        Ok(()) => {}
        Err(Ok(Stop::OutOfTime)) => {
            events(Event::Note("the time ran out; a larger --budget tries more".to_owned()));
        }
        Err(Ok(Stop::Interrupted)) => bail!("interrupted; the evidence so far is kept"),
        Err(Err(cause)) => return Err(cause),
    }
    Ok(confirmed(&confirm::summary(&trials)))
}

fn inquiry<'a>(analysis: &'a Analysis, config: &Config, without: &[&Kind]) -> Result<Inquiry<'a>> {
    let without = without.iter().map(|kind| Clue::Findings(kind.name)).collect();
    let ranking =
        rank::rank(&analysis.spectra, Method::Default, &Options { without, ..Options::of(config) });
    let ranked = ranking.suspects.iter().map(|suspect| analysis.recorded(suspect.id).clone());
    Inquiry::new(
        ranked.collect(),
        &analysis.spectra.statements,
        &analysis.evidence.records,
        &analysis.evidence.code,
    )
}

/// The tests that execute each of the top suspects.
fn executing<'a>(analysis: &'a Analysis, inquiry: &Inquiry) -> Vec<Vec<&'a Record>> {
    let ids = Vec::from_iter(inquiry.top().iter().map(|at| analysis.spectra.find(at)));
    let columns = analysis.spectra.columns(Layer::Covered, ids.iter().flatten().copied());
    let tests = analysis.evidence.usable();
    let of =
        |id: &Option<_>| id.iter().flat_map(|id| columns[id].ones()).map(|it| tests[it]).collect();
    ids.iter().map(of).collect()
}
