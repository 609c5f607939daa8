//! The file that tells a test's processes what to flip, and that they report in.
//! `runtime/flips.h` lays it out.

use std::collections::HashMap;
use std::fs::{self, File};
use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use anyhow::{Context, Result};

use crate::confirm::bench::{Bench, Seen};
use crate::confirm::changes::MOST_WATCHED;

const PLAN_WORDS: usize = 13;
const SLOT_WORDS: usize = 5;
const WISH_WORDS: usize = 9;
const ROW_WORDS: usize = 2 + 2 * MOST_WATCHED;
/// For each branch whose values are watched: both outcomes' first executions.
const ROWS_EACH: usize = 200;
const FILES: [&str; 3] = ["INFORENCE_PLAN", "INFORENCE_STDOUT", "INFORENCE_STDERR"];

/// A branch when it has one outcome. A `switch` always has `false`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot {
    pub key: u64,
    pub outcome: bool,
}

/// The `count`th execution in a slot, and the way that it is to go instead, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Wish {
    pub slot: Slot,
    pub count: u64,
    pub way: u64,
}

#[derive(Clone, Copy)]
pub enum Mode {
    /// Counts the executions.
    Count,
    /// Also notes their values.
    Watch,
    /// The test itself goes the other way.
    Flip,
    /// For each wish a fork goes the other way, and the test goes on as it was.
    Scout { most_steps: u64, each: Duration, in_all: Duration },
}

pub struct Plan<'a> {
    pub mode: Mode,
    /// The part of its command that the test is.
    pub segments: RangeInclusive<u64>,
    /// The branches that are counted, besides those of the wishes.
    pub keys: &'a [u64],
    pub wishes: &'a [Wish],
}

/// A step is one execution of a branch.
pub struct Report {
    pub seen: Seen,
    pub steps_in_test: u64,
    pub steps_in_command: u64,
    /// For each slot that ran: how often, and at which step of the test it last did.
    pub counts: HashMap<Slot, (u64, u64)>,
    /// One for each wish, if it was reached.
    pub reached: Vec<Option<Reached>>,
    /// How a fork ended that flipped nothing.
    pub control: Option<Ending>,
    pub rows: Vec<Row>,
    /// What the forks printed.
    pub output: [Vec<u8>; 2],
}

pub struct Reached {
    pub instance: u64,
    pub step: u64,
    pub ending: Option<Ending>,
}

pub struct Ending {
    /// As `wait` gives it.
    pub status: i32,
    pub output: [Range<usize>; 2],
}

/// The values at one execution.
pub struct Row {
    pub slot: Slot,
    pub count: u64,
    pub values: Vec<[u64; 2]>,
}

