//! Which tests one run of a command held, and how each of them ended.

use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::Result;

use super::build::Build;
use super::cases::{self, Case, Run};
use super::process::Finished;
use super::sanitizer;
use super::spec::{self, Spec};
use crate::config::Config;
use crate::error::usage;
use crate::instrument::layout::Tracing;
use crate::project::CONFIG_FILE;
use crate::results::{Outcome, Record, Verdict};
use crate::{exchange, text};

pub struct Outcomes<'a> {
    pub build: &'a Build,
    pub config: &'a Config,
    pub spec: &'a Spec,
}

impl Outcomes<'_> {
    /// The file in which a runner lists its tests.
    pub fn report(&self) -> Option<PathBuf> {
        Some(self.build.folder(self.spec).join(self.spec.starts.as_ref()?.report.as_ref()?))
    }

    /// `whole` judges the command. There is at least one.
    pub fn all(&self, run: &Run, finished: &Finished, mut whole: Verdict) -> Result<Vec<Case>> {
        let (spec, tracing) = (self.spec, self.build.tracing);
        let found = match &spec.starts {
            Some(starts) if tracing != Tracing::Nothing => {
                let (program, report) = (starts.program.as_deref(), self.reported(finished)?);
                cases::of_starts(&run.segments, program, &report).map_err(|cause| {
                    let ending = whole.outcome.past_tense();
                    usage(format!("{CONFIG_FILE}: the runner {:?} {ending}: {cause}", spec.name))
                })?
            }
            _ if whole.outcome == Outcome::Skip => Vec::new(),
            _ => self.find(run, &whole),
        };
        // A plain build cannot be split, but its output still shows whether any case failed.
        if tracing == Tracing::Nothing && self.reports_failure(finished) {
            whole.outcome = Outcome::Fail;
        }
        let mut cases = self.named(found);
        // A test that could be stored only as a whole must be seen to pass when a change mends it.
        let is_trial = matches!(tracing, Tracing::Changes | Tracing::Edit);
        if cases.is_empty()
            || ((is_trial || whole.outcome.is_failure()) && !cases.iter().any(Case::has_failed))
        {
            cases.retain(|case| case.name != spec.name);
            cases.push(Case::whole(&spec.name, whole, 0..run.segments.len()));
        }
        Ok(overruled(cases, run))
    }

    /// Of a command that has not ended: the cases that have, with the failures that would count
    /// even if it went on to exit with 0. A script that prints a diff is taken not to.
    pub fn so_far(&self, run: &Run) -> Vec<Case> {
        if self.spec.starts.is_some() {
            return Vec::new();
        }
        let has_failed = run.starts.len() > 1 && cases::shows_a_diff(run.output);
        let whole = Verdict::plain(if has_failed { Outcome::Fail } else { Outcome::Pass }, None);
        let mut cases = self.named(self.find(run, &whole));
        cases.retain(|case| case.segments.end < run.segments.len());
        overruled(cases, run)
    }

    fn find(&self, run: &Run, whole: &Verdict) -> Vec<Case> {
        let (settings, tree) = (self.config.cases.as_ref(), self.build.layout.tree());
        cases::find(run, settings, whole, &tree, self.spec.order.suite != 0)
    }

    fn named(&self, mut cases: Vec<Case>) -> Vec<Case> {
        let (command, mut taken) = (&self.spec.name, HashSet::new());
        for case in &mut cases {
            // A build system may list each case as a command of its own.
            if case.name != *command {
                case.name = format!("{command}::{}", case.name);
            }
            case.name = spec::unique(&case.name, &mut taken);
        }
        cases
    }

    fn reports_failure(&self, finished: &Finished) -> bool {
        if self.spec.starts.is_some() {
            return self.reported(finished).is_ok_and(|tests| tests.iter().any(Record::has_failed));
        }
        cases::tells_of_failure([&finished.stdout, &finished.stderr], self.config.cases.as_ref())
    }

    /// A runner's tests, from its report or else from its output.
    fn reported(&self, finished: &Finished) -> Result<Vec<Record>> {
        let read = |path: PathBuf| {
            text::read(&path).map_err(|cause| {
                usage(format!(
                    "the runner wrote no {}: {cause}; correct `report` in {CONFIG_FILE}",
                    path.display()
                ))
            })
        };
        let report = self.report().map(read).transpose()?;
        let report = report.unwrap_or_else(|| text::decode(&finished.stdout));
        Ok(exchange::outcomes(&report, "the runner's report").records)
    }
}

fn overruled(mut cases: Vec<Case>, run: &Run) -> Vec<Case> {
    for case in cases.iter_mut().filter(|case| case.has_failed()) {
        case.verdict = sanitizer::overrule(&case.verdict, &run.text(&case.segments)[1]);
    }
    cases
}
