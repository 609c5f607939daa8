//! A suspect with its changes and its tests, and the reasons to doubt what a change did there.

use std::collections::{BTreeSet, HashMap};

use anyhow::Result;

use crate::confirm::bench::Bench;
use crate::confirm::change::Change;
use crate::confirm::flip::Flip;
use crate::confirm::flips::Spoilers;
use crate::confirm::inquiry::Inquiry;
use crate::confirm::outcomes::Outcomes;
use crate::confirm::trial::Doubt;
use crate::location::Location;
use crate::packed::Lines;
use crate::results::{Outcome, Record};

/// Passing tests have been cut short if they lose this share of their lines, and this many.
const LOST_LINES: (f64, usize) = (0.25, 20);

/// What one change gave, by command.
pub type Runs<'a> = HashMap<&'a str, Outcomes>;

pub struct Candidate<'a> {
    pub at: Location,
    /// Each with the number that turns it on.
    pub changes: Vec<(u64, Change)>,
    pub failing: Vec<&'a Record>,
    pub passing: Vec<&'a Record>,
    /// Its flips only cut a test short.
    is_shortcut: bool,
    inquiry: &'a Inquiry<'a>,
    spoilers: &'a [Spoilers],
}

impl<'a> Candidate<'a> {
    pub fn new(
        at: &Location,
        mut tests: Vec<&'a Record>,
        inquiry: &'a Inquiry,
        flips: &[Flip],
        spoilers: &'a [Spoilers],
    ) -> Self {
        // Neighbours in a suite are alike, so a fixed shuffle makes a better sample.
        tests.sort_by_cached_key(|test| {
            (test.outcome == Some(Outcome::Timeout), *blake3::hash(test.test.as_bytes()).as_bytes())
        });
        let (failing, passing) = tests.into_iter().partition(|test| test.has_failed());
        let mut own = flips.iter().filter(|flip| flip.at == *at).peekable();
        let is_shortcut = own.peek().is_some() && own.all(|it| it.doubt == Some(Doubt::CutsShort));
        Self {
            at: at.clone(),
            changes: Vec::new(),
            failing,
            passing,
            is_shortcut,
            inquiry,
            spoilers,
        }
    }

    /// Why a change that made failing tests pass may not have mended them.
    pub fn doubt(
        &self,
        bench: &Bench,
        (number, change): &(u64, Change),
        runs: &Runs,
    ) -> Result<Option<Doubt>> {
        let ran = self.failing.iter().filter_map(|it| Some((it, runs.get(it.command())?)));
        let mended = Vec::from_iter(ran.filter(|(it, ran)| ran.of(it) == Outcome::Pass));
        // What makes the program give up where it should does not merely keep it from doing so.
        let is_wanted = mended.iter().any(|(_, outcomes)| outcomes.is_meant_to_give_up);
        let Some((test, outcomes)) = mended.first().filter(|_| !is_wanted) else { return Ok(None) };
        let Inquiry { checks, aftermath, raising, .. } = self.inquiry;
        let (is_fatal_check, is_aftermath) =
            (checks.contains(&self.at), aftermath.contains(&self.at));
        if change.kind.is_blunt() && (is_aftermath || is_fatal_check) {
            return Ok(Some(Doubt::Silences));
        }
        if self.is_shortcut {
            return Ok(Some(Doubt::CutsShort));
        }
        for spoilers in self.spoilers {
            for (test, _) in &mended {
                if spoilers.are_ignored(bench, test, *number, None)? {
                    return Ok(Some(Doubt::Silences));
                }
            }
        }
        bench.unchanged(test, |before| {
            (outcomes.doubt(test, before, raising, bench.usual_lines.get()))
                .or((is_aftermath && before.has_wrong_status).then_some(Doubt::MayHide))
                .or(is_fatal_check.then_some(Doubt::WeakensCheck))
        })
    }

    /// Whether the passing tests that ran with a change pass by doing much less. One whose
    /// output is compared would notice that itself.
    pub fn cuts_short(&self, runs: &Runs) -> bool {
        let ran = self.passing.iter().filter(|test| test.command.is_none()).filter_map(|test| {
            let run = runs.get(test.command()).filter(|run| run.of(test) == Outcome::Pass)?;
            let now = Some(run.covered(&test.test)).filter(|now| !now.is_empty())?;
            Some((test.covered.as_ref()?, now))
        });
        let (before, now): (Vec<_>, Vec<_>) = ran.unzip();
        let before = BTreeSet::from_iter(Lines::union(before).locations());
        let now = BTreeSet::from_iter(Lines::union(now.into_iter().flatten()).locations());
        let lost = before.difference(&now).count();
        lost as f64 >= LOST_LINES.0 * before.len() as f64 && lost >= LOST_LINES.1
    }
}
