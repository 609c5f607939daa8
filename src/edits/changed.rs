//! Edits since a failing test's baseline, as evidence for the ranking.

use std::collections::BTreeMap;

use serde::Serialize;

use super::diff;
use super::touched::{How, reached, touched};
use super::undone::Undone;
use crate::findings::{Basis, Finding, Findings, Kind, Sentence};
use crate::results::{Baseline, Record, Since};

pub static CHANGED: Kind = Kind {
    name: "changed",
    weight: 0.4,
    function_share: 0.0,
    long_run_share: 1.0,
    is_experiment: false,
    file: None,
    gather,
};

/// Where the test is not known to have passed, more edited statements than this in its slice are
/// mostly there by chance.
const FEW: f64 = 5.0;

#[derive(Serialize)]
struct Json<'a> {
    how: &'static str,
    name: Option<&'a str>,
    since: Since,
    commit: Option<&'a str>,
}

/// How likely it is that an edit since the baseline is what makes the test fail.
fn trust(since: Since, is_same_test: bool) -> f64 {
    match (since, is_same_test) {
        (Since::Passed, true) => 1.0,
        (Since::Named, true) => 0.6,
        (Since::Head, false) => 0.05,
        _ => 0.15,
    }
}

/// A slice can miss what kept code from running, and says nothing of code that is gone.
fn closeness(how: How, is_in_slice: bool) -> f64 {
    match (how, is_in_slice) {
        (How::Edited, true) => 1.0,
        (How::Beside, true) => 0.8,
        (How::Uses(_), true) | (How::Beside, false) => 0.7,
        (How::Edited, false) => 0.4,
        (How::Uses(_), false) => 0.2,
    }
}

fn gather(basis: &Basis) -> Result<Findings, String> {
    let (pdg, mut findings) = (&*basis.code.pdg, Findings::new());
    for (baseline, tests) in by_baseline(basis.records) {
        if Undone::load(basis).is_some_and(|undone| undone.clears(baseline)) {
            continue;
        }
        let Some(before) = basis.baselines.get(&baseline.revision) else { continue };
        let diffs = diff::since(baseline, before, &basis.code.sources);
        let touched = touched(&diffs, basis.code, |_, _| true);
        for test in tests.into_iter().filter(|_| !touched.is_empty()) {
            let [run, sliced] = reached(test, &touched, pdg);
            let is_same_test = test.baseline.as_ref().is_some_and(|own| own.is_same_test)
                && !sliced
                    .iter()
                    .any(|at| pdg.is_test_code(&at.file) && touched[at] == How::Edited);
            let is_known = baseline.since != Since::Head && is_same_test;
            let crowd = if is_known { 1.0 } else { (FEW / sliced.len() as f64).min(1.0).sqrt() };
            for at in &run | &sliced {
                let how = touched[at];
                let strength = trust(baseline.since, is_same_test)
                    * crowd
                    * closeness(how, sliced.contains(at));
                if !pdg.is_test_code(&at.file)
                    && findings.get(at).is_none_or(|known| known.strength < strength)
                {
                    findings.insert(at.clone(), finding(how, baseline, strength));
                }
            }
        }
    }
    Ok(findings)
}

/// The failing tests that share a baseline, the best known first.
pub fn by_baseline(records: &[Record]) -> Vec<(&Baseline, Vec<&Record>)> {
    let mut groups = BTreeMap::new();
    for test in records.iter().filter(|test| test.has_failed()) {
        let Some(own) = test.baseline.as_deref() else { continue };
        groups.entry((own.since, &own.revision)).or_insert((own, Vec::new())).1.push(test);
    }
    groups.into_values().collect()
}

fn finding(how: How, baseline: &Baseline, strength: f64) -> Finding {
    let sentence = Sentence::default();
    let (word, name, sentence) = match how {
        How::Edited => ("edited", None, sentence.words("changed")),
        How::Beside => ("beside", None, sentence.words("next to code that changed")),
        How::Uses(name) => {
            ("uses", Some(name), sentence.words("uses ").code(name).words(", which changed"))
        }
    };
    let sentence = match (baseline.since, &baseline.commit) {
        (Since::Passed, _) => sentence.words(" since it passed"),
        (Since::Named, Some(commit)) => sentence.words(" since ").code(commit),
        _ => sentence.words(" since the last commit"),
    };
    let json = Json { how: word, name, since: baseline.since, commit: baseline.commit.as_deref() };
    Finding {
        strength,
        sentence,
        json: serde_json::to_string(&json).unwrap_or_default(),
        fix: None,
    }
}
