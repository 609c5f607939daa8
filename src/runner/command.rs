//! Runs one test command in a built tree, and makes a record of it or of each of its cases.

use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::ops::RangeInclusive;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::allowance::Allowance;
use super::build::Build;
use super::cases::{self, Case, Run, Segment, Splitter};
use super::judge::{Expected, judge};
use super::launch::MOST_OUTPUT;
use super::lookout::Lookout;
use super::outcomes::Outcomes;
use super::process::{self, Finished, Limits, Listener};
use super::recorder::Recorder;
use super::spec::Spec;
use crate::config::Config;
use crate::instrument::layout::Tracing;
use crate::packed::Lines;
use crate::pdg::Pdg;
use crate::results::{Outcome, Record};
use crate::trace::coverage;
use crate::trace::journal::Plan;
use crate::trace::memory::{self, Memory, Recording};

pub struct Runner<'a> {
    pub build: &'a Build,
    pub config: &'a Config,
    /// Set when slices are wanted, and the build can trace them.
    pdg: Option<&'a Pdg>,
    traces: coverage::Reader<'a>,
}

/// Asks for a journal in the place of slices.
#[derive(Clone, Copy)]
pub struct Journaling<'a> {
    pub plan: &'a Plan,
    /// Sees the memory before the command starts.
    pub starting: &'a (dyn Fn(&Memory) + Sync),
}

/// What one run of a changed program gave.
#[derive(Default)]
pub struct Tried {
    /// Each with the segments that it ran in, as the runtime counts them.
    pub tests: BTreeMap<String, (Outcome, RangeInclusive<u64>)>,
    pub finished: Finished,
    /// By segment. A test that is judged by its output has none.
    pub covered: Vec<(u64, Lines)>,
    /// The command was ended before its later tests.
    pub is_partial: bool,
}

/// All that one run of a command showed.
#[derive(Default)]
pub(super) struct Observed {
    pub cases: Vec<Case>,
    /// Empty if only the outcome was wanted.
    pub segments: Vec<Segment>,
    pub recording: Option<Recording>,
    pub finished: Finished,
    pub is_partial: bool,
    /// It was over its `most_branches`, and has only the cases that had ended by then.
    is_too_long: bool,
}

/// How one run of a command differs from the usual.
#[derive(Default)]
pub(super) struct Watch<'a> {
    pub environment: &'a [(&'a str, String)],
    pub journal: Option<Journaling<'a>>,
    /// The command is ended when it starts a program after this segment.
    pub last_wanted: Option<u64>,
    pub glimpse: Option<Glimpse<'a>>,
}

/// Sees the records so far, once one of a running command's cases has failed.
pub type Glimpse<'a> = &'a dyn Fn(&[Record]);

impl<'a> Runner<'a> {
    pub fn new(build: &'a Build, config: &'a Config, pdg: Option<&'a Pdg>) -> Self {
        Self { build, config, pdg, traces: coverage::Reader::new(&build.layout) }
    }

    pub fn run(&self, spec: &Spec, glimpse: Option<Glimpse>) -> Result<Vec<Record>> {
        if spec.rules.is_disabled {
            return Ok(vec![Record { outcome: Some(Outcome::Skip), ..Record::new(&spec.name) }]);
        }
        if spec.allowance.pool.as_ref().is_some_and(|pool| !pool.admits(&spec.name)) {
            return Ok(Vec::new());
        }
        let watch = Watch { last_wanted: spec.allowance.last_segment, glimpse, ..Watch::default() };
        let Observed { cases, segments, recording, is_too_long, .. } =
            &self.observe(spec, &self.build.expected(spec, self.config)?, &watch)?;
        let mut records = self.records(spec, cases, segments, recording.as_ref(), *is_too_long);
        let in_cases: HashSet<_> = cases.iter().flat_map(|case| case.segments.clone()).collect();
        let between = segments.iter().zip(0..).filter(|(_, index)| !in_cases.contains(index));
        if let Some(first) = records.first_mut() {
            first.between_cases = Some(Lines::union(between.map(|(it, _)| &it.trace.covered)));
        }
        Ok(records)
    }

    fn records(
        &self,
        spec: &Spec,
        cases: &[Case],
        segments: &[Segment],
        recording: Option<&Recording>,
        is_early: bool,
    ) -> Vec<Record> {
        let recorder = Recorder { config: self.config, pdg: self.pdg, spec, segments, recording };
        let is_spared = self.build.tracing == Tracing::Spared;
        let mut own =
            is_spared.then(|| cases::own_functions(cases, segments)).into_iter().flatten();
        let record = |case| {
            let functions = own.next().filter(|it| !it.is_empty()).map(Arc::new);
            Record { is_early, functions, ..recorder.record(case) }
        };
        cases.iter().map(record).collect()
    }

    fn outcomes<'s>(&'s self, spec: &'s Spec) -> Outcomes<'s> {
        Outcomes { build: self.build, config: self.config, spec }
    }

    /// Returns whether there was a failure to show.
    fn show(&self, spec: &Spec, run: &Run, memory: Option<&Memory>, glimpse: Glimpse) -> bool {
        let cases = self.outcomes(spec).so_far(run);
        let has_failure = cases.iter().any(Case::has_failed);
        if has_failure {
            let recording = memory.and_then(|it| it.try_clone().ok()?.read());
            glimpse(&self.records(spec, &cases, &run.segments, recording.as_ref(), true));
        }
        has_failure
    }

