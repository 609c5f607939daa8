//! Reads the file that a test's processes wrote their hits to. `runtime/coverage.c` lays it out.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use anyhow::Result;
use dashmap::DashMap;

use super::layout::Layout;
use super::probes::{Table, line_id};
use crate::location::Location;
use crate::packed::{Branches, Lines, Packer};

pub const PATH_VARIABLE: &str = "INFORENCE_TRACE";

const HEADER_SIZE: usize = 128 * 1024;

#[derive(Default)]
pub struct Trace {
    pub covered: Lines,
    pub branches: Branches,
    last_line: u32,
}

impl Trace {
    pub fn joined<'a>(traces: impl Iterator<Item = &'a Self> + Clone) -> Self {
        Self {
            covered: Lines::union(traces.clone().map(|trace| &trace.covered)),
            branches: Branches::union(traces.clone().map(|trace| &trace.branches)),
            last_line: traces.last().map_or(0, |trace| trace.last_line),
        }
    }

    pub fn last_line(&self) -> Option<Location> {
        self.covered.locations().find(|line| line_id(line) == self.last_line)
    }
}

pub struct Reader<'a> {
    layout: &'a Layout,
    tables: DashMap<u64, Arc<Table>>,
}

impl<'a> Reader<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        Self { layout, tables: DashMap::new() }
    }

    /// The hits since the last time, which are then cleared.
    pub fn take(&self, file: &File) -> Result<Trace> {
        let mut bytes = vec![0; file.metadata()?.len() as usize];
        file.read_exact_at(&mut bytes, 0)?;
        file.write_all_at(&vec![0; bytes.len().saturating_sub(HEADER_SIZE)], HEADER_SIZE as u64)?;
        self.read(&bytes)
    }

    /// A test can scribble over the file, so nothing in it is trusted to be in range.
    fn read(&self, bytes: &[u8]) -> Result<Trace> {
        let mut words = bytes.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word));
        let (Some(first), Some(_used)) = (words.next(), words.next()) else {
            return Ok(Trace::default());
        };
        let (mut covered, mut branches) = (Packer::default(), Packer::default());
        for _ in 0..first >> 32 {
            let (Some(id), Some(offset)) = (words.next(), words.next()) else { break };
            let table = self
                .tables
                .entry(id)
                .or_try_insert_with(|| Table::load(self.layout, id).map(Arc::new))?
                .clone();
            let hits = bytes.get(offset as usize..).unwrap_or_default();
            for (probe, _) in table.probes.iter().zip(hits).filter(|(_, hit)| **hit != 0) {
                let Location { file, line } = &probe.at;
                match probe.outcome {
                    Some(outcome) => branches.push(file, (*line, outcome)),
                    None => covered.push(file, *line),
                }
            }
        }
        Ok(Trace {
            covered: covered.finish(),
            branches: branches.finish(),
            last_line: first as u32,
        })
    }
}