impl Plan<'_> {
    pub fn run(&self, bench: &Bench, command: &str, change: u64) -> Result<Report> {
        let folder = tempfile::tempdir_in(bench.temporary())?;
        let paths = FILES.map(|name| folder.path().join(name));
        let table = self.table();
        let mut order = Vec::from_iter(0..self.wishes.len());
        order.sort_by_key(|&index| self.wishes[index]);
        let bytes =
            Vec::from_iter(self.words(&table, &order).into_iter().flat_map(u64::to_le_bytes));
        let size = bytes.len();
        fs::write(&paths[0], bytes).context("cannot write the plan of flips")?;
        paths[1..].iter().try_for_each(|path| File::create(path).map(drop))?;

        let names = paths.iter().map(|path| path.to_string_lossy().into_owned());
        let extra = match self.mode {
            Mode::Scout { each, in_all, .. } => Some(in_all + 2 * each),
            _ => None,
        };
        let environment = Vec::from_iter(FILES.into_iter().zip(names));
        let seen = bench.observe(command, change, &environment, extra)?;

        // A test can scribble over the files, so nothing in them is trusted.
        let [mut bytes, stdout, stderr] = paths.map(|path| fs::read(path).unwrap_or_default());
        bytes.resize(size, 0);
        let words = Vec::from_iter(bytes.as_chunks().0.iter().map(|it| u64::from_le_bytes(*it)));
        Ok(read(&words, &table, &order, seen, [stdout, stderr]))
    }

    /// The key of each pair of slots, or 0.
    fn table(&self) -> Vec<u64> {
        let keys = self.keys.iter().copied().chain(self.wishes.iter().map(|it| it.slot.key));
        let mut keys = Vec::from_iter(keys);
        keys.sort_unstable();
        keys.dedup();
        let mut table = vec![0; (2 * keys.len() + 1).next_power_of_two()];
        for key in keys {
            let mut places = (key as usize / 2..).map(|place| place % table.len());
            let free = places.find(|&place| table[place] == 0).unwrap_or(0);
            table[free] = key;
        }
        table
    }

    fn words(&self, table: &[u64], order: &[usize]) -> Vec<u64> {
        let wishes = Vec::from_iter(order.iter().map(|&index| self.wishes[index]));
        let (mode, rows, limits) = match self.mode {
            Mode::Count => (0, 0, [0; 3]),
            Mode::Watch => (0, (ROWS_EACH + 1) * wishes.len(), [0; 3]),
            Mode::Flip => (1, 0, [0; 3]),
            Mode::Scout { most_steps, each, in_all } => {
                (2, 0, [most_steps, each.as_millis() as u64, in_all.as_millis() as u64])
            }
        };
        let mut words = vec![mode, *self.segments.start(), *self.segments.end()];
        words.extend([2 * table.len(), wishes.len(), rows].map(|count| count as u64));
        words.extend(limits);
        words.resize(PLAN_WORDS + WISH_WORDS, 0);
        for slot in slots(table) {
            let first = wishes.partition_point(|it| it.slot < slot) as u64;
            let end = wishes.partition_point(|it| it.slot <= slot) as u64;
            // A row names its slot by this word, so it holds the outcome too.
            words.extend([slot.key ^ u64::from(slot.outcome && slot.key != 0), 0, 0, first, end]);
        }
        for wish in wishes {
            words.extend([wish.count, wish.way].into_iter().chain([0; WISH_WORDS - 2]));
        }
        words.resize(words.len() + rows * ROW_WORDS, 0);
        words
    }
}

fn slots(table: &[u64]) -> impl Iterator<Item = Slot> {
    table.iter().flat_map(|&key| [false, true].map(|outcome| Slot { key, outcome }))
}

fn read(words: &[u64], table: &[u64], order: &[usize], seen: Seen, output: [Vec<u8>; 2]) -> Report {
    let (plan, rest) = words.split_at(PLAN_WORDS);
    let (control, rest) = rest.split_at(WISH_WORDS);
    let (counted, rest) = rest.split_at(2 * table.len() * SLOT_WORDS);
    let (wishes, rows) = rest.split_at(order.len() * WISH_WORDS);
    let ending = |wish: &[u64]| {
        let part = |stream: usize| {
            let end = (wish[7 + stream] as usize).min(output[stream].len());
            (wish[5 + stream] as usize).min(end)..end
        };
        Some(Ending { status: wish[4].checked_sub(1)? as i32, output: [0, 1].map(part) })
    };
    let mut reached = Vec::from_iter(order.iter().map(|_| None));
    for (&index, wish) in order.iter().zip(wishes.chunks(WISH_WORDS)).filter(|it| it.1[2] > 0) {
        reached[index] = Some(Reached { instance: wish[2], step: wish[3], ending: ending(wish) });
    }
    let counts = slots(table).zip(counted.chunks(SLOT_WORDS)).filter(|it| it.1[1] > 0);
    let row = |row: &[u64]| Row {
        slot: Slot { key: row[0] | 1, outcome: row[0] & 1 == 0 },
        count: row[1],
        values: row[2..].as_chunks().0.to_vec(),
    };
    Report {
        seen,
        steps_in_test: plan[10],
        steps_in_command: plan[11],
        counts: counts.map(|(slot, words)| (slot, (words[1], words[2]))).collect(),
        reached,
        control: ending(control),
        rows: rows.chunks(ROW_WORDS).take(plan[9] as usize).map(row).collect(),
        output,
    }
}
