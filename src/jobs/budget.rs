//! Spares passing commands the tracer once they have done a certain amount of work.
//!
//! Work is counted in executed branches, so the same commands are spared on every machine. Even
//! with its tracer off, a traced build is several times slower, so they run in one for coverage.

use std::cell::{Cell, OnceCell};
use std::collections::{BTreeMap, BTreeSet, HashSet};

use anyhow::Result;

use super::prepare::list;
use super::request::Run;
use crate::instrument::layout::Tracing;
use crate::instrument::toolchain::tracing_compiler;
use crate::packed::Lines;
use crate::pdg::Pdg;
use crate::results::{Outcome, Record};
use crate::runner::litter::Litter;
use crate::runner::spec::Spec;
use crate::runner::{Batch, Build, Finished, Site, trust};

/// The commands share so many branches equally.
const SHARED: u64 = 20_000_000;
/// For less than this, running a command twice costs more than tracing it.
const LEAST: u64 = 2_000_000;
/// So many of those that are most like the failures get a second try, with so many branches each.
const SECOND_TRIES: (usize, u64) = (3, 10_000_000);

pub struct Budget<'a> {
    site: &'a Site<'a>,
    options: &'a Run,
    /// `None` if it does not build, or a source has been saved since the run began.
    cheap: OnceCell<Option<Batch<'a>>>,
    has_cut: Cell<bool>,
}

impl<'a> Budget<'a> {
    pub fn new(site: &'a Site<'a>, options: &'a Run) -> Self {
        Self { site, options, cheap: OnceCell::new(), has_cut: Cell::new(false) }
    }

    /// Whether a command was stopped midway, which a later one may have felt.
    pub fn has_cut(&self) -> bool {
        self.has_cut.get()
    }

    /// `finished` may see a command again, when it has been traced after all.
    pub fn run(
        &self,
        tests: &Batch,
        chosen: &BTreeSet<&str>,
        pdg: &Pdg,
        finished: Finished,
    ) -> Result<Vec<Record>> {
        let needed =
            tests.specs.iter().flat_map(|it| it.order.predecessors().chain(&it.order.cleanups));
        let needed = HashSet::<_>::from_iter(needed);
        let limit = |spec: &mut Spec, most| {
            spec.most_branches = (!needed.contains(&spec.name)).then_some(most);
        };
        let share = LEAST.max(SHARED / tests.specs.len().max(1) as u64);
        let litter = needed.is_empty().then(|| Litter::none_in(&tests.build.layout.tree()));
        // A command that was stopped has not cleaned up, and must not meet what it left.
        let retrace = |names: &BTreeSet<&str>, adjust: &dyn Fn(&mut Spec)| {
            litter.iter().filter(|_| !names.is_empty()).for_each(Litter::sweep);
            tests.trace(names, pdg, adjust, finished)
        };
        let mut records = tests.trace(chosen, pdg, &|spec| limit(spec, share), finished)?;
        let mut long = chosen.clone();
        records.iter().for_each(|record| _ = long.remove(record.command()));
        self.has_cut.set(self.has_cut() || !long.is_empty());

        let (count, most) = SECOND_TRIES;
        let mut tries = if share < most { count } else { 0 };
        let again = |spec: &mut Spec| {
            spec.order.is_urgent = false;
            limit(spec, most);
        };
        // With no choice to make, this may spare a build.
        if long.len() <= tries {
            records.extend(retrace(&long, &again)?);
            records.iter().for_each(|record| _ = long.remove(record.command()));
            tries = 0;
        }
        let mut hanging = HashSet::new();
        if !long.is_empty() {
            let mut covered = self.cover(tests, &long, pdg, finished)?;
            let mut passing = long.clone();
            let (run, failed) =
                (commands(&covered), commands(covered.iter().filter(|it| it.has_failed())));
            passing.retain(|name| run.contains(name) && !failed.contains(name));
            let mut traced = retrace(&(&long - &passing), &|_| {})?;
            let alike = most_alike(&passing, &covered, records.iter().chain(&traced));
            traced.extend(retrace(&alike.into_iter().take(tries).collect(), &again)?);

            let slow = covered.iter().filter(|it| it.outcome == Some(Outcome::Timeout));
            hanging.extend(slow.map(|record| record.command().to_owned()));
            let replaced = commands(&traced);
            covered.retain(|record| !replaced.contains(record.command()));
            records.extend(covered.into_iter().chain(traced));
        }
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
        let Some(cheap) = self.cheap(tests)? else { return Ok(Vec::new()) };
        let records = cheap.run(names, pdg, &|command, records, time| {
            finished(command, &Vec::from_iter(records.iter().cloned().map(untraced)), time);
        })?;
        Ok(records.into_iter().map(untraced).collect())
    }

    /// By the same compiler, so that both builds have the same lines.
    fn cheap(&self, tests: &Batch) -> Result<Option<&Batch<'a>>> {
        if self.cheap.get().is_none() {
            let clang = tracing_compiler(tests.config.compiler.as_deref()).ok();
            let build = Build::make(
                self.site,
                Tracing::Coverage,
                clang.as_deref(),
                self.options.clean,
                &BTreeMap::new(),
            )?;
            let batch = build
                .succeeded()
                .ok()
                .filter(|build| build.has_sources_of(&tests.build))
                .map(|build| list(self.site, build, self.options))
                .transpose()?;
            self.cheap.get_or_init(|| batch);
        }
        Ok(self.cheap.get().and_then(Option::as_ref))
    }
}

/// Each build numbers the outcomes of a branch in its own way, so the cheap one's say nothing.
fn untraced(record: Record) -> Record {
    Record { is_long: !record.has_failed(), branches: None, ..record }
}

fn commands<'r>(records: impl IntoIterator<Item = &'r Record>) -> BTreeSet<&'r str> {
    records.into_iter().map(Record::command).collect()
}

/// The `passing` commands that ran any line of a failure, by how much of it they have in common.
fn most_alike<'n, 'r>(
    passing: &BTreeSet<&'n str>,
    covered: &[Record],
    others: impl Iterator<Item = &'r Record>,
) -> Vec<&'n str> {
    let failing = Lines::union(others.filter(|it| it.has_failed()).flat_map(|it| &it.covered));
    let failing = HashSet::<_>::from_iter(failing.locations());
    let likeness = |name: &'n str| {
        let own = covered.iter().filter(|it| it.command() == name).flat_map(|it| &it.covered);
        let own = Vec::from_iter(Lines::union(own).locations());
        let shared = own.iter().filter(|at| failing.contains(at)).count();
        (shared > 0).then(|| (shared as f64 / (own.len() + failing.len() - shared) as f64, name))
    };
    let mut all = Vec::from_iter(passing.iter().copied().filter_map(likeness));
    all.sort_by(|a, b| b.0.total_cmp(&a.0));
    all.into_iter().map(|it| it.1).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::location::Location;

    #[test]
    fn the_command_that_ran_most_nearly_the_failures_lines_comes_first() {
        let record = |name, outcome, lines: std::ops::Range<u32>| Record {
            outcome: Some(outcome),
            covered: Some(lines.map(|line| Location::new("a.c", line)).collect()),
            ..Record::new(name)
        };
        let passing = [("apart", 20..30), ("broad", 1..90), ("close", 2..9)];
        let names = passing.iter().map(|it| it.0).collect();
        let covered = passing.map(|(name, lines)| record(name, Outcome::Pass, lines));
        let failure = record("f", Outcome::Fail, 1..10);
        assert_eq!(most_alike(&names, &covered, [&failure].into_iter()), ["close", "broad"]);
    }
}
