//! Sends single executions of branches the other way, and keeps those that make a failing test pass.
//!
//! That finds a condition which lacks a clause, where no small change to the text helps.

mod hunt;
mod order;
mod plan;
mod promise;
mod spoilers;
mod values;

use std::collections::{BTreeSet, HashMap};
use std::time::Instant;

use anyhow::Result;

use self::hunt::{Catch, Hit, Hunt, Probed};
use self::plan::{Mode, Plan, Report, Slot, Wish};
pub use self::spoilers::Spoilers;
use super::bench::{Bench, UNCHANGED};
use super::changes::{Branch, Purpose};
use super::flip::{Flip, Flipped, Way};
use super::inquiry::{Inquiry, Variant};
use super::schema;
use super::trial::Doubt;
use crate::results::Record;
use crate::runner::Site;
use crate::sources::Code;

const MOST_TESTS: usize = 3;
/// A test that does less after a flip has passed by never coming to its check.
const LEAST_REACH: f64 = 0.1;

/// A build in which every branch that a failing test executed can be flipped.
pub struct Flipper<'a> {
    pub variant: Variant,
    inquiry: &'a Inquiry<'a>,
    /// By key, each with its statement's place among the suspects.
    branches: HashMap<u64, (usize, Branch)>,
}

impl<'a> Flipper<'a> {
    pub fn build(site: &Site, inquiry: &'a Inquiry<'a>, clean: bool) -> Result<Self> {
        // A changed header makes every build start from nothing, so only a top suspect's is.
        let near: BTreeSet<_> = inquiry.top().iter().map(|at| &at.file).collect();
        let wanted = inquiry.ranked.iter().zip(0..).filter(|it| !inquiry.aftermath.contains(it.0));
        let wanted = wanted.filter(|(at, _)| at.file.ends_with(".c") || near.contains(&at.file));
        let places: HashMap<_, usize> = wanted.collect();
        let mut branches = HashMap::new();
        let mut files = inquiry.sites(&places, |_| Purpose::Flipping);
        for file in &mut files {
            for site in &mut file.sites {
                site.branches.retain(|branch| {
                    let place = inquiry.place(&places, file.name, branch.lines[0]);
                    let key = schema::key(&file.source.hash, &branch.bytes);
                    place.map(|place| branches.insert(key, (place, branch.clone()))).is_some()
                });
            }
        }
        Ok(Self { variant: Variant::build(site, &files, clean)?, inquiry, branches })
    }

    /// With what was found comes what ended the search, if anything did.
    pub fn search(&self, site: &Site, end: Instant) -> (Flipped, Vec<Spoilers>, Result<()>) {
        let (mut flipped, mut spoilers) = Default::default();
        let ending = self.hunt(site, end, &mut flipped, &mut spoilers);
        (flipped, spoilers, ending)
    }

    fn hunt(
        &self,
        site: &Site,
        end: Instant,
        flipped: &mut Flipped,
        spoilers: &mut Vec<Spoilers>,
    ) -> Result<()> {
        let Inquiry { records, ranked, raising, code, .. } = self.inquiry;
        let bench = self.variant.bench(site, records)?;
        let mut failing =
            Vec::from_iter(records.iter().filter(|it| it.has_failed() && bench.knows(it)));
        failing.sort_by_cached_key(|it| it.covered.as_ref().map(|lines| lines.locations().count()));
        let mut tests = Vec::new();
        for test in failing.into_iter().take(2 * MOST_TESTS) {
            if tests.len() < MOST_TESTS && bench.repeats(test)? {
                tests.push(test);
            }
        }
        for (done, &test) in tests.iter().enumerate() {
            let share = end.saturating_duration_since(Instant::now()) / (tests.len() - done) as u32;
            let lines = test.slice.iter().chain(&test.potential).flat_map(|it| it.locations());
            let sliced: BTreeSet<_> = lines.filter_map(|at| code.pdg.statement_at(&at)).collect();
            let probed = |(&key, (place, branch)): (&u64, &(usize, Branch))| {
                let (is_sliced, ways) = (sliced.contains(&ranked[*place]), branch.cases.len() + 1);
                (key, Probed { place: *place, is_sliced, ways: ways as u64 })
            };
            let mut catch = Catch::default();
            let can_skip_checks = test.command.is_none() && !self.inquiry.runs_test_code;
            let end = Instant::now() + share;
            let hunt = Hunt { bench: &bench, test, raising, can_skip_checks, end };
            let ending = hunt.run(&self.branches.iter().map(probed).collect(), &mut catch);
            flipped.tried += catch.tried;
            flipped.tests += usize::from(catch.tried > 0);
            let flips = catch.hits.iter().map(|hit| self.flip(hit, &catch, test));
            flipped.flips.extend(flips.filter(|flip| flip.reach >= LEAST_REACH));
            spoilers.push(catch.spoilers.located(|key| {
                let (place, branch) = &self.branches[&key];
                (ranked[*place].clone(), branch.bytes.clone())
            }));
            ending?;
        }
        Ok(())
    }

