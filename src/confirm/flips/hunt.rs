//! Looks for the flips that make one failing test pass.

use std::collections::{BTreeSet, HashMap};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::order::{self, Executed};
use super::plan::{Mode, Plan, Report, Wish};
use super::promise::{Group, Sorter};
use super::spoilers::Spoilers;
use crate::confirm::bench::{Bench, UNCHANGED};
use crate::confirm::trial::Doubt;
use crate::location::Location;
use crate::results::{Outcome, Record};

/// The first pass shows how long a fork takes. Each pass runs the whole command.
const FIRST_PASS: usize = 400;
const PASS_TIME: Duration = Duration::from_secs(2);
/// A fork that takes this many more steps than twice the whole command did is stopped.
const SPARE_STEPS: u64 = 300_000;
/// Whole runs that may fail before the search ends: in all, and once there is a hit.
const MOST_MISSES: usize = 200;
const MOST_LATE_MISSES: usize = 8;
/// Unfinished forks are not alike, but nearly all of them are endless.
const MOST_UNFINISHED: usize = 6;
/// Executions of one branch that are verified.
const MOST_EACH: usize = 4;
const MOST_BRANCHES: usize = 60;
/// A repair may spare one in so many of the failing test's steps, or this many.
const SPARED_STEPS: (u64, u64) = (50, 100);

/// A branch that has a probe.
#[derive(Clone, Copy)]
pub struct Probed {
    /// Its statement's place in the ranking.
    pub place: usize,
    pub is_sliced: bool,
    pub ways: u64,
}

/// A flip with which a whole run of the test passed.
pub struct Hit {
    pub wish: Wish,
    pub instance: u64,
    /// The test's steps up to the flip, and in all.
    pub steps: [u64; 2],
    pub doubt: Option<Doubt>,
}

#[derive(Default)]
pub struct Catch {
    pub tried: usize,
    pub hits: Vec<Hit>,
    pub spoilers: Spoilers,
    /// Those of the failing test, if a mended one has to do as much to be believed.
    steps_to_beat: Option<u64>,
}

impl Catch {
    /// A program that runs a script passes as well when it skips the part that fails.
    pub fn doubt(&self, hit: &Hit) -> Option<Doubt> {
        // These do all that the failing test did, but for the report of its error.
        let silencing = self.hits.iter().filter(|it| it.doubt == Some(Doubt::Silences));
        let needed =
            self.steps_to_beat.map(|all| silencing.map(|it| it.steps[1]).fold(all, u64::min));
        let (share, least) = SPARED_STEPS;
        let is_short = needed.is_some_and(|all| hit.steps[1] + least.max(all / share) < all);
        if is_short { Some(Doubt::CutsShort) } else { hit.doubt }
    }

    /// The steps that the test took after a flip, as a share of those that were needed to reach
    /// the last flip that helped. What the failing test did after that was aftermath.
    pub fn reach(&self, hit: &Hit) -> f64 {
        let decides = |it: &&Hit| matches!(self.doubt(it), None | Some(Doubt::WeakensCheck));
        let decided = self.hits.iter().filter(decides).map(|it| it.steps[0]).max();
        let after = |all: u64| all.saturating_sub(hit.steps[0]) as f64 + 1.0;
        after(hit.steps[1]) / after(decided.unwrap_or(0))
    }
}

pub struct Hunt<'a, 'b> {
    pub bench: &'a Bench<'b>,
    pub test: &'a Record,
    pub raising: &'a BTreeSet<Location>,
    /// No test code stands between the tested code and the verdict.
    pub can_skip_checks: bool,
    pub end: Instant,
}

impl Hunt<'_, '_> {
    /// What is in `catch` holds even if the time runs out.
    pub fn run(&self, branches: &HashMap<u64, Probed>, catch: &mut Catch) -> Result<()> {
        let (segments, keys) =
            (self.bench.segments(self.test)?, Vec::from_iter(branches.keys().copied()));
        let count = Plan { mode: Mode::Count, segments, keys: &keys, wishes: &[] };
        let survey = count.run(self.bench, self.test.command(), UNCHANGED)?;
        let executed = survey.counts.iter().filter_map(|(&slot, &(count, last_step))| {
            let Probed { place, is_sliced, ways } = *branches.get(&slot.key)?;
            Some(Executed { slot, count, last_step, place, is_sliced, ways })
        });
        let wishes = order::wishes(executed.collect());
        let run = |mode, wishes: &[Wish]| {
            let plan = Plan { mode, segments: count.segments.clone(), keys: &[], wishes };
            plan.run(self.bench, self.test.command(), UNCHANGED)
        };
        let sorter = self.scout(&run, &survey, &wishes, &mut catch.tried)?;
        // What mends a crash or a hang may well spare most of the work, as by ending a recursion.
        let is_cut_off = sorter.ends_badly
            && self.can_skip_checks
            && self.test.outcome == Some(Outcome::Fail)
            && !survey.seen.outcomes.covered(&self.test.test).is_empty();
        catch.steps_to_beat = is_cut_off.then_some(survey.steps_in_test);
        let groups = sorter.finish();
        catch.spoilers = Spoilers::choose(self.test, &groups, &wishes);
        self.verify(&run, &survey, &wishes, &groups, catch)
    }

