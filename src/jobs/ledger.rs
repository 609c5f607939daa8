//! What each command was last run with, in `.inforence/commands.json`. Without it, a run of the
//! affected tests runs them all, so one that cannot be read or written is no error.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::request::Slices;
use crate::location::{FileName, is_c, name_within};
use crate::packed::Lines;
use crate::project::{self, Project};
use crate::runner::inputs::{self, Inputs};
use crate::runner::spec::{Content, Spec};
use crate::runner::{Batch, is_build_script};
use crate::sources::Code;
use crate::stamp::fingerprint;
use crate::store::Shard;

const VERSION: u32 = 1;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Ledger {
    #[serde(skip)]
    path: PathBuf,
    version: u32,
    /// As the last run found them.
    inputs: Inputs,
    pub commands: BTreeMap<String, Entry>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Entry {
    /// Of the sources.
    pub revision: SmolStr,
    /// A fingerprint of all else that its results can depend on.
    pub setup: SmolStr,
    /// The same for the part that says what the command checks.
    pub checks: SmolStr,
    /// The lines that it ran in none of its cases.
    pub between_cases: Lines,
    /// A commit on whose very sources it failed.
    pub failed_at: Option<String>,
}

/// What the commands are about to run with.
pub struct Setup {
    inputs: Inputs,
    /// With their content, and without the C sources.
    others: BTreeMap<FileName, SmolStr>,
    /// Those that lie with the tests.
    test_data: Vec<FileName>,
    of_all: SmolStr,
    of_test_data: SmolStr,
    tree: PathBuf,
    /// Such as "Makefile has changed".
    pub news: Option<String>,
}

impl Ledger {
    /// Each shard has its own, as it has its own results.
    pub fn read(project: &Project, shard: Option<Shard>) -> Self {
        let part = shard.map(|Shard { number, count }| format!("-shard-{number}-of-{count}"));
        let path = project.state().join(format!("commands{}.json", part.unwrap_or_default()));
        let stored = serde_json::from_slice(&std::fs::read(&path).unwrap_or_default());
        Self { path, ..stored.ok().filter(|it: &Self| it.version == VERSION).unwrap_or_default() }
    }

    /// It must be gone while the results are replaced, or it could describe other ones.
    pub fn remove(&self) {
        project::remove_drafts(&self.path);
        std::fs::remove_file(&self.path).ok();
    }

    pub fn write(&self, setup: &Setup, commands: BTreeMap<String, Entry>) {
        let (path, inputs) = (self.path.clone(), setup.inputs.clone());
        let ledger = Self { path, version: VERSION, inputs, commands };
        if let Ok(bytes) = serde_json::to_vec(&ledger) {
            project::write_atomically(&self.path, &bytes).ok();
        }
    }
}

impl Setup {
    pub fn of(
        project: &Project,
        tests: &Batch,
        slices: Slices,
        code: &Code,
        last: &Ledger,
    ) -> Result<Self> {
        let inputs = inputs::of(&tests.build, project, &last.inputs)?;
        // A source that was edited between being read and being copied stays in.
        let others: BTreeMap<_, _> = (inputs.iter())
            .filter_map(|(name, input)| Some((name.clone(), input.content.clone()?)))
            .filter(|(name, content)| code.sources.hash(name) != Some(content))
            .collect();
        let is_new = |(name, content): &(&FileName, &SmolStr)| {
            last.inputs.get(*name).and_then(|it| it.content.as_ref()) != Some(content)
        };
        let is_gone =
            |name: &&FileName| last.inputs[*name].content.is_some() && !inputs.contains_key(*name);
        let news = (others.iter().find(is_new).map(|(name, _)| format!("{name} has changed")))
            .or_else(|| last.inputs.keys().find(is_gone).map(|name| format!("{name} is gone")));
        let is_test_data = |name: &&FileName| {
            code.pdg.is_test_code(name)
                && !is_c(name)
                && (name.ends_with(".sh") || !is_build_script(name))
        };
        let test_data = Vec::from_iter(others.keys().filter(is_test_data).cloned());
        let build = (&tests.build.recipe, tests.build.tracing, slices as u8);
        let sources = Vec::from_iter(code.sources.files.keys());
        Ok(Self {
            of_all: digest(&(&others, build, sources)),
            of_test_data: digest(&Vec::from_iter(test_data.iter().map(|it| (it, &others[it])))),
            tree: tests.build.layout.tree(),
            inputs,
            others,
            test_data,
            news,
        })
    }

    /// For a command that has yet to run.
    pub fn entry(&self, spec: &Spec, revision: &SmolStr) -> Entry {
        let named =
            Vec::from_iter(self.named_by(spec).into_iter().map(|it| (it, &self.others[it])));
        let shared = self.may_read_any_data(spec).then_some(&self.of_test_data);
        // Each kind of build has a tree of its own.
        let described = spec.description().replace(&*self.tree.to_string_lossy(), "");
        let checks = digest(&(described, named, shared));
        let setup = digest(&(&self.of_all, &checks));
        Entry { revision: revision.clone(), setup, checks, ..Entry::default() }
    }

    /// It may not if it has an expected output, or is a built program that is given its input.
    pub fn may_read_any_data(&self, spec: &Spec) -> bool {
        let program = spec.command.split_whitespace().next().filter(|it| it.contains('/'));
        let name =
            program.and_then(|it| name_within(&self.tree, &self.tree.join(&spec.folder).join(it)));
        let is_built = name.is_some_and(|name| !self.others.contains_key(&name));
        let has_input = || self.named_by(spec).iter().any(|it| self.test_data.contains(it));
        spec.stdout.is_none() && !(is_built && has_input())
    }

    /// The files that say what the commands check, beyond those that each names.
    pub fn test_data(&self) -> &[FileName] {
        &self.test_data
    }

    pub fn named_by(&self, spec: &Spec) -> BTreeSet<&FileName> {
        let files = spec.stdin.iter().chain(&spec.stdout).filter_map(|content| match content {
            Content::File(path) => Some(path.clone()),
            Content::Text(_) => None,
        });
        let words = shlex::split(&spec.command).unwrap_or_default();
        let words = words.iter().map(|word| spec.folder.join(word.trim_start_matches('<')));
        let known =
            |path: &Path| Some(self.others.get_key_value(&name_within(&self.tree, path)?)?.0);
        files.chain(words).filter_map(|path| known(&path)).collect()
    }
}

fn digest(content: &impl Serialize) -> SmolStr {
    fingerprint(&serde_json::to_vec(content).unwrap_or_default())
}
