//! Which change is tried on which test, so that the time goes where the evidence is.
//!
//! Suspects are taken in waves. Most changes repair nothing and cost a few runs. One that does is
//! tried on a sample of the passing tests, and only a spotless one earns the whole suite. Every
//! decision is made between waves, so the result does not depend on which thread was faster.

use std::collections::{HashMap, HashSet};

use anyhow::{Result, bail};

use super::candidate::{Candidate, Runs};
use crate::confirm::bench::{Bench, UNCHANGED};
use crate::confirm::change::Change;
use crate::confirm::trial::{Doubt, Tested, Trial, Turnout};
use crate::location::Location;
use crate::results::{Outcome, Record};
use crate::threads;

const WAVE: usize = 5;
/// A change that repairs none of this many failing tests is given up.
const FIRST_TRIES: usize = 4;
/// A sample ends after so many tests, or so many that went against the change.
const FAILING_SAMPLE: Sample = Sample { most_tests: 16, most_misses: 4 };
const PASSING_SAMPLE: Sample = Sample { most_tests: 48, most_misses: 3 };
/// For a change that repairs only some of the failures.
const SMALL_SAMPLE: Sample = Sample { most_tests: 16, most_misses: 3 };
/// Tests that run between two looks at a change that is getting the whole suite.
const BATCH: usize = 64;
/// A change earns a build of its own by passing this many commands.
const QUALIFYING: usize = 256;
/// How many of one statement's changes may get the whole suite.
const MOST_FULL_TRIES: usize = 3;
const MOST_FIXES: usize = 3;
/// With a fix in hand, suspects past this many are not tried.
const ENOUGH_SUSPECTS: usize = 30;

struct Sample {
    most_tests: usize,
    most_misses: usize,
}

/// One change on its way through the tests.
struct Attempt<'a> {
    number: u64,
    trial: Trial,
    /// By command, since one run answers for all its cases.
    outcomes: Runs<'a>,
}

impl<'a> Attempt<'a> {
    /// `None` when the test says nothing, as it does not repeat even without the change.
    fn outcome(&mut self, bench: &Bench, test: &'a Record) -> Result<Option<Outcome>> {
        if !bench.knows(test) || (test.has_failed() && !bench.repeats(test)?) {
            return Ok(None);
        }
        if !self.outcomes.contains_key(test.command()) {
            self.outcomes.insert(test.command(), bench.run(test.command(), self.number)?);
        }
        let outcomes = &self.outcomes[test.command()];
        if !test.has_failed() && outcomes.is_partial && outcomes.get(&test.test).is_none() {
            return Ok(None);
        }
        let outcome = outcomes.of(test);
        Ok((outcome == Outcome::Pass || bench.repeats(test)?).then_some(outcome))
    }

    fn sample(&mut self, bench: &Bench, tests: &[&'a Record], sample: &Sample) -> Result<Turnout> {
        let (mut flips, mut misses) = (Turnout { tests: tests.len(), ..Turnout::default() }, 0);
        for test in tests {
            let Some(outcome) = self.outcome(bench, test)? else { continue };
            let passes = outcome == Outcome::Pass;
            flips.tried += 1;
            flips.flipped += usize::from(passes == test.has_failed());
            misses += usize::from(!passes);
            let is_hopeless = test.has_failed()
                && flips.flipped == 0
                && (flips.tried == FIRST_TRIES || outcome == Outcome::Timeout);
            if is_hopeless || misses == sample.most_misses || flips.tried == sample.most_tests {
                break;
            }
        }
        Ok(flips)
    }

    fn is_spotless(&self) -> bool {
        let Trial { failing, passing, .. } = self.trial;
        failing.flipped == failing.tried && passing.flipped == 0
    }

    fn is_hopeful(&self) -> bool {
        self.is_spotless() && Doubt::may_be_repair(self.trial.doubt)
    }
}

/// Runs tests in a build.
pub type Judge<'a> = &'a mut dyn FnMut(&Bench) -> Result<()>;

/// Builds the sources with nothing but this edit, and calls the judge unless that fails.
type AsOffered<'a> = &'a dyn Fn(&Location, &Change, Judge) -> Result<()>;

pub struct Search<'a, 'b, F> {
    as_offered: AsOffered<'a>,
    bench: &'a Bench<'b>,
    jobs: usize,
    records: &'a [Record],
    found: F,
    tested: Vec<Tested>,
    fixes: usize,
}

impl<'a, 'b, F: FnMut(&[Tested]) -> Result<()>> Search<'a, 'b, F> {
    pub fn new(
        bench: &'a Bench<'b>,
        jobs: usize,
        records: &'a [Record],
        as_offered: AsOffered<'a>,
        found: F,
    ) -> Self {
        Self { as_offered, bench, jobs, records, found, tested: Vec::new(), fixes: 0 }
    }

