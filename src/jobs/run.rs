//! Builds the project, runs its tests and stores the results.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Mutex;
use std::time::Duration;

use anyhow::{Result, bail};

use super::affected::{self, Spared};
use super::baselines::Baselines;
use super::events::{Done, Event, Events, Progress, Stage};
use super::keeper::Keeper;
use super::ledger::{Ledger, Setup};
use super::prepare::{jobs, runnable_config};
use super::request::{Run, Slices};
use super::select::{is_partial, select};
use super::why;
use crate::config::Config;
use crate::error::usage;
use crate::instrument::layout::Tracing;
use crate::instrument::toolchain::tracing_compiler;
use crate::location::Location;
use crate::pdg::{Pdg, Placement};
use crate::project::CONFIG_FILE;
use crate::results::{Outcome, Record, SliceKind};
use crate::runner::interference::{Examined, Scene};
use crate::runner::serial::Serial;
use crate::runner::trust::{self, Reruns, Retried};
use crate::runner::{Batch, Build, Site};
use crate::sources::Code;
use crate::store::RunFile;
use crate::workspace::Workspace;
use crate::{confirm, suites, text, threads};

pub fn run(workspace: &mut Workspace, options: &Run, events: Events) -> Result<Done> {
    let project = workspace.project.clone();
    let config = runnable_config(workspace)?;
    let site = Site::open(&project, &config)?;
    let file = RunFile::read(&project, options.shard);
    if is_partial(options) {
        file.check_whole()?;
    }
    let sources = workspace.sources(&BTreeSet::new());
    let code = workspace.parse(sources.clone());
    check_criteria(&config, &code)?;
    let baselines = Baselines::new(&project, &options.compare, &sources)?;

    events(Event::Progress(Progress::new(Stage::Building, 0)));
    let build = build(&site, options, events)?;
    build.layout.set_revision(Some(&sources.revision))?;
    if options.clean {
        Serial::forget(&build)?;
    }
    let mut tests = list(&site, build, options)?;
    tests.build.warnings.iter().cloned().map(Event::Warning).for_each(events);
    let chosen = Vec::from_iter(select(workspace, &tests, options)?.into_iter().map(str::to_owned));
    let mut chosen: BTreeSet<_> = chosen.iter().map(String::as_str).collect();
    if chosen.is_empty() && options.failed {
        let note = "no test failed last time; run without --failed to run them all";
        events(Event::Note(note.to_owned()));
        return Ok(Done::Nothing);
    }
    let ledger = Ledger::read(&project);
    let setup = Setup::of(&project, &tests, options.slices, &code, &ledger)?;
    let keeper =
        Keeper { file, code: code.clone(), specs: tests.specs.clone(), ledger, setup, baselines };
    let carried = carry(workspace, &keeper, &mut chosen, options, events);

    let scene = config.verifies().then(|| Scene::before(&tests, &chosen)).flatten();
    let (mut records, mut times) = test(&tests, &chosen, &code.pdg, events)?;
    let mut retried = Retried::default();
    if let Some(scene) = scene.filter(|_| records.iter().any(Record::has_failed)) {
        events(Event::Progress(Progress::new(Stage::Verifying, 0)));
        let (serial, disturbed, trial);
        Examined { serial, disturbed, trial, retried } =
            scene.examine(&tests, &chosen, &records)?;
        if !serial.0.is_empty() {
            // Any result of the first run may owe something to a neighbour.
            serial.apply(&mut tests.specs);
            scene.reset();
            (records, times) = test(&tests, &chosen, &code.pdg, events)?;
            keep_serial(serial, &tests, &records, events)?;
        } else if !disturbed.is_empty() {
            scene.reset();
            let jobs = std::mem::replace(&mut tests.jobs, 1);
            let trial = trial.iter().map(String::as_str).collect();
            let (in_turn, _) = test(&tests, &trial, &code.pdg, events)?;
            tests.jobs = jobs;
            records.retain(|record| !disturbed.contains(record.command()));
            records.extend(in_turn.into_iter().filter(|it| disturbed.contains(it.command())));
        }
    }
    if config.verifies() && records.iter().any(Record::has_failed) {
        verify(&site, &tests, &mut records, retried, options, events)?;
    }
    if tests.build.tracing == Tracing::Dependences {
        note_fallbacks(&records, events);
    } else if options.slices == Slices::Off {
        records.iter_mut().for_each(|record| record.slice_kind = Some(SliceKind::Off));
    }

    let has_failure = records.iter().any(|it| it.has_failed() && it.is_traced());
    records.extend(carried);
    keeper.store(workspace, records, is_partial(options))?;
    confirm::retire_outdated(&project)?.into_iter().map(Event::Note).for_each(events);
    if options.story && has_failure {
        why::after_run(workspace, &tests, &times, events)?;
    }
    Ok(Done::Results)
}

