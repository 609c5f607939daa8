//! Builds the changes to the suspects, and tries them on the tests.

mod candidate;
mod search;

use std::collections::{HashMap, HashSet};

use anyhow::{Result, bail};

use self::candidate::Candidate;
use self::search::{Judge, Search};
use super::bench::Bench;
use super::change::Change;
use super::changes::{Branch, Purpose};
use super::flip::Flip;
use super::flips::Spoilers;
use super::inquiry::{Inquiry, Variant};
use super::trial::{Doubt, Tested};
use super::{flips, schema};
use crate::instrument::layout::Tracing;
use crate::location::{FileName, Location};
use crate::results::Record;
use crate::runner::{Build, Site};
use crate::suites;

/// A build that holds every change.
pub struct Changed<'a> {
    pub variant: Variant,
    candidates: Vec<Candidate<'a>>,
    /// The flipped branches, by key.
    watched: HashMap<u64, Branch>,
    inquiry: &'a Inquiry<'a>,
}

impl<'a> Changed<'a> {
    pub fn suspects(&self) -> usize {
        self.candidates.len()
    }

    /// `executing` has the tests that execute each of the inquiry's top suspects.
    pub fn build(
        site: &Site,
        inquiry: &'a Inquiry<'a>,
        executing: Vec<Vec<&'a Record>>,
        flips: &[Flip],
        spoilers: &'a [Spoilers],
    ) -> Result<Self> {
        let candidate = |(at, tests)| Candidate::new(at, tests, inquiry, flips, spoilers);
        let mut candidates = Vec::from_iter(inquiry.top().iter().zip(executing).map(candidate));
        let places: HashMap<_, _> = inquiry.top().iter().zip(0..).collect();
        let mut by_file = HashMap::<&FileName, (Vec<&Flip>, Vec<_>)>::new();
        for flip in flips.iter().filter(|flip| Doubt::may_be_repair(flip.doubt)) {
            by_file.entry(&flip.at.file).or_default().0.push(flip);
        }
        let mut wanted = places.clone();
        for (at, bytes) in spoilers.iter().flat_map(|it| &it.branches) {
            by_file.entry(&at.file).or_default().1.push(bytes.clone());
            wanted.entry(at).or_default();
        }
        let purpose = |file: &FileName| match by_file.get(file) {
            Some((flips, probed)) => Purpose::Changing(flips, probed),
            None => Purpose::Changing(&[], &[]),
        };
        let (mut files, mut watched) = (inquiry.sites(&wanted, purpose), HashMap::new());
        for file in &mut files {
            let hash = &file.source.hash;
            for site in &mut file.sites {
                site.changes.retain(|change| {
                    let numbered = (schema::number(hash, change), change.clone());
                    let place = inquiry.place(&places, file.name, change.line);
                    place.map(|place| candidates[place].changes.push(numbered)).is_some()
                });
                let branches = site.branches.iter();
                watched.extend(branches.map(|it| (schema::key(hash, &it.bytes), it.clone())));
            }
        }
        let variant = Variant::build(site, &files, false)?;
        let build = &variant.build;
        let compiled = std::fs::read_to_string(build.layout.compiled_changes()).unwrap_or_default();
        let compiled: HashSet<u64> =
            compiled.lines().filter_map(|line| line.parse().ok()).collect();
        for candidate in &mut candidates {
            candidate.changes.retain(|(number, _)| compiled.contains(number));
            candidate.changes.sort_by_key(|(_, change)| change.kind);
        }
        candidates.retain(|candidate| !candidate.changes.is_empty());
        if candidates.is_empty() {
            let notes: String =
                build.warnings.iter().map(|warning| format!("{warning}\n")).collect();
            bail!(
                "{notes}no change to a suspect was built; check that `build` compiles them with $CC, or try `confirm --clean`"
            );
        }
        Ok(Self { variant, candidates, watched, inquiry })
    }

    /// Notes the values that the flipped executions had.
    pub fn explain(&self, bench: &Bench, flips: &mut Vec<Flip>) -> Result<()> {
        flips::add_values(flips, bench, &self.watched, self.inquiry)
    }

    /// `found` sees all the evidence whenever there is more.
    pub fn search(
        &self,
        site: &Site,
        bench: &Bench,
        jobs: usize,
        found: impl FnMut(&[Tested]) -> Result<()>,
    ) -> Result<()> {
        let (config, compiler) = (site.config, site.config.compiler.as_deref());
        let Inquiry { records, code, .. } = *self.inquiry;
        let as_offered = |at: &Location, change: &Change, judge: Judge| {
            let text = &code.sources.files[&at.file].content;
            let edited = [(at.file.clone(), change.apply(text, 0..text.len()))].into();
            let build = Build::make(site, Tracing::Edit, compiler, false, &edited)?;
            if build.failure.is_some() {
                return Ok(());
            }
            let specs = suites::discover(config, &build)?;
            judge(&Bench::new(config, &build, &specs, records).paced_like(bench))
        };
        Search::new(bench, jobs, records, &as_offered, found).run(&self.candidates)
    }
}
