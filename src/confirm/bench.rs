//! Runs one test command with one change, within limits that its unchanged run sets.

use std::collections::{HashMap, HashSet};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, OnceLock, RwLock};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};

use super::outcomes::Outcomes;
use crate::config::Config;
use crate::results::{Outcome, Record};
use crate::runner::litter::Litter;
use crate::runner::spec::Spec;
use crate::runner::{Build, Expected, Runner, Tried, schedule, stop};
use crate::threads;

/// A changed program may take this many times as long as the unchanged one.
const SLOWDOWN: u32 = 5;
const LEAST_PROCESSOR_TIME: Duration = Duration::from_millis(20);
/// A run this short is timed again: a cold or busy start would let every endless loop run long.
const NOISY: Duration = Duration::from_millis(100);
const MOST_TIMINGS: usize = 3;
/// Added to the limit on the clock, which a busy machine uses up.
const SLACK: Duration = Duration::from_secs(2);
/// A failing test may stop early or never, so this many passing ones say what is normal.
const PACE_SETTERS: usize = 8;
const LONGEST_CALIBRATION: Duration = Duration::from_secs(1);
pub const UNCHANGED: u64 = 0;

/// How long a run may take.
#[derive(Clone, Copy)]
enum Pace {
    /// Its own timeout.
    Free,
    /// Several times this.
    Like(Duration),
    /// This long on the clock, whatever its own timeout.
    Extended(Duration),
}

/// A run for an experiment that looks at more than outcomes.
pub struct Seen {
    pub outcomes: Outcomes,
    pub tried: Tried,
    pub expected: Expected,
    /// The processor time that a changed program gets.
    pub allowance: Duration,
}

pub struct Bench<'a> {
    runner: Runner<'a>,
    specs: &'a [Spec],
    /// Its lock keeps a command from running beside itself, where it would share its files.
    commands: HashMap<&'a str, Mutex<Command<'a>>>,
    /// Held for writing by a test that must run alone.
    floor: RwLock<()>,
    litter: Swept,
    /// The longest that a few commands without a failure take.
    usual_time: OnceLock<Duration>,
    /// What those print that no test compares.
    pub usual_lines: OnceLock<HashSet<String>>,
}

struct Command<'a> {
    spec: &'a Spec,
    /// One of its stored failures; a timeout, if it has one.
    failure: Option<Outcome>,
    /// The names of its tests that failed.
    failed: Vec<String>,
    /// The segment after which it has nothing more to say of those, if it goes on to other programs.
    cut: Option<u64>,
    expected: Option<Expected>,
    baseline: Option<Baseline>,
}

/// A run with no change.
struct Baseline {
    outcomes: Outcomes,
    /// What the command needs if it does not hang.
    time: Duration,
}

/// Leaves the tree as it was built, for the next job.
struct Swept(Litter);

impl Drop for Swept {
    fn drop(&mut self) {
        self.0.sweep();
    }
}

