//! Which hunks have to be undone for the failing tests to pass, in `.inforence/undone.json`.
//! `confirm` can find that again, so a file that cannot be read is no error.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::diff::{self, Diff, Hunk};
use super::touched::{How, reached, touched};
use crate::findings::{Basis, Finding, Findings, Fix, Kind, Sentence};
use crate::location::{FileName, Location};
use crate::project::Project;
use crate::results::Baseline;
use crate::stamp::fingerprint;
use crate::text::count;

const FILE: &str = "undone.json";
const VERSION: u32 = 1;

pub static UNDONE: Kind = Kind {
    name: "undone",
    weight: 0.5,
    function_share: 0.0,
    long_run_share: 1.0,
    is_experiment: true,
    file: Some(FILE),
    gather,
};

#[derive(Serialize, Deserialize)]
pub struct Undone {
    /// The revision of the baseline.
    pub baseline: SmolStr,
    /// Each by its file and its first old and new phrase. None, if undoing all mends no test.
    pub hunks: Vec<(FileName, usize, usize)>,
    /// The failing tests that then pass.
    pub tests: Vec<String>,
    pub passes_all: bool,
}

#[derive(Serialize, Deserialize)]
struct Stored<U> {
    key: SmolStr,
    undone: U,
}

#[derive(Serialize)]
struct Json<'a> {
    hunks: usize,
    tests: &'a [String],
    passes_all: bool,
}

fn path(project: &Project) -> PathBuf {
    project.state().join(FILE)
}

/// It holds for as long as the sources, the failures and their baselines stay the same.
fn key(basis: &Basis) -> SmolStr {
    let failing = basis.records.iter().filter(|it| it.has_failed());
    let failing =
        Vec::from_iter(failing.map(|it| (&it.test, it.baseline.as_ref().map(|it| &it.revision))));
    fingerprint(format!("{:?}", (VERSION, &basis.code.sources.revision, failing)).as_bytes())
}

impl Undone {
    pub fn load(basis: &Basis) -> Option<Self> {
        let stored: Stored<Self> =
            serde_json::from_slice(&std::fs::read(path(basis.project)).ok()?).ok()?;
        (stored.key == key(basis)).then_some(stored.undone)
    }

    #[cfg(target_os = "linux")]
    pub fn store(&self, basis: &Basis) -> anyhow::Result<()> {
        let json = serde_json::to_vec(&Stored { key: key(basis), undone: self })?;
        crate::project::write_atomically(&path(basis.project), &json)
    }

    /// For when the build or the tests' data have changed.
    #[cfg(target_os = "linux")]
    pub fn clear(project: &Project) {
        std::fs::remove_file(path(project)).ok();
    }

    /// Whether the tests fail on the baseline's code too.
    pub fn clears(&self, baseline: &Baseline) -> bool {
        self.baseline == baseline.revision && self.hunks.is_empty()
    }

    /// "makes 2 failing tests pass"
    pub fn effect(&self) -> String {
        match self.passes_all {
            true => "makes all the tests pass".to_owned(),
            false => format!("makes {} pass", count(self.tests.len(), "failing test")),
        }
    }

    fn has(&self, diff: &Diff, hunk: &Hunk) -> bool {
        self.hunks
            .iter()
            .any(|it| (&it.0, it.1, it.2) == (diff.file, hunk.old.start, hunk.new.start))
    }

    fn finding(&self, how: How, fix: Option<Fix>) -> Finding {
        let sentence = Sentence::default().words("undoing ");
        let (strength, sentence) = match how {
            How::Edited => (1.0, sentence.words("this edit")),
            How::Beside => (0.9, sentence.words("the edit next to this")),
            How::Uses(name) => (0.6, sentence.words("the edit to ").code(name)),
        };
        let others = match self.hunks.len() - 1 {
            0 => String::new(),
            others => format!(" and {}", count(others, "other")),
        };
        let json =
            Json { hunks: self.hunks.len(), tests: &self.tests, passes_all: self.passes_all };
        let json = serde_json::to_string(&json).unwrap_or_default();
        Finding {
            strength,
            sentence: sentence.words(format!("{others} {}", self.effect())),
            json,
            fix,
        }
    }
}

fn gather(basis: &Basis) -> Result<Findings, String> {
    let found = || {
        let undone = Undone::load(basis)?;
        let tests =
            Vec::from_iter(basis.records.iter().filter(|it| undone.tests.contains(&it.test)));
        let baseline = tests.first()?.baseline.as_deref()?;
        let diffs =
            diff::since(baseline, basis.baselines.get(&undone.baseline)?, &basis.code.sources);
        let touched = touched(&diffs, basis.code, |diff, hunk| undone.has(diff, hunk));
        let fix = |at: &Location| {
            let diff = diffs.iter().find(|diff| *diff.file == at.file)?;
            let hunk = diff.hunks.iter().find(|hunk| undone.has(diff, hunk))?;
            let is_whole =
                undone.passes_all && undone.hunks.len() == 1 && touched[at] == How::Edited;
            fix(diff, hunk).filter(|_| is_whole)
        };
        let reached =
            tests.iter().flat_map(|test| reached(test, &touched, &basis.code.pdg)).flatten();
        Some(reached.map(|at| (at.clone(), undone.finding(touched[at], fix(at)))).collect())
    };
    Ok(found().unwrap_or_default())
}

/// Only for an edit within one statement or directive.
fn fix(diff: &Diff, hunk: &Hunk) -> Option<Fix> {
    let (bytes, text) = diff.undoing(hunk);
    let source = diff.new.text;
    let before = source[..bytes.start].rsplit('\n').next()?;
    let lines = format!("{before}{text}{}", source[bytes.end..].split('\n').next()?);
    let sentence = Sentence::default().words("undo the edit");
    diff.is_in_place(hunk).then_some(Fix { bytes, text, lines, sentence })
}
