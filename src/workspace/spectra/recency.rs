//! How shortly before the failure each statement first ran, and last ran.
//!
//! What a long test ran early had many chances to fail it, and did not. What it stopped running
//! early was done with before the part that failed.

use crate::rank::{Spectra, Statement, StatementId};
use crate::results::{FirstRun, Record};

/// With so many statements that first ran after it, a statement has half of the clue.
const HALF_LIFE: f64 = 100.0;
/// The same for those that last ran after it.
const LATE_HALF_LIFE: f64 = 300.0;
/// More failures tell more by what they have in common.
const MOST_FAILURES: usize = 3;

/// It needs to know the aftermath.
pub fn mark(spectra: &mut Spectra, failing: &[&Record]) {
    if failing.len() > MOST_FAILURES {
        return;
    }
    let tests = failing.iter().filter_map(|test| test.first_runs.as_deref());
    let share = 1.0 / tests.clone().count() as f64;
    for runs in tests {
        let known = |&FirstRun(file, line, time)| Some((spectra.find(&file.at(line))?, time));
        let mut runs = Vec::from_iter(runs.iter().filter_map(known));
        mark_lateness(&mut spectra.statements, runs.clone(), share);
        let giving_up = runs.iter().filter(|&&(id, _)| {
            spectra.statements[id].is_aftermath && spectra.statements[id].sliced.has_failure()
        });
        // What first ran after the program last gave up only caught and reported the error.
        if let Some(given_up) = giving_up.map(|&(_, time)| time).max().filter(|&time| time > 0) {
            let before = runs.iter().rposition(|(_, time)| (1..given_up).contains(time));
            runs.truncate(before.map_or(0, |last| last + 1));
        }
        runs.retain(|&(id, _)| !spectra.statements[id].is_excluded);
        for (later, (id, _)) in runs.into_iter().rev().enumerate() {
            spectra.statements[id].recency += share / (1.0 + later as f64 / HALF_LIFE);
        }
    }
    lend_to_definitions(&mut spectra.statements, |it| &mut it.recency);
    lend_to_definitions(&mut spectra.statements, |it| &mut it.lateness);
}

/// Only branches are timed. Another statement takes the time of the nearest branch above it in its
/// function, or else of that function's latest.
fn mark_lateness(statements: &mut [Statement], mut runs: Vec<(StatementId, u64)>, share: f64) {
    runs.retain(|&(id, _)| !statements[id].is_excluded);
    runs.sort_unstable();
    for own in runs.chunk_by_mut(|a, b| statements[a.0].function == statements[b.0].function) {
        let mut above = own.iter().map(|&(_, time)| time).max().unwrap_or(0);
        for (_, time) in own {
            above = if *time > 0 { *time } else { above };
            *time = above;
        }
    }
    runs.retain(|&(_, time)| time > 0);
    runs.sort_by_key(|&(_, time)| std::cmp::Reverse(time));
    for &(id, time) in &runs {
        let later = runs.partition_point(|it| it.1 > time);
        statements[id].lateness += share / (1.0 + later as f64 / LATE_HALF_LIFE);
    }
}

/// A macro or a constant never runs, so it is as recent as the latest of its uses.
fn lend_to_definitions(statements: &mut [Statement], figure: fn(&mut Statement) -> &mut f64) {
    let mut pending = Vec::from_iter(0..statements.len());
    pending.retain(|&id| *figure(&mut statements[id]) > 0.0);
    while let Some(user) = pending.pop() {
        let own = *figure(&mut statements[user]);
        for used in Vec::from_iter(statements[user].predecessors.iter().map(|link| link.from)) {
            if statements[used].definition.is_some() && *figure(&mut statements[used]) < own {
                *figure(&mut statements[used]) = own;
                pending.push(used);
            }
        }
    }
}
