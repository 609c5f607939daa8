//! Spares passing tests the tracer once they have done a certain amount of work.
//!
//! Work is counted in executed branches, so the same tests are spared on every machine. Even with
//! its tracer off, a traced build is several times slower, so they run in one for coverage.

use std::cell::{Cell, OnceCell};
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;

use anyhow::Result;

use super::prepare::list;
use super::request::Run;
use super::spared::Spared;
use crate::instrument::layout::Tracing;
use crate::instrument::toolchain::tracing_compiler;
use crate::pdg::Pdg;
use crate::results::Record;
use crate::runner::allowance::{Allowance, Pool};
use crate::runner::interference::Scene;
use crate::runner::litter::Litter;
use crate::runner::spec::Spec;
use crate::runner::{Batch, Build, Finished, Site, schedule, trust};

/// The commands share so many branches equally.
const SHARED: u64 = 20_000_000;
/// For less than this, running a command twice costs more than tracing it.
pub const LEAST: u64 = 2_000_000;
/// All commands together get the first figure, and the second for each of them. Tracing that many
/// takes about as long as starting one.
const POOL: (u64, u64) = (30_000_000, 50_000);
/// So many of those that are most like the failures get a second try, with so many branches each.
const SECOND_TRIES: (usize, u64) = (3, 10_000_000);

pub struct Budget<'a> {
    site: &'a Site<'a>,
    options: &'a Run,
    /// `None` if it does not build, or a source has been saved since the run began.
    cheap: OnceCell<Option<Cheap<'a>>>,
    has_cut: Cell<bool>,
}

/// The build for coverage alone, and its files as they were before any test ran there.
pub struct Cheap<'a> {
    pub tests: Batch<'a>,
    pub scene: Scene,
}

/// Traces commands that may have been stopped before.
struct Tracer<'a> {
    tests: &'a Batch<'a>,
    pdg: &'a Pdg,
    /// Other commands wait for these, so they are never stopped.
    needed: HashSet<&'a String>,
    litter: Option<Litter>,
}

impl<'a> Budget<'a> {
    pub fn new(site: &'a Site<'a>, options: &'a Run) -> Self {
        Self { site, options, cheap: OnceCell::new(), has_cut: Cell::new(false) }
    }

    /// Whether a command was stopped or left out, which a later one may have felt.
    pub fn has_cut(&self) -> bool {
        self.has_cut.get()
    }

    /// If a command has needed it.
    pub fn cheap(&self) -> Option<&Cheap<'a>> {
        self.cheap.get()?.as_ref()
    }

    /// `finished` may see a command again, when it has been traced after all.
    pub fn run(
        &self,
        tests: &Batch,
        chosen: &BTreeSet<&str>,
        pdg: &Pdg,
        finished: Finished,
    ) -> Result<Vec<Record>> {
        let tracer = Tracer::new(tests, pdg);
        let share = LEAST.max(SHARED / tests.specs.len().max(1) as u64);
        let (mut records, mut spared) = (Vec::new(), Spared::new(chosen, pdg));
        records.extend(spared.take_whole(tracer.first(chosen, share, finished)?));
        self.has_cut.set(self.has_cut() || !spared.commands.is_empty());

        let (count, most) = SECOND_TRIES;
        let mut tries = if share < most { count } else { 0 };
        let again = |_: &Spec| Allowance { most_branches: Some(most), ..Allowance::default() };
        // With no choice to make, this may spare a build.
        if spared.commands.len() <= tries {
            records.extend(spared.take_whole(tracer.again(&spared.commands, &again, finished)?));
            tries = 0;
        }
        spared.cover(self.cover(tests, &spared.commands, pdg, finished)?);
        let hanging = spared.hanging();

        let focused = spared.focused();
        let focus = |spec: &Spec| focused.get(&*spec.name).cloned().unwrap_or_default();
        spared.take_cases(tracer.again(
            &focused.keys().copied().collect(),
            &focus,
            &|_, _, _| {},
        )?);
        let unlimited = |_: &Spec| Allowance::default();
        records.extend(spared.take_whole(tracer.again(&spared.owed(), &unlimited, finished)?));
        let alike = spared.most_alike(&records).into_iter().take(tries).collect();
        records.extend(spared.take_whole(tracer.again(&alike, &again, finished)?));
        records.extend(spared.into_records());

        let (hanging, mut records): (Vec<_>, Vec<_>) =
            records.into_iter().partition(|record| hanging.contains(record.command()));
        trust::retry_timeouts(&mut records, &|names| tests.rerun(names))?;
        records.extend(hanging);
        Ok(records)
    }

    /// No records if the project does not build for that.
    fn cover(
        &self,
        tests: &Batch,
        names: &BTreeSet<&str>,
        pdg: &Pdg,
        finished: Finished,
    ) -> Result<Vec<Record>> {
        if !names.is_empty() && self.cheap.get().is_none() {
            let cheap = self.build(tests)?;
            self.cheap.get_or_init(|| cheap);
        }
        let Some(cheap) = self.cheap() else { return Ok(Vec::new()) };
        let records = cheap.tests.run(names, pdg, &|command, records, time| {
            finished(command, &Vec::from_iter(records.iter().cloned().map(untraced)), time);
        })?;
        Ok(records.into_iter().map(untraced).collect())
    }

    /// By the same compiler, so that both builds have the same lines.
    fn build(&self, traced: &Batch) -> Result<Option<Cheap<'a>>> {
        let Self { site, options, .. } = *self;
        let clang = tracing_compiler(traced.config.compiler.as_deref()).ok();
        let build =
            Build::make(site, Tracing::Spared, clang.as_deref(), options.clean, &BTreeMap::new())?;
        let build = build.succeeded().ok().filter(|build| build.has_sources_of(&traced.build));
        let tests = build.map(|build| list(site, build, options)).transpose()?;
        Ok(tests.map(|tests| Cheap { scene: Scene::before(&tests), tests }))
    }
}