/// The results that hold without running their commands, which are taken out of the `chosen`.
fn carry(
    workspace: &Workspace,
    keeper: &Keeper,
    chosen: &mut BTreeSet<&str>,
    options: &Run,
    events: Events,
) -> Vec<Record> {
    if !options.affected || options.clean || keeper.file.check_whole().is_err() {
        return Vec::new();
    }
    let Spared { records, cause } = affected::spare(workspace, keeper, chosen);
    records.iter().for_each(|record| _ = chosen.remove(record.command()));
    match (records.len(), cause) {
        (0, None) => {}
        (0, Some(cause)) => events(Event::Note(format!("running every test, as {cause}"))),
        (kept, _) => events(Event::Note(format!(
            "keeping the results of {} that no edit affects",
            text::count(kept, "test")
        ))),
    }
    records
}

/// Makes the build that the slices need, with a note if `auto` has to settle for less.
fn build(site: &Site, options: &Run, events: Events) -> Result<Build> {
    let configured = site.config.compiler.as_deref();
    let make =
        |tracing, compiler| Build::make(site, tracing, compiler, options.clean, &BTreeMap::new());
    let (clang, mut obstacle) = (tracing_compiler(configured), None);
    match (options.slices, &clang) {
        (Slices::Static | Slices::Off, _) => {}
        (Slices::Exact, Err(cause)) => bail!("cannot make exact slices: {cause}"),
        (Slices::Exact, Ok(clang)) => return make(Tracing::Dependences, Some(clang))?.succeeded(),
        (Slices::Auto, Err(cause)) => obstacle = Some(cause.clone()),
        (Slices::Auto, Ok(clang)) => {
            if let Ok(build) = make(Tracing::Dependences, Some(clang))?.succeeded() {
                return Ok(build);
            }
            obstacle = Some(format!(
                "the project does not build with {clang}; `--slices exact` shows the errors to fix"
            ));
        }
    }
    let build = make(Tracing::Coverage, configured)?.succeeded()?;
    if let Some(obstacle) = obstacle {
        events(Event::Note(format!("using static slices, not exact ones: {obstacle}")));
    }
    Ok(build)
}

fn list<'a>(site: &Site<'a>, build: Build, options: &Run) -> Result<Batch<'a>> {
    let specs = suites::discover(site.config, &build)?;
    Ok(Batch { specs, config: site.config, build, jobs: jobs(options.jobs) })
}

/// With how long each command took.
fn test(
    tests: &Batch,
    chosen: &BTreeSet<&str>,
    pdg: &Pdg,
    events: Events,
) -> Result<(Vec<Record>, HashMap<String, Duration>)> {
    let progress = Progress::new(Stage::Testing, chosen.len());
    events(Event::Progress(progress));
    let state = Mutex::new((progress, HashMap::new()));
    let records = tests.run(chosen, pdg, |command, records, time| {
        let (progress, times) = &mut *threads::lock(&state);
        times.insert(command.to_owned(), time);
        let outcomes = records.iter().map(|it| (it.test.clone(), it.outcome)).collect();
        events(Event::Tested { command: command.to_owned(), outcomes, time });
        progress.done += 1;
        progress.failed += usize::from(records.iter().any(Record::has_failed));
        events(Event::Progress(*progress));
    })?;
    Ok((records, std::mem::take(&mut threads::lock(&state).1)))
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
    let reruns = Reruns {
        instrumented: &|names| tests.rerun(names),
        patient: &|names| tests.rerun_patiently(names),
        plain: &|names| plain.rerun(names),
        retried,
    };
    trust::check(records, &reruns)
}

fn check_criteria(config: &Config, code: &Code) -> Result<()> {
    let criteria =
        config.tests.iter().map(|test| &test.criterion).chain([&config.slices.criterion]).flatten();
    let is_statement =
        |at: &Location| matches!(code.pdg.placement(&at.file, at.line), Placement::Statement(_));
    match criteria.map(|line| &line.0).find(|at| !is_statement(at)) {
        Some(at) => Err(usage(format!(
            "{CONFIG_FILE}: there is no statement at the criterion {at}; name a line that has one"
        ))),
        None => Ok(()),
    }
}

fn note_fallbacks(records: &[Record], events: Events) {
    let with = |kind| {
        records
            .iter()
            .filter(|record| {
                record.slice_kind == kind && record.covered.iter().any(|lines| !lines.is_empty())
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
    ];
    for (tests, note) in notes.into_iter().filter(|&(tests, _)| tests > 0) {
        events(Event::Note(format!("{} {note}", text::count(tests, "test"))));
    }
}
