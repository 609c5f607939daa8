//! Runs tests in parallel, within the order that they ask for.

use std::collections::{BTreeSet, HashMap, HashSet};

use anyhow::Result;

use super::spec::Spec;
use crate::results::{Outcome, Record};
use crate::threads;

/// Runs the `chosen` tests and those that they need. Returns the chosen ones' records.
pub fn run<'a>(
    all: &'a [Spec],
    chosen: &BTreeSet<&str>,
    jobs: usize,
    run: impl Fn(&Spec) -> Result<Vec<Record>> + Sync,
) -> Result<Vec<Record>> {
    let mut results = HashMap::<&str, Vec<Record>>::new();
    for mut group in groups(in_order(all, chosen)) {
        // One at a time, tests may count on their order without saying so.
        group.sort_by_key(|spec| jobs == 1 || !spec.order.is_urgent);
        let has_failed = |name: &&String| {
            results.get(name.as_str()).is_some_and(|records| records.iter().any(Record::has_failed))
        };
        let attempt = |spec: &Spec| match spec.order.setups.iter().find(has_failed) {
            Some(setup) if !spec.rules.is_disabled => {
                let message = Some(format!("not started: its fixture {setup:?} failed"));
                Ok(vec![Record {
                    outcome: Some(Outcome::Fail),
                    message,
                    ..Record::new(&spec.name)
                }])
            }
            _ => run(spec),
        };
        let named = |&spec: &&'a Spec| Ok((spec.name.as_str(), attempt(spec)?));
        let finished = threads::try_in_parallel(&group, jobs, named)?;
        results.extend(finished);
    }
    Ok(chosen.iter().filter_map(|name| results.remove(name)).flatten().collect())
}

/// The `chosen` tests and those that they need, in the order of a run of one at a time.
pub fn in_order<'a>(all: &'a [Spec], chosen: &BTreeSet<&str>) -> Vec<&'a Spec> {
    let places: HashMap<_, _> =
        all.iter().zip(0..).map(|(it, at)| (it.name.as_str(), at)).collect();
    let place = |name: &String| places.get(name.as_str()).copied();
    let mut needed = BTreeSet::<usize>::new();
    let mut pending: Vec<_> = chosen.iter().filter_map(|name| places.get(name).copied()).collect();
    while let Some(at) = pending.pop() {
        if needed.insert(at) {
            pending.extend(all[at].order.companions().filter_map(place));
        }
    }
    // Depth first. A test is entered once, so those that wait for one another still run.
    let (mut ordered, mut entered) = (Vec::new(), HashSet::new());
    let mut stack: Vec<_> = needed.iter().rev().map(|&at| (at, false)).collect();
    while let Some((at, is_ready)) = stack.pop() {
        if is_ready {
            ordered.push(&all[at]);
        } else if entered.insert(at) {
            stack.push((at, true));
            let before: BTreeSet<_> = all[at].order.predecessors().filter_map(place).collect();
            let before = before.into_iter().rev().filter(|at| needed.contains(at));
            stack.extend(before.map(|at| (at, false)));
        }
    }
    ordered
}

/// Cuts the sequence into stretches whose tests may run at the same time.
fn groups(ordered: Vec<&Spec>) -> Vec<Vec<&Spec>> {
    let (mut groups, mut names) = (Vec::<Vec<&Spec>>::new(), HashSet::new());
    for spec in ordered {
        let waits = spec.order.runs_alone || spec.order.predecessors().any(|it| names.contains(it));
        match groups.last_mut().filter(|group| !waits && !group[0].order.runs_alone) {
            Some(group) => group.push(spec),
            None => {
                groups.push(vec![spec]);
                names.clear();
            }
        }
        names.insert(&spec.name);
    }
    groups
}