    fn scout(
        &self,
        run: &dyn Fn(Mode, &[Wish]) -> Result<Report>,
        survey: &Report,
        wishes: &[Wish],
        tried: &mut usize,
    ) -> Result<Sorter> {
        let left = self.end.saturating_duration_since(Instant::now());
        let end = Instant::now() + left.mul_f64(0.6);
        let most_steps = survey.steps_in_command.saturating_mul(2).saturating_add(SPARE_STEPS);
        let (mut sorter, mut size) = (Sorter::new(survey), FIRST_PASS);
        let mut pending = Vec::from_iter(0..wishes.len());
        while !pending.is_empty() && Instant::now() < end {
            let (start, later) = (Instant::now(), pending.split_off(size.min(pending.len())));
            let in_all = (end.saturating_duration_since(start)).min(2 * PASS_TIME);
            let mode = Mode::Scout { most_steps, each: survey.seen.allowance, in_all };
            let report = run(mode, &Vec::from_iter(pending.iter().map(|&it| wishes[it])))?;
            sorter.add(&report, &pending);
            let reached = || report.reached.iter().map(Option::as_ref);
            let done = reached().flatten().filter(|it| it.ending.is_some()).count();
            if done == 0 {
                break;
            }
            *tried += done;
            // Those that the pass had no time for. The ones that it never reached would not be again.
            let mut is_left = reached().map(|it| it.is_some_and(|it| it.ending.is_none()));
            pending.retain(|_| is_left.next() == Some(true));
            pending.extend(later);
            let fitting = done as f64 * PASS_TIME.div_duration_f64(start.elapsed());
            size = (fitting as usize).max(FIRST_PASS / 4);
        }
        Ok(sorter)
    }

    /// A fork shares files with the test and cannot hear its verdict, so only a whole run counts.
    fn verify(
        &self,
        run: &dyn Fn(Mode, &[Wish]) -> Result<Report>,
        survey: &Report,
        wishes: &[Wish],
        groups: &[Group],
        catch: &mut Catch,
    ) -> Result<()> {
        let attempt = |wish: Wish, spoilers: &Spoilers| -> Result<Option<Hit>> {
            let report = run(Mode::Flip, &[wish])?;
            let outcomes = &report.seen.outcomes;
            let has_passed = outcomes.of(self.test) == Outcome::Pass
                && !outcomes.breaks_any(&survey.seen.outcomes);
            let Some(Some(reached)) = report.reached.first().filter(|_| has_passed) else {
                return Ok(None);
            };
            let usual = self.bench.usual_lines.get();
            let doubt = match spoilers.are_ignored(self.bench, self.test, UNCHANGED, Some(wish))? {
                true => Some(Doubt::Silences),
                false => outcomes.doubt(self.test, &survey.seen.outcomes, self.raising, usual),
            };
            let steps = [reached.step, report.steps_in_test];
            Ok(Some(Hit { wish, instance: reached.instance, steps, doubt }))
        };
        let (mut misses, mut late_misses, mut again) = (0, 0, Vec::new());
        for group in groups {
            let mut patience = if group.promise.is_unfinished { MOST_UNFINISHED } else { 1 };
            for wish in group.members.iter().map(|&place| wishes[place]) {
                let has_missed_enough = misses >= MOST_MISSES || late_misses >= MOST_LATE_MISSES;
                if patience == 0 || has_missed_enough || catch.hits.len() >= MOST_BRANCHES {
                    break;
                } else if Instant::now() >= self.end {
                    return Ok(());
                } else if catch.hits.iter().any(|hit| hit.wish.slot.key == wish.slot.key) {
                    again.push(wish);
                } else if let Some(hit) = attempt(wish, &catch.spoilers)? {
                    catch.hits.push(hit);
                    patience = patience.max(2);
                } else {
                    (patience, misses) = (patience - 1, misses + 1);
                    late_misses +=
                        usize::from(catch.hits.iter().any(|hit| catch.doubt(hit).is_none()));
                }
            }
        }
        // Of several executions, the one with the most telling values is shown.
        let mut tries = HashMap::<u64, usize>::new();
        for wish in again {
            let tries = tries.entry(wish.slot.key).or_default();
            *tries += 1;
            if *tries < MOST_EACH && Instant::now() < self.end {
                catch.hits.extend(attempt(wish, &catch.spoilers)?);
            }
        }
        Ok(())
    }
}
