//! Sources plus results, kept current. The terminal and the language server both come in here.

mod analysis;
mod confidence;
mod evidence;
#[cfg(target_os = "linux")]
mod fresh;
mod merger;
mod question;
mod revisions;
mod slices;
mod spectra;
mod status;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use rayon::prelude::*;

pub use self::analysis::{Analysis, Present};
pub use self::confidence::{Cause, Confidence, READ, Remedy, Weakness};
use self::evidence::Found;
pub use self::evidence::{Evidence, KINDS};
use self::merger::Merger;
use self::revisions::Revisions;
pub use self::status::{Status, Tally};
use crate::config::Config;
use crate::exchange::jsonl;
use crate::location::FileName;
use crate::project::{CONFIG_FILE, Project};
use crate::rank::{self, Method, Options, Ranking, Spectra};
use crate::results::{self, Record};
use crate::sources::{Code, Sources};
use crate::stamp::{Stamp, fingerprint};
use crate::store::{self, Store};

/// In bytes. Reading so much takes longer than parsing most projects.
const LARGE_RESULTS: u64 = 64 << 20;

/// Remembers what it has read and parsed, so each call costs only what changed since the last.
pub struct Workspace {
    pub project: Project,
    store: Store,
    sources: Sources,
    code: Option<Arc<Code>>,
    merger: Merger,
    builder: spectra::Builder,
    /// With the stamp of its file.
    config: Option<(Stamp, Arc<Config>)>,
    ranked: Option<Ranked>,
}

/// The last ranking, and what it was made from.
struct Ranked {
    evidence: Arc<Evidence>,
    config: Option<Arc<Config>>,
    spectra: Arc<Spectra>,
    ranking: Arc<Ranking>,
}

impl Workspace {
    pub fn new(project: Project) -> Self {
        let (store, sources, code, merger, builder, config, ranked) = Default::default();
        Self { project, store, sources, code, merger, builder, config, ranked }
    }

    /// `None` when the project has none.
    pub fn config(&mut self) -> Result<Option<Arc<Config>>> {
        let stamp = Stamp::at(&self.project.root.join(CONFIG_FILE));
        if self.config.as_ref().is_none_or(|(known, _)| Some(*known) != stamp) {
            self.config = stamp.zip(Config::load(&self.project)?.map(Arc::new));
        }
        Ok(self.config.as_ref().map(|(_, config)| config.clone()))
    }

    /// The sources on disk. `also` names files to read even if git ignores them.
    pub fn sources(&mut self, also: &BTreeSet<FileName>) -> Sources {
        self.sources = Sources::read(&self.project, also, &self.sources);
        self.sources.clone()
    }

    pub fn parse(&mut self, sources: Sources) -> Arc<Code> {
        let code = Arc::new(Code::parse(sources, self.code.as_deref()));
        self.code.insert(code).clone()
    }

    /// Spares the next analysis a listing of its own.
    pub fn expect_results(&mut self, listed: Arc<[store::Entry]>) {
        self.store.listed = Some(listed);
    }

    fn find(&mut self) -> Found {
        let Self { project, store, sources, code, .. } = self;
        let is_worth_a_guess = code.is_none() && store::size(project) > LARGE_RESULTS;
        // They are mostly about the sources as they are, and building the graph takes one core.
        let parse = || {
            *sources = Sources::read(project, &BTreeSet::new(), sources);
            *code = Some(Arc::new(Code::parse(sources.clone(), None)));
        };
        let (_, files) = rayon::join(|| is_worth_a_guess.then(parse), || store.read(project));
        let mentioned = results::mentioned(files.par_iter().flat_map(|file| &file.records));
        Found { current: self.sources(&mentioned), mentioned, files }
    }

    /// Stores other tools' records as being about the sources as they are. Returns their file,
    /// and what is now stored of each test.
    pub fn store_import(&mut self, records: Vec<Record>) -> Result<(PathBuf, Vec<Record>)> {
        self.project.create_state()?;
        let mut bytes = Vec::new();
        jsonl::write(&records, &mut bytes)?;
        // Named by content, so that no import replaces a different one.
        let name = format!("import-{}.jsonl", &fingerprint(&bytes)[..12]);
        let path = self.project.results().join(name);
        self.store.write(path.clone(), records, |_, file| file.write_all(&bytes))?;
        Ok((path, results::merge(self.find().records(&Revisions::of(&self.project)))))
    }

    /// The stored results, and how they map onto the sources on disk.
    pub fn evidence(&mut self) -> (Arc<Evidence>, Present) {
        let (found, earlier) = (self.find(), self.code.as_deref());
        let evidence = Arc::new(Evidence::gather(&found, &self.project, earlier, &mut self.merger));
        self.code = Some(evidence.code.clone());
        (evidence.clone(), Present::new(evidence, found.current))
    }

    pub fn analyze(&mut self, method: Method) -> Result<Analysis> {
        let config = self.config()?;
        let (evidence, present) = self.evidence();
        // A saved edit mostly leaves the evidence as it was, and then the ranking stands.
        let standing = self.ranked.take().filter(|last| {
            last.ranking.method == method
                && last.config.as_ref().map(Arc::as_ptr) == config.as_ref().map(Arc::as_ptr)
                && last.evidence.ranks_like(&evidence)
        });
        let ranked = standing.unwrap_or_else(|| {
            let settings = config.clone().unwrap_or_default();
            let spectra = Arc::new(self.builder.build(&evidence, &settings));
            let ranking = Arc::new(rank::rank(&spectra, method, &Options::of(&settings)));
            Ranked { evidence: evidence.clone(), config, spectra, ranking }
        });
        let Ranked { spectra, ranking, .. } = self.ranked.insert(ranked);
        let (spectra, ranking) = (spectra.clone(), ranking.clone());
        let tally = evidence.tally();
        let status = Status::of(&evidence.records, &tally, &spectra);
        let confidence = Confidence::of(&evidence, &spectra, &ranking);
        Ok(Analysis { evidence, tally, status, spectra, ranking, confidence, present })
    }

    /// The stored sources of a revision. Those texts that `at_hand` has are shared with it.
    #[cfg(target_os = "linux")]
    pub fn revision(&self, revision: &smol_str::SmolStr, at_hand: &Sources) -> Option<Sources> {
        Revisions::of(&self.project).load(revision, &[at_hand])
    }

    /// Stores the records of tests that ran against `sources`. `baseline` is a commit's sources,
    /// which some of them are to be compared with.
    #[cfg(target_os = "linux")]
    pub fn store_run(
        &mut self,
        mut sources: Sources,
        baseline: Option<&Sources>,
        mut records: Vec<Record>,
        file: store::RunFile,
    ) -> Result<()> {
        // Files that git ignores become known only once a test has executed them.
        for (name, text) in self.sources(&results::mentioned(records.par_iter())).files {
            sources.files.entry(name).or_insert(text);
        }
        records.iter_mut().for_each(|record| record.revision = Some(sources.revision.clone()));
        let revisions = Revisions::of(&self.project);
        baseline.into_iter().chain([&sources]).try_for_each(|it| revisions.store(it))?;
        fresh::slice(&mut records, &self.parse(sources).pdg);
        file.write(records, &mut self.store)?;

        let files = self.store.read(&self.project);
        let in_use = files
            .iter()
            .flat_map(|file| &file.records)
            .flat_map(|it| it.revision.iter().chain(it.baseline.as_ref().map(|it| &it.revision)))
            .cloned();
        revisions.keep_only(in_use.collect(), files.iter().map(|file| file.key.as_str()));
        Ok(())
    }
}
