//! Makes the record of one test from what its part of a run left behind.

use super::cases::{Case, Segment};
use super::spec::Spec;
use super::{messages, sanitizer};
use crate::config::Config;
use crate::packed::Lines;
use crate::pdg::Pdg;
use crate::results::{Criterion, CriterionKind, Outcome, Record, SliceKind};
use crate::trace::coverage::Trace;
use crate::trace::memory::{Moment, Recording};
use crate::{test_code, trace};

pub struct Recorder<'a> {
    pub config: &'a Config,
    pub pdg: Option<&'a Pdg>,
    pub spec: &'a Spec,
    /// Of the whole command.
    pub segments: &'a [Segment],
    pub recording: Option<&'a Recording>,
}

impl Recorder<'_> {
    pub fn record(&self, case: &Case) -> Record {
        let Self { spec, segments, recording, .. } = *self;
        let own = &segments[case.segments.clone()];
        let verdict = &case.verdict;
        let trace = Trace::joined(own.iter().map(|segment| &segment.trace));
        let chosen = spec.criterion.clone().or(self
            .config
            .slices
            .criterion
            .as_ref()
            .map(|line| line.0.clone()));
        let criterion = |kind, line: Option<_>| {
            line.map(|line| Criterion { kind, lines: Lines::from_iter([line]) })
        };
        let last_line = verdict.outcome.is_failure().then(|| trace.last_line()).flatten();
        let report = verdict.message.as_deref().filter(|it| sanitizer::is_report(it));
        let reported = report.and_then(|report| messages::named_line(report, &trace.covered));
        // A leak or a race is reported long after the line that it is about.
        let outlived = reported.clone().filter(|at| Some(at) != last_line.as_ref());
        let is_case = case.name != spec.name;
        let goes_on = segments[case.segments.end..].iter().any(|it| it.program.is_some());
        let mut record = Record {
            command: is_case.then(|| spec.name.clone()),
            outcome: Some(verdict.outcome),
            message: verdict.message.as_deref().map(messages::in_project),
            excerpt: verdict.mismatch.as_ref().and_then(|it| it.excerpt.clone()),
            stopped: (reported.or(last_line.clone()))
                .filter(|_| matches!(verdict.outcome, Outcome::Crash | Outcome::Timeout)),
            last_segment: (goes_on && verdict.outcome.is_failure()).then_some(trace.segment),
            covered: Some(trace.covered),
            branches: Some(trace.branches),
            criterion: criterion(CriterionKind::Configured, chosen)
                .or(criterion(CriterionKind::Assertion, verdict.assertion.clone()))
                .or(criterion(CriterionKind::Crash, outlived)),
            ..Record::new(&case.name)
        };
        if let (Some(recording), Some(pdg), Some(last)) = (recording, self.pdg, own.last()) {
            let first = case.printing_segment(segments);
            let beginning = Moment::default();
            let start = first.checked_sub(1).map_or(&beginning, |before| &segments[before].end);
            let is_test_code = |file: &str| {
                case.is_judged_within && test_code::is_test_code(self.config, file, pdg)
            };
            trace::slice(
                recording.between(start, &last.end),
                &mut record,
                verdict,
                last_line.as_ref(),
                pdg,
                &is_test_code,
            );
        }
        // For a static slice. Output that was wrong showed the failure before the end did.
        let has_wrong_byte =
            verdict.mismatch.as_ref().is_some_and(|it| it.offset < it.found_length);
        if record.criterion.is_none() && !has_wrong_byte {
            record.criterion = match verdict.outcome {
                Outcome::Crash if verdict.is_assertion => {
                    criterion(CriterionKind::Assertion, last_line)
                }
                Outcome::Crash => criterion(CriterionKind::Crash, last_line),
                Outcome::Fail if verdict.wrong_exit.is_some_and(|status| status != 0) => {
                    criterion(CriterionKind::ExitStatus, last_line)
                }
                _ => None,
            };
        }
        // Nothing is known of C++ checks, so a static slice would have nothing to start from.
        let mut entered = own.iter().flat_map(|it| &it.entered);
        if record.slice.is_none() && entered.any(|it| it.function.starts_with("_Z")) {
            (record.slice_kind, record.criterion) = (Some(SliceKind::Off), None);
        }
        record
    }
}
