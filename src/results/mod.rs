//! What is known of a test: its verdict and its record.

mod excerpt;
mod record;
#[cfg(target_os = "linux")]
mod verdict;

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use rustc_hash::FxHashSet;

#[cfg(target_os = "linux")]
pub use self::excerpt::Excerpt;
pub use self::record::{
    Baseline, Criterion, CriterionKind, Doubt, FIRST_EQUALITY, FirstRun, Implied, ObservedKind,
    Outcome, Part, Record, Since, SliceKind, VERSION,
};
#[cfg(target_os = "linux")]
pub use self::record::{Functions, Observed};
#[cfg(target_os = "linux")]
pub use self::verdict::{Mismatch, Verdict};
use crate::location::FileName;

#[derive(Clone, Default)]
pub struct ResultFile {
    /// Differs whenever the file is written again, but not when the project is copied.
    pub key: String,
    pub records: Vec<Record>,
    pub problems: Vec<String>,
}

impl ResultFile {
    pub fn unreadable(problem: String) -> Self {
        Self { problems: vec![problem], ..Self::default() }
    }
}

/// One record for each test, in order of name, from records given oldest first.
pub fn merge(records: impl IntoIterator<Item = Record>) -> Vec<Record> {
    let mut merged = BTreeMap::new();
    for record in records {
        merged
            .entry(record.test.clone())
            .or_insert_with(|| Record::new(&record.test))
            .merge(record);
    }
    merged.into_values().collect()
}

/// The files that the tests executed.
pub fn mentioned<'a>(records: impl ParallelIterator<Item = &'a Record>) -> BTreeSet<FileName> {
    let names = records.fold(FxHashSet::default, |mut names, record| {
        record.files().for_each(|name| _ = names.insert(name));
        names
    });
    FxHashSet::from_par_iter(names.flatten_iter()).iter().map(|it| FileName::clone(it)).collect()
}
