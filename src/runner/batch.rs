//! Runs the tests of one build.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::allowance::Allowance;
use super::build::Build;
use super::command::Runner;
use super::spec::Spec;
use super::{schedule, stop, supervisor, trust};
use crate::config::Config;
use crate::instrument::layout::Tracing;
use crate::pdg::Pdg;
use crate::results::Record;

/// How many times its limit an instrumented test gets, once it has passed in a plain build.
pub(super) const SLOWDOWN: u32 = 20;

/// Sees each command's name, records and time as soon as they are made. Records that are early are
/// of a command that has not ended, or was stopped.
pub type Finished<'a> = &'a (dyn Fn(&str, &[Record], Duration) + Sync);

pub struct Batch<'a> {
    pub build: Build,
    pub config: &'a Config,
    pub specs: Vec<Spec>,
    /// How many run at once.
    pub jobs: usize,
}

impl Batch<'_> {
    /// Of the commands. Their cases show only when they run.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.specs.iter().map(|spec| spec.name.as_str())
    }

    pub fn run(
        &self,
        names: &BTreeSet<&str>,
        pdg: &Pdg,
        finished: Finished,
    ) -> Result<Vec<Record>> {
        if self.build.tracing != Tracing::Dependences {
            return self.run_with(&self.specs, self.jobs, names, None, Some(finished));
        }
        let mut records =
            self.run_with(&self.specs, self.jobs, names, Some(pdg), Some(finished))?;
        trust::retry_timeouts(&mut records, &|names| self.rerun(names))?;
        Ok(records)
    }

    /// With the tracer if the build has one, and no second try.
    pub fn trace(
        &self,
        names: &BTreeSet<&str>,
        pdg: &Pdg,
        allowance: &dyn Fn(&Spec) -> Allowance,
        finished: Finished,
    ) -> Result<Vec<Record>> {
        let mut specs = self.specs.clone();
        specs.iter_mut().for_each(|spec| spec.allowance = allowance(spec));
        let pdg = (self.build.tracing == Tracing::Dependences).then_some(pdg);
        self.run_with(&specs, self.jobs, names, pdg, Some(finished))
    }

    /// Without the tracer.
    pub fn rerun(&self, names: &BTreeSet<&str>) -> Result<Vec<Record>> {
        self.run_with(&self.specs, self.jobs, names, None, None)
    }

    /// The same, one at a time.
    pub fn rerun_serially(&self, names: &BTreeSet<&str>) -> Result<Vec<Record>> {
        self.run_with(&self.specs, 1, names, None, None)
    }

    /// Without the tracer, and with time for what the instrumentation costs.
    pub fn rerun_patiently(&self, names: &BTreeSet<&str>) -> Result<Vec<Record>> {
        let patient = |spec: &Spec| Spec {
            timeout: Some(spec.timeout.unwrap_or(self.config.timeout.0) * SLOWDOWN),
            ..spec.clone()
        };
        let specs: Vec<_> = self.specs.iter().map(patient).collect();
        self.run_with(&specs, self.jobs, names, None, None)
    }

    fn run_with(
        &self,
        specs: &[Spec],
        jobs: usize,
        names: &BTreeSet<&str>,
        pdg: Option<&Pdg>,
        finished: Option<Finished>,
    ) -> Result<Vec<Record>> {
        let _stacks = (self.build.tracing == Tracing::Dependences)
            .then(supervisor::LargerStacks::start)
            .transpose()?;
        let runner = Runner::new(&self.build, self.config, pdg);
        let run = |spec: &Spec| {
            let start = Instant::now();
            // A fixture that runs for another test's sake is no step of the progress.
            let finished = finished.filter(|_| names.contains(spec.name.as_str()));
            let tell = finished
                .map(|it| move |records: &[Record]| it(&spec.name, records, start.elapsed()));
            let records = runner.run(spec, tell.as_ref().map(|it| it as _))?;
            tell.filter(|_| !records.is_empty()).iter().for_each(|tell| tell(&records));
            Ok(records)
        };
        let records = schedule::run(specs, names, jobs, run)?;
        stop::check()?;
        Ok(records)
    }
}
