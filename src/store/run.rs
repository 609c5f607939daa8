//! The result files that `run` owns. Every other one is the user's.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Result, bail};

use super::Shard;
use super::folder::{self, Store};
use crate::exchange::jsonl;
use crate::project::{self, Project};
use crate::results::{Record, ResultFile};

const WHOLE_RUN: &str = "run.jsonl";
const SHARD_PREFIX: &str = "run-shard-";

/// The file of one run. Whoever has one holds the project's lock.
pub struct RunFile {
    path: PathBuf,
    /// They are written again, unless a new record has the same name.
    pub earlier: Vec<Record>,
    /// Why some of the earlier ones could not be read.
    problem: Option<String>,
}

impl RunFile {
    pub fn read(project: &Project, shard: Option<Shard>) -> Self {
        let name = shard.map_or(WHOLE_RUN.to_owned(), |Shard { number, count }| {
            format!("{SHARD_PREFIX}{number}-of-{count}.jsonl")
        });
        let path = project.results().join(name);
        project::remove_drafts(&path);
        let file =
            path.exists().then(|| folder::read_file(project, &path, &mut Default::default()));
        let ResultFile { records, problems, .. } = file.unwrap_or_default();
        Self { path, earlier: records, problem: problems.into_iter().next() }
    }

    /// For a run of some tests, which must not lose the others' results.
    pub fn check_whole(&self) -> Result<()> {
        match &self.problem {
            Some(problem) => {
                bail!("{problem}\nA run of some tests would lose that; a run of all replaces it.")
            }
            None => Ok(()),
        }
    }

    /// The same file with only some of its earlier records.
    pub fn keeping(&self, stays: impl Fn(&&Record) -> bool) -> Self {
        let earlier = self.earlier.iter().filter(stays).cloned().collect();
        Self { path: self.path.clone(), earlier, problem: self.problem.clone() }
    }

    pub fn write(self, records: Vec<Record>, store: &mut Store) -> Result<()> {
        let all = self.earlier.into_iter().chain(records).map(|it| (it.test.clone(), it));
        let all = Vec::from_iter(BTreeMap::from_iter(all).into_values());
        // Some file systems tell of a full disk only when asked to finish.
        store.write(self.path, all, |all, file| {
            jsonl::write(all, file).and_then(|()| file.sync_data())
        })
    }
}
