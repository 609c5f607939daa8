//! Undoes the hunks since the failing tests' baseline, to find the few that make them fail.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::RangeInclusive;

use anyhow::Result;

use crate::edits::{self, Diff, Hunk, Undone};
use crate::findings::Basis;
use crate::instrument::layout::Tracing;
use crate::location::{FileName, Location};
use crate::results::{Baseline, Outcome, Record};
use crate::runner::litter::Litter;
use crate::runner::stop::Stop;
use crate::runner::{Batch, Build, Site};
use crate::suites;
use crate::test_code::is_test_code;
use crate::text::count;

/// So many of the most suspicious hunks are tried alone, before halving starts.
const SINGLES: usize = 3;
/// The same if the project does not build with all undone, so that there is nothing to halve.
const MOST_SINGLES: usize = 12;
const PLACES_SHOWN: usize = 5;

pub struct Undoer<'a> {
    site: &'a Site<'a>,
    basis: &'a Basis<'a>,
    pub baseline: &'a Baseline,
    failing: Vec<&'a Record>,
    diffs: Vec<Diff<'a>>,
    /// Each by its diff and its place there, the most suspicious first.
    hunks: Vec<(usize, usize)>,
    /// The programs of the failing tests, if they can be built alone.
    targets: Vec<String>,
    jobs: usize,
}

impl<'a> Undoer<'a> {
    /// For the best known baseline that the tested code differs from. `ranked` are the suspects.
    pub fn new(
        site: &'a Site<'a>,
        basis: &'a Basis<'a>,
        ranked: &[&Location],
        jobs: usize,
    ) -> Option<Self> {
        edits::by_baseline(basis.records).into_iter().find_map(|(baseline, failing)| {
            let mut diffs = edits::since(
                baseline,
                basis.baselines.get(&baseline.revision)?,
                &basis.code.sources,
            );
            // Taking a test away is no way to make it pass.
            diffs.retain(|diff| !is_test_code(site.config, diff.file, &basis.code.pdg));
            let places = diffs
                .iter()
                .zip(0..)
                .flat_map(|(it, diff)| (0..it.hunks.len()).map(move |hunk| (diff, hunk)));
            let mut hunks: Vec<(usize, usize)> = places.collect();
            hunks.sort_by_cached_key(|&(diff, hunk)| {
                let (file, lines) =
                    (diffs[diff].file, lines(&diffs[diff], &diffs[diff].hunks[hunk]));
                ranked
                    .iter()
                    .position(|at| lines.contains(&at.line) && at.file == *file)
                    .unwrap_or(usize::MAX)
            });
            (!hunks.is_empty()).then_some(Self {
                site,
                basis,
                baseline,
                failing,
                diffs,
                hunks,
                targets: Vec::new(),
                jobs,
            })
        })
    }

    /// `targets` has the name by which each command's program can be built alone, if it can.
    pub fn with_targets(self, targets: &HashMap<String, String>) -> Self {
        let own = self.failing.iter().map(|test| targets.get(test.command()).cloned());
        let own = Option::<BTreeSet<_>>::from_iter(own).unwrap_or_default();
        Self { targets: own.into_iter().collect(), ..self }
    }

    /// `found` sees each answer that is better than the last. `trying` is called before each build.
    /// Returns why, if there is no answer.
    pub fn search(
        &self,
        clean: bool,
        trying: &dyn Fn(),
        found: &mut dyn FnMut(Undone) -> Result<()>,
    ) -> Result<Option<&'static str>> {
        let commands = BTreeSet::from_iter(self.failing.iter().map(|test| test.command()));
        let run = |set: &[usize]| {
            trying();
            self.run(set, Some(&commands), clean && set.is_empty())
        };
        let passing = |now: &[Record], tests: &[&'a Record]| {
            Vec::from_iter(tests.iter().copied().filter(|it| passes(it, now)))
        };
        // This build may have another compiler than the one that the tests failed with.
        let Some(control) = run(&[])? else { return Ok(Some("the project does not build for it")) };
        let mut tests = self.failing.clone();
        tests.retain(|test| !passes(test, &control));
        if tests.is_empty() {
            return Ok(Some("the tests do not fail in the build for it"));
        }