    /// For a changed program, of which no record is wanted.
    pub fn try_out(
        &self,
        spec: &Spec,
        expected: &Expected,
        environment: &[(&str, String)],
        last_wanted: Option<u64>,
    ) -> Result<Tried> {
        let Observed { mut cases, segments, finished, is_partial, .. } =
            self.observe(spec, expected, &Watch { environment, last_wanted, ..Watch::default() })?;
        cases.retain(|case| !is_partial || case.segments.end < segments.len());
        let after = |count: usize| segments[..count].last().map(|it| it.trace.segment);
        let tried = |case: Case| {
            let first = after(case.segments.start).map_or(0, |before| before.saturating_add(1));
            let last = after(case.segments.end).filter(|_| case.segments.end < segments.len());
            (case.name, (case.verdict.outcome, first..=last.unwrap_or(u64::MAX)))
        };
        let covered =
            segments.iter().map(|it| (it.trace.segment, it.trace.covered.clone())).collect();
        Ok(Tried { tests: cases.into_iter().map(tried).collect(), covered, finished, is_partial })
    }

    pub(super) fn observe(
        &self,
        spec: &Spec,
        expected: &Expected,
        watch: &Watch,
    ) -> Result<Observed> {
        let Watch { environment, journal, last_wanted, glimpse } = *watch;
        let mut command = self.build.command(spec, &spec.command)?;
        command.envs(environment.iter().cloned());
        let pipes = process::capture(&mut command)?;
        let limits = Limits {
            timeout: Some(expected.timeout),
            most_bytes: MOST_OUTPUT + expected.stdout.as_ref().map_or(0, Vec::len),
        };
        // A test that is judged by its whole output, or is meant to fail, stays whole.
        let may_split = expected.stdout.is_none()
            && expected.stderr.is_none()
            && !spec.rules.should_fail
            && spec.rules.exit == 0;
        // Of a changed program only the outcome is wanted, thousands of times.
        if matches!(self.build.tracing, Tracing::Changes | Tracing::Edit) && !may_split {
            let finished = process::run(command, pipes, limits, None)?;
            let cases =
                vec![Case::whole(&spec.name, judge(expected, &spec.rules, &finished), 0..0)];
            return Ok(Observed { cases, finished, ..Observed::default() });
        }
        let trace = tempfile::NamedTempFile::new_in(self.build.layout.temporary())?;
        command.env(coverage::PATH_VARIABLE, trace.path());
        let inode = pipes
            .iter()
            .flatten()
            .next()
            .map(rustix::fs::fstat)
            .transpose()?
            .map_or(0, |stdout| stdout.st_ino);
        let plan = journal.map(|it| it.plan);
        let memory = (self.pdg.is_some() || plan.is_some())
            .then(|| Memory::new(self.config.slices.memory.bytes(), inode, plan));
        let memory =
            memory.transpose().context("cannot make the tracer's memory; try `--slices static`")?;
        journal.iter().zip(&memory).for_each(|(journal, memory)| (journal.starting)(memory));
        command.envs(memory.iter().map(|memory| (memory::PATH_VARIABLE, memory.path())));

        let mut splitter = None;
        if may_split && self.build.tracing != Tracing::Nothing {
            let own = Splitter::new(
                &self.build.layout,
                trace.as_file(),
                &self.traces,
                memory.as_ref(),
                spec,
                last_wanted,
            )?;
            command.envs(splitter.insert(own).environment());
        }
        // An earlier run's report must not pass for this one's.
        let outcomes = self.outcomes(spec);
        let report = outcomes.report().filter(|path| path.starts_with(self.build.layout.tree()));
        report.iter().for_each(|path| drop(fs::remove_file(path)));
        let Allowance { most_branches, may_overrun, ref pool, .. } = spec.allowance;
        let branches = || memory.as_ref().map_or(0, Memory::time);
        let is_over = || most_branches.is_some_and(|most| branches() > most);
        let show = glimpse.map(|it| {
            let memory = memory.as_ref();
            move |run: &Run| self.show(spec, run, memory, it)
        });
        let mut lookout = splitter.as_mut().map(|splitter| {
            Lookout::new(splitter, self.config.cases.as_ref(), show.as_ref().map(|it| it as _))
        });
        let listener = lookout.as_mut().map(|lookout| lookout as _);
        let finished =
            process::run_until(command, pipes, limits, listener, &|| !may_overrun && is_over())?;
        self.build.layout.check_room()?;
        let (is_over, drawn) = (is_over(), branches().min(most_branches.unwrap_or(u64::MAX)));
        pool.iter().for_each(|pool| pool.draw(&spec.name, drawn));
        let is_partial =
            finished.status.is_none() && splitter.as_ref().is_some_and(Listener::has_enough);

        let output = [&finished.stdout[..], &finished.stderr];
        let run = match splitter {
            Some(splitter) => splitter.finish(output)?,
            None => {
                let trace = self.traces.read(trace.as_file())?;
                let end = memory.as_ref().and_then(Memory::moment).unwrap_or_default();
                Run {
                    segments: vec![Segment { trace, end, ..Segment::default() }],
                    starts: Vec::new(),
                    output,
                }
            }
        };
        let is_stopped = is_over && finished.status.is_none() && !may_overrun;
        let whole = judge(expected, &spec.rules, &finished);
        let cases = (!is_stopped).then(|| outcomes.all(&run, &finished, whole)).transpose()?;
        // Whether it was stopped in time must make no difference.
        let cases = cases.filter(|cases| !is_over || cases.iter().all(Case::has_failed));
        let is_too_long = cases.is_none();
        let run = if is_too_long { run.until(drawn) } else { run };
        let (cases, segments) = (cases.unwrap_or_else(|| outcomes.so_far(&run)), run.segments);
        let recording = memory.filter(|_| !cases.is_empty()).and_then(Memory::read);
        Ok(Observed { cases, segments, recording, finished, is_partial, is_too_long })
    }
}
