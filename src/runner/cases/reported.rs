//! The cases of one program that uses a known framework.

use std::collections::HashSet;
use std::ops::Range;

use super::run::{Case, Run, SUFFIXES, Segment};
use super::{ending, failure};
use crate::frameworks::{Framework, Opener, Pattern, Reported};
use crate::results::{Outcome, Verdict};

struct Program<'a> {
    run: &'a Run<'a>,
    framework: &'a Framework,
    segments: Range<usize>,
    is_cut_short: bool,
}

/// Of the start with this index, which `ended` so.
pub fn cases(run: &Run, start: usize, ended: &Verdict) -> Vec<Case> {
    let segments = run.of_start(start);
    let Some(framework) = run.segments[segments.clone()].iter().rev().find_map(|it| it.framework)
    else {
        return Vec::new();
    };
    let program =
        Program { run, framework, segments, is_cut_short: ending::is_cut_short(run, start, ended) };
    let (output, offsets) = (run.bytes(&program.segments), run.offsets(program.segments.start));
    let formats = framework.formats.iter().map(|format| format.results(output));
    let mut results = formats.into_iter().find(|results| !results.is_empty()).unwrap_or_default();
    results.iter_mut().for_each(|result| result.offset += offsets[result.stream]);
    results.sort_by_key(|result| program.segment_of(result));
    match (&framework.opener, &framework.report) {
        (Some(opener), _) => program.opened(opener, &results, ended),
        (None, Some(report)) if results.is_empty() => {
            let written = &run.starts[start].reports[..];
            program.by_name(&report.format.results(if written.is_empty() {
                output
            } else {
                [written, &[]]
            }))
        }
        _ => program.as_they_end(&results, ended),
    }
}

/// The function that is likeliest to be the segment's case.
fn function(segment: &Segment) -> Option<&str> {
    let is_fixture = |name: &str| {
        ["setup", "teardown"].iter().any(|it| name.to_lowercase().replace('_', "").ends_with(it))
    };
    let own = || segment.entered.iter().filter(|it| !is_fixture(&it.function));
    Some(&own().find(|it| it.is_indirect).or(own().next())?.function)
}

