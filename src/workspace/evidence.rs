//! All stored results, brought to one revision of the sources.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use smol_str::SmolStr;

use super::code::Code;
use super::drift::Drift;
use super::merger::Merger;
use super::revisions::Revisions;
use super::sources::Sources;
use super::status;
use crate::location::FileName;
use crate::project::Project;
use crate::results::{Record, ResultFile, Trials};

pub struct Evidence {
    /// The newest sources that a test ran against. Every line in `records` is a line of these.
    pub code: Arc<Code>,
    /// In order of name, each with a slice unless its run asked for none.
    pub records: Vec<Record>,
    /// The files that tests executed, whether or not they exist.
    pub mentioned: BTreeSet<FileName>,
    pub trials: Trials,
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
        let is_loose = |record: &Record| {
            record.revision.is_none() && (record.covered.is_some() || record.slice.is_some())
        };
        let loose = self.files.iter().filter(|file| file.records.iter().any(is_loose));
        let pins = revisions.pin(loose.map(|file| file.key.as_str()), &self.current);
        let mut records = Vec::with_capacity(self.files.iter().map(|it| it.records.len()).sum());
        for file in &self.files {
            records.extend(file.records.iter().map(|record| match is_loose(record) {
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
            (sources.revision == current.revision, revisions.last_stored(&sources.revision))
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
        let mut trials = Trials::new(&base.revision, &found.files);
        problems.extend(trials.load(project).err());
        Self { code, records, mentioned: found.mentioned.clone(), trials, problems }
    }

    /// Whether both give the same spectra.
    pub fn ranks_like(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.code.pdg, &other.code.pdg)
            && self.trials.statements == other.trials.statements
            && self.records == other.records
    }

    /// The tests of the spectra, in order.
    pub fn usable(&self) -> Vec<&Record> {
        self.records.iter().filter(|record| status::is_usable(record)).collect()
    }

    /// Whether the test ran against other sources than the ranking is about.
    pub fn is_outdated(&self, record: &Record) -> bool {
        record.revision.as_ref().is_some_and(|revision| *revision != self.code.sources.revision)
    }
}
