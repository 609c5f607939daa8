//! Which hunks have to be undone for the failing tests to pass, in `.inforence/undone.json`.
//! `confirm` can find that again, so a file that cannot be read is no error.

use std::collections::{BTreeMap, BTreeSet};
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
use crate::syntax::phrases::Phrase;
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

    /// The edited functions that these hunks call, directly or through one another. Undoing a call
    /// takes their edits out of the run too.
    fn called<'a>(&self, diffs: &[Diff<'a>], edited: &BTreeSet<&str>) -> BTreeSet<&'a str> {
        let names = |phrases: &[Phrase<'a>]| {
            let words = phrases.iter().flat_map(|it| &it.words).map(|word| word.text);
            Vec::from_iter(words.filter(|name| edited.contains(name)))
        };
        let (mut pending, mut bodies) = (Vec::new(), BTreeMap::new());
        for diff in diffs {
            let own = diff.hunks.iter().filter(|hunk| self.has(diff, hunk));
            pending.extend(own.flat_map(|hunk| names(&diff.new.phrases[hunk.new.clone()])));
            for function in diff.new.functions.iter().map(|it| &diff.new.phrases[it.clone()]) {
                bodies.extend(names(&function[..1]).first().map(|&name| (name, function)));
            }
        }
        let mut called = BTreeSet::new();
        while let Some(name) = pending.pop() {
            if called.insert(name) {
                pending.extend(bodies.get(name).into_iter().flat_map(|body| names(body)));
            }
        }
        called
    }

    /// With no `how`, the statement is an edited one that the hunks call.
    fn finding(&self, how: Option<How>, fix: Option<Fix>) -> Finding {
        let sentence = Sentence::default().words("undoing ");
        let (strength, sentence) = match how {
            None => (0.95, sentence.words("the edit that calls this")),
            Some(How::Edited) => (1.0, sentence.words("this edit")),
            Some(How::Beside) => (0.9, sentence.words("the edit next to this")),
            Some(How::Uses(name)) => (0.6, sentence.words("the edit to ").code(name)),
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
        let (pdg, mut all) = (&basis.code.pdg, touched(&diffs, basis.code, |_, _| true));
        let touched = touched(&diffs, basis.code, |diff, hunk| undone.has(diff, hunk));
        all.retain(|at, how| *how == How::Edited || touched.contains_key(at));
        let called =
            undone.called(&diffs, &all.keys().filter_map(|at| pdg.function_at(at)).collect());
        all.retain(|at, _| {
            touched.contains_key(at) || pdg.function_at(at).is_some_and(|it| called.contains(it))
        });
        let fix = |at: &Location| {
            let diff = diffs.iter().find(|diff| *diff.file == at.file)?;
            let hunk = diff.hunks.iter().find(|hunk| undone.has(diff, hunk))?;
            let is_whole = undone.passes_all
                && undone.hunks.len() == 1
                && touched.get(at) == Some(&How::Edited);
            fix(diff, hunk).filter(|_| is_whole)
        };
        let reached = tests.iter().flat_map(|test| reached(test, &all, pdg)).flatten();
        Some(
            reached
                .map(|at| (at.clone(), undone.finding(touched.get(at).copied(), fix(at))))
                .collect(),
        )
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
