//! Records and the dependence graph to the spectra that ranking works on.

mod aftermath;
mod columns;
mod counts;
mod line_map;
mod links;
mod recency;

use std::collections::BTreeSet;
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use self::counts::{Entry, FileCounts, Share};
use self::links::Linker;
use super::evidence::{Evidence, KINDS};
use crate::config::Config;
use crate::location::Location;
use crate::packed::{Branches, Lines, Name};
use crate::pdg::Pdg;
use crate::rank::{Column, Failures, Spectra, Statement, Testimony};
use crate::results::Record;
use crate::sources::Sources;
use crate::test_code::is_test_code;

/// So many tests are sorted by file before any is counted. It bounds the memory that this takes.
const TESTS_AT_ONCE: usize = 512;

type Shares<'a> = FxHashMap<Name, Share<'a>>;

/// Remembers the last evidence, so that new spectra cost only the passing tests that changed and
/// the failing ones.
#[derive(Default)]
pub struct Builder {
    counted: Option<Arc<Evidence>>,
    files: FxHashMap<Name, FileCounts>,
    linker: Linker,
}

impl Builder {
    pub fn build(&mut self, evidence: &Arc<Evidence>, config: &Config) -> Spectra {
        let (tests, pdg) = (evidence.usable(), &*evidence.code.pdg);
        self.update(evidence);
        let failing = evidence.failing();
        self.enter(&Vec::from_iter(0..failing.len()), pdg, |&number| {
            vec![(shares(failing[number]), Entry::Failing(number))]
        });

        let mut files: Vec<_> = self.files.iter_mut().collect();
        files.sort_by_key(|(name, _)| **name);
        let files: Vec<_> =
            files.into_par_iter().map(|(&name, counts)| counts.take_statements(name)).collect();
        let mut spectra = Spectra {
            failing: Column::with_capacity(tests.len()),
            statements: Vec::with_capacity(files.iter().map(Vec::len).sum()),
            has_slices: tests.iter().any(|record| record.slice.is_some()),
            testimonies: Vec::new(),
            matrix: Box::new(columns::Rows(evidence.clone())),
        };
        spectra.failing.extend((0..tests.len()).filter(|&test| tests[test].has_failed()));
        let implied = failing.iter().filter_map(|test| Some(&test.implied.as_ref()?.covered));
        let inferred = Lines::union(implied).locations().collect();
        for mut in_file in files.into_iter().filter(|in_file| !in_file.is_empty()) {
            describe(&mut in_file, spectra.statements.len(), pdg);
            mark_definitions(&mut in_file, &inferred, pdg);
            spectra.statements.append(&mut in_file);
        }
        for (kind, findings) in KINDS.iter().zip(&evidence.findings) {
            let known =
                findings.iter().filter_map(|(at, it)| Some((spectra.find(at)?, it.strength)));
            let known = Vec::from_iter(known);
            let strongest = known.iter().map(|it| it.1).fold(f64::MIN_POSITIVE, f64::max);
            let scale = if kind.is_experiment { 1.0 } else { strongest };
            spectra.testimonies.push(Testimony {
                kind: kind.name,
                weight: kind.weight * scale,
                function_share: kind.function_share,
                long_run_share: kind.long_run_share,
                strengths: known.into_iter().map(|(id, strength)| (id, strength / scale)).collect(),
            });
        }
        self.linker.link(&mut spectra.statements, pdg);
        mark_failures(&mut spectra, &failing, pdg);
        aftermath::mark(&mut spectra.statements, pdg, tests.len() - failing.len());
        mark_generated(&mut spectra, &evidence.code.sources, config);
        weigh_files(&mut spectra, pdg, config);
        recency::mark(&mut spectra, &failing);
        spectra
    }

    /// Brings the counts of passing tests, and of observed dependences, up to date.
    fn update(&mut self, evidence: &Arc<Evidence>) {
        let pdg = &evidence.code.pdg;
        let earlier = self.counted.take().filter(|it| Arc::ptr_eq(&it.code.pdg, pdg));
        if earlier.is_none() {
            *self = Self::default();
        }
        let tests = earlier.iter().flat_map(|earlier| earlier.usable());
        let mut gone: FxHashMap<_, _> = tests.map(|test| (&test.test, test)).collect();
        let mut new = evidence.usable();
        new.retain(|&test| {
            gone.get(&test.test) != Some(&test) || gone.remove(&test.test).is_none()
        });

        new.iter().for_each(|test| self.linker.count(test, 1, pdg));
        gone.values().for_each(|test| self.linker.count(test, -1, pdg));
        let passing = |test: &&Record| !test.has_failed();
        let mut changes =
            Vec::from_iter(new.into_iter().map(|new| [gone.remove(&new.test), Some(new)]));
        changes.extend(gone.into_values().map(|old| [Some(old), None]));
        self.enter(&changes, pdg, |change| {
            let [mut old, mut new] =
                change.map(|test| test.filter(passing).map(shares).unwrap_or_default());
            // A new failure can narrow every passing slice, but mostly in few files.
            old.retain(|name, share| new.get(name) != Some(share) || new.remove(name).is_none());
            vec![(old, Entry::RemovePassing), (new, Entry::AddPassing)]
        });
        self.counted = Some(evidence.clone());
    }

