//! Finds the sources to compare each failing test's with.

use std::collections::{BTreeSet, HashMap};

use anyhow::Result;

use super::ledger::{Entry, Ledger, Setup};
use super::request::Compare;
use crate::edits::Commit;
use crate::error::usage;
use crate::location::FileName;
use crate::project::{CONFIG_FILE, Project};
use crate::results::{Baseline, Outcome, Record, Since};
use crate::runner::spec::Spec;
use crate::sources::Sources;

pub struct Baselines {
    /// The commit that `--since` names, or else the last one.
    commit: Option<Committed>,
    is_wanted: bool,
}

struct Committed {
    commit: Commit,
    /// What the user called it.
    name: Option<String>,
    sources: Sources,
    is_current: bool,
}

impl Baselines {
    pub fn new(project: &Project, compare: &Compare, now: &Sources) -> Result<Self> {
        let committed = |commit: Commit, name| {
            let Some(sources) = commit.sources(now)? else { return Ok(None) };
            let is_current =
                sources.files.iter().all(|(name, it)| now.hash(name) == Some(&it.hash));
            anyhow::Ok(Some(Committed { commit, name, sources, is_current }))
        };
        let commit = match compare {
            Compare::Never => None,
            // A run needs nothing of git, so it goes on whatever git says.
            Compare::Auto => Commit::head(project).and_then(|head| committed(head, None).ok()?),
            Compare::Since(name) => {
                let found = committed(Commit::named(project, name)?, Some(name.clone()))?;
                let lacking = || {
                    usage(format!(
                        "--since: {name:?} has none of the project's C files; name a later commit"
                    ))
                };
                Some(found.ok_or_else(lacking)?)
            }
        };
        Ok(Self { commit, is_wanted: !matches!(compare, Compare::Never) })
    }

    /// The commit's sources, if one of the records needs them kept.
    pub fn sources(&self, records: &[Record]) -> Option<&Sources> {
        let mut wanted = records.iter().filter_map(|it| Some(&it.baseline.as_ref()?.revision));
        let sources = &self.commit.as_ref()?.sources;
        wanted.any(|revision| *revision == sources.revision).then_some(sources)
    }

    /// Gives a baseline to each of the fresh `records` that did not pass and has one. `entries`
    /// are those of their commands. An `unfinished` command may yet take a pass back.
    pub fn assign(
        &self,
        records: &mut [Record],
        entries: &mut HashMap<&str, (&Spec, Entry)>,
        (earlier, ledger): (&[Record], &Ledger),
        setup: &Setup,
        unfinished: &[&str],
    ) -> Result<()> {
        let is_suspect = |it: &&mut Record| {
            it.has_failed() || it.doubt.is_some() || unfinished.contains(&it.command())
        };
        let failing =
            Vec::from_iter(records.iter_mut().filter(is_suspect).filter(|_| self.is_wanted));
        let specs = failing.iter().filter_map(|it| Some(entries.get(it.command())?.0));
        let changed = self.changed_data(&Vec::from_iter(specs), setup)?;
        let by_name: HashMap<_, _> = earlier.iter().map(|it| (&it.test, it)).collect();
        for record in failing {
            let Some((spec, entry)) = entries.get_mut(record.command()) else { continue };
            let last = ledger.commands.get(&spec.name);
            // A program that fails as a whole is compared with when all of its cases passed.
            let mut cases =
                earlier.iter().filter(|it| record.command.is_none() && it.command() == record.test);
            let before = by_name.get(&record.test).copied().or_else(|| {
                cases.clone().find(|it| it.has_failed()).or(cases.find(|it| it.has_verdict()))
            });
            let mut known = before.and_then(inherited);
            known
                .iter_mut()
                .for_each(|it| it.is_same_test &= last.is_none_or(|it| it.checks == entry.checks));
            let Some(committed) = &self.commit else {
                record.baseline = known.map(Box::new);
                continue;
            };
            let id = &committed.commit.id;
            let has_failed_there =
                committed.is_current || last.is_some_and(|it| it.failed_at.as_ref() == Some(id));
            entry.failed_at = has_failed_there.then(|| id.clone());
            let is_same_test = !setup.named_by(spec).into_iter().any(|it| changed.contains(it))
                && (!setup.may_read_any_data(spec)
                    || !setup.test_data().iter().any(|it| changed.contains(it)))
                && (spec.order.suite != 0 || !changed.contains(CONFIG_FILE));
            let of_commit = |since, name: &str| {
                let revision = committed.sources.revision.clone();
                Baseline { since, revision, commit: Some(name.to_owned()), is_same_test }
            };
            let baseline = match &committed.name {
                Some(name) => Some(of_commit(Since::Named, name)),
                None => known
                    .or((!has_failed_there)
                        .then(|| of_commit(Since::Head, id.get(..12).unwrap_or(id)))),
            };
            record.baseline = baseline.map(Box::new);
        }
        Ok(())
    }

    /// Of the files that say what these commands check, those that differ from the commit's.
    fn changed_data(&self, specs: &[&Spec], setup: &Setup) -> Result<BTreeSet<FileName>> {
        let committed = self.commit.as_ref().filter(|it| !it.is_current && !specs.is_empty());
        let Some(Committed { commit, .. }) = committed else { return Ok(BTreeSet::new()) };
        let (config, mut files) = (FileName::from(CONFIG_FILE), BTreeSet::new());
        files.extend(specs.iter().flat_map(|spec| setup.named_by(spec)));
        files.extend(
            setup.test_data().iter().filter(|_| specs.iter().any(|it| setup.may_read_any_data(it))),
        );
        // Many keep theirs out of git, and then it tells nothing.
        files.extend(commit.has(&config).then_some(&config));
        commit.changed(&files)
    }
}

/// What a test's last record says of when it was well.
fn inherited(last: &Record) -> Option<Baseline> {
    if last.outcome == Some(Outcome::Pass) && last.baseline.is_none() {
        let revision = last.revision.clone()?;
        return Some(Baseline { since: Since::Passed, revision, commit: None, is_same_test: true });
    }
    last.baseline.as_deref().filter(|it| it.since != Since::Head).cloned()
}
