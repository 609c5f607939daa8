//! Runs the chosen tests, and then checks that their failures are real.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Mutex;
use std::time::Duration;

use anyhow::Result;

use super::budget::{Budget, Cheap, untraced};
use super::early::Offer;
use super::events::{Event, Events, Progress, Stage};
use super::prepare::list;
use super::request::{Run, Slices};
use crate::instrument::layout::Tracing;
use crate::pdg::Pdg;
use crate::results::{Outcome, Record, SliceKind};
use crate::runner::interference::{Examined, Scene};
use crate::runner::serial::Serial;
use crate::runner::trust::{self, Reruns, Retried};
use crate::runner::{Batch, Build, Site};
use crate::{text, threads};

/// With how long each command took.
type Timed = (Vec<Record>, HashMap<String, Duration>);

pub struct Tester<'a> {
    site: &'a Site<'a>,
    options: &'a Run,
    pdg: &'a Pdg,
    events: Events<'a>,
    offer: Offer<'a>,
    budget: Budget<'a>,
}

impl<'a> Tester<'a> {
    pub fn new(
        site: &'a Site<'a>,
        options: &'a Run,
        pdg: &'a Pdg,
        events: Events<'a>,
        offer: Offer<'a>,
    ) -> Self {
        Self { site, options, pdg, events, offer, budget: Budget::new(site, options) }
    }

    pub fn all(&self, tests: &mut Batch, chosen: &BTreeSet<&str>) -> Result<Timed> {
        let (events, verifies) = (self.events, self.site.config.verifies());
        let is_shared = Scene::is_shared(tests, chosen);
        let may_meet = is_shared || (self.has_budget(tests) && chosen.len() > 1);
        let scene = (verifies && may_meet).then(|| Scene::before(tests));
        let (mut records, mut times) = self.once(tests, chosen)?;
        let mut retried = Retried::default();
        let scene = scene.filter(|_| is_shared || self.budget.has_cut());
        if let Some(scene) = scene.filter(|_| records.iter().any(Record::has_failed)) {
            events(Event::Progress(Progress::new(Stage::Verifying, 0)));
            let (serial, disturbed, trial);
            let has_written = scene.has_changed();
            Examined { serial, disturbed, trial, retried } = match self.budget.cheap() {
                // A pass in another build does not show that a failure is flaky.
                Some(Cheap { tests, scene }) => Examined {
                    retried: Retried::default(),
                    ..scene.examine(tests, chosen, &records, has_written || scene.has_changed())?
                },
                None => scene.examine(tests, chosen, &records, has_written)?,
            };
            let reset = || {
                scene.reset();
                self.budget.cheap().iter().for_each(|cheap| cheap.scene.reset());
            };
            if !serial.0.is_empty() {
                // Any result of the first run may owe something to a neighbour.
                serial.apply(&mut tests.specs);
                reset();
                (records, times) = self.once(tests, chosen)?;
                keep_serial(serial, tests, &records, events)?;
            } else if !disturbed.is_empty() {
                reset();
                let jobs = std::mem::replace(&mut tests.jobs, 1);
                let (in_turn, _) = self.once(tests, &trial.iter().map(String::as_str).collect())?;
                tests.jobs = jobs;
                records.retain(|record| !disturbed.contains(record.command()));
                records.extend(in_turn.into_iter().filter(|it| disturbed.contains(it.command())));
            }
        }
        if verifies && records.iter().any(Record::has_failed) {
            let cheap = self.budget.cheap().map(|cheap| &cheap.tests);
            verify(self.site, tests, cheap, &mut records, retried, self.options, events)?;
        }
        if tests.build.tracing == Tracing::Dependences {
            note_fallbacks(&records, events);
        }
        Ok((as_asked(records, self.options.slices == Slices::Off), times))
    }

    /// A test may need what one that is cut short would have written, and only verifying shows that.
    fn has_budget(&self, tests: &Batch) -> bool {
        let is_safe = tests.config.verifies() || tests.jobs > 1 || tests.specs.len() == 1;
        self.options.slices == Slices::Auto
            && tests.build.tracing == Tracing::Dependences
            && is_safe
    }