    fn flip(&self, hit: &Hit, catch: &Catch, test: &Record) -> Flip {
        let (place, branch) = &self.branches[&hit.wish.slot.key];
        let at = self.inquiry.ranked[*place].clone();
        let way = match branch.cases.get(hit.wish.way as usize - 1) {
            Some(label) => Way::Case(label.clone()),
            None if branch.cases.is_empty() => Way::Truth(!hit.wish.slot.outcome),
            None => Way::NoCase,
        };
        let doubt =
            catch.doubt(hit).or(self.inquiry.checks.contains(&at).then_some(Doubt::WeakensCheck));
        let (bytes, test, values) = (branch.bytes.clone(), test.test.clone(), Vec::new());
        let Hit { instance, wish: Wish { count, .. }, .. } = *hit;
        Flip { at, bytes, test, way, instance, count, values, reach: catch.reach(hit), doubt }
    }
}

fn slot(flip: &Flip, code: &Code) -> Option<Slot> {
    let key = schema::key(&code.sources.files.get(&flip.at.file)?.hash, &flip.bytes);
    Some(Slot { key, outcome: flip.way == Way::Truth(false) })
}

/// Notes the values at the flips, in a build that watches their `branches`, by key. Of a branch's
/// flips in one test, the one with the most telling values comes first.
pub fn add_values(
    flips: &mut Vec<Flip>,
    bench: &Bench,
    branches: &HashMap<u64, Branch>,
    inquiry: &Inquiry,
) -> Result<()> {
    let mut merits = vec![0.0; flips.len()];
    let tests = inquiry.records.iter().filter(|it| flips.iter().any(|flip| flip.test == it.test));
    for test in Vec::from_iter(tests.filter(|test| bench.knows(test))) {
        let wish = |(index, flip): (usize, &Flip)| {
            let wish = Wish { slot: slot(flip, inquiry.code)?, count: flip.count, way: 0 };
            (flip.test == test.test).then_some((index, wish))
        };
        let (indices, wishes): (Vec<_>, Vec<_>) = flips.iter().enumerate().filter_map(wish).unzip();
        let segments = bench.segments(test)?;
        let plan = Plan { mode: Mode::Watch, segments, keys: &[], wishes: &wishes };
        let Report { rows, reached, .. } = plan.run(bench, test.command(), UNCHANGED)?;
        for ((index, wish), reached) in indices.into_iter().zip(wishes).zip(reached) {
            // A test that does not repeat itself would give another execution's values.
            let is_same = reached.is_some_and(|it| it.instance == flips[index].instance);
            let own = rows.iter().find(|it| (it.slot, it.count) == (wish.slot, wish.count));
            if let Some((own, branch)) = own.zip(branches.get(&wish.slot.key)).filter(|_| is_same) {
                (flips[index].values, merits[index]) = values::telling(branch, own, &rows);
            }
        }
    }
    let mut ordered = Vec::from_iter(merits.into_iter().zip(flips.drain(..)));
    ordered.sort_by(|a, b| b.0.total_cmp(&a.0));
    flips.extend(ordered.into_iter().map(|(_, flip)| flip));
    Ok(())
}
