//! Builds the project, runs its tests and stores the results.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::{Arc, Mutex};

use anyhow::{Result, bail};

use super::affected::{self, Carried};
use super::baselines::Baselines;
use super::early::{self, Early};
use super::events::{Done, Event, Events, Progress, Stage};
use super::keeper::{Keeper, Keeping};
use super::ledger::{Ledger, Setup};
use super::prepare::{list, runnable_config};
use super::preview::{self, Preview};
use super::request::{Run, Slices};
use super::select::{is_partial, select};
use super::tester::Tester;
use super::why;
use crate::config::Config;
use crate::error::usage;
use crate::instrument::layout::Tracing;
use crate::instrument::toolchain::tracing_compiler;
use crate::location::Location;
use crate::pdg::Placement;
use crate::project::CONFIG_FILE;
use crate::results::Record;
use crate::runner::serial::Serial;
use crate::runner::{Batch, Build, Site};
use crate::sources::Code;
use crate::store::RunFile;
use crate::workspace::Workspace;
use crate::{confirm, text, threads};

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
    let baselines = Arc::new(Baselines::new(&project, &options.compare, &sources)?);
    let ledger = Ledger::read(&project, options.shard);
    let keeper = |tests: &Batch| {
        let setup = Setup::of(&project, tests, options.slices, &code, &ledger)?;
        let (file, code, specs) = (file.keeping(|_| true), code.clone(), tests.specs.clone());
        let (ledger, baselines) = (ledger.clone(), baselines.clone());
        anyhow::Ok(Keeper { file, code, specs, ledger, setup, baselines })
    };

    events(Event::Progress(Progress::new(Stage::Building, 0)));
    let preview = Preview::plan(&site, options, workspace, &code, &file.earlier);
    let previewed = match preview.filter(|_| file.check_whole().is_ok()) {
        Some(preview) => preview.show(workspace, &keeper, events)?,
        None => Vec::new(),
    };
    let has_traced = file.earlier.iter().any(Record::is_traced);
    let done = build(&site, options, has_traced, events).and_then(|build| {
        build.layout.set_revision(Some(&sources.revision))?;
        test(workspace, &site, options, build, &keeper, &previewed, events)
    });
    done.map_err(|cause| if previewed.is_empty() { cause } else { early::kept(cause) })
}

fn test(
    workspace: &mut Workspace,
    site: &Site,
    options: &Run,
    build: Build,
    keeper: &dyn Fn(&Batch) -> Result<Keeper>,
    previewed: &[Record],
    events: Events,
) -> Result<Done> {
    if options.clean {
        Serial::forget(&build)?;
    }
    let mut tests = list(site, build, options)?;
    tests.build.warnings.iter().cloned().map(Event::Warning).for_each(events);
    let chosen = Vec::from_iter(select(workspace, &tests, options)?.into_iter().map(str::to_owned));
    let mut chosen: BTreeSet<_> = chosen.iter().map(String::as_str).collect();
    if chosen.is_empty() && options.failed {
        let note = "no test failed last time; run without --failed to run them all";
        events(Event::Note(note.to_owned()));
        return Ok(Done::Nothing);
    }
    let keeper = keeper(&tests)?;
    let carried = carry(workspace, &keeper, &mut chosen, options, events);

    let failed = keeper.earlier().iter().filter(|it| it.has_failed());
    let is_lone: HashMap<_, _> = failed.map(|it| (it.command(), it.command.is_none())).collect();
    for spec in &mut tests.specs {
        spec.order.is_urgent = is_lone.contains_key(&*spec.name);
        spec.allowance.may_overrun = is_lone.get(&*spec.name) == Some(&true);
    }

    // The early rankings come from another thread.
    let turn = Mutex::new(());
    let events: Events = &|event| {
        let _turn = threads::lock(&turn);
        events(event);
    };
    let early = Early { keeper: &keeper, carried: &carried, events };
    let (mut records, times) = early.during(workspace, previewed, options.early, |offer| {
        Tester::new(site, options, &keeper.code.pdg, events, offer).all(&mut tests, &chosen)
    })?;
    let has_failure = records.iter().any(|it| it.has_failed() && it.is_traced());
    preview::learn(site.project, previewed, &records)?;
    records.extend(carried);
    let keeping = if is_partial(options) { Keeping::Listed } else { Keeping::None };
    keeper.store(workspace, records, keeping)?;
    confirm::retire_outdated(site.project)?.into_iter().map(Event::Note).for_each(events);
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
    let Carried { records, cause } = affected::spare(workspace, keeper, chosen);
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
fn build(site: &Site, options: &Run, has_traced: bool, events: Events) -> Result<Build> {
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
            // Where clang has built the project before, the error is likely the user's. The plain
            // build shows that sooner than a whole new one.
            if has_traced {
                make(Tracing::Nothing, configured)?.succeeded()?;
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
