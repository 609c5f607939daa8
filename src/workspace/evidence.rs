//! All stored results, brought to one revision of the sources.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use smol_str::SmolStr;

use super::merger::Merger;
use super::revisions::Revisions;
use super::status::{self, Tally};
use crate::findings::{Basis, Findings, Kind};
use crate::location::FileName;
use crate::project::Project;
use crate::results::{Baseline, Outcome, Record, ResultFile};
use crate::sources::{Code, Drift, Sources};
use crate::story::{self, Story};
use crate::{confirm, edits};

/// Every kind of evidence from outside the test results. A later one weighs on the earlier ones.
pub static KINDS: [&Kind; 4] =
    [&edits::CHANGED, &edits::UNDONE, &confirm::FLIPPED, &confirm::CHANGED];

pub struct Evidence {
    /// The newest sources that a test ran against. Every line in `records` is a line of these.
    pub code: Arc<Code>,
    /// In order of name, each with a slice unless its run asked for none.
    pub records: Vec<Record>,
    /// The files that tests executed, whether or not they exist.
    pub mentioned: BTreeSet<FileName>,
    /// One for each of [`KINDS`].
    pub findings: Vec<Findings>,
    /// Newest first.
    pub stories: Vec<Story>,
    /// The sources of the failing tests' baselines, by revision.
    baselines: BTreeMap<SmolStr, Sources>,
    /// `confirm` has flipped or changed something, even if in vain.
    was_tried: bool,
    files: Vec<Arc<ResultFile>>,
    pub problems: Vec<String>,
}

/// The results folder and the sources, as they are on disk.
pub struct Found {
    pub files: Vec<Arc<ResultFile>>,
    pub mentioned: BTreeSet<FileName>,
    pub current: Sources,
}

impl Found {
    /// Oldest first. Each that has lines names the revision that they are about.
    pub fn records(&self, revisions: &Revisions) -> Vec<Record> {
        let loose = self.files.iter().filter(|file| file.records.iter().any(Record::is_loose));
        let pins = revisions.pin(loose.map(|file| file.key.as_str()), &self.current);
        let mut records = Vec::with_capacity(self.files.iter().map(|it| it.records.len()).sum());
        for file in &self.files {
            records.extend(file.records.iter().map(|record| match record.is_loose() {
                true => Record { revision: pins.get(&*file.key).cloned(), ..record.clone() },
                false => record.clone(),
            }));
        }
        records
    }
}

impl Evidence {
    pub fn gather(
        found: &Found,
        project: &Project,
        earlier: Option<&Code>,
        merger: &mut Merger,
    ) -> Self {
        let (revisions, current) = (Revisions::of(project), &found.current);
        let records = found.records(&revisions);
        let at_hand: Vec<_> =
            earlier.map(|code| &code.sources).into_iter().chain([current]).collect();
        let named: BTreeSet<_> = records.iter().flat_map(|record| &record.revision).collect();
        let known: BTreeMap<SmolStr, Sources> = (named.into_iter())
            .filter_map(|revision| {
                let sources = revisions
                    .load(revision, &at_hand)
                    .or_else(|| (*revision == current.revision).then(|| current.clone()))?;
                Some((revision.clone(), sources))
            })
            .collect();
        let newest = known.values().max_by_key(|sources| {
            (sources.revision == current.revision, revisions.recency(&sources.revision))
        });
        let base = newest.unwrap_or(current);
        let code = Arc::new(Code::parse(base.clone(), earlier));

        let drifts = known.iter().map(|(name, sources)| (name, Drift::between(sources, base)));
        let drifts: BTreeMap<_, _> = drifts.filter(|(_, drift)| !drift.is_empty()).collect();
        let stored = records.into_iter().map(|record| {
            let drift = record.revision.as_ref().and_then(|revision| drifts.get(revision));
            (record, drift)
        });
        let records = merger.merge(stored.collect(), &code.pdg);

        let mut problems: Vec<_> =
            found.files.iter().flat_map(|file| file.problems.iter().cloned()).collect();
        problems.extend_from_slice(&current.problems);
        problems.extend(status::mixed_revisions(&records, &base.revision, |revision| {
            known.contains_key(revision)
        }));
        let wanted = records.iter().filter(|it| it.has_failed()).flat_map(|it| &it.baseline);
        let load = |name: &SmolStr| Some((name.clone(), revisions.load(name, &[&code.sources])?));
        let baselines = BTreeSet::from_iter(wanted.map(|it| &it.revision))
            .into_iter()
            .filter_map(load)
            .collect();
        let (mentioned, files) = (found.mentioned.clone(), found.files.clone());
        let (findings, stories, was_tried) = Default::default();
        let mut evidence = Self {
            code,
            records,
            mentioned,
            findings,
            stories,
            baselines,
            was_tried,
            files,
            problems,
        };
        evidence.stories = story::store::load(&evidence.basis(project));
        evidence.was_tried = confirm::has_tried(&evidence.basis(project));
        for kind in KINDS {
            let found = (kind.gather)(&evidence.basis(project));
            evidence
                .findings
                .push(found.map_err(|it| evidence.problems.push(it)).unwrap_or_default());
        }
        evidence
    }

    pub fn basis<'a>(&'a self, project: &'a Project) -> Basis<'a> {
        let Self { code, records, baselines, files, .. } = self;
        Basis { project, code, records, baselines, files }
    }

    /// Whether experiments have been made.
    pub fn is_confirmed(&self) -> bool {
        let mut found = KINDS.iter().zip(&self.findings);
        self.was_tried || found.any(|(kind, found)| kind.is_experiment && !found.is_empty())
    }

    /// Whether an edit since a baseline counts against any statement.
    pub fn has_edits(&self) -> bool {
        let mut kinds = KINDS.iter().zip(&self.findings);
        kinds.any(|(kind, found)| kind.name == edits::CHANGED.name && !found.is_empty())
    }

    /// The baselines that the sources are compared with, each with its failing tests.
    pub fn comparisons(&self) -> Vec<(&Baseline, Vec<&Record>)> {
        let mut all = edits::by_baseline(&self.records);
        all.retain(|(baseline, _)| self.baselines.contains_key(&baseline.revision));
        all
    }

    /// Whether both give the same spectra.
    pub fn ranks_like(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.code.pdg, &other.code.pdg)
            && self.findings == other.findings
            && self.was_tried == other.was_tried
            && self.records == other.records
    }

    /// The tests of the spectra, in order.
    pub fn usable(&self) -> Vec<&Record> {
        self.records.iter().filter(|record| record.is_usable()).collect()
    }

    /// The usable ones that failed, in the order in which the spectra number them.
    pub fn failing(&self) -> Vec<&Record> {
        self.records.iter().filter(|record| record.is_usable() && record.has_failed()).collect()
    }

    pub fn tally(&self) -> Tally {
        let passing = self.records.iter().filter(|record| record.outcome == Some(Outcome::Pass));
        let outdated = passing.filter(|record| self.is_outdated(record)).count();
        Tally { outdated, ..Tally::of(&self.records) }
    }

    /// Whether the test ran against other sources than the ranking is about.
    pub fn is_outdated(&self, record: &Record) -> bool {
        record.revision.as_ref().is_some_and(|revision| *revision != self.code.sources.revision)
    }
}
