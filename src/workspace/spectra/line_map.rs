//! A map from one file's lines to small numbers, as fast as an array for the lines that exist.

use rustc_hash::FxHashMap;

use crate::pdg::Placements;

/// A file without source may still have this many lines in the array.
const LEAST_REACH: u32 = 1 << 12;

pub struct LineMap {
    /// One more than each number, so that 0 means none.
    near: Vec<u32>,
    reach: u32,
    /// A record can name any line at all.
    far: FxHashMap<u32, usize>,
}

impl LineMap {
    pub fn new(placements: Placements) -> Self {
        Self { near: Vec::new(), reach: placements.end().max(LEAST_REACH), far: Default::default() }
    }

    #[inline]
    pub fn get(&self, line: u32) -> Option<usize> {
        match self.near.get(line as usize) {
            Some(&number) => (number as usize).checked_sub(1),
            None if line < self.reach => None,
            None => self.far.get(&line).copied(),
        }
    }

    pub fn insert(&mut self, line: u32, number: usize) {
        if line < self.reach {
            self.near.resize(self.near.len().max(line as usize + 1), 0);
            self.near[line as usize] = number as u32 + 1;
        } else {
            self.far.insert(line, number);
        }
    }
}
