//! Builds and runs the tests that an edit is likeliest to fail ahead of all others, for an early
//! ranking.
//!
//! Such a test may need a program that is not built yet, or what a skipped case leaves behind. So
//! its results are early ones, which the whole run replaces.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::{Arc, Mutex};

use anyhow::Result;
use rayon::prelude::*;

use super::budget::{LEAST, untraced};
use super::early::{self, Early};
use super::events::Events;
use super::keeper::Keeper;
use super::prepare::{list, targets};
use super::request::{Run, Slices};
use super::select::is_partial;
use super::spared::functions_of;
use crate::edits::Impact;
use crate::instrument::layout::{Layout, Tracing};
use crate::instrument::toolchain::tracing_compiler;
use crate::project::{self, Project};
use crate::results::{self, Functions, Record};
use crate::runner::allowance::Allowance;
use crate::runner::litter::Litter;
use crate::runner::spec::Spec;
use crate::runner::{Batch, Build, Site, can_build_targets};
use crate::sources::Code;
use crate::threads;
use crate::workspace::Workspace;

/// How many short commands the first build is for, and how many the second.
const ROUNDS: [usize; 2] = [2, 6];

/// Stores and ranks one command's records.
type Show<'a> = &'a (dyn Fn(&Batch, &[Record]) + Sync);

pub struct Preview<'a> {
    site: &'a Site<'a>,
    options: &'a Run,
    code: &'a Code,
    /// Those that were traced whole, the likeliest to fail first.
    short: Vec<&'a str>,
    /// Each with the functions of its long cases that passed and run no edited code.
    long: BTreeMap<&'a str, Arc<Functions>>,
}

impl<'a> Preview<'a> {
    /// `None` unless the sources have been edited since a traced run, and a test is likely to fail.
    pub fn plan(
        site: &'a Site<'a>,
        options: &'a Run,
        workspace: &Workspace,
        code: &'a Code,
        earlier: &'a [Record],
    ) -> Option<Self> {
        let is_usual = !is_partial(options) && options.shard.is_none() && !options.clean;
        let is_wanted = options.early && options.slices == Slices::Auto && is_usual;
        let may_help = can_build_targets(site) || earlier.iter().any(|it| it.functions.is_some());
        if !is_wanted || !may_help || mark(site.project).exists() {
            return None;
        }
        let mut revisions = BTreeSet::from_iter(earlier.iter().flat_map(|it| &it.revision));
        if revisions.remove(&code.sources.revision) || !earlier.iter().any(Record::is_traced) {
            return None;
        }
        let executed = results::mentioned(earlier.par_iter());
        let impacts = revisions.into_iter().filter_map(|revision| {
            let before = workspace.revision(revision, &code.sources)?;
            Some((revision, Impact::of(&before, code, &executed).ok()?))
        });
        let impacts = HashMap::<_, _>::from_iter(impacts);
        let is_likely = |record: &&Record| {
            let impact = record.revision.as_ref().and_then(|revision| impacts.get(revision));
            let ran = impact.zip(record.covered.as_ref());
            record.has_failed() || ran.is_some_and(|(impact, lines)| impact.reaches(lines))
        };

        let mut by_command = BTreeMap::<_, Vec<_>>::new();
        earlier.iter().for_each(|it| by_command.entry(it.command()).or_default().push(it));
        let (mut short, mut long) = (Vec::new(), BTreeMap::new());
        for (command, records) in by_command {
            let (likely, others): (Vec<_>, Vec<_>) = records.iter().copied().partition(is_likely);
            let skipped = functions_of(others.into_iter());
            let slow = likely.iter().filter(|it| it.is_long).count();
            let (has_quick, saves_much) = (slow < likely.len(), slow <= skipped.len());
            if !skipped.is_empty() && !likely.is_empty() && (has_quick || saves_much) {
                long.insert(command, Arc::new(skipped));
            } else if has_quick {
                short.push((
                    Reverse((likely.iter().any(|it| it.has_failed()), likely.len())),
                    command,
                ));
            }
        }
        short.sort();
        let short = Vec::from_iter(short.into_iter().map(|it| it.1));
        (!short.is_empty() || !long.is_empty()).then_some(Self { site, options, code, short, long })
    }