    /// Whatever ends the search, `found` has seen all that was learnt.
    pub fn run(mut self, candidates: &'a [Candidate]) -> Result<()> {
        let ending = self.waves(candidates);
        (self.found)(&self.tested).and(ending)
    }

    fn failing(&self) -> impl Iterator<Item = &'a Record> + use<'a, 'b, F> {
        self.records.iter().filter(|record| record.has_failed())
    }

    fn waves(&mut self, candidates: &'a [Candidate]) -> Result<()> {
        let known = self.failing().filter(|test| self.bench.knows(test));
        let mut repeats = known.map(|test| self.bench.repeats(test));
        if repeats.find(|repeats| !matches!(repeats, Ok(false))).transpose()?.is_none() {
            bail!(
                "no stored failure happens again in the tests of inforence.toml; `inforence run` renews the results"
            );
        }
        for wave in candidates.chunks(WAVE) {
            let first = self.tested.len();
            let attempts = self.screen(wave)?;
            (self.found)(&self.tested)?;
            for (place, (candidate, attempts)) in (first..).zip(wave.iter().zip(attempts)) {
                self.seek_fix(place, candidate, attempts)?;
            }
            if self.fixes >= MOST_FIXES || (self.fixes > 0 && self.tested.len() >= ENOUGH_SUSPECTS)
            {
                break;
            }
        }
        Ok(())
    }

    /// Notes what each change does to a sample. Returns the repairs of each candidate.
    fn screen(&mut self, wave: &'a [Candidate]) -> Result<Vec<Vec<Attempt<'a>>>> {
        let bench = self.bench;
        let attempt = |candidate: &'a Candidate, numbered @ (number, change): &(u64, Change)| {
            let (failing, passing) = Default::default();
            let trial =
                Trial { change: change.clone(), failing, passing, is_fix: false, doubt: None };
            let mut attempt = Attempt { number: *number, trial, outcomes: HashMap::new() };
            attempt.trial.failing = attempt.sample(bench, &candidate.failing, &FAILING_SAMPLE)?;
            if attempt.trial.failing.flipped > 0 {
                attempt.trial.doubt = candidate.doubt(bench, numbered, &attempt.outcomes)?;
                let sample = if attempt.is_hopeful() { &PASSING_SAMPLE } else { &SMALL_SAMPLE };
                attempt.trial.passing = attempt.sample(bench, &candidate.passing, sample)?;
                if candidate.cuts_short(&attempt.outcomes) {
                    attempt.trial.doubt = Some(Doubt::CutsShort);
                }
            }
            Ok(attempt)
        };
        let changes = wave.iter().flat_map(|it| it.changes.iter().map(move |change| (it, change)));
        let changes = Vec::from_iter(changes);
        let results =
            threads::in_parallel(&changes, self.jobs, |&(it, change)| attempt(it, change));
        let mut results = results.into_iter();
        // What was learnt before the time ran out is kept.
        let (mut repairs, mut stop) = (Vec::new(), Ok(()));
        for candidate in wave {
            let mut done: Vec<Attempt> = results
                .by_ref()
                .take(candidate.changes.len())
                .filter_map(|it| it.map_err(|why| stop = Err(why)).ok())
                .collect();
            let changes = done.len();
            done.retain(|attempt| attempt.trial.failing.flipped > 0);
            self.tested.push(Tested {
                at: candidate.at.clone(),
                changes,
                repairs: done.iter().map(|attempt| attempt.trial.clone()).collect(),
            });
            repairs.push(done);
        }
        stop.map(|()| repairs)
    }

