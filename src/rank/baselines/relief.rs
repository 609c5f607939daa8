//! Relief: a statement gains where a test differs from its nearest neighbour with the other
//! outcome, and loses where it differs from its nearest with the same outcome.
//!
//! Every test is taken once and equally near neighbours share one vote, so neither chance nor the
//! order of the tests matters.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use rayon::prelude::*;

use crate::rank::spectra::{Layer, Spectra, StatementId};

/// A fixed size keeps the order of the sums the same on any number of cores.
const BATCH: usize = 64;

/// The tests with one outcome that executed the same statements.
struct Group {
    has_failed: bool,
    executed: FixedBitSet,
    tests: usize,
}

pub fn scorer(spectra: &Spectra) -> impl Fn(StatementId) -> f64 {
    let groups = groups(spectra);
    let batches = groups.par_chunks(BATCH).map(|batch| {
        let mut weights = vec![0.0; spectra.statements.len()];
        batch.iter().for_each(|group| vote(group, &groups, &mut weights));
        weights
    });
    let batches: Vec<_> = batches.collect();
    move |id| batches.iter().map(|weights| weights[id]).sum::<f64>() / spectra.failing.len() as f64
}

fn groups(spectra: &Spectra) -> Vec<Group> {
    let mut rows =
        vec![FixedBitSet::with_capacity(spectra.statements.len()); spectra.failing.len()];
    let ranked = (0..spectra.statements.len()).filter(|&id| !spectra.statements[id].is_excluded);
    for (id, column) in spectra.columns(Layer::Covered, ranked) {
        column.ones().for_each(|test| rows[test].insert(id));
    }
    let mut groups = BTreeMap::new();
    for (test, row) in rows.into_iter().enumerate() {
        *groups.entry((spectra.failing[test], row)).or_default() += 1;
    }
    let group = |((has_failed, executed), tests)| Group { has_failed, executed, tests };
    groups.into_iter().map(group).collect()
}

fn vote(own: &Group, groups: &[Group], weights: &mut [f64]) {
    for (has_failed, sign) in [(!own.has_failed, 1.0), (own.has_failed, -1.0)] {
        // A test with a twin has a nearest hit that differs nowhere.
        if has_failed == own.has_failed && own.tests > 1 {
            continue;
        }
        let mut others: Vec<_> = groups
            .iter()
            .filter(|&other| other.has_failed == has_failed && !std::ptr::eq(other, own))
            .map(|other| (own.executed.symmetric_difference_count(&other.executed), other))
            .collect();
        let least = others.iter().map(|&(distance, _)| distance).min();
        others.retain(|&(distance, _)| Some(distance) == least);
        let voters: usize = others.iter().map(|(_, other)| other.tests).sum();
        for (_, other) in others {
            let weight = sign * (own.tests * other.tests) as f64 / voters as f64;
            (&own.executed ^ &other.executed).ones().for_each(|id| weights[id] += weight);
        }
    }
}
