//! Runs one test again, and has it keep a journal.

use std::collections::BTreeSet;
use std::mem::take;
use std::sync::Mutex;
use std::time::Duration;

use anyhow::Result;

use super::batch::{Batch, SLOWDOWN};
use super::cases::Case;
use super::command::{Journaling, Observed, Runner, Watch};
use super::recorder::Recorder;
use super::spec::Spec;
use super::{schedule, supervisor};
use crate::location::Location;
use crate::results::{Outcome, Record, Verdict};
use crate::threads;
use crate::trace::coverage::Trace;
use crate::trace::memory::{Moment, Recording};

/// The limit for a test that waits for a person.
const DEBUGGING: Duration = Duration::from_secs(365 * 24 * 3600);

pub struct Replay {
    /// `None` when nothing was traced, or the tracer gave up.
    pub recording: Option<Recording>,
    /// `None` when the command did not get to the test.
    pub test: Option<Replayed>,
    /// When the command ended.
    pub end: Moment,
}

pub struct Replayed {
    /// It has no slice.
    pub record: Record,
    pub verdict: Verdict,
    pub last_line: Option<Location>,
    /// The number of its first note, its set-up included.
    pub first_note: u32,
    /// The same for each program that its command started, in order.
    pub programs: Vec<u32>,
    pub start: Moment,
    pub end: Moment,
    /// The output that the verdict's mismatch is in, and what it should have been.
    pub output: Option<[Vec<u8>; 2]>,
}

impl Batch<'_> {
    /// The commands that the test needs run too. `None` if its command is not one of these.
    pub fn replay(&self, test: &Record, journal: Journaling) -> Result<Option<Replay>> {
        let _stacks = supervisor::LargerStacks::start()?;
        let (runner, replay) = (Runner::new(&self.build, self.config, None), Mutex::new(None));
        schedule::run(&self.specs, &BTreeSet::from([test.command()]), 1, |spec| {
            if spec.name != test.command() {
                return runner.run(spec, None);
            }
            let mut expected = self.build.expected(spec, self.config)?;
            if journal.plan.stop.is_some() {
                expected.timeout = DEBUGGING;
            } else if test.outcome != Some(Outcome::Timeout) {
                expected.timeout *= SLOWDOWN;
            }
            let observe = |last_wanted| {
                runner.observe(
                    spec,
                    &expected,
                    &Watch { journal: Some(journal), last_wanted, ..Watch::default() },
                )
            };
            let mut observed = observe(test.cut().filter(|_| journal.plan.stop.is_none()))?;
            // Some scripts give their verdicts only at the end.
            let is_it = |case: &Case| case.name == test.test && case.has_failed();
            if observed.is_partial
                && !journal.plan.ends_at_limit
                && !observed.cases.iter().any(is_it)
            {
                observed = observe(None)?;
            }
            let wanted = [expected.stdout, expected.stderr];
            *threads::lock(&replay) = Some(self.replay_of(observed, spec, &test.test, wanted));
            Ok(Vec::new())
        })?;
        Ok(threads::lock(&replay).take())
    }

    fn replay_of(
        &self,
        observed: Observed,
        spec: &Spec,
        test: &str,
        mut expected: [Option<Vec<u8>>; 2],
    ) -> Replay {
        let Observed { cases, segments, recording, finished, .. } = observed;
        let before = |segment: usize| {
            segments[..segment].last().map(|it| it.end.clone()).unwrap_or_default()
        };
        let mut found = [finished.stdout, finished.stderr];
        let test = cases.iter().find(|case| case.name == test).map(|case| {
            let recorder = Recorder {
                config: self.config,
                pdg: None,
                spec,
                segments: &segments,
                recording: None,
            };
            let stream = case.verdict.mismatch.as_ref().map(|it| it.stream as usize - 1);
            Replayed {
                record: recorder.record(case),
                verdict: case.verdict.clone(),
                last_line: Trace::joined(
                    segments[case.segments.clone()].iter().map(|it| &it.trace),
                )
                .last_line(),
                first_note: before(case.segments.start).notes,
                programs: (0..segments.len())
                    .filter(|&it| segments[it].program.is_some())
                    .map(|it| before(it).notes)
                    .collect(),
                start: before(case.printing_segment(&segments)),
                end: before(case.segments.end),
                output: stream.and_then(|it| Some([take(&mut found[it]), expected[it].take()?])),
            }
        });
        Replay { recording, test, end: before(segments.len()) }
    }
}
