//! What is to be confirmed, and a build that holds experiments on it.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use anyhow::{Result, bail};

use super::bench::Bench;
use super::changes::{self, Purpose};
use super::schema::Copies;
use crate::instrument::layout::Tracing;
use crate::instrument::switches;
use crate::location::{FileName, Location};
use crate::packed::Name;
use crate::pdg::Prospect;
use crate::rank::Statement;
use crate::results::Record;
use crate::runner::spec::Spec;
use crate::runner::{Build, Site};
use crate::sources::{Code, Text};
use crate::{suites, text};

/// They are all built in, so this bounds the size of the changed sources.
const MOST_CHANGED: usize = 300;

pub struct Inquiry<'a> {
    /// The statements that run, the most suspicious first.
    pub ranked: Vec<Location>,
    /// The branches that sent a failing test into code that gives up.
    pub checks: BTreeSet<Location>,
    /// What follows from an error, and so can only hide it.
    pub aftermath: BTreeSet<Location>,
    /// The lines that give up, that a failure depends on, and that no passing test runs.
    pub raising: BTreeSet<Location>,
    /// A failing test executed code that is not ranked.
    pub runs_test_code: bool,
    pub records: &'a [Record],
    pub code: &'a Code,
}

/// One source, and where its experiments go.
pub struct Sited<'a> {
    pub name: &'a FileName,
    pub source: &'a Text,
    pub sites: Vec<changes::Site>,
}

impl<'a> Inquiry<'a> {
    pub fn new(
        mut ranked: Vec<Location>,
        statements: &[Statement],
        records: &'a [Record],
        code: &'a Code,
    ) -> Result<Self> {
        let pdg = &code.pdg;
        ranked.retain(|at| {
            let lines = pdg.definitions().lines_in(Name::new(&at.file));
            !lines.is_some_and(|lines| lines.contains_key(&at.line)) || pdg.runs_code(at)
        });
        if ranked.is_empty() {
            bail!(
                "every suspect is a line of a macro or a constant, which `confirm` cannot change; `rank` lists them"
            );
        }
        let aftermath = statements.iter().filter(|it| it.is_aftermath);
        let checks = records.iter().filter(|test| test.has_failed()).flat_map(|test| {
            let ends = test.criterion.iter().flat_map(|it| it.lines.locations());
            let ends = Vec::from_iter(
                ends.chain(test.stopped.clone())
                    .chain(aftermath.clone().map(|it| it.location.clone())),
            );
            test.covered.iter().flat_map(move |covered| pdg.fatal_checks(covered, &ends))
        });
        let checks = checks.collect();
        let raising = aftermath.clone().filter(|it| {
            it.covered.passed == 0
                && it.sliced.has_failure()
                && pdg.prospect(&it.location) == Prospect::Doomed
        });
        let raising = raising.map(|it| it.location.clone()).collect();
        let aftermath = aftermath.map(|it| it.location.clone()).collect();
        let runs_test_code = statements.iter().any(|it| it.is_excluded && it.covered.has_failure());
        Ok(Self { ranked, checks, aftermath, raising, runs_test_code, records, code })
    }

    /// The suspects that get changes.
    pub fn top(&self) -> &[Location] {
        &self.ranked[..self.ranked.len().min(MOST_CHANGED)]
    }

    /// What `places` has for the statement that a line belongs to.
    pub fn place(
        &self,
        places: &HashMap<&Location, usize>,
        file: &FileName,
        line: u32,
    ) -> Option<usize> {
        places.get(&self.code.pdg.statement_at(&Location::new(file.clone(), line))?).copied()
    }

    /// The sites of these statements, in order of file.
    pub fn sites<'p>(
        &self,
        places: &HashMap<&Location, usize>,
        purpose: impl Fn(&FileName) -> Purpose<'p>,
    ) -> Vec<Sited<'a>> {
        let files: BTreeSet<_> = places.keys().map(|at| &at.file).collect();
        let sources = files.into_iter().filter_map(|it| self.code.sources.files.get_key_value(it));
        let sited = |(name, source): (&'a FileName, &'a Arc<Text>)| {
            let wanted = |line| self.place(places, name, line).is_some();
            Sited { name, source, sites: changes::sites(&source.content, purpose(name), wanted) }
        };
        sources.map(sited).collect()
    }
}

pub struct Variant {
    pub build: Build,
    specs: Vec<Spec>,
}

impl Variant {
    pub fn build(site: &Site, files: &[Sited], clean: bool) -> Result<Self> {
        let (compiler, mut without) = (site.config.compiler.as_deref(), BTreeSet::new());
        let build = loop {
            let mut copies = Copies::without(&without);
            let rewritten = files.iter().map(|Sited { name, source, sites }| {
                ((*name).clone(), copies.write(&source.content, &source.hash, sites))
            });
            let build = Build::make(site, Tracing::Changes, compiler, clean, &rewritten.collect())?;
            // A change can turn on a call to something that is not there, which only the linker sees.
            let log = build.failure.as_ref().and_then(|_| text::read(&build.layout.log()).ok());
            let known = without.len();
            without.extend(switches::unlinkable(&log.unwrap_or_default()));
            if without.len() == known {
                break build.succeeded()?;
            }
        };
        // Listing the tests builds the programs that only they need.
        let specs = suites::discover(site.config, &build)?;
        Ok(Self { build, specs })
    }

    pub fn bench<'a>(&'a self, site: &Site<'a>, records: &[Record]) -> Result<Bench<'a>> {
        let bench = Bench::new(site.config, &self.build, &self.specs, records);
        bench.calibrate()?;
        Ok(bench)
    }
}