    fn seek_fix(
        &mut self,
        place: usize,
        candidate: &'a Candidate,
        attempts: Vec<Attempt<'a>>,
    ) -> Result<()> {
        if self.fixes >= MOST_FIXES || candidate.failing.len() < self.failing().count() {
            return Ok(());
        }
        let spotless = attempts.into_iter().enumerate().filter(|(_, it)| it.is_hopeful());
        for (index, mut attempt) in spotless.take(MOST_FULL_TRIES) {
            let completed = self.complete(candidate, &mut attempt);
            self.tested[place].repairs[index] = attempt.trial.clone();
            completed?;
            if attempt.trial.is_fix {
                self.fixes += usize::from(attempt.trial.doubt.is_none());
                return (self.found)(&self.tested);
            }
        }
        Ok(())
    }

    /// Goes on through the suite for as long as everything passes. What is offered must be what
    /// was tested, so the last word goes to a build that has this edit and no copies.
    fn complete(&self, candidate: &'a Candidate, attempt: &mut Attempt<'a>) -> Result<()> {
        let mut left: HashSet<_> = self.bench.commands().collect();
        let reaching =
            candidate.failing.iter().chain(&candidate.passing).map(|test| test.command());
        let mut commands: Vec<_> = reaching.filter(|command| left.remove(command)).collect();
        let qualifying = commands.len().min(QUALIFYING);
        commands.extend(self.bench.commands().filter(|command| left.contains(command)));
        // Results from elsewhere cannot be run here, so nothing is known of them.
        if !self.failing().all(|test| self.bench.knows(test))
            || !self.passes(self.bench, &commands[..qualifying], candidate, attempt)?
        {
            return Ok(());
        }
        let change = attempt.trial.change.clone();
        (self.as_offered)(&candidate.at, &change, &mut |bench| {
            (attempt.number, attempt.outcomes) = (UNCHANGED, HashMap::new());
            attempt.trial.is_fix = self.passes(bench, &commands, candidate, attempt)?;
            Ok(())
        })
    }

    /// Whether nothing fails in these commands. The attempt's counts follow.
    fn passes(
        &self,
        bench: &Bench,
        commands: &[&'a str],
        candidate: &Candidate,
        attempt: &mut Attempt<'a>,
    ) -> Result<bool> {
        let doubted = self.records.iter().filter(|record| record.doubt.is_some());
        let doubted: HashSet<_> = doubted.map(|record| &record.test).collect();
        for batch in commands.chunks(BATCH) {
            let mut new = batch.to_vec();
            new.retain(|command| attempt.outcomes.get(command).is_none_or(|it| it.is_partial));
            let run = |&command| Ok((command, bench.run_whole(command, attempt.number)?));
            attempt.outcomes.extend(threads::try_in_parallel(&new, self.jobs, run)?);
            let recount = |tests: &[&Record]| {
                let ran =
                    tests.iter().filter_map(|it| Some((it, attempt.outcomes.get(it.command())?)));
                let ran = ran.filter(|(it, ran)| !ran.is_partial || ran.get(&it.test).is_some());
                let flips: Vec<_> =
                    ran.map(|(it, ran)| (ran.of(it) == Outcome::Pass) == it.has_failed()).collect();
                let flipped = flips.iter().filter(|&&is_flipped| is_flipped).count();
                Turnout { tests: tests.len(), tried: flips.len(), flipped }
            };
            (attempt.trial.failing, attempt.trial.passing) =
                (recount(&candidate.failing), recount(&candidate.passing));
            let mut outcomes = batch.iter().flat_map(|command| attempt.outcomes[command].iter());
            if !attempt.is_spotless()
                || outcomes.any(|(test, it)| it.is_failure() && !doubted.contains(test))
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
