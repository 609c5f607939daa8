//! Cuts one run into segments while it runs.
//!
//! Test functions, and `main`, start by flushing their output and waiting for this side. At that
//! moment the output so far shows whether a case has ended, and the hits can be taken and cleared.
//! That works however a framework forks, jumps or exits.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::File;
use std::io::{Read, Write};
use std::mem::take;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use anyhow::Result;
use rustix::fs::{CWD, FileType, Mode, mknodat};
use tempfile::TempDir;

use super::report_files;
use super::run::{self, Run, Segment};
use super::start::{self, Start};
use crate::frameworks::{Entered, FRAMEWORKS, Format, Framework};
use crate::instrument::layout::Layout;
use crate::instrument::waits::{Reason, Role};
use crate::results::Functions;
use crate::runner::process::Listener;
use crate::runner::spec::Spec;
use crate::trace::coverage;
use crate::trace::memory::Memory;

const VARIABLES: [&str; 2] = ["INFORENCE_REQUESTS", "INFORENCE_REPLIES"];
const MESSAGE_SIZE: usize = 256;

/// A function that has waited this often in one segment is a helper, and is let run.
const MOST_IDLE_WAITS: u32 = 20;
/// One that may or may not be a case opens only so many segments, as each costs time.
const MOST_GUESSES: u32 = 1000;
/// Each also costs memory, so from this many on, its runs that look alike are one case.
const MOST_KEPT_APART: u32 = 50;
const MOST_ENTERED: usize = 8;
/// Files' times lag behind the clock by up to this much.
const TICK: Duration = Duration::from_millis(10);

pub struct Splitter<'a> {
    /// It holds a pipe for each of [`VARIABLES`], under that name.
    folder: TempDir,
    requests: File,
    replies: File,
    tree: PathBuf,
    trace_file: &'a File,
    traces: &'a coverage::Reader<'a>,
    memory: Option<&'a Memory>,
    /// Each start of a program is a test, and nothing within one is.
    by_starts: bool,
    /// No program need start after this segment, as the runtime counts them.
    last_wanted: Option<u64>,
    skipped: &'a Functions,
    segments: Vec<Segment>,
    starts: Vec<Start>,
    open: Segment,
    idle_waits: HashMap<String, u32>,
    program: Program,
}

/// What is known of the program that is running.
#[derive(Default)]
struct Program {
    /// Its framework has reported a case as it ended.
    is_talking: bool,
    /// How much of each stream has been searched for that.
    searched: [usize; 2],
    /// The stack depth of the open case.
    case_frame: u64,
    guesses: HashMap<String, u32>,
    /// Where its framework will report, and since when.
    report: Option<(PathBuf, SystemTime)>,
}

/// `runtime/cases.h` lays it out.
struct Message<'a> {
    reason: Reason,
    function: &'a str,
    frame: u64,
    value: u64,
    process: u64,
}

impl<'a> Splitter<'a> {
    pub fn new(
        layout: &Layout,
        trace_file: &'a File,
        traces: &'a coverage::Reader,
        memory: Option<&'a Memory>,
        spec: &'a Spec,
        last_wanted: Option<u64>,
    ) -> Result<Self> {
        let folder = tempfile::tempdir_in(layout.temporary())?;
        let [requests, replies] = VARIABLES.map(|name| {
            mknodat(CWD, folder.path().join(name), FileType::Fifo, Mode::RUSR | Mode::WUSR, 0)?;
            File::options().read(true).write(true).open(folder.path().join(name))
        });
        let (requests, replies, tree) = (requests?, replies?, layout.tree());
        let (segments, starts, open, idle_waits, program) = Default::default();
        Ok(Self {
            folder,
            requests,
            replies,
            tree,
            trace_file,
            traces,
            memory,
            by_starts: spec.starts.is_some(),
            last_wanted,
            skipped: &spec.allowance.skipped,
            segments,
            starts,
            open,
            idle_waits,
            program,
        })
    }

    /// Tells the program where to ask, and has frameworks and drivers report as they go.
    pub fn environment(&self) -> Vec<(&'static str, OsString)> {
        let fixed =
            FRAMEWORKS.iter().flat_map(|it| it.environment).chain(&[("PYTHONUNBUFFERED", "1")]);
        (VARIABLES.into_iter().map(|name| (name, self.folder.path().join(name).into())))
            .chain(fixed.map(|&(name, value)| (name, value.into())))
            .chain(
                report_files::environment(self.folder.path())
                    .map(|(name, value)| (name, value.into())),
            )
            .collect()
    }

