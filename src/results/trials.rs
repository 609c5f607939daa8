//! What `confirm` found, in `.inforence/confirm.json`.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::ResultFile;
use crate::location::Location;
use crate::project::{self, Project, STATE_FOLDER};
use crate::stamp::fingerprint;
use crate::syntax::changes::Change;

const VERSION: u32 = 1;
const FILE: &str = "confirm.json";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trials {
    version: u32,
    /// The sources and the result files that the changes were tried against.
    basis: SmolStr,
    /// In order of location, each once.
    pub statements: Vec<Tested>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tested {
    #[serde(flatten)]
    pub at: Location,
    /// How many changes were tried.
    pub changes: usize,
    /// Those that made a failing test pass.
    pub repairs: Vec<Trial>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trial {
    pub change: Change,
    pub failing: Flips,
    pub passing: Flips,
    /// Every test was run, and all passed.
    pub is_fix: bool,
}

/// Of the tests with one outcome that execute the statement.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Flips {
    pub tests: usize,
    /// A sample of them, if not all.
    pub tried: usize,
    /// Those that got the other outcome.
    pub flipped: usize,
}

impl Trials {
    /// None yet, for these sources and result files.
    pub fn new(revision: &str, files: &[Arc<ResultFile>]) -> Self {
        let keys: Vec<_> = files.iter().map(|file| &file.key).collect();
        let basis = fingerprint(format!("{revision}{keys:?}").as_bytes());
        Self { version: VERSION, basis, statements: Vec::new() }
    }

    pub fn path(project: &Project) -> PathBuf {
        project.state().join(FILE)
    }

    /// Takes on those that are stored for the same basis. Any others have gone stale.
    pub fn load(&mut self, project: &Project) -> Result<(), String> {
        let refuse =
            |cause: String, fix| format!("{STATE_FOLDER}/{FILE} is not used: {cause}; {fix}");
        let damaged = |cause: String| refuse(cause, "run `inforence confirm` again");
        let bytes = match std::fs::read(Self::path(project)) {
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => {
                return Ok(());
            }
            read => read.map_err(|cause| damaged(cause.to_string()))?,
        };
        let stored: serde_json::Value =
            serde_json::from_slice(&bytes).map_err(|cause| damaged(cause.to_string()))?;
        if let Some(version) = stored["version"].as_u64().filter(|&it| it > VERSION.into()) {
            return Err(refuse(format!("it has format version {version}"), "upgrade inforence"));
        }
        let stored = Self::deserialize(stored).map_err(|cause| damaged(cause.to_string()))?;
        if stored.basis == self.basis {
            self.statements = stored.statements;
        }
        Ok(())
    }

    pub fn store(&self, project: &Project) -> Result<()> {
        project::write_atomically(&Self::path(project), &serde_json::to_vec(self)?)
    }
}
