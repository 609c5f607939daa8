//! The slices that ranking uses: narrowed for passing tests, and static where there is none.

use std::collections::BTreeSet;

use crate::location::Location;
use crate::packed::Lines;
use crate::pdg::{Pdg, Request};
use crate::results::{Part, Record, SliceKind};

fn leads_to(part: &Part, outputs: &BTreeSet<Location>) -> bool {
    part.outputs.locations().any(|output| outputs.contains(&output))
}

/// Whether narrowing the record depends on any of these output statements.
pub fn concerns(record: &Record, outputs: &BTreeSet<Location>) -> bool {
    let (Some(parts), Some(criterion)) = (&record.parts, &record.criterion) else { return false };
    parts.iter().any(|part| leads_to(part, outputs))
        || criterion.lines.locations().any(|output| outputs.contains(&output))
}

/// Narrows a passing test's slice to the output statements that failures show in.
/// One that executed none of them keeps the slice of all its outputs.
pub fn narrowed(record: &Record, shown_in: &BTreeSet<Location>) -> Record {
    let mut record = record.clone();
    let parts = record.parts.take().unwrap_or_default();
    let parts: Vec<_> = parts.iter().filter(|part| leads_to(part, shown_in)).collect();
    if let Some(criterion) = record.criterion.as_mut().filter(|_| !parts.is_empty()) {
        record.slice = Some(Lines::union(parts.iter().map(|part| &part.lines)));
        criterion.lines = criterion.lines.locations().filter(|it| shown_in.contains(it)).collect();
    }
    record
}

/// Gives a static slice to each record that has coverage and no slice.
pub fn add_static_slices<'a>(records: impl Iterator<Item = &'a mut Record>, pdg: &Pdg) {
    let mut unsliced = Vec::new();
    for record in records {
        if record.slice.is_some() {
            record.slice_kind.get_or_insert(SliceKind::Imported);
        } else if let Some(covered) = record.covered.clone()
            && record.slice_kind != Some(SliceKind::Off)
        {
            unsliced.push((record, covered));
        }
    }
    let requests = unsliced.iter().map(|(record, covered)| match &record.criterion {
        Some(it) => Request { covered, from: it.lines.locations().collect(), and_outputs: false },
        None => {
            Request { covered, from: Vec::from_iter(record.stopped.clone()), and_outputs: true }
        }
    });
    let slices = pdg.slices(&requests.collect::<Vec<_>>());
    for ((record, _), slice) in unsliced.into_iter().zip(slices) {
        (record.slice, record.potential) = (Some(slice.lines), Some(slice.potential));
        record.slice_kind = Some(SliceKind::Static);
    }
}
