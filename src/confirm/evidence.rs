//! What `confirm` found, in `.inforence/confirm.json`, and for how long it holds.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::flip::Flipped;
#[cfg(target_os = "linux")]
use super::inputs;
use super::stamped;
use super::trial::Tested;
use crate::findings::Basis;
use crate::location::FileName;
use crate::project::{Project, STATE_FOLDER};
use crate::stamp::fingerprint;

const VERSION: u32 = 1;
pub const FILE: &str = "confirm.json";

#[derive(Default, Serialize, Deserialize)]
pub struct Trials {
    version: u32,
    /// A fingerprint of the sources and the verdicts that the changes were tried against.
    basis: SmolStr,
    /// The other files that the build and the tests could read then. Without it, `basis` is of the
    /// kind that `stamped` knows.
    inputs: Option<BTreeMap<FileName, SmolStr>>,
    /// In order of location, each once.
    pub statements: Vec<Tested>,
    #[serde(default)]
    pub flipped: Flipped,
}

fn path(project: &Project) -> PathBuf {
    project.state().join(FILE)
}

/// Messages and coverage are left out: they differ between runs of the same tests.
fn key(basis: &Basis) -> SmolStr {
    let sources = basis.code.sources.files.iter().map(|(name, text)| (name, &text.hash));
    let tests = basis.records.iter().map(|it| (&it.test, it.has_verdict(), it.has_failed()));
    let content = (Vec::from_iter(sources), Vec::from_iter(tests));
    fingerprint(&serde_json::to_vec(&content).unwrap_or_default())
}

fn read(project: &Project) -> Result<Option<Trials>, String> {
    let refuse = |cause: String, fix| format!("{STATE_FOLDER}/{FILE} is not used: {cause}; {fix}");
    let damaged = |cause: String| refuse(cause, "run `inforence confirm` again");
    let bytes = match std::fs::read(path(project)) {
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => return Ok(None),
        read => read.map_err(|cause| damaged(cause.to_string()))?,
    };
    let stored: serde_json::Value =
        serde_json::from_slice(&bytes).map_err(|cause| damaged(cause.to_string()))?;
    if let Some(version) = stored["version"].as_u64().filter(|&it| it > VERSION.into()) {
        return Err(refuse(format!("it has format version {version}"), "upgrade inforence"));
    }
    Trials::deserialize(stored).map(Some).map_err(|cause| damaged(cause.to_string()))
}

/// The stored trials, unless they are about other sources or results.
pub fn load(basis: &Basis) -> Result<Trials, String> {
    let holds = |trials: &Trials| match trials.inputs {
        Some(_) => trials.basis == key(basis),
        None => stamped::holds(&trials.basis, &trials.statements, &path(basis.project), basis),
    };
    Ok(read(basis.project)?.filter(holds).unwrap_or_default())
}

/// Whether any flip or change was tried, even if none helped.
pub fn has_tried(basis: &Basis) -> bool {
    load(basis).is_ok_and(|it| it.flipped.tried > 0 || !it.statements.is_empty())
}

#[cfg(target_os = "linux")]
impl Trials {
    /// Those that are stored for this basis, if any.
    pub fn open(basis: &Basis) -> anyhow::Result<Self> {
        let (inputs, stored) = (inputs::of(basis.project)?, load(basis).unwrap_or_default());
        Ok(Self { version: VERSION, basis: key(basis), inputs: Some(inputs), ..stored })
    }

    /// Stores these in place of the earlier ones. A search that learnt nothing leaves those.
    pub fn replace(&mut self, tested: &[Tested], project: &Project) -> anyhow::Result<()> {
        let mut tried: Vec<_> = tested.iter().filter(|it| it.changes > 0).cloned().collect();
        if tried.is_empty() {
            return Ok(());
        }
        tried.sort_by(|a, b| a.at.cmp(&b.at));
        self.statements = tried;
        self.store(project)
    }

    pub fn store(&self, project: &Project) -> anyhow::Result<()> {
        crate::project::write_atomically(&path(project), &serde_json::to_vec(self)?)
    }
}

/// For when the tests have run again: deletes the trials if the build or the tests may no longer
/// be the ones that they were made with, and says why.
#[cfg(target_os = "linux")]
pub fn retire_outdated(project: &Project) -> anyhow::Result<Option<String>> {
    let Ok(Some(trials)) = read(project) else { return Ok(None) };
    let cause = match &trials.inputs {
        None => "an earlier version stored it".to_owned(),
        Some(inputs) => match inputs::first_changed(project, inputs) {
            Some(file) => format!("{file} has changed"),
            None => return Ok(None),
        },
    };
    std::fs::remove_file(path(project))?;
    Ok(Some(format!("confirm's evidence is discarded, as {cause}; `inforence confirm` renews it")))
}
