//! `inforence run`.

use std::collections::{BTreeSet, HashSet};
use std::num::NonZeroUsize;
use std::sync::Arc;

use anyhow::Result;
use globset::Glob;

use super::Format;
use super::progress::Progress;
use super::terminal::{self, FAINT, Page, STRONG};
use crate::collect::{Collector, Slices, Tests, Tracing};
use crate::config::Config;
use crate::error::usage;
use crate::location::Location;
use crate::pdg::Placement;
use crate::project::CONFIG_FILE;
use crate::rank::Method;
use crate::report::words;
use crate::results::{Record, RunFile, Shard, SliceKind};
use crate::text;
use crate::workspace::{Code, Workspace};

pub const SUSPECTS_SHOWN: usize = 5;
const FAILURES_SHOWN: usize = 6;
const EXAMPLE: &str =
    "  build = \"$CC -o calc calc.c\"\n\n  [[test]]\n  run = \"./calc 4 1 3\"\n  stdout = \"4\\n\"";

#[derive(clap::Args)]
pub struct Arguments {
    /// Run only the tests that failed last time
    #[arg(long)]
    failed: bool,
    /// Run only the tests whose name matches
    #[arg(long, value_name = "GLOB")]
    only: Option<String>,
    /// Run the I-th of N equal parts of the suite
    #[arg(long, value_name = "I/N", value_parser = Shard::parse)]
    shard: Option<Shard>,
    /// How many tests run at once [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    #[arg(long, value_enum, default_value_t)]
    slices: Slices,
    /// Build from nothing
    #[arg(long)]
    clean: bool,
    /// How progress is written to stderr
    #[arg(long, value_enum, default_value_t, value_name = "FORMAT")]
    progress: Format,
}

impl Arguments {
    fn is_partial(&self) -> bool {
        self.failed || self.only.is_some()
    }
}

pub fn runnable_config(workspace: &mut Workspace) -> Result<Arc<Config>> {
    let Some(config) = workspace.config()? else {
        return Err(usage(format!(
            "no {CONFIG_FILE} in {}; `inforence init` writes one, or start from this:\n\n{EXAMPLE}",
            workspace.project.root.display()
        )));
    };
    if config.tests.is_empty() && config.suites.is_empty() {
        return Err(usage(format!(
            "{CONFIG_FILE} has no tests; add a [[suite]], or a table for each test like this:\n\n{EXAMPLE}"
        )));
    }
    Ok(config)
}

pub fn jobs(asked: Option<NonZeroUsize>) -> usize {
    asked.or(std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
}

pub fn execute(workspace: &mut Workspace, arguments: &Arguments) -> Result<()> {
    let project = workspace.project.clone();
    let config = runnable_config(workspace)?;
    let collector = Collector::open(&project, &config)?;
    let mut file = RunFile::new(&project, arguments.shard);
    if arguments.is_partial() {
        file.read_earlier(&project)?;
    }
    let sources = workspace.sources(&BTreeSet::new());
    let code = workspace.parse(sources.clone());
    check_criteria(&config, &code)?;
    let tests = build(&collector, arguments)?;
    let chosen = select(workspace, &tests, arguments)?;
    if chosen.is_empty() && arguments.failed {
        terminal::note("no test failed last time; run without --failed to run them all");
        return Ok(());
    }

    let progress = Progress::testing(arguments.progress, chosen.len());
    let mut records = tests.run(&chosen, &code.pdg, |records| {
        progress.advance(records.iter().any(Record::has_failed))
    })?;
    drop(progress);
    if config.verifies() && records.iter().any(Record::has_failed) {
        let progress = Progress::verifying(arguments.progress);
        let warning = collector.verify(&tests, &mut records, arguments.clean)?;
        drop(progress);
        warning.iter().for_each(|warning| terminal::warning(warning));
    }
    if tests.build.tracing == Tracing::Dependences {
        note_fallbacks(&records);
    } else if arguments.slices == Slices::Off {
        records.iter_mut().for_each(|record| record.slice_kind = Some(SliceKind::Off));
    }
    let not_run: HashSet<_> = tests.names().filter(|name| !chosen.contains(name)).collect();
    file.earlier.retain(|record| not_run.contains(record.command()));
    workspace.store_run(sources, records, file)?;
    drop(collector);
    report(workspace)
}

fn build<'a>(collector: &'a Collector, arguments: &Arguments) -> Result<Tests<'a>> {
    let progress = Progress::building(arguments.progress);
    let (build, note) = collector.build(arguments.slices, arguments.clean)?;
    let tests = collector.list(build, jobs(arguments.jobs))?;
    drop(progress);
    note.iter().for_each(|note| terminal::note(note));
    tests.build.warnings.iter().for_each(|warning| terminal::warning(warning));
    Ok(tests)
}

