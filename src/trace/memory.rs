//! The memory that a test's tracers share. `runtime/state.h` lays it out.
//!
//! It is an anonymous file, so it never reaches the disk, and it outlives a test that is killed.
//! A test can scribble over it, so nothing in it is trusted to be in range.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use fixedbitset::FixedBitSet;
use rustix::fs::{MemfdFlags, memfd_create};

use super::journal::{self, Input, Journal, Kind, Plan, Stopped};
use super::words::records;

pub const PATH_VARIABLE: &str = "INFORENCE_SLICES";

const MOST_LINES: u64 = 1 << 20;
const MOST_EVENTS: u64 = 1 << 20;
const MOST_EDGES: u64 = 1 << 23;
const MOST_TAGS: u64 = 1 << 27;
const LINES: u64 = 4096;
const EVENTS: u64 = LINES + 24 * MOST_LINES;
const EDGES: u64 = EVENTS + 24 * MOST_EVENTS;
const TAGS: u64 = EDGES + 8 * MOST_EDGES;
const ARENA: u64 = TAGS + 8 * MOST_TAGS;
const FIRST_TAG: Tag = 2;
const UNBUFFERED: u32 = 4;

pub type Tag = u32;

/// An index into [`Moment::lines`].
pub type LineId = usize;

pub struct Memory {
    file: File,
    /// Where its journal starts, or 0.
    journal: u64,
}

#[derive(Clone)]
pub struct Line {
    pub id: u64,
    /// The tag of its latest branch and when that was, or 0.
    pub branch: Tag,
    pub branch_time: u64,
}

pub struct Event {
    pub time: u64,
    /// 1 or 2 for the test's own stdout or stderr.
    pub stream: u32,
    pub is_buffered: bool,
    pub length: usize,
    pub bytes: Tag,
    pub call: Tag,
}

pub struct Edge {
    pub from: LineId,
    pub to: LineId,
    pub is_control: bool,
}

/// The tracer's state at one point of a run.
#[derive(Clone, Default)]
pub struct Moment {
    pub lines: Vec<Line>,
    event_count: usize,
    edge_count: usize,
    tag_count: Tag,
    /// How many branches have run.
    pub time: u64,
    /// Of the last operation that could crash.
    pub last: Tag,
    /// Of the last exit, with its status.
    pub exit: (Tag, i32),
    /// The number of the journal's next note.
    pub notes: u32,
}

/// All that a run recorded.
pub struct Recording {
    file: File,
    is_exact: bool,
    events: Vec<Event>,
    edges: Vec<Edge>,
    /// The set and the line of each tag.
    tags: Vec<(u32, u32)>,
    /// With one, tags are its notes and there are no slices.
    pub journal: Option<Journal>,
}

/// The part of a run that is one test.
pub struct Stretch<'a> {
    whole: &'a Recording,
    pub start: &'a Moment,
    pub end: &'a Moment,
    pub events: &'a [Event],
}

impl Memory {
    /// `budget` is in bytes. Output counts as the test's if it goes to the pipe `stdout_inode`.
    pub fn new(budget: u64, stdout_inode: u64, plan: Option<&Plan>) -> std::io::Result<Self> {
        let file = File::from(memfd_create("inforence", MemfdFlags::CLOEXEC)?);
        // Tables double, and the edges' table still grows after the budget is spent.
        let size = ARENA + 2 * budget + (256 << 20);
        file.set_len(size)?;
        let journal = plan.map_or(0, |_| size.next_multiple_of(4096));
        plan.iter().try_for_each(|plan| plan.write(&file, journal, budget))?;
        let first = FIRST_TAG.into();
        let header = [budget, size, stdout_inode, 0, 1, 0, 0, first, 1, 0, 0, 0, 0, first, journal];
        file.write_all_at(header.map(u64::to_le_bytes).as_flattened(), 0)?;
        Ok(Self { file, journal })
    }

    pub fn try_clone(&self) -> std::io::Result<Self> {
        Ok(Self { file: self.file.try_clone()?, ..*self })
    }

    pub fn path(&self) -> PathBuf {
        format!("/proc/{}/fd/{}", std::process::id(), self.file.as_raw_fd()).into()
    }

    /// The process that has reached the plan's stop.
    pub fn stopped(&self) -> Option<Stopped> {
        journal::stopped(&self.file, self.journal)
    }

    /// How many branches have run.
    pub fn time(&self) -> u64 {
        records::<10>(&self.file, 0, 1).and_then(|mut it| it.pop()).map_or(0, |[.., time]| time)
    }

    pub fn moment(&self) -> Option<Moment> {
        let [_, _, _, _, lines, events, edges, tags, _, time, last, exit, status, notes] =
            records(&self.file, 0, 1)?.pop()?;
        let line =
            |[id, branch_time, branch]: [u64; 3]| Line { id, branch_time, branch: branch as Tag };
        Some(Moment {
            lines: records(&self.file, LINES, lines.min(MOST_LINES))?
                .into_iter()
                .map(line)
                .collect(),
            event_count: events as usize,
            edge_count: edges as usize,
            tag_count: tags as Tag,
            time,
            last: last as Tag,
            exit: (exit as Tag, status as i32),
            notes: notes as u32,
        })
    }

