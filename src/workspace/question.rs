//! Which test and which suspect a story is about.

use std::collections::BTreeSet;

use super::analysis::Analysis;
use crate::location::Location;
use crate::packed::Lines;
#[cfg(target_os = "linux")]
use crate::packed::Name;
use crate::rank::StatementId;
use crate::results::{Outcome, Record};
use crate::story::Story;

/// A story takes several times as long as tracing.
const FEW_BRANCHES: u64 = 5_000_000;

impl Analysis {
    /// Whether the failing test's story takes so little work that it can be told unasked.
    pub fn has_cheap_story(&self, test: &Record) -> bool {
        let mut cases = self.evidence.records.iter().filter(|it| it.command() == test.command());
        let mut times = test.first_runs.iter().flat_map(|runs| runs.iter().map(|run| run.2));
        test.is_traced()
            && test.outcome != Some(Outcome::Timeout)
            && times.all(|time| time <= FEW_BRANCHES)
            && !cases.any(|it| it.is_long)
    }

    /// The statements that a failing test's slice holds, or that may have steered it.
    fn relevant(&self, test: &Record) -> BTreeSet<Location> {
        let implied = test.implied.iter().flat_map(|it| [&it.slice, &it.potential]);
        let own = test.slice.as_ref().or(test.covered.as_ref()).into_iter().chain(&test.potential);
        let statement = |at| self.evidence.code.pdg.statement_at(&at).unwrap_or(at);
        own.chain(implied).flat_map(Lines::locations).map(statement).collect()
    }

    pub fn failure(&self, test: &str) -> Option<&Record> {
        self.evidence.records.iter().find(|it| it.test == test && it.has_failed())
    }

    /// The failing test that executed the fewest lines, of those that best bear on the statement.
    pub fn simplest_failure(&self, through: Option<StatementId>) -> Option<&Record> {
        let mut failing = self.evidence.failing();
        if let Some(id) = through {
            let has_run = self.has_run(id);
            failing.retain(|test| has_run(test));
        }
        failing.sort_by_cached_key(|test| {
            let size: usize =
                test.covered.iter().flat_map(Lines::files).map(|it| it.1.count()).sum();
            (test.outcome == Some(Outcome::Timeout), size)
        });
        let bears = |test: &&&Record| {
            through.is_none_or(|id| self.relevant(test).contains(self.recorded(id)))
        };
        failing.iter().find(bears).or(failing.first()).copied()
    }

    /// Those that may have a part in this test's failure, the best first.
    pub fn suspects_of(&self, test: &Record) -> Vec<StatementId> {
        let relevant = self.relevant(test);
        let ranked = self.ranking.suspects.iter().map(|suspect| suspect.id);
        ranked.filter(|&id| relevant.contains(self.recorded(id))).collect()
    }

    /// Where a suspect takes effect in the test: its own line, or for a macro or a constant the
    /// statements that use it.
    #[cfg(target_os = "linux")]
    pub fn uses_in(&self, test: &Record, id: StatementId) -> Vec<Location> {
        let (at, pdg) = (self.recorded(id), &self.evidence.code.pdg);
        let is_sliced = || test.slice.iter().flat_map(Lines::locations).any(|it| it == *at);
        if self.spectra.statements[id].definition.is_none() || is_sliced() {
            return vec![at.clone()];
        }
        let uses = |user: &Location| {
            let mut used = pdg.definitions().used_on(Name::new(&user.file), user.line);
            used.any(|(line, ..)| line == (Name::new(&at.file), at.line))
        };
        let mut users = Vec::from_iter(self.relevant(test).into_iter().filter(uses));
        let rank = |user: &Location| Some(self.ranking.suspect(self.spectra.find(user)?)?.rank);
        users.sort_by_key(|user| rank(user).unwrap_or(usize::MAX));
        users
    }

    /// The stored story that is about the statement, or else one that passes through it.
    pub fn story(&self, id: StatementId, test: Option<&str>) -> Option<&Story> {
        let at = self.recorded(id);
        let told =
            || self.evidence.stories.iter().filter(|it| test.is_none_or(|test| it.test == test));
        let about = told().find(|story| story.suspect.as_ref() == Some(at));
        about.or_else(|| told().find(|story| story.position(at).is_some()))
    }
}
