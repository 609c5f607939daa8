//! The result files that `run` owns. Every other one is the user's.

use std::collections::BTreeMap;

use anyhow::Result;

use super::{Record, jsonl};
use crate::exchange::input;
use crate::project::{self, Project};

const WHOLE_RUN: &str = "run.jsonl";
const SHARD_PREFIX: &str = "run-shard-";

/// One of several jobs that split a suite between them.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    /// From 1.
    number: usize,
    count: usize,
}

impl Shard {
    pub fn parse(text: &str) -> Result<Self, String> {
        let shard = text.split_once('/').and_then(|(number, count)| {
            Some(Self { number: number.parse().ok()?, count: count.parse().ok()? })
        });
        shard
            .filter(|shard| (1..=shard.count).contains(&shard.number))
            .ok_or_else(|| "expected I/N with I from 1 to N, such as 2/3".to_owned())
    }

    /// Whether the test at this place in the suite is this shard's.
    pub fn holds(self, index: usize) -> bool {
        index % self.count + 1 == self.number
    }
}

/// Of the earlier results in the same file, those that `keep` accepts stay unless they ran again.
pub fn store_run(
    project: &Project,
    shard: Option<Shard>,
    records: &[Record],
    keep: impl Fn(&Record) -> bool,
) -> Result<()> {
    let name = shard.map_or(WHOLE_RUN.to_owned(), |Shard { number, count }| {
        format!("{SHARD_PREFIX}{number}-of-{count}.jsonl")
    });
    let path = project.results().join(name);
    let label = input::label(project, &path);
    let earlier = match jsonl::read(&path, &label, &project.root, &mut Default::default()) {
        Ok(file) => file.records,
        Err(_) => Vec::new(),
    };
    let kept = earlier.iter().filter(|record| keep(record));
    let all: BTreeMap<_, _> = kept.chain(records).map(|record| (&record.test, record)).collect();
    project::replace_file(&path, |file| jsonl::write(all.into_values(), file))
}
