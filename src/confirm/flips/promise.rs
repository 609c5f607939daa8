//! Sorts the forks by how they ended, to choose those that earn a whole run.
//!
//! Only the test's own command can say that it passes. Forks that ended alike will be judged alike,
//! and one is likelier to pass if what it printed anew is what the test wanted.

use std::collections::{HashMap, HashSet};
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use rustix::process::Signal;

use super::plan::{Ending, Report};

/// Of a fork's new lines, so many are looked for in what the test wanted.
const MOST_LINES: usize = 16;

/// The less, the likelier to pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Promise {
    /// It was still running long after the failing test had ended.
    pub is_unfinished: bool,
    /// It printed the end of the usual output, and the test may have printed the rest before.
    seems_unchanged: bool,
    has_wrong_status: bool,
    unwanted_lines: usize,
    wanted_lines: std::cmp::Reverse<usize>,
    lost_lines: usize,
}

pub struct Group {
    pub promise: Promise,
    /// Their places in the order of all wishes.
    pub members: Vec<usize>,
    /// When one of them forked.
    pub step: u64,
    /// The test fails by its status, and so did they, but not with all of its words.
    pub fails_otherwise: bool,
}

pub struct Sorter {
    /// The expected output, and what the failing command printed, which often quotes that.
    wanted: String,
    exit: i32,
    groups: HashMap<blake3::Hash, Group>,
    /// With no flip, the program itself crashes or exits with the wrong status.
    pub ends_badly: bool,
}

impl Sorter {
    pub fn new(survey: &Report) -> Self {
        let expected = &survey.seen.expected;
        let streams = expected.stdout.iter().chain(&expected.stderr);
        let texts = streams.map(|it| String::from_utf8_lossy(it).into_owned());
        let wanted = texts.chain([survey.seen.tried.finished.printed()]).collect();
        Self { wanted, exit: expected.exit, groups: HashMap::new(), ends_badly: false }
    }

    /// `places` has one for each of the report's wishes.
    pub fn add(&mut self, report: &Report, places: &[usize]) {
        let Some(control) = &report.control else { return };
        let printed =
            |ending: &Ending| [0, 1].map(|it| &report.output[it][ending.output[it].clone()]);
        let usual = printed(control);
        self.ends_badly = ExitStatus::from_raw(control.status).code() != Some(self.exit);
        let usual_lines: HashSet<_> = lines(usual).collect();
        let reached = report.reached.iter().zip(places);
        let reached = reached.filter_map(|(it, &place)| Some((it.as_ref()?, place)));
        let mut forks =
            Vec::from_iter(reached.filter_map(|(it, at)| Some((it.step, it.ending.as_ref()?, at))));
        forks.sort_by_key(|&(step, _, place)| (std::cmp::Reverse(step), place));
        // A later fork has less left to print. One with even less than a later one has lost some.
        let mut longest_rest = 0;
        for (step, ending, place) in forks {
            let (own, status) = (printed(ending), ExitStatus::from_raw(ending.status));
            let length = own[0].len() + own[1].len();
            let is_rest = (0..2).all(|it| usual[it].ends_with(own[it]));
            let seems_unchanged =
                ending.status == control.status && is_rest && length >= longest_rest;
            longest_rest = if seems_unchanged { length } else { longest_rest };
            if seems_unchanged && own == usual {
                continue;
            }
            let is_unfinished = status.signal() == Some(Signal::XCPU.as_raw());
            if status.signal().is_some() && !is_unfinished {
                continue;
            }
            let own = if is_unfinished { [&[][..]; 2] } else { own };
            let mut hasher = blake3::Hasher::new();
            hasher.update(&ending.status.to_le_bytes()).update(own[0]).update(&[0]).update(own[1]);
            let promise = || {
                let own: HashSet<_> = lines(own).collect();
                let mut new = Vec::from_iter(own.difference(&usual_lines));
                new.sort_unstable();
                let is_wanted =
                    |line: &&&&[u8]| self.wanted.contains(&*String::from_utf8_lossy(line));
                let wanted = new.iter().take(MOST_LINES).filter(is_wanted).count();
                Promise {
                    is_unfinished,
                    seems_unchanged,
                    has_wrong_status: status.code() != Some(self.exit),
                    unwanted_lines: new.len().min(MOST_LINES) - wanted,
                    wanted_lines: std::cmp::Reverse(wanted),
                    lost_lines: usual_lines.difference(&own).count(),
                }
            };
            let new = || {
                let promise = promise();
                let fails_otherwise = self.ends_badly
                    && promise.has_wrong_status
                    && promise.lost_lines > 0
                    && !(is_unfinished || seems_unchanged);
                Group { promise, members: Vec::new(), step, fails_otherwise }
            };
            self.groups.entry(hasher.finalize()).or_insert_with(new).members.push(place);
        }
    }

    /// The likeliest to pass first, each with its members in order.
    pub fn finish(self) -> Vec<Group> {
        let mut groups = Vec::from_iter(self.groups.into_values());
        groups.iter_mut().for_each(|group| group.members.sort_unstable());
        groups.sort_by_key(|group| (group.promise, group.members.first().copied()));
        groups
    }
}

fn lines(streams: [&[u8]; 2]) -> impl Iterator<Item = &[u8]> {
    let lines = streams.into_iter().flat_map(|stream| stream.split(|&byte| byte == b'\n'));
    lines.map(<[u8]>::trim_ascii).filter(|line| !line.is_empty())
}
