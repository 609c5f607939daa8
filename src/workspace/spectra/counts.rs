//! For one file, which tests have which statements. Passing tests are only counted, so one can be
//! added or taken away without a look at the others.

use super::line_map::LineMap;
use crate::packed::{Items, Name};
use crate::pdg::Placements;
use crate::rank::{Failures, Hits, Statement};
use crate::results::FIRST_EQUALITY;

/// What one test has in the file.
#[derive(Default, PartialEq)]
pub struct Share<'a> {
    pub covered: Items<'a, u32>,
    /// The test's coverage, if it has no slice.
    pub sliced: Items<'a, u32>,
    pub potential: Items<'a, u32>,
    pub branches: Items<'a, (u32, u32)>,
    /// It counts for every outcome of the lines that it covers.
    pub takes_any_branch: bool,
    /// The lines of definitions that are covered, sliced and potential. Few files have any.
    pub implied: Option<Box<[Items<'a, u32>; LAYERS]>>,
}

#[derive(Clone, Copy)]
pub enum Entry {
    AddPassing,
    RemovePassing,
    /// With its place among the failing tests. It holds until the statements are next taken.
    Failing(usize),
}

/// Covered, sliced and relevant.
const LAYERS: usize = 3;

pub struct FileCounts {
    /// To an index into `cells` and `tallies`.
    lines: LineMap,
    cells: Vec<Cell>,
    tallies: Vec<Tally>,
    /// Counts the tests entered.
    turn: u64,
}

/// One statement.
#[derive(Default)]
struct Cell {
    line: u32,
    failing: [Failures; LAYERS],
    /// In order of line and outcome.
    outcomes: Vec<((u32, u32), Hits)>,
}

/// The part of a statement that every line of every test touches, kept small.
#[derive(Default)]
struct Tally {
    /// The last counts those that may have taken any branch.
    passed: [u32; LAYERS + 1],
    /// A bit for each layer that the test of this `turn` has been entered in.
    entered: u32,
    turn: u64,
}

impl Entry {
    #[inline]
    fn apply(self, hits: &mut Hits) {
        match self {
            Self::AddPassing => hits.passed += 1,
            Self::RemovePassing => hits.passed -= 1,
            Self::Failing(number) => hits.failing.insert(number),
        }
    }
}

impl FileCounts {
    pub fn new(placements: Placements) -> Self {
        Self { lines: LineMap::new(placements), cells: Vec::new(), tallies: Vec::new(), turn: 0 }
    }

    pub fn enter(&mut self, share: Share, entry: Entry, placements: Placements) {
        self.turn += 1;
        if share.takes_any_branch {
            self.enter_lines::<0b1000>(share.covered.clone(), entry, placements);
        }
        // What a slice holds was executed, even if the coverage came from another tool.
        if share.covered != share.sliced {
            self.enter_lines::<0b001>(share.covered, entry, placements);
        }
        self.enter_lines::<0b111>(share.sliced, entry, placements);
        self.enter_lines::<0b100>(share.potential, entry, placements);
        if let Some([covered, sliced, potential]) = share.implied.map(|implied| *implied) {
            self.enter_lines::<0b001>(covered, entry, placements);
            self.enter_lines::<0b111>(sliced, entry, placements);
            self.enter_lines::<0b100>(potential, entry, placements);
        }
        for taken in share.branches {
            let Some(index) = self.index(taken.0, placements) else { continue };
            let outcomes = &mut self.cells[index].outcomes;
            let place = outcomes.binary_search_by_key(&taken, |it| it.0).unwrap_or_else(|place| {
                outcomes.insert(place, (taken, Hits::default()));
                place
            });
            entry.apply(&mut outcomes[place].1);
        }
    }

    /// `IN` has a bit for each layer.
    fn enter_lines<const IN: u32>(
        &mut self,
        lines: Items<u32>,
        entry: Entry,
        placements: Placements,
    ) {
        let step = if matches!(entry, Entry::AddPassing) { 1 } else { -1 };
        for line in lines {
            let Some(index) = self.index(line, placements) else { continue };
            if let Entry::Failing(number) = entry {
                let layers = (0..).zip(&mut self.cells[index].failing);
                layers.filter(|(layer, _)| IN >> layer & 1 == 1).for_each(|it| it.1.insert(number));
                continue;
            }
            let tally = &mut self.tallies[index];
            let entered = if tally.turn == self.turn { tally.entered } else { 0 };
            (tally.turn, tally.entered) = (self.turn, entered | IN);
            for (layer, passed) in (0..).zip(&mut tally.passed) {
                *passed = passed.wrapping_add_signed(step * ((IN & !entered) >> layer & 1) as i32);
            }
        }
    }

    #[inline]
    fn index(&mut self, line: u32, placements: Placements) -> Option<usize> {
        self.lines.get(line).or_else(|| Some(self.add(line, placements.statement(line)?)))
    }

    #[cold]
    fn add(&mut self, line: u32, first: u32) -> usize {
        let index = self.lines.get(first).unwrap_or_else(|| {
            self.cells.push(Cell { line: first, ..Cell::default() });
            self.tallies.push(Tally::default());
            self.cells.len() - 1
        });
        self.lines.insert(first, index);
        self.lines.insert(line, index);
        index
    }

    /// Those that some test executed, in order. The failing tests go with them.
    pub fn take_statements(&mut self, file: Name) -> Vec<Statement> {
        let take = |hits: &mut Hits| Hits { failing: std::mem::take(&mut hits.failing), ..*hits };
        let exists = |hits: &Hits| hits.passed > 0 || hits.has_failure();
        let mut cells: Vec<_> = self.cells.iter_mut().zip(&self.tallies).collect();
        cells.sort_by_key(|(cell, _)| cell.line);
        let statement = |(cell, tally): (&mut Cell, &Tally)| {
            let [covered, sliced, relevant] = std::array::from_fn(|layer| Hits {
                failing: std::mem::take(&mut cell.failing[layer]),
                passed: tally.passed[layer] as usize,
            });
            let mut statement =
                Statement { covered, sliced, relevant, ..Statement::new(file.at(cell.line)) };
            cell.outcomes.retain(|(_, hits)| exists(hits));
            // Outcomes matter only where a failing test was.
            let is_wanted = statement.covered.has_failure();
            for ((_, outcome), hits) in &mut cell.outcomes {
                let hits =
                    Hits { passed: hits.passed + tally.passed[LAYERS] as usize, ..take(hits) };
                let hits = Some(hits).filter(|_| is_wanted);
                match *outcome >= FIRST_EQUALITY {
                    true => statement.equalities.extend(hits),
                    false => statement.branches.extend(hits),
                }
            }
            exists(&statement.covered).then_some(statement)
        };
        let mut statements = Vec::with_capacity(cells.len());
        statements.extend(cells.into_iter().filter_map(statement));
        statements
    }
}
