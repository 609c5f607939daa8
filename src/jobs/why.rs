//! Runs one failing test again, and tells its story.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

use super::events::{Done, Event, Events, Progress, Stage, Waiting};
use super::request::Why;
use crate::error::usage;
use crate::explain::debugger::{self, Debugger};
use crate::explain::{self, Inquiry, Suspect, Unobservable};
use crate::instrument::layout::Tracing;
use crate::instrument::toolchain::tracing_compiler;
use crate::project::CONFIG_FILE;
use crate::rank::{Method, StatementId};
use crate::results::{Record, SliceKind};
use crate::runner::stop::{Deadline, Stop};
use crate::runner::{Batch, Build, Site};
use crate::story::{Step, store};
use crate::suites;
use crate::text::count;
use crate::workspace::{Analysis, Workspace};

const MOST_STEPS: usize = 10;
const MOST_UNFOLDED_STEPS: usize = 10_000;
const MOST_SUSPECTS: usize = 200;
/// After a run, a command is repeated unasked if it took no longer than this, or a tenth of all.
const QUICK: Duration = Duration::from_secs(3);

pub fn why(workspace: &mut Workspace, options: &Why, events: Events) -> Result<Done> {
    match observe(workspace, options, events).map_err(anyhow::Error::downcast) {
        Ok(done) => Ok(done),
        Err(Ok(Unobservable(cause))) if options.debug.is_none() => Ok(Done::NoStory { cause }),
        Err(Ok(cause)) => bail!("there is no step to stop at, as {cause}"),
        Err(Err(cause)) => Err(cause),
    }
}

fn observe(workspace: &mut Workspace, options: &Why, events: Events) -> Result<Done> {
    let (project, analysis) = (workspace.project.clone(), workspace.analyze(Method::Default)?);
    let test = analysis.failure(&options.test);
    let test = test.with_context(|| format!("{:?} no longer fails", options.test))?;
    let config = workspace.config()?.filter(|it| !it.tests.is_empty() || !it.suites.is_empty());
    let config = config.context(Unobservable(format!("no {CONFIG_FILE} says how to run it")))?;
    if test.slice_kind == Some(SliceKind::Imported) {
        bail!(Unobservable("its results are imported".to_owned()));
    }
    if options.debug.is_some() && !options.has_debugger {
        debugger::check_installed()?;
    }
    let site = Site::open(&project, &config)?;
    let build = traced_build(&site, &analysis, options.may_build, events)?;
    let tests =
        Batch { specs: suites::discover(&config, &build)?, config: &config, build, jobs: 1 };

    events(Event::Progress(Progress::new(Stage::Replaying, 0)));
    let through = options.through.as_ref().and_then(|at| analysis.spectra.find(at));
    let inquiry = inquiry(&analysis, test, through, options.all);
    if let Some(at) =
        options.through.as_ref().filter(|_| through.is_none() || inquiry.suspects.is_empty())
    {
        bail!(
            "the failure of {:?} depends on no use of {at}; leave out --through for the best suspect's story",
            test.test
        );
    }
    let (story, stops) = explain::tell(&tests, &inquiry)?;
    if !options.all {
        store::add(&analysis.evidence.basis(&project), &story)?;
    }
    let Some(step) = options.debug else { return Ok(Done::Story(story)) };
    let stop = stops.get(step.get() - 1).ok_or_else(|| {
        usage(format!("the story has {}; give --gdb the number of one", count(stops.len(), "step")))
    })?;
    let stop = stop.context("that step is a first value, which no code runs for; pick the next")?;
    events(Event::Leaving);
    let Step { at, instance, .. } = &story.steps[step.get() - 1];
    let invite = |process, address| {
        let (at, instance, copy) = (at.clone(), *instance, tests.build.layout.tree());
        events(Event::Waiting(Waiting { process, address, copy, at, instance }));
    };
    let debugger = if options.has_debugger { Debugger::Invited(&invite) } else { Debugger::Gdb };
    debugger::debug(&tests, test, stop, debugger).map(|()| Done::Nothing)
}

/// That of the last run, or else a new one of the same sources.
fn traced_build(
    site: &Site,
    analysis: &Analysis,
    may_build: bool,
    events: Events,
) -> Result<Build> {
    let clang = tracing_compiler(site.config.compiler.as_deref()).map_err(Unobservable)?;
    let revision = &analysis.evidence.code.sources.revision;
    if let Some(build) = Build::left(site, &clang, Some(revision))? {
        return Ok(build);
    }
    if !analysis.present.drift.is_empty() {
        bail!(Unobservable("the sources have changed since it ran".to_owned()));
    }
    if !may_build {
        bail!(Unobservable("no run has left a traced build of these sources".to_owned()));
    }
    events(Event::Progress(Progress::new(Stage::Building, 0)));
    let build = Build::make(site, Tracing::Dependences, Some(&clang), false, &BTreeMap::new())?;
    if build.failure.is_some() {
        bail!(Unobservable(format!("the project does not build with {clang}")));
    }
    build.layout.set_revision(Some(revision))?;
    Ok(build)
}

fn inquiry<'a>(
    analysis: &'a Analysis,
    test: &'a Record,
    through: Option<StatementId>,
    is_unfolded: bool,
) -> Inquiry<'a> {
    let ids = through.map_or_else(|| analysis.suspects_of(test), |id| vec![id]);
    let suspects = ids.into_iter().take(MOST_SUSPECTS).flat_map(|id| {
        let statements = analysis.uses_in(test, id).into_iter();
        statements.map(move |statement| Suspect { line: analysis.recorded(id).clone(), statement })
    });
    Inquiry {
        code: &analysis.evidence.code,
        test,
        suspects: suspects.collect(),
        insists: through.is_some(),
        most_steps: if is_unfolded { MOST_UNFOLDED_STEPS } else { MOST_STEPS },
    }
}

/// Stores the first suspect's story. `times` has how long each command of the run took.
pub fn after_run(
    workspace: &mut Workspace,
    tests: &Batch,
    times: &HashMap<String, Duration>,
    events: Events,
) -> Result<()> {
    let analysis = workspace.analyze(Method::Default)?;
    let first = analysis.ranking.suspects.first().map(|suspect| suspect.id);
    let test = first.and_then(|id| analysis.simplest_failure(Some(id)));
    let test = test.filter(|it| analysis.has_cheap_story(it));
    let quick = QUICK.max(times.values().sum::<Duration>() / 10);
    let Some(test) = test.filter(|it| times.get(it.command()).is_some_and(|&time| time <= quick))
    else {
        return Ok(());
    };
    events(Event::Progress(Progress::new(Stage::Replaying, 0)));
    let _deadline = Deadline::set(Instant::now() + (5 * QUICK).max(2 * quick));
    match explain::tell(tests, &inquiry(&analysis, test, None, false)) {
        Ok((story, _)) => store::add(&analysis.evidence.basis(&workspace.project), &story),
        // The results stand without a story, and `why` says what is in its way.
        Err(cause) if cause.is::<Stop>() || cause.is::<Unobservable>() => Ok(()),
        Err(cause) => {
            events(Event::Note(format!("{cause:#}")));
            Ok(())
        }
    }
}
