//! Which tests executed, or were influenced by, which statements.
//!
//! Most methods need only [`Hits`], which are small and can be kept current test by test. Whole
//! columns are fetched for the statements that need them.

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::Failures;
use crate::location::Location;
use crate::pdg::EdgeKind;

/// One bit for each test.
pub type Column = FixedBitSet;

pub type Columns = FxHashMap<StatementId, Column>;

/// An index into [`Spectra::statements`].
pub type StatementId = usize;

/// The tests that have something in common: which failing ones, and how many passing ones.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Hits {
    pub failing: Failures,
    pub passed: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Layer {
    Covered,
    Sliced,
}

/// Where whole columns come from.
pub trait Matrix: Send + Sync {
    /// One for each statement. They are given in order, each once.
    fn columns(&self, layer: Layer, statements: &[&Location]) -> Vec<Column>;
}

pub struct Spectra {
    pub failing: Column,
    pub matrix: Box<dyn Matrix>,
    /// In order of location.
    pub statements: Vec<Statement>,
    /// Without slices, `sliced` repeats `covered`.
    pub has_slices: bool,
    pub testimonies: Vec<Testimony>,
}

/// What one kind of evidence from outside the test results says against statements.
pub struct Testimony {
    pub kind: &'static str,
    /// Its share of every score.
    pub weight: f64,
    /// Of that weight, what goes to the other statements of a statement's function.
    pub function_share: f64,
    /// What is left of its strengths among the many suspects of a long run.
    pub long_run_share: f64,
    /// Each from 0 to 1.
    pub strengths: Vec<(StatementId, f64)>,
}

pub struct Statement {
    pub location: Location,
    pub covered: Hits,
    pub sliced: Hits,
    /// In the slice, or a potential dependence of it.
    pub relevant: Hits,
    /// One for each outcome of each branch on the line.
    pub branches: Vec<Hits>,
    /// One for each `<`, or the like, on the line: the tests in which its sides were equal.
    pub equalities: Vec<Hits>,
    /// How many operators and constants it has.
    pub operators: u32,
    /// The first statement of its function.
    pub function: Option<StatementId>,
    /// For a line of a macro or a constant, which never runs itself: how many such lines the
    /// tests cannot tell it from, itself included.
    pub definition: Option<usize>,
    /// Excluded code explains other statements but is never a suspect.
    pub is_excluded: bool,
    /// Failing tests ran it only on their way to giving up, as by `exit(1)` or `longjmp`.
    pub is_aftermath: bool,
    /// From 0 to 1: how shortly before the failure it first ran. 0 if that is not known.
    pub recency: f64,
    /// Likewise, how shortly before the end of the failing test it last ran.
    pub lateness: f64,
    /// A program wrote its file.
    pub is_generated: bool,
    /// A failing test ended here, or may have printed its wrong output here.
    pub shows_failure: bool,
    /// That is known, and not guessed from its being an output.
    pub is_criterion: bool,
    /// How fault-prone it was thought to be before any test ran; 0 for no opinion.
    pub prior: f64,
    /// In order. Filled in for the statements that a failing test executed.
    pub predecessors: Arc<[Link]>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Link {
    pub from: StatementId,
    pub kind: EdgeKind,
    pub via: Option<SmolStr>,
    /// A failing test was seen to have this dependence.
    pub is_observed: bool,
}

/// Numbers of tests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub failed: usize,
    pub passed: usize,
}

impl Statement {
    pub fn new(location: Location) -> Self {
        Self {
            location,
            covered: Hits::default(),
            sliced: Hits::default(),
            relevant: Hits::default(),
            branches: Vec::new(),
            equalities: Vec::new(),
            operators: 0,
            function: None,
            definition: None,
            is_excluded: false,
            is_aftermath: false,
            recency: 0.0,
            lateness: 0.0,
            is_generated: false,
            shows_failure: false,
            is_criterion: false,
            prior: 0.0,
            predecessors: Arc::default(),
        }
    }
}

