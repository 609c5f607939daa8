//! The stored trials as evidence for the ranking.

use std::collections::BTreeMap;

use serde::Serialize;

use super::change::ChangeKind;
use super::flip::{Flip, Flipped, Way};
use super::trial::{Doubt, Tested, Turnout};
use super::{evidence, words};
use crate::findings::{Basis, Finding, Findings, Fix, Kind};
use crate::location::Location;

/// When flips at more lines than this make a test pass, most do so by accident.
const FEW_LINES: f64 = 3.0;

pub static FLIPPED: Kind = Kind {
    name: "flipped",
    weight: 0.3,
    function_share: 0.3,
    // Many a detour far from the fault gets one test of a large program to pass.
    long_run_share: 0.5,
    is_experiment: true,
    file: Some(evidence::FILE),
    gather: gather_flips,
};

pub static CHANGED: Kind = Kind {
    name: "confirmed",
    weight: 0.4,
    // A change often makes up for a fault nearby, such as code that is missing.
    function_share: 0.2,
    long_run_share: 0.4,
    is_experiment: true,
    file: Some(evidence::FILE),
    gather: gather_changes,
};

#[derive(Serialize)]
struct Json<'a> {
    kind: ChangeKind,
    changed: Option<&'a str>,
    failing: Turnout,
    passing: Turnout,
    passes_all: bool,
    doubt: Option<Doubt>,
}

#[derive(Serialize)]
struct FlipJson<'a> {
    test: &'a str,
    instance: u64,
    to: &'a str,
    values: BTreeMap<&'a str, &'a str>,
    doubt: Option<Doubt>,
}

fn gather_flips(basis: &Basis) -> Result<Findings, String> {
    // The changes tell of a file that cannot be read.
    let Flipped { tests, flips, .. } = evidence::load(basis).unwrap_or_default().flipped;
    let failed = basis.records.iter().filter(|test| test.has_failed()).count();
    let mut by_statement = BTreeMap::<_, BTreeMap<_, &Flip>>::new();
    for flip in &flips {
        let best = by_statement.entry(&flip.at).or_default().entry(&flip.test).or_insert(flip);
        if flip.strength() > best.strength() {
            *best = flip;
        }
    }
    let strength = |by_test: &BTreeMap<_, &Flip>| {
        by_test.values().map(|it| it.strength()).sum::<f64>() / tests.max(by_test.len()) as f64
    };
    let share = (FEW_LINES / by_statement.values().map(strength).sum::<f64>()).min(1.0);
    // Several failures tell more by what they have in common, and a flip mends one alone.
    let share = share / failed.max(1) as f64;
    let finding = |(at, by_test): (&Location, BTreeMap<_, &Flip>)| {
        let flip = by_test.values().max_by(|a, b| a.strength().total_cmp(&b.strength()))?;
        let to = match &flip.way {
            Way::Truth(truth) => truth.to_string(),
            Way::Case(label) => format!("case {label}"),
            Way::NoCase => "default".to_owned(),
        };
        let values = flip.values.iter().map(|(name, value)| (&**name, &**value)).collect();
        let Flip { test, instance, doubt, .. } = flip;
        let json = FlipJson { test, instance: *instance, to: &to, values, doubt: *doubt };
        let finding = Finding {
            strength: share * strength(&by_test),
            sentence: flip.describe(failed == 1),
            json: serde_json::to_string(&json).ok()?,
            fix: None,
        };
        Some((at.clone(), finding))
    };
    Ok(by_statement.into_iter().filter_map(finding).collect())
}

fn gather_changes(basis: &Basis) -> Result<Findings, String> {
    let statements = evidence::load(basis)?.statements;
    if statements.is_empty() {
        return Ok(Findings::new());
    }
    let usable = basis.records.iter().filter(|test| test.is_usable());
    let failed = usable.clone().filter(|test| test.has_failed()).count();
    let passed = usable.count() - failed;
    let finding = |tested: &Tested| {
        let trial = tested.best(failed)?;
        let text = basis.code.sources.files.get(&tested.at.file).map_or("", |text| &text.content);
        let (change, changed) = (&trial.change, trial.change.changed_lines(text));
        let json = Json {
            kind: change.kind,
            changed: changed.as_deref(),
            failing: trial.failing,
            passing: trial.passing,
            passes_all: trial.is_fix,
            doubt: trial.doubt,
        };
        let finding = Finding {
            strength: trial.strength(failed),
            sentence: change.describe(text).words(", ").words(words::effect(trial, failed, passed)),
            json: serde_json::to_string(&json).ok()?,
            fix: changed.filter(|_| trial.is_fix).map(|lines| Fix {
                bytes: change.bytes.clone(),
                text: change.text.clone(),
                lines,
                sentence: change.describe(text),
            }),
        };
        Some((tested.at.clone(), finding))
    };
    Ok(statements.iter().filter_map(finding).collect())
}