impl<'a> Tracer<'a> {
    fn new(tests: &'a Batch, pdg: &'a Pdg) -> Self {
        let needed =
            tests.specs.iter().flat_map(|it| it.order.predecessors().chain(&it.order.cleanups));
        let needed = HashSet::from_iter(needed);
        let litter = needed.is_empty().then(|| Litter::none_in(&tests.build.layout.tree()));
        Self { tests, pdg, needed, litter }
    }

    /// Each command gets its `share` for as long as the pool lasts.
    fn first(&self, names: &BTreeSet<&str>, share: u64, finished: Finished) -> Result<Vec<Record>> {
        let mut drawing = schedule::in_order(&self.tests.specs, names);
        drawing.retain(|it| !self.needed.contains(&it.name) && !it.rules.is_disabled);
        let size = POOL.0 + POOL.1 * drawing.len() as u64;
        let pool = Arc::new(Pool::new(size, drawing.iter().map(|it| &*it.name)));
        let allowance = |spec: &Spec| Allowance {
            most_branches: Some(share),
            pool: Some(pool.clone()),
            ..spec.allowance.clone()
        };
        let mut records = self.trace(names, &allowance, finished)?;
        let is_lone_failure = |it: &Record| it.has_failed() && it.command.is_none();
        let failed = records.iter().filter(|it| is_lone_failure(it)).map(|it| it.test.clone());
        let failed = HashSet::<_>::from_iter(failed);
        records.retain(|it| pool.admits(it.command()) || failed.contains(it.command()));
        Ok(records)
    }

    fn again(
        &self,
        names: &BTreeSet<&str>,
        allowance: &dyn Fn(&Spec) -> Allowance,
        finished: Finished,
    ) -> Result<Vec<Record>> {
        if names.is_empty() {
            return Ok(Vec::new());
        }
        // A command that was stopped has not cleaned up, and must not meet what it left.
        self.litter.iter().for_each(Litter::sweep);
        self.trace(names, allowance, finished)
    }

    fn trace(
        &self,
        names: &BTreeSet<&str>,
        allowance: &dyn Fn(&Spec) -> Allowance,
        finished: Finished,
    ) -> Result<Vec<Record>> {
        let own = |spec: &Spec| match self.needed.contains(&spec.name) {
            true => Allowance::default(),
            false => allowance(spec),
        };
        self.tests.trace(names, self.pdg, &own, finished)
    }
}

/// Each build numbers the outcomes of a branch in its own way, so the cheap one's say nothing.
pub fn untraced(record: Record) -> Record {
    Record { is_long: !record.has_failed(), branches: None, ..record }
}