        let all = Vec::from_iter(0..self.hunks.len());
        let mut best = None;
        if let Some(now) = run(&all)? {
            let mended = passing(&now, &tests);
            // A test of a new feature fails without it too.
            if mended.is_empty() && failures(&now) != failures(&control) {
                return Ok(Some("with all of them undone, the tests fail in another way"));
            } else if mended.is_empty() {
                return found(self.undone(&[], &[], false)).map(|()| None);
            }
            (tests, best) = (mended, Some(all.clone()));
        }
        best.iter().try_for_each(|set| found(self.undone(set, &tests, false)))?;
        let (can_halve, mut known) =
            (best.is_some(), BTreeMap::from([(all.clone(), best.is_some())]));
        let mut mends = |set: &[usize]| {
            let set = Vec::from_iter(BTreeSet::from_iter(set).into_iter().copied());
            if let Some(&answer) = known.get(&set) {
                return Ok(answer);
            }
            let answer = run(&set)?.is_some_and(|now| passing(&now, &tests).len() == tests.len());
            if answer && best.as_ref().is_none_or(|best| set.len() < best.len()) {
                found(self.undone(best.insert(set.clone()), &tests, false))?;
            }
            known.insert(set, answer);
            Ok(answer)
        };
        let mut is_single = false;
        for &hunk in all.iter().take(if can_halve { SINGLES } else { MOST_SINGLES }) {
            is_single = is_single || mends(&[hunk])?;
        }
        if can_halve && !is_single {
            narrow(&all, &[], &mut mends)?;
        }

        let Some(best) = best else {
            return Ok(Some(
                "the project does not build with all of them undone, and no single one helps",
            ));
        };
        trying();
        let whole = self.run(&best, None, false)?;
        let mut tested = self.basis.records.iter().filter(|it| it.has_verdict());
        if whole.is_some_and(|now| {
            !now.iter().any(Record::has_failed) && tested.all(|it| passes(it, &now))
        }) {
            found(self.undone(&best, &tests, true))?;
        }
        Ok(None)
    }

    /// The records of these commands, or of all. `None` if it does not build.
    fn run(
        &self,
        set: &[usize],
        commands: Option<&BTreeSet<&str>>,
        clean: bool,
    ) -> Result<Option<Vec<Record>>> {
        let mut places = Vec::from_iter(set.iter().map(|&index| self.hunks[index]));
        places.sort_unstable();
        let rewritten = places.chunk_by(|a, b| a.0 == b.0).map(|own| {
            let diff = &self.diffs[own[0].0];
            (diff.file.clone(), diff.without(own.iter().map(|it| &diff.hunks[it.1])))
        });
        let (config, compiler) = (self.site.config, self.site.config.compiler.as_deref());
        let targets = commands.iter().flat_map(|_| &self.targets).map(String::as_str);
        let (rewritten, targets) = (rewritten.collect(), Vec::from_iter(targets));
        let build =
            Build::make_some(self.site, Tracing::Edit, compiler, clean, &rewritten, &targets)?;
        let specs = match build.failure {
            Some(_) => return Ok(None),
            // Some suites build their programs only when they are listed.
            None => match suites::discover(config, &build) {
                Err(cause) if !cause.is::<Stop>() => return Ok(None),
                specs => specs?,
            },
        };
        let litter = Litter::none_in(&build.layout.tree());
        let tests = Batch { specs, config, build, jobs: self.jobs };
        let records = tests.rerun(&commands.cloned().unwrap_or_else(|| tests.names().collect()));
        litter.sweep();
        records.map(Some)
    }

    fn undone(&self, set: &[usize], tests: &[&Record], passes_all: bool) -> Undone {
        let hunks = set.iter().map(|&index| {
            let (diff, hunk) = self.hunks[index];
            let Hunk { old, new } = &self.diffs[diff].hunks[hunk];
            (self.diffs[diff].file.clone(), old.start, new.start)
        });
        let tests = tests.iter().map(|test| test.test.clone()).collect();
        Undone {
            baseline: self.baseline.revision.clone(),
            hunks: hunks.collect(),
            tests,
            passes_all,
        }
    }

    pub fn has_few_hunks(&self) -> bool {
        self.hunks.len() <= SINGLES
    }

    pub fn is_one_statement(&self, undone: &Undone) -> bool {
        matches!(&undone.hunks[..], [only] if self.find(only).is_some_and(|(diff, hunk)| diff.is_in_place(hunk)))
    }

    fn find(&self, (file, old, new): &(FileName, usize, usize)) -> Option<(&Diff<'a>, &Hunk)> {
        let diff = self.diffs.iter().find(|diff| diff.file == file)?;
        Some((diff, diff.hunks.iter().find(|it| (it.old.start, it.new.start) == (*old, *new))?))
    }

    pub fn summary(&self, undone: &Undone) -> String {
        let all = count(self.hunks.len(), "edit");
        let place = |known| {
            let (diff, hunk) = self.find(known)?;
            Some(format!("{}:{}", diff.file, lines(diff, hunk).start()))
        };
        let mut seen = BTreeSet::new();
        let places = undone.hunks.iter().filter_map(place).filter(|it| seen.insert(it.clone()));
        let mut places = Vec::from_iter(places.take(PLACES_SHOWN + 1));
        places.iter_mut().skip(PLACES_SHOWN).for_each(|it| *it = "…".to_owned());
        match undone.hunks.len() {
            0 => format!("undoing the {all} mends no test, so the fault is older or elsewhere"),
            some => format!("undoing {some} of {all} {}: {}", undone.effect(), places.join(", ")),
        }
    }
}

