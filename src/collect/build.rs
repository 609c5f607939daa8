//! One instrumented build of the scratch copy.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::File;
use std::process::Stdio;

use anyhow::{Context, Result};

use super::layout::{Layout, Tracing};
use super::scratch::Scratch;
use super::{process, wrapper};
use crate::config::Config;
use crate::location::FileName;
use crate::project::Project;
use crate::text;

const LOG_LINES_SHOWN: usize = 30;
const INLINE_HINT: &str = "This build is at -O0, where a function that is only `inline` has no definition; \
    make such a one `static inline`.\n";

pub struct Build {
    pub tracing: Tracing,
    pub(super) layout: Layout,
    pub(super) environment: Vec<(&'static str, OsString)>,
    /// Set when the build command failed: its first error, and what to do.
    pub failure: Option<String>,
    pub warnings: Vec<String>,
}

impl Build {
    /// Updates the copy, puts the `rewritten` texts in it, and builds it. With `clean`, nothing is
    /// kept from earlier builds.
    pub(super) fn make(
        project: &Project,
        config: &Config,
        tracing: Tracing,
        compiler: Option<&str>,
        clean: bool,
        rewritten: &BTreeMap<FileName, String>,
    ) -> Result<Self> {
        let layout = Layout::of(project, tracing);
        let inherited = ["CC", "CFLAGS", "CPPFLAGS", "LDFLAGS"].map(std::env::var_os);
        let cases = config.cases.as_ref().map(|cases| cases.functions.as_str());
        let tool = (env!("CARGO_PKG_VERSION"), wrapper::runtime_fingerprint());
        // Many makefiles do not know what includes a header.
        let headers = rewritten.iter().filter(|(file, _)| !file.ends_with(".c"));
        let headers: Vec<_> =
            headers.map(|(file, text)| (file, blake3::hash(text.as_bytes()))).collect();
        let recipe = (tool, &project.root, &config.build, compiler, cases, inherited, headers);
        let recipe = format!("{recipe:?}");
        layout.prepare(&recipe, clean)?;
        layout.check_room()?;
        let mut environment = wrapper::install(project, tracing, compiler, cases)?;
        // Without this, git would find the user's repository above the copy and act on that.
        environment.push(("GIT_CEILING_DIRECTORIES", project.state().into()));

        let mut scratch = Scratch::update(project, &layout)?;
        rewritten.iter().try_for_each(|(file, text)| scratch.replace(file, text))?;
        let mut failure = None;
        layout.begin()?;
        if let Some(script) = &config.build {
            let log = File::create(layout.log())?;
            let mut command = process::shell(script, &layout.tree());
            command.envs(environment.iter().cloned());
            command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log);
            if let Some(status) =
                process::run(command, [None, None], process::Limits::default(), None)?
                    .status
                    .filter(|status| !status.success())
            {
                failure = Some(format!(
                    "the build failed ({status}): {script}\n{}",
                    log_excerpt(&layout)?
                ));
            }
            scratch.record()?;
        }
        layout.finish(&recipe)?;
        let notes = text::read(&layout.notes()).unwrap_or_default();
        let warnings =
            scratch.warnings.into_iter().chain(notes.lines().map(str::to_owned)).collect();
        Ok(Self { tracing, layout, environment, failure, warnings })
    }
}

/// The first error and what follows, with paths that lead to the user's files.
fn log_excerpt(layout: &Layout) -> Result<String> {
    let log = text::read(&layout.log()).context("cannot read the build's log")?;
    let log = log.replace(&format!("{}/", layout.tree().display()), "");
    let lines: Vec<_> = log.lines().collect();
    let tail = lines.len().saturating_sub(LOG_LINES_SHOWN);
    let first_error = lines.iter().position(|line| line.contains("error:"));
    let start = first_error.map_or(tail, |line| line.saturating_sub(1).min(tail));
    let shown: String =
        lines.iter().skip(start).take(LOG_LINES_SHOWN).map(|line| format!("  {line}\n")).collect();
    let hint = if log.contains("undefined reference") { INLINE_HINT } else { "" };
    Ok(format!(
        "{shown}{hint}Fix the code or the `build` command. The whole log is in {}",
        layout.log().display()
    ))
}