/// The commands to run. Naming one case, or its having failed, runs the whole command.
fn select<'a>(
    workspace: &mut Workspace,
    tests: &'a Tests,
    arguments: &Arguments,
) -> Result<BTreeSet<&'a str>> {
    let in_shard = tests
        .names()
        .enumerate()
        .filter(|&(index, _)| arguments.shard.is_none_or(|shard| shard.holds(index)));
    let mut chosen: BTreeSet<_> = in_shard.map(|(_, name)| name).collect();
    if !arguments.is_partial() {
        return Ok(chosen);
    }
    let records = &workspace.evidence().0.records;
    let commands_with = |matches: &dyn Fn(&Record) -> bool| -> HashSet<_> {
        records.iter().filter(|record| matches(record)).map(Record::command).collect()
    };
    if let Some(only) = &arguments.only {
        let nearest = text::nearest(
            only,
            tests.names().chain(records.iter().map(|record| record.test.as_str())),
        )
        .unwrap_or_default();
        // A name is taken as it is, whatever it would mean as a pattern.
        let pattern = if nearest == only {
            globset::escape(only).replace('\\', "\\\\")
        } else {
            only.clone()
        };
        let glob = Glob::new(&pattern)
            .map_err(|cause| usage(format!("--only: {cause}")))?
            .compile_matcher();
        let by_case = commands_with(&|record| glob.is_match(&record.test));
        chosen.retain(|name| glob.is_match(name) || by_case.contains(name));
        if chosen.is_empty() && arguments.shard.is_none() {
            return Err(usage(format!("no test matches {only:?}; did you mean {nearest:?}?")));
        }
    }
    if arguments.failed {
        let failed = commands_with(&|record| record.has_failed() || record.doubt.is_some());
        chosen.retain(|name| failed.contains(name));
    }
    Ok(chosen)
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

fn note_fallbacks(records: &[Record]) {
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
            "got static slices, being too slow to trace within `timeout` or showing no output to slice from",
        ),
    ];
    for (tests, note) in notes.into_iter().filter(|&(tests, _)| tests > 0) {
        terminal::note(&format!("{} {note}", text::count(tests, "test")));
    }
}

pub fn report(workspace: &mut Workspace) -> Result<()> {
    let analysis = workspace.analyze(Method::Default)?;
    let mut page = Page::default();
    let failures = analysis.evidence.records.iter().filter(|record| record.has_failed());
    failures.take(FAILURES_SHOWN).for_each(|record| super::slice::outcome(&mut page, record));
    if analysis.tally.failed > FAILURES_SHOWN {
        page.line(&[(FAINT, &format!("… and {} more", analysis.tally.failed - FAILURES_SHOWN))]);
    }
    page.line(&[(STRONG, &words::tally(analysis.tally))]);
    super::rank::list(&mut page, &analysis, super::rank::top(&analysis, SUSPECTS_SHOWN));
    page.print()?;
    super::rank::explain_status(&analysis)
}
