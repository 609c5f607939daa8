//! Evidence from outside the test results, such as what an experiment showed.
//!
//! Each kind is one [`Kind`], listed in `workspace/evidence.rs`. The ranking, the sentences, the
//! JSON and the editors' fixes follow from that.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use smol_str::SmolStr;

use crate::location::Location;
use crate::project::Project;
use crate::results::{Record, ResultFile};
use crate::sources::{Code, Sources};

pub struct Kind {
    /// Its field in each statement of the JSON.
    pub name: &'static str,
    /// Its share of every score, once it has found anything.
    pub weight: f64,
    /// Of that weight, what goes to the other statements of a finding's function.
    pub function_share: f64,
    /// What is left of its strengths among the many suspects of a long run.
    pub long_run_share: f64,
    /// An experiment that found nothing at a statement speaks against it. Other evidence gets only
    /// as much of its weight as its strongest finding has strength.
    pub is_experiment: bool,
    /// The file in `.inforence` that the server has to watch for it.
    pub file: Option<&'static str>,
    /// An error is shown as a warning.
    pub gather: fn(&Basis) -> Result<Findings, String>,
}

/// What a ranking is about.
pub struct Basis<'a> {
    pub project: &'a Project,
    pub code: &'a Code,
    /// One for each test, in order of name.
    pub records: &'a [Record],
    /// The sources of the failing tests' baselines, by revision.
    pub baselines: &'a BTreeMap<SmolStr, Sources>,
    /// Oldest first.
    pub files: &'a [Arc<ResultFile>],
}

/// By the first line of a statement.
pub type Findings = BTreeMap<Location, Finding>;

#[derive(PartialEq)]
pub struct Finding {
    /// From 0 to 1.
    pub strength: f64,
    pub sentence: Sentence,
    pub json: String,
    pub fix: Option<Fix>,
}

/// An edit to the statement's file with which every test passed.
#[derive(PartialEq)]
pub struct Fix {
    pub bytes: Range<usize>,
    pub text: String,
    /// The lines that it touches, as they read with it.
    pub lines: String,
    pub sentence: Sentence,
}

/// Words with pieces of the user's code between them, which each view sets off in its own way.
#[derive(Clone, Default, PartialEq)]
pub struct Sentence(Vec<(String, bool)>);

impl Sentence {
    pub fn words(mut self, words: impl Into<String>) -> Self {
        self.0.push((words.into(), false));
        self
    }

    pub fn code(mut self, code: impl Into<String>) -> Self {
        self.0.push((code.into(), true));
        self
    }

    pub fn quoted(&self, quote: impl Fn(&str) -> String) -> String {
        self.0
            .iter()
            .map(|(text, is_code)| if *is_code { quote(text) } else { text.clone() })
            .collect()
    }
}
