//! A ranking, and where its lines are now.
//!
//! The ranking is about the sources that the tests ran against, so an edit never changes it.
//! An edit only moves its lines, which takes one diff.

use std::sync::Arc;

use super::confidence::Confidence;
use super::evidence::Evidence;
use super::status::{self, Status, Tally};
use crate::findings::Finding;
use crate::location::{FileName, Location};
use crate::packed::{Lines, Name};
use crate::rank::{Group, Ranking, Spectra, StatementId};
use crate::results::Record;
use crate::sources::{Drift, Fate, Sources, Text};

/// Cheap to clone.
#[derive(Clone)]
pub struct Analysis {
    pub evidence: Arc<Evidence>,
    pub tally: Tally,
    pub status: Status,
    pub spectra: Arc<Spectra>,
    pub ranking: Arc<Ranking>,
    pub confidence: Option<Confidence>,
    pub present: Present,
}

/// The text as the user sees it now, and how the recorded lines map onto it.
#[derive(Clone)]
pub struct Present {
    pub sources: Sources,
    pub drift: Drift,
    recorded: Arc<Evidence>,
}

impl Present {
    pub fn new(recorded: Arc<Evidence>, sources: Sources) -> Self {
        Self { drift: Drift::between(&recorded.code.sources, &sources), sources, recorded }
    }

    /// Puts an editor's unsaved text in the place of a file's.
    pub fn edit(&mut self, file: &FileName, text: Arc<Text>) {
        if let Some(recorded) = self.recorded.code.sources.files.get(file) {
            self.drift.update(file, recorded, Some(&text));
        }
        self.sources.files.insert(file.clone(), text);
    }

    /// Where a recorded line is now. A deleted one keeps its old number.
    pub fn location(&self, recorded: &Location) -> Location {
        Location::new(
            recorded.file.clone(),
            self.drift.follow(recorded).line().unwrap_or(recorded.line),
        )
    }
}

impl Analysis {
    /// What the user should know about the results, apart from [`Status::advice`].
    pub fn warnings(&self) -> Vec<String> {
        let left_out =
            status::left_out(&self.evidence.records).filter(|_| self.status.has_suspects());
        self.evidence
            .problems
            .iter()
            .cloned()
            .chain(left_out)
            .chain(status::doubts(&self.evidence.records))
            .collect()
    }

    /// Whether it rests on a run that has not ended.
    pub fn is_partial(&self) -> bool {
        self.evidence.records.iter().any(|record| record.is_early)
    }

    pub fn tests_of(&self, group: &Group) -> Vec<&str> {
        let failing = self.evidence.failing();
        group.tests.iter().map(|test| failing[test].test.as_str()).collect()
    }

    /// Tells whether a test executed the statement.
    pub fn has_run(&self, id: StatementId) -> impl Fn(&Record) -> bool {
        let at = self.recorded(id);
        let (file, placements) = (Name::new(&at.file), self.evidence.code.pdg.placements(&at.file));
        let is_own = move |&line: &u32| placements.statement(line) == Some(at.line);
        let last = (at.line..placements.end()).rfind(is_own).unwrap_or(at.line);
        move |test| {
            let implied = test.implied.iter().map(|implied| &implied.covered);
            let sets = test.covered.iter().chain(&test.slice).chain(implied).flat_map(Lines::files);
            sets.filter(|(name, _)| *name == file).any(|(_, lines)| {
                lines.take_while(|&line| line <= last).any(|line| line >= at.line && is_own(&line))
            })
        }
    }

    /// What each kind of outside evidence says of the statement.
    pub fn findings(&self, id: StatementId) -> impl Iterator<Item = &Finding> {
        self.evidence.findings.iter().filter_map(move |found| found.get(self.recorded(id)))
    }

    /// The short way through a statement, from cause to effect.
    pub fn trail(&self, id: StatementId) -> Vec<StatementId> {
        self.ranking.trail(&self.spectra, id)
    }

    /// Where the statement was when the tests ran.
    pub fn recorded(&self, id: StatementId) -> &Location {
        &self.spectra.statements[id].location
    }

    pub fn location(&self, id: StatementId) -> Location {
        self.present.location(self.recorded(id))
    }

    pub fn fate(&self, id: StatementId) -> Fate {
        self.present.drift.follow(self.recorded(id))
    }

    /// The statement's text as the tests ran it.
    pub fn source(&self, id: StatementId) -> Option<&str> {
        self.evidence.code.sources.line(self.recorded(id))
    }

    /// The statement that is now on that line, if a failing test executed it.
    pub fn failing_statement(&self, line: &Location) -> Option<StatementId> {
        let id = self
            .spectra
            .find(&self.evidence.code.pdg.statement_at(&self.present.drift.origin(line)?)?)?;
        self.spectra.statements[id].covered.has_failure().then_some(id)
    }
}
