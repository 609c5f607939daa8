//! A command's run, as the splitter cut it.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::start::Start;
use crate::frameworks::{Entered, Framework};
use crate::results::{Functions, Verdict};
use crate::trace::coverage::Trace;
use crate::trace::memory::Moment;

/// What frameworks add to a case's name to name its function.
pub const SUFFIXES: [&str; 4] = ["", "_fn", "_impl", "_jmp"];

#[derive(Default)]
pub struct Segment {
    /// The program whose `main` opened it.
    pub program: Option<String>,
    /// The home-made case that it is the run of, and what that returned.
    pub case: Option<String>,
    pub returned: Option<u64>,
    pub framework: Option<&'static Framework>,
    /// A framework's opener started it.
    pub is_opened: bool,
    /// The first few functions of the framework's files that ran in it.
    pub entered: Vec<Entered>,
    /// Its part of stdout and of stderr.
    pub output: [Range<usize>; 2],
    pub trace: Trace,
    /// The tracer's state at its end.
    pub end: Moment,
}

pub struct Run<'a> {
    pub segments: Vec<Segment>,
    pub starts: Vec<Start>,
    pub output: [&'a [u8]; 2],
}

pub struct Case {
    pub name: String,
    pub verdict: Verdict,
    /// The segments that it ran in.
    pub segments: Range<usize>,
    /// The test code within it gave the verdict, and not something outside the program.
    pub is_judged_within: bool,
}

impl Case {
    pub fn within(name: &str, verdict: Verdict, segments: Range<usize>) -> Self {
        Self { name: name.to_owned(), verdict, segments, is_judged_within: true }
    }

    /// One that is judged from outside the program.
    pub fn whole(name: &str, verdict: Verdict, segments: Range<usize>) -> Self {
        Self { is_judged_within: false, ..Self::within(name, verdict, segments) }
    }

    /// The first segment of what it printed. Any before that only set it up.
    pub fn printing_segment(&self, all: &[Segment]) -> usize {
        let last = all[self.segments.clone()].last().filter(|last| last.case.is_some());
        last.map_or(self.segments.start, |_| self.segments.end - 1)
    }

    pub fn has_failed(&self) -> bool {
        self.verdict.outcome.is_failure()
    }
}

impl<'a> Run<'a> {
    /// As if it had been stopped at the start of the segment in which it passed so many branches.
    pub fn until(mut self, branches: u64) -> Self {
        let ended = self.segments.iter().take_while(|it| it.end.time <= branches).count();
        let (ends, Some(open)) = (self.offsets(ended), self.segments.get(ended)) else {
            return self;
        };
        let (framework, case, output) =
            (open.framework, open.case.clone(), ends.map(|end| end..end));
        self.segments.truncate(ended);
        self.segments.push(Segment { framework, case, output, ..Segment::default() });
        self.output = [0, 1].map(|stream| &self.output[stream][..ends[stream]]);
        self.starts.retain(|start| start.segment <= ended);
        if let Some(running) = self.starts.last_mut() {
            (running.exit, running.reports) = Default::default();
        }
        self
    }

    /// The segments of the start with this index.
    pub fn of_start(&self, index: usize) -> Range<usize> {
        self.starts[index].segment
            ..self.starts.get(index + 1).map_or(self.segments.len(), |it| it.segment)
    }

    /// Where in stdout and in stderr these segments' output starts.
    pub fn offsets(&self, segment: usize) -> [usize; 2] {
        [0, 1].map(|stream| {
            self.segments
                .get(segment)
                .map_or(self.output[stream].len(), |it| it.output[stream].start)
        })
    }

    pub fn bytes(&self, segments: &Range<usize>) -> [&'a [u8]; 2] {
        let [start, end] = [segments.start, segments.end].map(|segment| self.offsets(segment));
        [0, 1].map(|stream| &self.output[stream][start[stream]..end[stream]])
    }

    pub fn text(&self, segments: &Range<usize>) -> [Cow<'a, str>; 2] {
        self.bytes(segments).map(String::from_utf8_lossy)
    }
}

/// For each case, the function that it is. A helper could be taken for that, so it must have the
/// case's name, and no other case may have run it.
pub fn own_functions(cases: &[Case], segments: &[Segment]) -> Vec<Functions> {
    let all = |case: &Case| {
        let own = segments[case.segments.clone()].iter().filter(|_| case.is_judged_within);
        let name = case.name.rsplit([':', '/']).next().unwrap_or_default();
        let is_named = |function: &&String| {
            let stems = SUFFIXES.iter().filter_map(|suffix| function.strip_suffix(suffix));
            stems.into_iter().any(|it| it == name || it.strip_prefix("test_") == Some(name))
        };
        let entered = own.clone().flat_map(|it| &it.entered).map(|it| &it.function);
        let home_made = own.filter_map(|it| Some((it.case.clone()?, it.returned? as u32 != 0)));
        Functions::from_iter(
            entered.filter(is_named).map(|it| (it.clone(), false)).chain(home_made),
        )
    };
    let (mut each, mut uses) = (Vec::from_iter(cases.iter().map(all)), HashMap::<_, u32>::new());
    for segment in segments {
        let run = segment.entered.iter().map(|it| &it.function).chain(&segment.case);
        HashSet::<_>::from_iter(run).into_iter().for_each(|it| *uses.entry(it).or_default() += 1);
    }
    each.iter_mut().for_each(|own| own.retain(|name, _| uses[name] == 1));
    each
}

/// Makes one of the last two cases, if they are silent runs of one function with the same result.
pub fn join_last_cases(segments: &mut Vec<Segment>) {
    let [.., first, between, second, after] = &mut segments[..] else { return };
    let is_silent = [0, 1].iter().all(|&it| first.output[it].start == after.output[it].end);
    if is_silent
        && first.case.is_some()
        && (&first.case, first.returned) == (&second.case, second.returned)
    {
        first.trace = Trace::joined([&first.trace, &between.trace, &second.trace].into_iter());
        first.end = std::mem::take(&mut second.end);
        segments.drain(segments.len() - 3..segments.len() - 1);
    }
}