    /// `entries` says what each of the `tests` adds or takes away.
    fn enter<'a, T: Sync>(
        &mut self,
        tests: &[T],
        pdg: &Pdg,
        entries: impl Fn(&T) -> Vec<(Shares<'a>, Entry)> + Sync,
    ) {
        for tests in tests.chunks(TESTS_AT_ONCE) {
            let mut by_file = FxHashMap::<_, Vec<_>>::default();
            let entries: Vec<_> = tests.par_iter().flat_map_iter(&entries).collect();
            for (shares, entry) in entries {
                for (name, share) in shares {
                    by_file.entry(name).or_default().push((share, entry));
                }
            }
            for &name in by_file.keys() {
                self.files.entry(name).or_insert_with(|| FileCounts::new(pdg.placements(&name)));
            }
            let work = self.files.iter_mut().filter_map(|it| Some((by_file.remove(it.0)?, it)));
            Vec::from_iter(work).into_par_iter().for_each(|(shares, (name, counts))| {
                let placements = pdg.placements(name);
                shares.into_iter().for_each(|(it, entry)| counts.enter(it, entry, placements));
            });
        }
    }
}

fn shares(test: &Record) -> Shares<'_> {
    let mut shares = Shares::default();
    shares.reserve(test.covered.iter().flat_map(Lines::names).count());
    let sliced = test.slice.as_ref().or(test.covered.as_ref());
    for (name, lines) in test.covered.iter().flat_map(Lines::files) {
        let share = shares.entry(name).or_default();
        (share.covered, share.takes_any_branch) = (lines, test.is_long);
    }
    for (name, lines) in sliced.into_iter().flat_map(Lines::files) {
        shares.entry(name).or_default().sliced = lines;
    }
    for (name, lines) in test.potential.iter().flat_map(Lines::files) {
        shares.entry(name).or_default().potential = lines;
    }
    for (name, taken) in test.branches.iter().flat_map(Branches::files) {
        shares.entry(name).or_default().branches = taken;
    }
    let implied = test.implied.iter().flat_map(|it| [&it.covered, &it.slice, &it.potential]);
    for (layer, lines) in implied.enumerate() {
        for (name, lines) in lines.files() {
            shares.entry(name).or_default().implied.get_or_insert_default()[layer] = lines;
        }
    }
    shares
}

/// `inferred` are the lines of definitions that no failing test was seen to read.
fn mark_definitions(in_file: &mut [Statement], inferred: &BTreeSet<Location>, pdg: &Pdg) {
    let Some(lines) = pdg.definitions().lines_in(Name::new(&in_file[0].location.file)) else {
        return;
    };
    for statement in in_file {
        let Some(defined) = lines.get(&statement.location.line) else { continue };
        if pdg.runs_code(&statement.location) {
            continue;
        }
        let among = if inferred.contains(&statement.location) { defined.among } else { 1 };
        (statement.definition, statement.function) = (Some(among), None);
        statement.operators += defined.operators;
    }
}

/// Adds what the source says of one file's statements, of which the first will be `first_id`.
fn describe(in_file: &mut [Statement], first_id: usize, pdg: &Pdg) {
    let file = in_file[0].location.file.clone();
    let Some(unit) = pdg.unit(&file) else { return };
    let lines: Vec<_> = in_file.iter().map(|statement| statement.location.line).collect();
    let from = |line| lines.partition_point(|&own| own < line);
    for function in &unit.functions {
        let first = function.header.first;
        let body = from(first)..from(function.last_line.max(first) + 1);
        let id = first_id + body.start;
        in_file[body].iter_mut().for_each(|statement| statement.function = Some(id));
    }
    let placements = pdg.placements(&file);
    for &(line, operators) in unit.operators.iter().filter(|(_, operators)| *operators > 0) {
        if let Some(Ok(place)) = placements.statement(line).map(|it| lines.binary_search(&it)) {
            in_file[place].operators += operators;
        }
    }
}

fn mark_generated(spectra: &mut Spectra, sources: &Sources, config: &Config) {
    for in_file in spectra.statements.chunk_by_mut(|a, b| a.location.file == b.location.file) {
        let file = &in_file[0].location.file;
        if sources.files.get(file).is_some_and(|text| text.is_generated) && !config.includes(file) {
            in_file.iter_mut().for_each(|statement| statement.is_generated = true);
        }
    }
}

fn weigh_files(spectra: &mut Spectra, pdg: &Pdg, config: &Config) {
    // Where test code is all that ran, the program and its tests are in the same files.
    for is_test_code_ranked in [false, true] {
        for in_file in spectra.statements.chunk_by_mut(|a, b| a.location.file == b.location.file) {
            let file = in_file[0].location.file.clone();
            let is_test_code = is_test_code(config, &file, pdg) && !config.includes(&file);
            let (is_excluded, prior) = (
                config.excludes(&file) || (is_test_code && !is_test_code_ranked),
                config.prior(&file),
            );
            in_file.iter_mut().for_each(|statement| {
                (statement.is_excluded, statement.prior) = (is_excluded, prior)
            });
        }
        if spectra.suspects().next().is_some() {
            break;
        }
    }
}

fn mark_failures(spectra: &mut Spectra, failing: &[&Record], pdg: &Pdg) {
    let mut with_wrong_output = Failures::default();
    for (number, test) in failing.iter().enumerate() {
        let criterion = test.criterion.iter().flat_map(|criterion| criterion.lines.locations());
        let ends = criterion
            .chain(test.stopped.clone())
            .filter_map(|line| spectra.find(&pdg.statement_at(&line)?));
        let ends: Vec<_> = ends.collect();
        with_wrong_output.extend(ends.is_empty().then_some(number));
        ends.into_iter().for_each(|id| spectra.statements[id].is_criterion = true);
    }
    for statement in &mut spectra.statements {
        statement.shows_failure = statement.is_criterion
            || (statement.sliced.failing.shared(&with_wrong_output) > 0
                && pdg.is_output(&statement.location));
    }
}