    /// Stores and ranks the first command that fails. Returns its records, which are early.
    pub fn show(
        &self,
        workspace: &mut Workspace,
        keeper: &(dyn Fn(&Batch) -> Result<Keeper> + Sync),
        events: Events,
    ) -> Result<Vec<Record>> {
        let state = Mutex::new((workspace, false));
        let shown = self.run(&|tests, records| {
            let Ok(keeper) = keeper(tests) else { return };
            let (workspace, has_stored) = &mut *threads::lock(&state);
            let early = Early { keeper: &keeper, carried: &[], events };
            *has_stored = early.publish(workspace, &early::by_command(records).collect());
        });
        shown.map_err(|cause| if threads::lock(&state).1 { early::kept(cause) } else { cause })
    }

    fn run(&self, show: Show) -> Result<Vec<Record>> {
        let Ok(clang) = tracing_compiler(self.site.config.compiler.as_deref()) else {
            return Ok(Vec::new());
        };
        let targets = targets(self.site)?;
        // With few programs, building some of them first saves little.
        let most = BTreeSet::from_iter(targets.values()).len() / 2;
        let mut short =
            self.short.iter().copied().filter(|it| targets.contains_key(*it)).take(most);
        let rounds = ROUNDS.map(|size| (Tracing::Dependences, short.by_ref().take(size).collect()));
        let long = (Tracing::Spared, self.long.keys().copied().collect::<BTreeSet<_>>());
        for (tracing, names) in rounds.into_iter().chain([long]).filter(|it| !it.1.is_empty()) {
            let own: Option<Vec<_>> =
                names.iter().map(|name| targets.get(*name).map(String::as_str)).collect();
            let build = Build::make_some(
                self.site,
                tracing,
                Some(&clang),
                false,
                &BTreeMap::new(),
                &own.unwrap_or_default(),
            )?;
            let tests = build.succeeded().and_then(|build| list(self.site, build, self.options));
            let Ok(tests) = tests else { break };
            let shown = self.try_out(&tests, &names, show)?;
            if !shown.is_empty() {
                return Ok(shown);
            }
        }
        Ok(Vec::new())
    }

    fn try_out(&self, tests: &Batch, names: &BTreeSet<&str>, show: Show) -> Result<Vec<Record>> {
        let skipped = |command: &str| self.long.get(command).cloned().unwrap_or_default();
        let allowance = |spec: &Spec| Allowance {
            most_branches: Some(LEAST),
            skipped: skipped(&spec.name),
            ..Allowance::default()
        };
        let (shown, litter) = (Mutex::new(Vec::new()), Litter::none_in(&tests.build.layout.tree()));
        let finished = |command: &str, records: &[Record], _| {
            let (skipped, mut shown) = (skipped(command), threads::lock(&shown));
            let has_run = |record: &&Record| {
                !record.functions.iter().flat_map(|it| it.keys()).any(|it| skipped.contains_key(it))
            };
            let own =
                records.iter().filter(has_run).map(|it| Record { is_early: true, ..it.clone() });
            if shown.is_empty() && own.clone().any(|it| it.has_failed() && it.has_lines()) {
                let is_traced = tests.build.tracing == Tracing::Dependences;
                shown.extend(own.map(|it| if is_traced { it } else { untraced(it) }));
                show(tests, &shown);
            }
        };
        let ended = tests.trace(names, &self.code.pdg, &allowance, &finished);
        litter.sweep();
        ended.map(|_| std::mem::take(&mut *threads::lock(&shown)))
    }
}

/// It exists once a preview has shown a false failure, until the next clean build.
fn mark(project: &Project) -> std::path::PathBuf {
    Layout::of(project, Tracing::Dependences).no_previews()
}

pub fn learn(project: &Project, shown: &[Record], whole: &[Record]) -> Result<()> {
    let has_failed =
        |record: &Record| whole.iter().any(|it| it.has_failed() && it.test == record.test);
    if shown.iter().any(|it| it.has_failed() && !has_failed(it)) {
        project::write_atomically(&mark(project), b"")?;
    }
    Ok(())
}
