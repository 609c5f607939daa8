//! One instrumented build of the scratch copy.

mod log;
mod objects;
mod paths;
mod targets;
mod untraced;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::File;
use std::path::PathBuf;
use std::process::Stdio;

use anyhow::{Context, Result};

pub use self::paths::is_build_script;
pub use self::targets::can_build_targets;
use super::process;
use super::scratch::Scratch;
use super::site::Site;
use crate::error::BuildError;
use crate::instrument::layout::{self, Layout, Tracing};
use crate::instrument::{runtime, wrapper};
use crate::location::{FileName, is_c};
use crate::project::{self, Project};
use crate::text;

pub struct Build {
    pub tracing: Tracing,
    pub layout: Layout,
    pub environment: Vec<(&'static str, OsString)>,
    /// Set when the build command failed.
    pub failure: Option<BuildError>,
    pub warnings: Vec<String>,
    /// What makes it start from nothing when it changes.
    pub recipe: String,
    /// The project's files in the copy, if this job has brought it up to date.
    pub(super) copied: Vec<PathBuf>,
}

impl Build {
    /// Updates the copy, puts the `rewritten` texts in it, and builds it. With `clean`, nothing is
    /// kept from earlier builds.
    pub fn make(
        site: &Site,
        tracing: Tracing,
        compiler: Option<&str>,
        clean: bool,
        rewritten: &BTreeMap<FileName, String>,
    ) -> Result<Self> {
        Self::make_some(site, tracing, compiler, clean, rewritten, &[])
    }

    /// The same for these programs alone. With none, it is for all.
    pub fn make_some(
        site: &Site,
        tracing: Tracing,
        compiler: Option<&str>,
        clean: bool,
        rewritten: &BTreeMap<FileName, String>,
        targets: &[&str],
    ) -> Result<Self> {
        let Site { project, config, .. } = *site;
        let layout = Layout::of(project, tracing);
        let is_traced = tracing != Tracing::Nothing;
        if clean && is_traced {
            layout::remove(&inline_mark(project))?;
        }
        let defines_inlines = is_traced && inline_mark(project).exists();
        let recipe = recipe(site, compiler, defines_inlines, rewritten);
        layout.prepare(&recipe, clean)?;
        layout.check_room()?;
        let environment = environment(site, tracing, compiler, defines_inlines)?;

        layout.set_revision(None)?;
        let mut scratch = Scratch::update(project, &layout)?;
        let copied = scratch.copied();
        rewritten.iter().try_for_each(|(file, text)| scratch.replace(file, text))?;
        let mut files = Vec::from_iter(project::files(&project.root).filter(|_| is_traced));
        files.sort();
        for file in files.iter().filter(|file| is_build_script(file)) {
            let script = text::read(&layout.tree().join(&**file)).unwrap_or_default();
            let changed = paths::with_bare_compilers(&script);
            if changed != script {
                scratch.replace(file, &changed)?;
            }
        }
        let mut failed = None;
        let is_incremental = layout.holds(&recipe, None);
        layout.begin()?;
        if let Some(script) = &config.build {
            let log = File::create(layout.log())?;
            let run = if is_traced { paths::with_bare_compilers(script) } else { script.into() };
            let mut command = process::shell(&targets::narrowed(&run, targets), &layout.tree());
            command.envs(environment.iter().cloned());
            command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log);
            // Build tools delete what they were writing, but a first set-up may be left half done.
            let on_tidy_stop = || _ = is_incremental.then(|| layout.finish(&recipe));
            let status =
                Some(process::run_tidily(command, on_tidy_stop)?).filter(|it| !it.success());
            failed = status.map(|status| format!("the build failed ({status}): {script}"));
            scratch.record()?;
        }
        layout.finish(&recipe)?;
        let mut failure = None;
        if let Some(headline) = failed {
            let log = text::read(&layout.log()).context("cannot read the build's log")?;
            if is_traced && !defines_inlines && log::lacks_inline_function(&log, project, &files) {
                project::write_atomically(&inline_mark(project), b"")?;
                return Self::make_some(site, tracing, compiler, false, rewritten, targets);
            }
            failure = Some(log::explain(headline, &log, &layout));
        }
        let mut warnings = scratch.warnings;
        if is_traced {
            warnings.extend(untraced::warnings(project, &layout, &files)?);
        }
        Ok(Self { tracing, layout, environment, failure, warnings, recipe, copied })
    }

    /// The traced build just as a run left it, if that run was of any revision that is given.
    pub fn left(site: &Site, compiler: &str, revision: Option<&str>) -> Result<Option<Self>> {
        let (tracing, defines_inlines) = (Tracing::Dependences, inline_mark(site.project).exists());
        let layout = Layout::of(site.project, tracing);
        let recipe = recipe(site, Some(compiler), defines_inlines, &BTreeMap::new());
        if !layout.holds(&recipe, revision) {
            return Ok(None);
        }
        layout.prepare(&recipe, false)?;
        let environment = environment(site, tracing, Some(compiler), defines_inlines)?;
        let (failure, warnings, copied) = Default::default();
        Ok(Some(Self { tracing, layout, environment, failure, warnings, recipe, copied }))
    }

    /// Whether both copies were made of the same C sources.
    pub fn has_sources_of(&self, other: &Self) -> bool {
        let text = |build: &Self, file| std::fs::read(build.layout.tree().join(file)).ok();
        let mut sources = self.copied.iter().filter(|file| is_c(&file.to_string_lossy()));
        sources.all(|file| text(self, file) == text(other, file))
    }

    pub fn succeeded(self) -> Result<Self> {
        match self.failure {
            Some(failure) => Err(failure.into()),
            None => Ok(self),
        }
    }
}

/// Giving `inline` functions a body is slow, so it starts when a build is seen to need it.
fn inline_mark(project: &Project) -> PathBuf {
    project.state().join("build").join("needs-inline-bodies")
}

fn cases<'a>(site: &Site<'a>) -> Option<&'a str> {
    site.config.cases.as_ref().map(|cases| cases.functions.as_str())
}

fn recipe(
    site: &Site,
    compiler: Option<&str>,
    defines_inlines: bool,
    rewritten: &BTreeMap<FileName, String>,
) -> String {
    let inherited = ["CC", "CFLAGS", "CPPFLAGS", "LDFLAGS"].map(std::env::var_os);
    let tool = (env!("CARGO_PKG_VERSION"), runtime::fingerprint(), defines_inlines);
    // Many makefiles do not know what includes a header.
    let headers = rewritten.iter().filter(|(file, _)| !file.ends_with(".c"));
    let headers: Vec<_> =
        headers.map(|(file, text)| (file, blake3::hash(text.as_bytes()))).collect();
    format!(
        "{:?}",
        (tool, &site.project.root, &site.config.build, compiler, cases(site), inherited, headers)
    )
}

fn environment(
    site: &Site,
    tracing: Tracing,
    compiler: Option<&str>,
    defines_inlines: bool,
) -> Result<Vec<(&'static str, OsString)>> {
    let mut environment =
        wrapper::install(site.project, tracing, compiler, cases(site), defines_inlines)?;
    // Without this, git would find the user's repository above the copy and act on that.
    environment.push(("GIT_CEILING_DIRECTORIES", site.project.state().into()));
    Ok(environment)
}