    pub fn finish<'o>(mut self, output: [&'o [u8]; 2]) -> Result<Run<'o>> {
        self.cut(output)?;
        self.end_program(output);
        Ok(Run { segments: self.segments, starts: self.starts, output })
    }

    /// Shows the run as if it had been stopped just after the last cut.
    pub fn so_far<T>(&mut self, output: [&[u8]; 2], look: impl FnOnce(&Run) -> T) -> T {
        let (segments, starts) = (take(&mut self.segments), take(&mut self.starts));
        let mut run = Run { segments, starts, output };
        run.segments.push(self.empty_segment(output));
        let seen = look(&run);
        run.segments.pop();
        (self.segments, self.starts) = (run.segments, run.starts);
        seen
    }

    fn empty_segment(&self, output: [&[u8]; 2]) -> Segment {
        let rest = output.map(|bytes| bytes.len()..bytes.len());
        Segment { framework: self.open.framework, output: rest, ..Segment::default() }
    }

    fn cut(&mut self, output: [&[u8]; 2]) -> Result<()> {
        let next = self.empty_segment(output);
        let mut segment = std::mem::replace(&mut self.open, next);
        segment.output = [0, 1].map(|stream| segment.output[stream].start..output[stream].len());
        segment.trace = self.traces.take(self.trace_file)?;
        segment.end = self.memory.and_then(Memory::moment).unwrap_or_default();
        self.segments.push(segment);
        self.idle_waits.clear();
        Ok(())
    }

    fn end_program(&mut self, output: [&[u8]; 2]) {
        let next = Program { searched: output.map(<[u8]>::len), ..Program::default() };
        let report = std::mem::replace(&mut self.program, next).report;
        if let Some(((path, since), start)) = report.zip(self.starts.last_mut()) {
            start.reports = report_files::read(&path, since);
        }
        self.open.framework = None;
    }

    /// A program starts. `main` tells that, unless it is a library's.
    fn begin(&mut self, message: &Message, output: [&[u8]; 2]) -> Result<()> {
        let is_main = matches!(message.reason, Reason::Main | Reason::TestMain);
        // What came before the first start is part of it if that has no `main` of ours.
        if is_main || !self.starts.is_empty() {
            self.cut(output)?;
        }
        let mut start =
            Start::look(message.process, self.segments.len(), &self.tree, self.starts.last());
        self.open.program = is_main.then(|| start.program_name());
        if !self.starts.last().is_some_and(|last| last.goes_on_in(&start)) {
            start.is_test_program = message.reason != Reason::Main;
            start.is_watched = is_main && message.value == 1;
            self.end_program(output);
            self.starts.push(start);
            if self.has_enough() && start::has_cleaning_to_do(message.process) {
                self.last_wanted = None;
            }
        }
        Ok(())
    }

    fn handle(&mut self, message: &Message, output: [&[u8]; 2]) -> Result<()> {
        let last = self.starts.last_mut();
        let is_known = |start: &Start| {
            start.process == message.process || start.program == start::link(message.process, "exe")
        };
        match message.reason {
            Reason::Main | Reason::TestMain => return self.begin(message, output),
            Reason::Exit => {
                if let Some(start) = last.filter(|start| start.process == message.process) {
                    start.exit = Some((message.value as u8 as i32, output.map(<[u8]>::len)));
                }
                return Ok(());
            }
            _ if self.by_starts => return Ok(()),
            _ if last.is_none_or(|it| !is_known(it) && !it.is_running()) => {
                self.begin(message, output)?
            }
            _ => {}
        }
        // The stack grows down. A case that was left by `longjmp` ends when the next starts.
        let is_outermost = self.open.case.is_none() || message.frame >= self.program.case_frame;
        match message.reason {
            Reason::Framework(index, role) => {
                self.enter(&FRAMEWORKS[index], role, message, output)?
            }
            Reason::GuessStart
                if !is_outermost || self.open.framework.is_some() || !self.may_guess(message) => {}
            Reason::CaseStart | Reason::GuessStart if is_outermost => {
                self.cut(output)?;
                if self.program.guesses.get(message.function) > Some(&MOST_KEPT_APART) {
                    run::join_last_cases(&mut self.segments);
                }
                (self.open.case, self.program.case_frame) =
                    (Some(message.function.to_owned()), message.frame);
            }
            Reason::CaseEnd if is_outermost && self.open.case.is_some() => {
                self.open.returned = Some(message.value);
                self.cut(output)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn may_guess(&mut self, message: &Message) -> bool {
        let guesses = self.program.guesses.entry(message.function.to_owned()).or_default();
        *guesses += 1;
        *guesses <= MOST_GUESSES
    }

    fn enter(
        &mut self,
        framework: &'static Framework,
        role: Role,
        message: &Message,
        output: [&[u8]; 2],
    ) -> Result<()> {
        if self.open.framework.is_none() {
            let since = SystemTime::now() - TICK;
            self.program.report =
                report_files::path(framework, message.process).map(|path| (path, since));
        }
        // One that opens its cases also has helpers that look like another's.
        let framework = self.open.framework.filter(|it| it.opener.is_some()).unwrap_or(framework);
        let ends = match role {
            Role::Opener => true,
            _ if framework.opener.is_some() => false,
            _ if self.has_new_result(framework, output) => true,
            // Its report may come only at the end.
            Role::Indirect => {
                framework.report.is_some() && !self.program.is_talking && self.may_guess(message)
            }
            Role::Direct => false,
        };
        self.open.framework = Some(framework);
        if ends {
            self.cut(output)?;
            self.open.is_opened = role == Role::Opener;
        }
        if self.open.entered.len() < MOST_ENTERED {
            self.open.entered.push(Entered {
                function: message.function.to_owned(),
                is_indirect: role != Role::Direct,
            });
        }
        Ok(())
    }

    fn has_new_result(&mut self, framework: &Framework, output: [&[u8]; 2]) -> bool {
        let before = self.program.searched;
        for (searched, output) in self.program.searched.iter_mut().zip(output) {
            let last =
                |format: &Format| format.result.regex().find_iter(&output[*searched..]).last();
            *searched += framework
                .formats
                .iter()
                .filter_map(last)
                .map(|found| found.end())
                .max()
                .unwrap_or(0);
        }
        self.program.is_talking |= self.program.searched != before;
        self.program.searched != before
    }
}

impl Listener for Splitter<'_> {
    fn requests(&self) -> BorrowedFd<'_> {
        self.requests.as_fd()
    }

    fn has_enough(&self) -> bool {
        let has_just_started =
            self.starts.last().is_some_and(|it| it.segment == self.segments.len());
        let ended = self.segments.last().map(|it| it.trace.segment);
        has_just_started && !self.by_starts && self.last_wanted.is_some_and(|it| ended >= Some(it))
    }

    fn answer(&mut self, output: [&[u8]; 2]) -> Result<bool> {
        let mut bytes = [0; MESSAGE_SIZE];
        // A write this small reaches a pipe whole.
        let size = self.requests.read(&mut bytes)?;
        let [frame, value, process] =
            [0, 1, 2].map(|index| u64::from_le_bytes(bytes.as_chunks().0[index]));
        let function = &*String::from_utf8_lossy(
            bytes[25..].split(|&byte| byte == 0).next().unwrap_or_default(),
        );
        let (reason, segments) =
            (Reason::of(bytes[24]).filter(|_| size == MESSAGE_SIZE), self.segments.len());
        if let Some(reason) = reason {
            self.handle(&Message { reason, function, frame, value, process }, output)?;
        }
        let skipped = self.skipped.get(function).filter(|_| reason != Some(Reason::CaseEnd));
        if let Some(&result) = skipped.filter(|_| reason.is_some_and(Reason::waits_at_return)) {
            let (reason, value) = (Reason::CaseEnd, result.into());
            self.handle(&Message { reason, function, frame, value, process }, output)?;
        }
        let waits = self.idle_waits.entry(function.to_owned()).or_default();
        *waits += 1;
        // The return of an open case is still needed, and so is every start of a configured one.
        let is_needed = reason == Some(Reason::CaseStart)
            || (self.open.case.as_deref() == Some(function) && reason == Some(Reason::CaseEnd))
            || matches!(
                reason,
                Some(Reason::Main | Reason::TestMain | Reason::Framework(_, Role::Opener))
            );
        let is_cut = self.segments.len() > segments;
        // `runtime/cases.h` names the replies.
        let reply = match skipped {
            Some(&result) => 3 + u8::from(result),
            None if is_cut => 2,
            None => u8::from(*waits > MOST_IDLE_WAITS && !is_needed),
        };
        self.replies.write_all(&[reply])?;
        Ok(is_cut)
    }
}
