//! Builds a scratch copy of the project with probes, and runs its tests there. Linux only.

mod build;
mod cases;
mod confirm;
mod launch;
mod layout;
mod probes;
mod process;
mod runner;
mod schedule;
mod scratch;
mod slicer;
mod suites;
mod supervisor;
mod trace;
mod trust;
mod verdict;
mod watchdog;
mod wrapper;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{File, TryLockError};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

pub use self::build::Build;
pub use self::confirm::{Ending, Inquiry};
pub use self::layout::Tracing;
use self::runner::Runner;
use self::suites::Spec;
use self::supervisor::Supervisor;
pub use self::wrapper::{main_compiler, tracing_compiler};

use crate::config::Config;
use crate::pdg::Pdg;
use crate::project::Project;
use crate::results::Record;

/// For the lock, which a killed run holds until its commands are ended.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum Slices {
    /// Exact if clang is installed and builds the project, otherwise static
    #[default]
    Auto,
    /// Record what really flowed where; needs clang
    Exact,
    /// From the static dependence graph and each test's coverage
    Static,
    /// Rank on coverage alone
    Off,
}

/// Acts as the compiler or as the watchdog, if this process was started under such a name.
pub fn serve_if_invoked() -> Option<std::process::ExitCode> {
    wrapper::run_if_invoked().or_else(watchdog::run_if_invoked)
}

/// Holds the project's scratch copies, which only one run may use at a time.
pub struct Collector<'a> {
    project: &'a Project,
    config: &'a Config,
    _supervisor: Supervisor,
    _lock: File,
}

impl<'a> Collector<'a> {
    pub fn open(project: &'a Project, config: &'a Config) -> Result<Self> {
        project.create_state()?;
        let lock = File::create(project.state().join("lock"))?;
        let start = Instant::now();
        while lock.try_lock().is_err() && start.elapsed() < PATIENCE {
            std::thread::sleep(PATIENCE / 50);
        }
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => {
                bail!("another run is using {}; wait for it to end", project.state().display())
            }
            locked => locked?,
        }
        Ok(Self {
            project,
            config,
            _supervisor: Supervisor::start(lock.try_clone()?)?,
            _lock: lock,
        })
    }

    /// Makes the build that `slices` needs. With it comes a note if `auto` had to settle for less.
    pub fn build(&self, slices: Slices, clean: bool) -> Result<(Build, Option<String>)> {
        let configured = self.config.compiler.as_deref();
        let make = |tracing, compiler| self.make(tracing, compiler, clean);
        let clang = tracing_compiler(configured);
        let (build, obstacle) = match (slices, &clang) {
            (Slices::Static | Slices::Off, _) => (make(Tracing::Coverage, configured)?, None),
            (Slices::Exact, Err(obstacle)) => bail!("cannot make exact slices: {obstacle}"),
            (Slices::Auto, Err(obstacle)) => {
                (make(Tracing::Coverage, configured)?, Some(obstacle.clone()))
            }
            (Slices::Exact | Slices::Auto, Ok(clang)) => {
                match make(Tracing::Dependences, Some(clang))? {
                    failed if failed.failure.is_some() && slices == Slices::Auto => {
                        let obstacle = format!(
                            "the project does not build with {clang}; `--slices exact` shows the errors to fix"
                        );
                        (make(Tracing::Coverage, configured)?, Some(obstacle))
                    }
                    build => (build, None),
                }
            }
        };
        if let Some(failure) = build.failure {
            bail!(failure);
        }
        Ok((
            build,
            obstacle.map(|obstacle| format!("using static slices, not exact ones: {obstacle}")),
        ))
    }

    fn make(&self, tracing: Tracing, compiler: Option<&str>, clean: bool) -> Result<Build> {
        Build::make(self.project, self.config, tracing, compiler, clean, &BTreeMap::new())
    }

    /// The tests of a build.
    pub fn list(&self, build: Build, jobs: usize) -> Result<Tests<'_>> {
        Ok(Tests {
            specs: suites::discover(self.config, &build)?,
            config: self.config,
            build,
            jobs,
        })
    }

    /// Marks the failures that do not repeat, or do not happen in the user's own build.
    /// Returns a warning if that build fails.
    pub fn verify(
        &self,
        tests: &Tests,
        records: &mut [Record],
        clean: bool,
    ) -> Result<Option<String>> {
        let build = self.make(Tracing::Nothing, self.config.compiler.as_deref(), clean)?;
        if build.failure.is_some() {
            return Ok(Some(format!(
                "the failures are not verified, because the build fails without instrumentation; see {}",
                build.layout.log().display()
            )));
        }
        let plain = self.list(build, tests.jobs)?;
        trust::check(records, &|names| tests.rerun(names), &|names| plain.rerun(names))?;
        Ok(None)
    }
}

pub struct Tests<'a> {
    pub build: Build,
    config: &'a Config,
    specs: Vec<Spec>,
    jobs: usize,
}

impl Tests<'_> {
    /// Of the commands. Their cases show only when they run.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.specs.iter().map(|spec| spec.name.as_str())
    }

    /// `finished` sees each command's records as soon as they are made.
    pub fn run(
        &self,
        names: &BTreeSet<&str>,
        pdg: &Pdg,
        finished: impl Fn(&[Record]) + Sync,
    ) -> Result<Vec<Record>> {
        if self.build.tracing != Tracing::Dependences {
            return self.run_with(names, None, finished);
        }
        let mut records = self.run_with(names, Some(pdg), finished)?;
        trust::retry_timeouts(&mut records, &|names| self.rerun(names))?;
        Ok(records)
    }

    /// Without the tracer.
    fn rerun(&self, names: &BTreeSet<&str>) -> Result<Vec<Record>> {
        self.run_with(names, None, |_| {})
    }

    fn run_with(
        &self,
        names: &BTreeSet<&str>,
        pdg: Option<&Pdg>,
        finished: impl Fn(&[Record]) + Sync,
    ) -> Result<Vec<Record>> {
        let _stacks = (self.build.tracing == Tracing::Dependences)
            .then(supervisor::LargerStacks::start)
            .transpose()?;
        let runner = Runner {
            build: &self.build,
            config: self.config,
            pdg,
            traces: trace::Reader::new(&self.build.layout),
        };
        let run = |spec: &Spec| {
            let records = runner.run(spec)?;
            // A fixture that runs for another test's sake is no step of the progress.
            if names.contains(spec.name.as_str()) {
                finished(&records);
            }
            Ok(records)
        };
        let records = schedule::run(&self.specs, names, self.jobs, run)?;
        supervisor::check_interrupt()?;
        Ok(records)
    }
}