/// Of a deletion, those on either side.
fn lines(diff: &Diff, hunk: &Hunk) -> RangeInclusive<u32> {
    let line = |phrase: usize, is_last: bool| {
        diff.new
            .phrases
            .get(phrase)
            .map(|it| if is_last { it.last().line } else { it.words[0].line })
    };
    let [first, last] =
        [line(hunk.new.start, false), hunk.new.end.checked_sub(1).and_then(|it| line(it, true))];
    let (first, last) = (first.or(last).unwrap_or(1), last.or(first).unwrap_or(1));
    first.min(last)..=first.max(last)
}

/// How each fails. Numbers are often lines, which undoing moves, or addresses.
fn failures(records: &[Record]) -> BTreeSet<(&str, String)> {
    let words = |record: &Record| {
        record.message.as_deref().unwrap_or_default().replace(|it: char| it.is_ascii_digit(), "")
    };
    records.iter().filter(|it| it.has_failed()).map(|it| (&*it.test, words(it))).collect()
}

/// A test that was one whole command may now be its cases, and the other way round.
fn passes(test: &Record, now: &[Record]) -> bool {
    let mut own = now.iter().filter(|it| it.command() == test.command());
    let same = own.clone().find(|it| it.test == test.test);
    match same.or(own.clone().find(|it| it.command.is_none() && it.outcome == Some(Outcome::Pass)))
    {
        Some(record) if test.command.is_some() => record.outcome == Some(Outcome::Pass),
        _ => {
            test.command.is_none()
                && own.clone().any(Record::has_verdict)
                && !own.any(Record::has_failed)
        }
    }
}

/// The part of `set` that mends the tests together with `fixed`, given that all of it does.
fn narrow(
    set: &[usize],
    fixed: &[usize],
    mends: &mut dyn FnMut(&[usize]) -> Result<bool>,
) -> Result<Vec<usize>> {
    if set.len() == 1 {
        return Ok(set.to_vec());
    }
    let (first, second) = set.split_at(set.len() / 2);
    for half in [first, second] {
        if mends(&[fixed, half].concat())? {
            return narrow(half, fixed, mends);
        }
    }
    let first = narrow(first, &[fixed, second].concat(), mends)?;
    let second = narrow(second, &[fixed, &first].concat(), mends)?;
    Ok([first, second].concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn halving_finds_just_the_hunks_that_are_needed() {
        for seed in 0..100 {
            let mut random = fastrand::Rng::with_seed(seed);
            let all = Vec::from_iter(0..random.usize(1..40));
            let needed =
                BTreeSet::from_iter((0..random.usize(1..4)).map(|_| random.usize(..all.len())));
            let found = narrow(&all, &[], &mut |set| Ok(needed.iter().all(|it| set.contains(it))));
            assert_eq!(found.unwrap(), Vec::from_iter(needed));
        }
    }
}