impl Spectra {
    pub fn totals(&self) -> Counts {
        let failed = self.failing.count_ones(..);
        Counts { failed, passed: self.failing.len() - failed }
    }

    pub fn all_failures(&self) -> Failures {
        (0..self.totals().failed).collect()
    }

    pub fn counts(&self, column: &Column) -> Counts {
        let failed = column.intersection_count(&self.failing);
        Counts { failed, passed: column.count_ones(..) - failed }
    }

    /// It costs a pass over all the tests, so ask for many at once.
    pub fn columns(&self, layer: Layer, ids: impl IntoIterator<Item = StatementId>) -> Columns {
        let ids = FixedBitSet::from_iter(ids);
        let statements: Vec<_> = ids.ones().map(|id| &self.statements[id].location).collect();
        ids.ones().zip(self.matrix.columns(layer, &statements)).collect()
    }

    /// The coverage of these statements, and of their predecessors.
    pub fn columns_around(&self, ids: impl Iterator<Item = StatementId>) -> Columns {
        let causes = |id: StatementId| self.running_causes(id).into_iter().map(|it| it.from);
        self.columns(Layer::Covered, ids.flat_map(|id| causes(id).chain([id])))
    }

    /// Whether any dependence was seen to happen, and is not merely possible.
    pub fn has_observations(&self) -> bool {
        self.statements.par_iter().any(|it| it.predecessors.iter().any(|link| link.is_observed))
    }

    pub fn find(&self, location: &Location) -> Option<StatementId> {
        self.statements.binary_search_by(|statement| statement.location.cmp(location)).ok()
    }

    /// The statements that are ranked: those that a failing test executed.
    pub fn suspects(&self) -> impl Iterator<Item = StatementId> {
        let is_suspect =
            |statement: &Statement| !statement.is_excluded && statement.covered.has_failure();
        (0..self.statements.len()).filter(move |&id| is_suspect(&self.statements[id]))
    }

    /// The suspects that run, which are all that the published methods know of.
    pub fn running_suspects(&self) -> impl Iterator<Item = StatementId> {
        self.suspects().filter(|&id| self.statements[id].definition.is_none())
    }

    /// The statement's links from statements that run.
    pub fn running_causes(&self, id: StatementId) -> Vec<&Link> {
        let links = self.statements[id].predecessors.iter();
        links.filter(|link| self.statements[link.from].definition.is_none()).collect()
    }

    /// For each statement, the best figure among the suspects of its function, or else its own.
    pub fn best_in_function(&self, figure: impl Fn(StatementId) -> f64) -> Vec<f64> {
        let function = |id: StatementId| self.statements[id].function;
        let mut best = vec![None::<f64>; self.statements.len()];
        for (id, function) in self.suspects().filter_map(|id| Some((id, function(id)?))) {
            best[function] = Some(best[function].unwrap_or(0.0).max(figure(id)));
        }
        let of = |id| function(id).and_then(|it| best[it]).unwrap_or_else(|| figure(id));
        (0..self.statements.len()).map(of).collect()
    }

    /// The paper's PS: the suspects in at least one failing test's slice.
    pub fn candidates(&self) -> impl Iterator<Item = StatementId> {
        self.running_suspects().filter(|&id| self.statements[id].sliced.has_failure())
    }
}

impl Hits {
    pub fn counts(&self) -> Counts {
        Counts { failed: self.failing.len(), passed: self.passed }
    }

    pub fn has_failure(&self) -> bool {
        !self.failing.is_empty()
    }
}

impl Counts {
    pub fn total(self) -> usize {
        self.failed + self.passed
    }
}

impl std::ops::Sub for Counts {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { failed: self.failed - other.failed, passed: self.passed - other.passed }
    }
}

impl std::ops::Add for Counts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { failed: self.failed + other.failed, passed: self.passed + other.passed }
    }
}