    /// `None` when nothing was traced, or the tracer gave up.
    pub fn read(self) -> Option<Recording> {
        let Self { file, journal } = self;
        let [_, _, _, mode, lines, events, edges, tags, _, _, _, _, _, notes] =
            records(&file, 0, 1)?.pop()?;
        if mode > 1 || lines <= 1 {
            return None;
        }
        let event = |[time, output, tags]: [u64; 3]| Event {
            time,
            stream: output as u32 % UNBUFFERED,
            is_buffered: (output as u32) < UNBUFFERED,
            length: (output >> 32) as usize,
            bytes: tags as Tag,
            call: (tags >> 32) as Tag,
        };
        let edge = |[edge]: [u64; 1]| Edge {
            from: (edge >> 32) as usize,
            to: edge as u32 as usize / 2,
            is_control: edge % 2 == 1,
        };
        Some(Recording {
            is_exact: mode == 0,
            events: records(&file, EVENTS, events.min(MOST_EVENTS))?
                .into_iter()
                .map(event)
                .collect(),
            edges: records(&file, EDGES, edges.min(MOST_EDGES))?.into_iter().map(edge).collect(),
            tags: records(&file, TAGS, tags.min(MOST_TAGS))?
                .into_iter()
                .map(|[tag]| (tag as u32, (tag >> 32) as u32))
                .collect(),
            journal: match journal {
                0 => None,
                start => Some(Journal::read(file.try_clone().ok()?, start, notes as u32)?),
            },
            file,
        })
    }
}

impl Recording {
    pub fn between<'a>(&'a self, start: &'a Moment, end: &'a Moment) -> Stretch<'a> {
        let events = self.events.get(start.event_count..end.event_count).unwrap_or_default();
        Stretch { whole: self, start, end, events }
    }
}

impl Stretch<'_> {
    /// False when the budget ran out, and only the edges are whole.
    pub fn is_exact(&self) -> bool {
        self.whole.is_exact
    }

    pub fn are_events_cut_short(&self) -> bool {
        self.end.event_count as u64 >= MOST_EVENTS
    }

    /// Those of the run up to its end. Each is recorded once, perhaps for an earlier test.
    pub fn edges(&self) -> impl Iterator<Item = &Edge> {
        let so_far = self.whole.edges.iter().take(self.end.edge_count);
        so_far.filter(|edge| edge.from.max(edge.to) < self.end.lines.len())
    }

    pub fn line_of(&self, tag: Tag) -> Option<LineId> {
        let line = match &self.whole.journal {
            Some(journal) => match journal.anchor(journal.note(Input(tag).number()?)?)?.kind {
                Kind::Site(site) => journal.sites[site].line,
                _ => return None,
            },
            None => self.whole.tags.get(tag as usize).filter(|_| tag >= FIRST_TAG)?.1 as usize,
        };
        Some(line).filter(|&line| line < self.end.lines.len())
    }

    /// How many lines had been met when the tag was made.
    pub fn lines_known_at(&self, tag: Tag) -> usize {
        let earlier = 0..tag.saturating_add(1).min(self.whole.tags.len() as Tag);
        earlier.filter_map(|tag| self.line_of(tag)).max().map_or(0, |line| line + 1)
    }

    /// The tags of the instances of the lines that are `wanted`. A test that only repeats an
    /// earlier one makes no tags of its own, and then gets the earlier ones.
    pub fn instances(&self, wanted: &FixedBitSet) -> Vec<Tag> {
        let is_wanted = |&tag: &Tag| self.line_of(tag).is_some_and(|line| wanted.contains(line));
        let since = |first: Tag| {
            (first..self.end.tag_count.min(self.whole.tags.len() as Tag))
                .filter(is_wanted)
                .collect()
        };
        Some(since(self.start.tag_count))
            .filter(|own: &Vec<_>| !own.is_empty())
            .unwrap_or_else(|| since(0))
    }

    /// The lines that these tags depend on, their own included.
    pub fn slice(&self, tags: impl IntoIterator<Item = Tag>) -> FixedBitSet {
        let tags: std::collections::BTreeSet<_> =
            tags.into_iter().filter(|&tag| self.line_of(tag).is_some()).collect();
        let mut slice = FixedBitSet::with_capacity(self.end.lines.len());
        if !self.is_exact() {
            let graph = crate::pdg::graph_of(
                self.end.lines.len(),
                self.edges().map(|edge| (edge.to, edge.from)),
            );
            let mut walk = petgraph::visit::Dfs::empty(&graph);
            walk.stack.extend(
                tags.iter()
                    .filter_map(|&tag| self.line_of(tag))
                    .map(petgraph::graph::NodeIndex::new),
            );
            slice.extend(std::iter::from_fn(|| walk.next(&graph)).map(|line| line.index()));
            return slice;
        }
        let mut union = vec![0; self.end.lines.len().div_ceil(64)];
        for tag in tags {
            // A set is its length and then its words, and none is longer than the union.
            let set = records(
                &self.whole.file,
                ARENA + 8 * u64::from(self.whole.tags[tag as usize].0),
                1 + union.len() as u64,
            )
            .unwrap_or_default();
            let Some(([length], words)) = set.split_first() else { continue };
            union
                .iter_mut()
                .zip(words)
                .take(*length as usize)
                .for_each(|(own, [word])| *own |= word);
        }
        slice.extend(
            (0..self.end.lines.len()).filter(|line| union[line / 64] >> (line % 64) & 1 == 1),
        );
        slice
    }
}