impl<'a> Bench<'a> {
    pub fn new(
        config: &'a Config,
        build: &'a Build,
        specs: &'a [Spec],
        records: &[Record],
    ) -> Self {
        let mut failures: Vec<_> = records.iter().filter(|record| record.has_failed()).collect();
        failures.sort_by_key(|record| record.outcome == Some(Outcome::Timeout));
        let mut by_command = HashMap::<_, Vec<_>>::new();
        failures.into_iter().for_each(|it| by_command.entry(it.command()).or_default().push(it));
        let command = |spec: &'a Spec| {
            let own = by_command.get(spec.name.as_str()).map_or(&[][..], |it| it);
            let failure = own.last().and_then(|it| it.outcome);
            let cuts: Option<Vec<_>> = own.iter().map(|it| it.cut()).collect();
            let cut = cuts.and_then(|cuts| cuts.into_iter().max());
            let failed = own.iter().map(|it| it.test.clone()).collect();
            let command = Command { spec, failure, failed, cut, expected: None, baseline: None };
            (spec.name.as_str(), Mutex::new(command))
        };
        Self {
            runner: Runner::new(build, config, None),
            commands: specs.iter().filter(|spec| !spec.rules.is_disabled).map(command).collect(),
            floor: RwLock::default(),
            litter: Swept(Litter::none_in(&build.layout.tree())),
            usual_time: OnceLock::new(),
            usual_lines: OnceLock::new(),
            specs,
        }
    }

    /// Learns how long a test should take. It comes before any other run.
    pub fn calibrate(&self) -> Result<()> {
        let (mut times, mut lines) = (Vec::new(), HashSet::new());
        for name in self.commands() {
            let mut command = self.command(name)?;
            if command.failure.is_none() {
                let Baseline { outcomes, time } = self.baseline(&mut command)?;
                times.push(*time);
                let printed = outcomes.unchecked_lines().filter(|_| !outcomes.is_meant_to_give_up);
                lines.extend(printed.map(|(line, _)| line.to_owned()));
            }
            if times.len() == PACE_SETTERS || times.iter().sum::<Duration>() > LONGEST_CALIBRATION {
                break;
            }
        }
        if let Some(&longest) = times.iter().max() {
            self.usual_time.get_or_init(|| longest);
            self.usual_lines.get_or_init(|| lines);
        }
        Ok(())
    }

    /// Takes over what `other` has learnt of the time that a test should take.
    pub fn paced_like(self, other: &Bench) -> Self {
        Self { usual_time: other.usual_time.clone(), ..self }
    }

    pub fn temporary(&self) -> PathBuf {
        self.runner.build.layout.temporary()
    }

    pub fn commands(&self) -> impl Iterator<Item = &str> {
        self.specs.iter().filter(|spec| !spec.rules.is_disabled).map(|spec| spec.name.as_str())
    }

    /// A result that came from elsewhere may have no command here.
    pub fn knows(&self, test: &Record) -> bool {
        self.commands.contains_key(test.command())
    }

    /// Whether the test gives its stored outcome with no change, so that a difference is evidence.
    pub fn repeats(&self, test: &Record) -> Result<bool> {
        let mut command = self.command(test.command())?;
        let outcomes = &self.baseline(&mut command)?.outcomes;
        // Another version, or another compiler's build, may have split the command in another way.
        let may_be_part = test.command.is_none() || test.has_failed();
        let part = outcomes.iter().map(|it| it.1).find(|it| it.is_failure() && may_be_part);
        let now = outcomes.get(&test.test).or(part);
        Ok(now.is_some_and(|now| now != Outcome::Skip && now.is_failure() == test.has_failed()))
    }

    /// What the test's command gives with no change.
    pub fn unchanged<T>(&self, test: &Record, look: impl FnOnce(&Outcomes) -> T) -> Result<T> {
        Ok(look(&self.baseline(&mut *self.command(test.command())?)?.outcomes))
    }

    /// The part of its command that the test is.
    pub fn segments(&self, test: &Record) -> Result<RangeInclusive<u64>> {
        self.unchanged(test, |outcomes| outcomes.segments(&test.test))
    }

    /// All of a command, also if [`Self::run`] stops it early.
    pub fn run_whole(&self, name: &str, change: u64) -> Result<Outcomes> {
        let mut command = self.command(name)?;
        if command.cut.is_some() {
            self.baseline(&mut command)?;
        }
        let Some(cut) = command.cut.take() else {
            drop(command);
            return self.run(name, change);
        };
        // Nothing is known of the time that its later tests take.
        let seen = self.attempt(&mut command, change, &[], Pace::Free);
        command.cut = Some(cut);
        Ok(seen?.outcomes)
    }

    /// A script that starts many programs is stopped once it has judged those that failed.
    pub fn run(&self, name: &str, change: u64) -> Result<Outcomes> {
        let mut command = self.command(name)?;
        // Most passing tests pass again within the usual time, and then need no baseline.
        if let Some(&usual) =
            self.usual_time.get().filter(|_| command.baseline.is_none() && command.cut.is_none())
        {
            let outcomes = self.attempt(&mut command, change, &[], Pace::Like(usual))?.outcomes;
            if !outcomes.iter().any(|(_, outcome)| outcome == Outcome::Timeout) {
                return Ok(outcomes);
            }
        }
        let time = self.baseline(&mut command)?.time;
        Ok(self.attempt(&mut command, change, &[], Pace::Like(time))?.outcomes)
    }

    /// Runs it with more in its environment. With `extra` time, nothing limits its processor time.
    pub fn observe(
        &self,
        name: &str,
        change: u64,
        environment: &[(&str, String)],
        extra: Option<Duration>,
    ) -> Result<Seen> {
        let mut command = self.command(name)?;
        let time = self.baseline(&mut command)?.time;
        let pace = extra.map_or(Pace::Like(time), |extra| Pace::Extended(extra + time * SLOWDOWN));
        let seen = self.attempt(&mut command, change, environment, pace)?;
        Ok(Seen { allowance: allowance(time), ..seen })
    }

    fn command(&self, name: &str) -> Result<MutexGuard<'_, Command<'a>>> {
        let command = self.commands.get(name).map(threads::lock);
        command.ok_or_else(|| anyhow!("the test {name:?} could not be run"))
    }

    fn baseline<'c>(&self, command: &'c mut Command) -> Result<&'c Baseline> {
        let baseline = match command.baseline.take() {
            Some(known) => known,
            None => {
                let usual = self.usual_time.get().copied();
                let limit = usual.filter(|_| command.failure == Some(Outcome::Timeout));
                let (mut outcomes, mut least) = (Outcomes::default(), Duration::MAX);
                let (pace, mut timings) = (limit.map_or(Pace::Free, Pace::Like), 0);
                while timings < MOST_TIMINGS {
                    let start = Instant::now();
                    outcomes = self.attempt(command, UNCHANGED, &[], pace)?.outcomes;
                    // Some scripts give their verdicts only at the end.
                    let has_failed =
                        |name: &String| outcomes.get(name).is_some_and(Outcome::is_failure);
                    if outcomes.is_partial && !command.failed.iter().all(has_failed) {
                        command.cut = None;
                        continue;
                    }
                    (least, timings) = (least.min(start.elapsed()), timings + 1);
                    if !(LEAST_PROCESSOR_TIME / SLOWDOWN..NOISY).contains(&least) {
                        break;
                    }
                }
                let time = limit.unwrap_or(least.max(usual.unwrap_or_default()));
                Baseline { outcomes, time }
            }
        };
        Ok(command.baseline.insert(baseline))
    }

    fn attempt(
        &self,
        command: &mut Command,
        change: u64,
        more: &[(&str, String)],
        pace: Pace,
    ) -> Result<Seen> {
        let (spec, Runner { build, config, .. }) = (command.spec, &self.runner);
        let cut = command.cut;
        let expected = command.expected.take().map_or_else(|| build.expected(spec, config), Ok)?;
        let expected = &*command.expected.insert(expected);
        let order = &spec.order;
        let needs_others = order.predecessors().chain(order.companions()).next().is_some();
        if !self.litter.0.find().is_empty() {
            let _alone = threads::monopolize(&self.floor);
            self.litter.0.sweep();
        }
        let _turn = match order.runs_alone || needs_others {
            true => (Some(threads::monopolize(&self.floor)), None),
            false => (None, Some(threads::share(&self.floor))),
        };
        let (processor, clock) = match pace {
            Pace::Free => (Duration::ZERO, expected.timeout),
            Pace::Like(time) => (allowance(time), expected.timeout.min(allowance(time) + SLACK)),
            Pace::Extended(time) => (Duration::ZERO, time + SLACK),
        };
        let mut environment = vec![
            ("INFORENCE_CHANGE", change.to_string()),
            ("INFORENCE_MILLISECONDS", processor.as_millis().to_string()),
            ("INFORENCE_PAGE_SIZE", rustix::param::page_size().to_string()),
        ];
        environment.extend_from_slice(more);
        let (expected, own) = (Expected { timeout: clock, ..expected.clone() }, OnceLock::new());
        let run = |other: &Spec| {
            let is_own = other.name == spec.name;
            let tried = match is_own {
                true => self.runner.try_out(other, &expected, &environment, cut)?,
                // A fixture has no baseline, and so no limit on processor time.
                false => self.runner.try_out(other, &build.expected(other, config)?, &[], None)?,
            };
            let record = |(name, (outcome, _)): (&String, &(Outcome, _))| Record {
                command: (*name != other.name).then(|| other.name.clone()),
                outcome: Some(*outcome),
                ..Record::new(name)
            };
            let records = tried.tests.iter().map(record).collect();
            if is_own {
                own.get_or_init(|| tried);
            }
            Ok(records)
        };
        let records = if needs_others {
            let chosen = order.after.iter().chain([&spec.name]).map(String::as_str).collect();
            schedule::run(self.specs, &chosen, 1, run)?
        } else {
            run(spec)?
        };
        // A verdict that the deadline cut short is no evidence.
        stop::check()?;
        // It was not started if its fixture failed.
        let tried = own.into_inner().unwrap_or_else(|| {
            let own = records.into_iter().filter(|record| record.command() == spec.name);
            let tests = own.filter_map(|it| Some((it.test, (it.outcome?, 0..=0)))).collect();
            Tried { tests, ..Tried::default() }
        });
        let outcomes = Outcomes::new(&tried, &expected);
        Ok(Seen { outcomes, tried, expected, allowance: processor })
    }
}

fn allowance(usual: Duration) -> Duration {
    LEAST_PROCESSOR_TIME.max(usual * SLOWDOWN)
}
