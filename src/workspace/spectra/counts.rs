//! For one file, which tests have which statements. Passing tests are only counted, so one can be
//! added or taken away without a look at the others.

use super::line_map::LineMap;
use crate::packed::{Items, Name};
use crate::pdg::Placements;
use crate::rank::{Hits, Statement};
use crate::results::FIRST_EQUALITY;

/// What one test has in the file.
#[derive(Default)]
pub struct Share<'a> {
    pub covered: Items<'a, u32>,
    /// The test's coverage, if it has no slice.
    pub sliced: Items<'a, u32>,
    pub potential: Items<'a, u32>,
    pub branches: Items<'a, (u32, u32)>,
}

#[derive(Clone, Copy)]
pub enum Entry {
    AddPassing,
    RemovePassing,
    /// It holds until the statements are next taken.
    Failing {
        number: usize,
        of: usize,
    },
}

pub struct FileCounts {
    /// To an index into `cells`.
    lines: LineMap,
    cells: Vec<Cell>,
    /// Counts the tests entered, to tell which cells the present one has been through.
    turn: u64,
}

/// One statement.
#[derive(Default)]
struct Cell {
    line: u32,
    /// Covered, sliced and relevant, each with the last turn that it was changed in.
    layers: [(Hits, u64); 3],
    /// In order of line and outcome.
    outcomes: Vec<((u32, u32), Hits)>,
}

impl Entry {
    #[inline]
    fn apply(self, hits: &mut Hits) {
        match self {
            Self::AddPassing => hits.passed += 1,
            Self::RemovePassing => hits.passed -= 1,
            Self::Failing { number, of } => {
                hits.failing.grow(of);
                hits.failing.insert(number);
            }
        }
    }
}

impl FileCounts {
    pub fn new(placements: Placements) -> Self {
        Self { lines: LineMap::new(placements), cells: Vec::new(), turn: 0 }
    }

    pub fn enter(&mut self, share: Share, entry: Entry, placements: Placements) {
        self.turn += 1;
        let turn = self.turn;
        // What a slice holds was executed, even if the coverage came from another tool.
        for (lines, layers) in
            [(share.covered, 0..1), (share.sliced, 0..3), (share.potential, 2..3)]
        {
            for line in lines {
                let Some(cell) = self.cell(line, placements) else { continue };
                for (hits, last) in &mut cell.layers[layers.clone()] {
                    if std::mem::replace(last, turn) != turn {
                        entry.apply(hits);
                    }
                }
            }
        }
        for taken in share.branches {
            let Some(Cell { outcomes, .. }) = self.cell(taken.0, placements) else { continue };
            let place = outcomes.binary_search_by_key(&taken, |it| it.0).unwrap_or_else(|place| {
                outcomes.insert(place, (taken, Hits::default()));
                place
            });
            entry.apply(&mut outcomes[place].1);
        }
    }

    #[inline]
    fn cell(&mut self, line: u32, placements: Placements) -> Option<&mut Cell> {
        let index = self.lines.get(line).or_else(|| self.add(line, placements))?;
        Some(&mut self.cells[index])
    }

    fn add(&mut self, line: u32, placements: Placements) -> Option<usize> {
        let first = placements.statement(line)?;
        let index = self.lines.get(first).unwrap_or_else(|| {
            self.cells.push(Cell { line: first, ..Cell::default() });
            self.cells.len() - 1
        });
        self.lines.insert(first, index);
        self.lines.insert(line, index);
        Some(index)
    }

    /// Those that some test executed, in order. The failing tests go with them.
    pub fn take_statements(&mut self, file: Name) -> Vec<Statement> {
        let take = |hits: &mut Hits| Hits { failing: std::mem::take(&mut hits.failing), ..*hits };
        let exists = |hits: &Hits| hits.passed > 0 || hits.has_failure();
        let mut cells: Vec<_> = self.cells.iter_mut().collect();
        cells.sort_by_key(|cell| cell.line);
        let statement = |cell: &mut Cell| {
            let [covered, sliced, relevant] = cell.layers.each_mut().map(|(hits, _)| take(hits));
            let mut statement =
                Statement { covered, sliced, relevant, ..Statement::new(file.at(cell.line)) };
            cell.outcomes.retain(|(_, hits)| exists(hits));
            // Outcomes matter only where a failing test was.
            let is_wanted = statement.covered.has_failure();
            for ((_, outcome), hits) in &mut cell.outcomes {
                let hits = Some(take(hits)).filter(|_| is_wanted);
                match *outcome >= FIRST_EQUALITY {
                    true => statement.equalities.extend(hits),
                    false => statement.branches.extend(hits),
                }
            }
            exists(&statement.covered).then_some(statement)
        };
        cells.into_iter().filter_map(statement).collect()
    }
}
