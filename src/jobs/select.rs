//! Which tests a run is about.

use std::collections::{BTreeSet, HashSet};

use anyhow::Result;
use globset::Glob;

use super::request::Run;
use crate::error::usage;
use crate::results::Record;
use crate::runner::Batch;
use crate::text;
use crate::workspace::Workspace;

/// Whether the other tests' results have to be kept.
pub fn is_partial(options: &Run) -> bool {
    options.failed || options.only.is_some() || !options.commands.is_empty()
}

/// The commands to run. Naming one case, or its having failed, runs the whole command.
pub fn select<'a>(
    workspace: &mut Workspace,
    tests: &'a Batch,
    options: &Run,
) -> Result<BTreeSet<&'a str>> {
    let in_shard = tests
        .names()
        .enumerate()
        .filter(|&(index, _)| options.shard.is_none_or(|shard| shard.holds(index)));
    let mut chosen: BTreeSet<_> = in_shard.map(|(_, name)| name).collect();
    if !is_partial(options) {
        return Ok(chosen);
    }
    let records = &workspace.evidence().0.records;
    let commands_with = |matches: &dyn Fn(&Record) -> bool| -> HashSet<_> {
        records.iter().filter(|record| matches(record)).map(Record::command).collect()
    };
    if let Some(only) = &options.only {
        let nearest = text::nearest(
            only,
            tests.names().chain(records.iter().map(|record| record.test.as_str())),
        )
        .unwrap_or_default();
        // A name is taken as it is, whatever it would mean as a pattern.
        let pattern = if nearest == only {
            globset::escape(only).replace('\\', "\\\\")
        } else {
            only.clone()
        };
        let glob = Glob::new(&pattern)
            .map_err(|cause| usage(format!("--only: {cause}")))?
            .compile_matcher();
        let by_case = commands_with(&|record| glob.is_match(&record.test));
        chosen.retain(|name| glob.is_match(name) || by_case.contains(name));
        if chosen.is_empty() && options.shard.is_none() {
            return Err(usage(format!("no test matches {only:?}; did you mean {nearest:?}?")));
        }
    }
    if let Some(first) = options.commands.first() {
        chosen.retain(|name| options.commands.contains(*name));
        if chosen.is_empty() {
            return Err(usage(format!(
                "there is no test {first:?} now; run all to renew the list"
            )));
        }
    }
    if options.failed {
        let failed = commands_with(&|record| record.has_failed() || record.doubt.is_some());
        chosen.retain(|name| failed.contains(name));
    }
    Ok(chosen)
}