    fn once(&self, tests: &Batch, chosen: &BTreeSet<&str>) -> Result<Timed> {
        let Self { events, offer, .. } = *self;
        let progress = Progress::new(Stage::Testing, chosen.len());
        events(Event::Progress(progress));
        let (state, is_off) =
            (Mutex::new((HashMap::new(), HashSet::new())), self.options.slices == Slices::Off);
        let finished = |command: &str, records: &[Record], time| {
            if records.iter().any(|it| it.is_early) {
                let telling = records.iter().any(Record::has_failed).then(|| records.to_vec());
                return telling.into_iter().for_each(|records| offer(as_asked(records, is_off)));
            }
            let (times, failed) = &mut *threads::lock(&state);
            times.insert(command.to_owned(), time);
            let outcomes = records.iter().map(|it| (it.test.clone(), it.outcome)).collect();
            events(Event::Tested { command: command.to_owned(), outcomes, time });
            failed.extend(records.iter().any(Record::has_failed).then(|| command.to_owned()));
            events(Event::Progress(Progress {
                done: times.len(),
                failed: failed.len(),
                ..progress
            }));
            // The tracer may be all that made it time out.
            if !records.iter().any(|it| it.outcome == Some(Outcome::Timeout)) {
                offer(as_asked(records.to_vec(), is_off));
            }
        };
        let records = match self.has_budget(tests) {
            true => self.budget.run(tests, chosen, self.pdg, &finished)?,
            false => tests.run(chosen, self.pdg, &finished)?,
        };
        let records = as_asked(records, is_off);
        offer(records.clone());
        Ok((records, std::mem::take(&mut threads::lock(&state).0)))
    }
}

/// So that no slice is made up later, if none is wanted.
fn as_asked(mut records: Vec<Record>, is_off: bool) -> Vec<Record> {
    records.iter_mut().filter(|_| is_off).for_each(|it| it.slice_kind = Some(SliceKind::Off));
    records
}

/// Remembers the commands that running one at a time has cured.
fn keep_serial(
    mut serial: Serial,
    tests: &Batch,
    records: &[Record],
    events: Events,
) -> Result<()> {
    let passes = |record: &&Record| record.outcome == Some(Outcome::Pass);
    let passing: HashSet<_> = records.iter().filter(passes).map(Record::command).collect();
    serial.0.retain(|command, _| passing.contains(command.as_str()));
    let Some(first) = serial.0.keys().next() else { return Ok(()) };
    events(Event::Note(format!(
        "{first:?} fails beside other tests and passes in its turn, so its suite now runs one test at a time; `run --clean` tries them together again"
    )));
    serial.remember(&tests.build)
}

/// Marks the failures that do not repeat, or do not happen in the user's own build.
fn verify(
    site: &Site,
    tests: &Batch,
    cheap: Option<&Batch>,
    records: &mut Vec<Record>,
    retried: Retried,
    options: &Run,
    events: Events,
) -> Result<()> {
    events(Event::Progress(Progress::new(Stage::Verifying, 0)));
    let compiler = site.config.compiler.as_deref();
    let build = Build::make(site, Tracing::Nothing, compiler, options.clean, &BTreeMap::new())?;
    if build.failure.is_some() {
        events(Event::Warning(format!(
            "the failures are not verified, because the build fails without instrumentation; see {}",
            build.layout.log().display()
        )));
        return Ok(());
    }
    let plain = list(site, build, options)?;
    // The results of a command with a long case are those of the cheap build.
    let long = records.iter().filter(|it| it.is_long).map(|it| it.command().to_owned());
    let long = HashSet::<_>::from_iter(long);
    let instrumented = |names: &BTreeSet<&str>| {
        let (slow, others) = names.iter().partition(|name| long.contains(**name));
        Ok([cheap.unwrap_or(tests).rerun(&slow)?, tests.rerun(&others)?].concat())
    };
    let reruns = Reruns {
        instrumented: &instrumented,
        patient: &|names| match cheap {
            Some(cheap) => Ok(cheap.rerun_patiently(names)?.into_iter().map(untraced).collect()),
            None => tests.rerun_patiently(names),
        },
        plain: &|names| plain.rerun(names),
        retried,
    };
    trust::check(records, &reruns)
}

fn note_fallbacks(records: &[Record], events: Events) {
    let with = |kind| {
        records
            .iter()
            .filter(|record| {
                record.slice_kind == kind
                    && !record.is_long
                    && record.covered.iter().any(|lines| !lines.is_empty())
            })
            .count()
    };
    let notes = [
        (
            with(Some(SliceKind::Edges)),
            "outgrew the memory for exact slices and got coarser ones; raise `memory` under `[slices]`",
        ),
        (
            with(None),
            "got static slices, being too slow to trace within `timeout`, running under Valgrind, or showing no output to slice from",
        ),
        (
            records.iter().filter(|record| record.is_long).count(),
            "passed, and got static slices to save time; `--slices exact` traces all",
        ),
    ];
    for (tests, note) in notes.into_iter().filter(|&(tests, _)| tests > 0) {
        events(Event::Note(format!("{} {note}", text::count(tests, "test"))));
    }
}
