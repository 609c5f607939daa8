//! What every job starts from.

use std::collections::HashMap;
use std::num::NonZeroUsize;
use std::sync::Arc;

use anyhow::Result;

use super::request::Run;
use crate::config::Config;
use crate::error::usage;
use crate::instrument::toolchain::tracing_compiler;
use crate::project::CONFIG_FILE;
use crate::runner::{Batch, Build, Site, can_build_targets};
use crate::suites;
use crate::workspace::Workspace;

const EXAMPLE: &str =
    "  build = \"$CC -o calc calc.c\"\n\n  [[test]]\n  run = \"./calc 4 1 3\"\n  stdout = \"4\\n\"";

pub fn runnable_config(workspace: &mut Workspace) -> Result<Arc<Config>> {
    let Some(config) = workspace.config()? else {
        return Err(usage(format!(
            "no {CONFIG_FILE} in {}; `inforence init` writes one, or start from this:\n\n{EXAMPLE}",
            workspace.project.root.display()
        )));
    };
    if config.tests.is_empty() && config.suites.is_empty() {
        return Err(usage(format!(
            "{CONFIG_FILE} has no tests; add a [[suite]], or a table for each test like this:\n\n{EXAMPLE}"
        )));
    }
    Ok(config)
}

pub fn list<'a>(site: &Site<'a>, build: Build, options: &Run) -> Result<Batch<'a>> {
    let specs = suites::discover(site.config, &build)?;
    Ok(Batch { specs, config: site.config, build, jobs: jobs(options.jobs) })
}

/// By command: the name by which its program can be built alone, as the last traced run knew it.
pub fn targets(site: &Site) -> Result<HashMap<String, String>> {
    let clang = tracing_compiler(site.config.compiler.as_deref()).ok();
    let left = clang.filter(|_| can_build_targets(site)).map(|it| Build::left(site, &it, None));
    // A whole run tells what is wrong with the list.
    let specs = left.transpose()?.flatten().and_then(|it| suites::discover(site.config, &it).ok());
    Ok(specs.into_iter().flatten().filter_map(|it| Some((it.name, it.target?))).collect())
}

/// How many tests run at once.
pub fn jobs(asked: Option<NonZeroUsize>) -> usize {
    asked.or(std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
}
