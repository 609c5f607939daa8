//! Finds the commands that an edit cannot have affected, and carries their results over.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use rayon::prelude::*;

use super::keeper::Keeper;
use crate::edits::Impact;
use crate::packed::Lines;
use crate::results::{self, Record, SliceKind};
use crate::runner::spec::Spec;
use crate::workspace::Workspace;

#[derive(Default)]
pub struct Carried {
    /// As if they had just run.
    pub records: Vec<Record>,
    /// Why some commands run, whatever they executed.
    pub cause: Option<String>,
}

pub fn spare(workspace: &Workspace, keeper: &Keeper, chosen: &BTreeSet<&str>) -> Carried {
    let Keeper { specs, code, setup, ledger, .. } = keeper;
    let mut by_command = HashMap::<_, Vec<_>>::new();
    keeper.earlier().iter().for_each(|it| by_command.entry(it.command()).or_default().push(it));
    let executed = results::mentioned(keeper.earlier().par_iter());
    let (mut impacts, mut cause) = (BTreeMap::new(), None);

    let mut carry = |spec: &Spec| {
        let (last, records) = (ledger.commands.get(&spec.name)?, by_command.get(&*spec.name)?);
        let ran = || records.iter().flat_map(|it| &it.covered).chain([&last.between_cases]);
        let is_settled = |it: &&Record| {
            !it.has_failed() && it.doubt.is_none() && it.revision.as_ref() == Some(&last.revision)
        };
        // Nothing is known of what a reference runs, or a test that left no coverage.
        if !records.iter().all(is_settled) || spec.reference.is_some() || ran().all(Lines::is_empty)
        {
            return None;
        }
        let impact = impacts.entry(&last.revision).or_insert_with(|| {
            let before = workspace.revision(&last.revision, &code.sources);
            Impact::of(
                &before.ok_or("the sources of the last run are not stored")?,
                code,
                &executed,
            )
        });
        let impact = impact.as_ref().inspect_err(|it| cause = Some((*it).clone())).ok()?;
        if last.setup != setup.entry(spec, &last.revision).setup {
            let other = "the build, the options or a test's data are not those of the last run";
            cause = Some(setup.news.clone().unwrap_or(other.to_owned()));
            return None;
        }
        if ran().any(|lines| impact.reaches(lines)) {
            return None;
        }
        let mut records = Vec::from_iter(records.iter().map(|&it| it.clone()));
        for record in &mut records {
            impact.carry(record);
            record.is_early = false;
            // It comes from the graph of all the sources, so it is made again.
            if record.slice_kind == Some(SliceKind::Static) {
                (record.slice, record.potential, record.slice_kind) = (None, None, None);
            }
        }
        records[0].between_cases = Some(impact.moved(&last.between_cases));
        Some(records)
    };
    let mut carried: BTreeMap<_, _> =
        specs.iter().filter_map(|it| Some((&*it.name, carry(it)?))).collect();

    // A test may read what one before it wrote.
    let names = HashSet::<_>::from_iter(specs.iter().map(|spec| &*spec.name));
    loop {
        let runs = |name: &String| names.contains(&**name) && !carried.contains_key(&**name);
        let waiting = specs.iter().filter(|it| carried.contains_key(&*it.name));
        let waiting = Vec::from_iter(waiting.filter(|it| it.order.predecessors().any(runs)));
        if waiting.is_empty() {
            break;
        }
        waiting.into_iter().for_each(|spec| _ = carried.remove(&*spec.name));
    }
    carried.retain(|name, _| chosen.contains(name));
    Carried { records: carried.into_values().flatten().collect(), cause }
}
