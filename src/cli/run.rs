//! `inforence run`.

use std::num::NonZeroUsize;

use anyhow::Result;

use super::Format;
use crate::jobs::{Compare, Job, Run, Slices};
use crate::store::Shard;
use crate::workspace::Workspace;

#[derive(clap::Args)]
pub struct Arguments {
    /// Run only the tests that failed last time
    #[arg(long)]
    failed: bool,
    /// Run only the tests that failed, and those that the edits since the last run can affect
    #[arg(long, conflicts_with = "failed")]
    affected: bool,
    /// Compare failing tests' sources with this git commit, on which they passed
    #[arg(long, value_name = "REV")]
    since: Option<String>,
    /// Run only the tests whose name matches
    #[arg(long, value_name = "GLOB")]
    only: Option<String>,
    /// Run the I-th of N equal parts of the suite
    #[arg(long, value_name = "I/N", value_parser = Shard::parse)]
    shard: Option<Shard>,
    /// How many tests run at once [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    #[arg(long, value_enum, default_value_t)]
    slices: Slices,
    /// Build from nothing
    #[arg(long)]
    clean: bool,
    /// How progress is written to stderr
    #[arg(long, value_enum, default_value_t, value_name = "FORMAT")]
    progress: Format,
}

pub fn execute(workspace: &mut Workspace, arguments: Arguments) -> Result<()> {
    let Arguments { failed, affected, since, only, shard, jobs, slices, clean, progress } =
        arguments;
    let compare = since.map_or(Compare::Auto, Compare::Since);
    let run = Run {
        failed,
        affected,
        compare,
        only,
        shard,
        jobs,
        slices,
        clean,
        story: true,
        early: true,
        ..Run::default()
    };
    super::job::execute(workspace, &Job::Run(run), progress)
}