impl Program<'_> {
    fn segment_of(&self, result: &Reported) -> usize {
        let own = &self.run.segments[self.segments.clone()];
        self.segments.start
            + own.partition_point(|it| it.output[result.stream].end <= result.offset)
    }

    fn case(
        &self,
        name: &str,
        result: &Reported,
        segments: Range<usize>,
        is_printed: bool,
    ) -> Case {
        let (Framework { detail, crash, timeout, .. }, [stdout, stderr]) =
            (self.framework, self.run.bytes(&segments));
        let texts = [result.note.as_bytes(), stderr, stdout];
        let says = |words: &Option<_>| {
            words.iter().any(|it: &Pattern| texts.iter().any(|text| it.regex().is_match(text)))
        };
        let outcome = match result.outcome {
            Outcome::Fail if says(crash) => Outcome::Crash,
            Outcome::Fail if says(timeout) => Outcome::Timeout,
            outcome => outcome,
        };
        let detail =
            detail.as_ref().and_then(|it| texts.iter().find_map(|text| it.first(text, "note")));
        let message = detail.filter(|_| outcome.is_failure()).unwrap_or(result.note.clone());
        let printed = is_printed.then_some((result.stream, result.offset));
        Case::within(
            name,
            failure::verdict(self.run, &segments, outcome, &message, printed),
            segments,
        )
    }

    /// Each case is all that ran since the one before.
    fn as_they_end(&self, results: &[Reported], ended: &Verdict) -> Vec<Case> {
        let (mut cases, mut done) = (Vec::new(), self.segments.start);
        for result in results {
            let last = self.segment_of(result).min(self.segments.end - 1);
            let segments = done.min(last)..last + 1;
            let function = self.run.segments[segments.clone()].iter().rev().find_map(function);
            cases.extend(
                result
                    .name
                    .as_deref()
                    .or(function)
                    .map(|name| self.case(name, result, segments, true)),
            );
            done = last + 1;
        }
        let unfinished = self.run.segments[done..self.segments.end].iter().rev().find_map(function);
        let unfinished = unfinished.filter(|_| self.is_cut_short);
        let rest = done..self.segments.end;
        cases.extend(
            unfinished
                .map(|name| Case::within(name, failure::cut_short(self.run, &rest, ended), rest)),
        );
        cases
    }

    /// Each case is one segment, and passes unless something else is said of it.
    fn opened(&self, opener: &Opener, results: &[Reported], ended: &Verdict) -> Vec<Case> {
        let stdout = self.run.bytes(&self.segments)[0];
        let is_heard = opener.banner.as_ref().is_none_or(|it| it.regex().is_match(stdout));
        let (mut cases, mut named, mut results) =
            (Vec::new(), HashSet::new(), results.iter().peekable());
        for index in self.segments.clone() {
            let (segment, own) = (&self.run.segments[index], index..index + 1);
            let mut identity = (opener.identify)(&segment.entered).filter(|_| segment.is_opened);
            while let Some(result) = results.next_if(|it| self.segment_of(it) == index) {
                // A summary names cases again.
                let name = match (&result.name, identity.take()) {
                    (Some(name), own) if named.insert(name) || own.is_some() => name.clone(),
                    (None, Some((name, _))) => name,
                    _ => continue,
                };
                cases.push(self.case(&name, result, own.clone(), true));
            }
            let Some((name, has_run)) = identity else { continue };
            let printed = &self.run.text(&own)[0];
            let verdict = if own.end == self.segments.end && self.is_cut_short {
                failure::cut_short(self.run, &own, ended)
            } else if opener.skip_mark.is_some_and(|mark| printed.lines().next() == Some(mark)) {
                Verdict::plain(Outcome::Skip, None)
            } else if has_run && is_heard {
                Verdict::plain(Outcome::Pass, None)
            } else {
                continue;
            };
            cases.push(Case::within(&name, verdict, own));
        }
        // The failure went unheard, so silence was no pass.
        if ended.outcome.is_failure() && named.is_empty() && !cases.iter().any(Case::has_failed) {
            cases.clear();
        }
        cases
    }

    /// For a report that comes after the last case: each case is the run of its function.
    fn by_name(&self, results: &[Reported]) -> Vec<Case> {
        let first = |index: usize| self.run.segments[index].entered.first().map(|it| &*it.function);
        let mut free: Vec<_> =
            self.segments.clone().filter_map(|it| Some((it, first(it)?))).collect();
        let ran = results.iter().filter(|result| result.outcome != Outcome::Skip).count();
        let is_in_order = [ran, results.len()].contains(&free.len());
        let takes_skips = results.len() == free.len();
        let mut place = |result: &Reported| {
            let name = result.name.as_ref()?.replace("::", "_");
            let is_own = |&(_, it): &(usize, &str)| {
                it.strip_prefix(&name).is_some_and(|end| SUFFIXES.contains(&end))
            };
            let next = (is_in_order
                && !free.is_empty()
                && (takes_skips || result.outcome != Outcome::Skip))
                .then_some(0);
            Some(free.remove(free.iter().position(is_own).or(next)?).0)
        };
        let places = Vec::from_iter(results.iter().map(&mut place));
        let case = |(result, place): (&Reported, &Option<usize>)| {
            let segments = match place {
                // A body may go on in a function with the same stem.
                &Some(start) => {
                    let stem = result.name.as_ref()?.replace("::", "_");
                    let goes_on = |&it: &usize| {
                        !places.contains(&Some(it))
                            && first(it).is_some_and(|it| it.starts_with(&stem))
                    };
                    start..start + 1 + (start + 1..self.segments.end).take_while(goes_on).count()
                }
                None if result.outcome == Outcome::Skip => 0..0,
                None => return None,
            };
            Some(self.case(result.name.as_ref()?, result, segments, false))
        };
        // A report that cannot be matched in full might blame the wrong code.
        results.iter().zip(&places).map(case).collect::<Option<_>>().unwrap_or_default()
    }
}
