//! The JSON that scripts rely on. Fields may be added, never changed.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::value::RawValue;

use super::confidence::Verdict;
use super::rounded;
use crate::location::Location;
use crate::pdg::{Dependence, EdgeKind};
use crate::rank::{self, Method, Suspect};
use crate::results::Since;
use crate::workspace::{Analysis, KINDS, Tally};

#[derive(Serialize)]
pub struct Ranking<'a> {
    version: u32,
    method: Method,
    tests: Tally,
    partial: bool,
    confidence: Option<Verdict>,
    baselines: Vec<Compared<'a>>,
    statements: Vec<Statement>,
    chains: Vec<Chain<'a>>,
    groups: Vec<Group<'a>>,
}

#[derive(Serialize)]
struct Compared<'a> {
    since: Since,
    commit: Option<&'a str>,
    tests: Vec<&'a str>,
}

#[derive(Serialize)]
struct Group<'a> {
    tests: Vec<&'a str>,
    suspect: Location,
    chain: Option<usize>,
}

#[derive(Serialize)]
struct Statement {
    #[serde(flatten)]
    at: Location,
    stale: bool,
    rank: usize,
    worst_rank: usize,
    score: f64,
    failed: usize,
    passed: usize,
    failed_slices: Option<usize>,
    passed_slices: Option<usize>,
    relevance: f64,
    effect: Option<f64>,
    chain: Option<usize>,
    #[serde(flatten)]
    findings: BTreeMap<&'static str, Option<Box<RawValue>>>,
}

#[derive(Serialize)]
struct Chain<'a> {
    id: usize,
    effect: Option<f64>,
    steps: Vec<Location>,
    edges: Vec<Edge<'a>>,
}

#[derive(Serialize)]
struct Edge<'a> {
    from: usize,
    to: usize,
    kind: &'static str,
    via: Option<&'a str>,
    relation: EdgeKind,
    observed: bool,
}

pub fn ranking<'a>(analysis: &'a Analysis, suspects: &[Suspect]) -> Ranking<'a> {
    let statement = |suspect: &Suspect| {
        let sliced = analysis.spectra.has_slices.then_some(suspect.sliced);
        Statement {
            at: analysis.location(suspect.id),
            stale: analysis.fate(suspect.id).kept().is_none(),
            rank: suspect.rank,
            worst_rank: suspect.worst_rank,
            score: rounded(suspect.score),
            failed: suspect.covered.failed,
            passed: suspect.covered.passed,
            failed_slices: sliced.map(|tests| tests.failed),
            passed_slices: sliced.map(|tests| tests.passed),
            relevance: rounded(suspect.relevance),
            effect: suspect.effect.map(rounded),
            chain: suspect.chain.map(|index| index + 1),
            findings: (KINDS.iter().zip(&analysis.evidence.findings))
                .map(|(kind, findings)| {
                    let finding = findings.get(analysis.recorded(suspect.id));
                    (kind.name, finding.and_then(|it| RawValue::from_string(it.json.clone()).ok()))
                })
                .collect(),
        }
    };
    let chain = |(id, chain): (usize, &rank::Chain)| Chain {
        id,
        effect: chain.effect().map(rounded),
        steps: chain.steps.iter().map(|&step| analysis.location(step)).collect(),
        edges: (chain.edges(&analysis.spectra).into_iter())
            .map(|(from, to, link)| Edge {
                from,
                to,
                kind: if link.kind.carries_data() { "data" } else { "control" },
                via: link.via.as_deref(),
                relation: link.kind,
                observed: link.is_observed,
            })
            .collect(),
    };
    let group = |group: &rank::Group| Group {
        tests: analysis.tests_of(group),
        suspect: analysis.location(group.lead),
        chain: analysis.ranking.suspect(group.lead).and_then(|lead| Some(lead.chain? + 1)),
    };
    Ranking {
        version: 1,
        method: analysis.ranking.method,
        tests: analysis.tally,
        partial: analysis.is_partial(),
        confidence: Verdict::of(analysis),
        baselines: (analysis.evidence.comparisons().into_iter())
            .map(|(baseline, tests)| Compared {
                since: baseline.since,
                commit: baseline.commit.as_deref(),
                tests: tests.into_iter().map(|it| &*it.test).collect(),
            })
            .collect(),
        statements: suspects.iter().map(statement).collect(),
        chains: (1..).zip(&analysis.ranking.chains).map(chain).collect(),
        groups: analysis.ranking.groups.iter().map(group).collect(),
    }
}

#[derive(Serialize)]
pub struct Dependences {
    control: Vec<Predecessor>,
    data: Vec<Predecessor>,
}

#[derive(Serialize)]
struct Predecessor {
    #[serde(flatten)]
    at: Location,
    #[serde(skip_serializing_if = "Option::is_none")]
    via: Option<smol_str::SmolStr>,
}

pub fn dependences(found: Vec<Dependence>) -> Dependences {
    let (data, control) = found.into_iter().partition(|dependence| dependence.kind.carries_data());
    let listed = |found: Vec<Dependence>| {
        found.into_iter().map(|found| Predecessor { at: found.on, via: found.via }).collect()
    };
    Dependences { control: listed(control), data: listed(data) }
}
