//! How far a ranking can be trusted, and what would most improve it.

use std::collections::BTreeMap;

use serde::Serialize;

use super::evidence::Evidence;
use crate::rank::{Method, Ranking, Spectra, StatementId};
use crate::results::{CriterionKind, Record};

/// A line that scores this much less than another is about a third as likely to be the fault.
const SCORE_SCALE: f64 = 0.1;
/// So many lines does a user read.
pub const READ: usize = 5;
/// The share of the suspicion that those lines hold in a strong ranking.
const STRONG_FOCUS: f64 = 0.3;
/// Failures that run more lines than this are too wide for `confirm` to search.
const LONG_TEST: usize = 2000;
/// A function leads if it has this many of the first so many lines.
const MAJORITY: (usize, usize) = (6, 10);

#[derive(Clone, Copy)]
pub struct Confidence {
    /// From 0 to 1: the share of the suspicion that the first five lines hold.
    pub focus: f64,
    /// `None` if the evidence is strong.
    pub weakness: Option<Weakness>,
}

#[derive(Clone, Copy)]
pub struct Weakness {
    pub cause: Cause,
    pub remedy: Remedy,
    pub function: Option<Leader>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    NoPassingTest,
    ManyLines,
    UnknownPlace,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Remedy {
    Confirm,
    SplitTest,
    PassingTest,
}

/// The function that most of the first lines are in.
#[derive(Clone, Copy)]
pub struct Leader {
    /// Its best suspect.
    pub best: StatementId,
    pub lines: usize,
    pub of: usize,
}

impl Confidence {
    /// Only `default` has scores that were measured for this.
    pub fn of(evidence: &Evidence, spectra: &Spectra, ranking: &Ranking) -> Option<Self> {
        let best = ranking.suspects.first().filter(|_| ranking.method == Method::Default)?.score;
        let (mut first, mut all) = (0.0, 0.0);
        for suspect in &ranking.suspects {
            let suspicion = ((suspect.score - best) / SCORE_SCALE).exp();
            first += if suspect.worst_rank <= READ { suspicion } else { 0.0 };
            all += suspicion;
        }
        let focus = first / all;
        let failures = evidence.failing();
        let cause = if spectra.totals().passed == 0 {
            Some(Cause::NoPassingTest)
        } else if focus < STRONG_FOCUS {
            Some(Cause::ManyLines)
        } else {
            matches!(failures[..], [only] if !shows_where(only)).then_some(Cause::UnknownPlace)
        };
        let weakness = cause.map(|cause| Weakness {
            cause,
            remedy: remedy(evidence, ranking, cause),
            function: leader(spectra, ranking),
        });
        Some(Self { focus, weakness })
    }
}

fn shows_where(failure: &Record) -> bool {
    failure.criterion.as_ref().is_some_and(|it| it.kind != CriterionKind::Outputs)
}

fn remedy(evidence: &Evidence, ranking: &Ranking, cause: Cause) -> Remedy {
    let is_confirmed = evidence.is_confirmed();
    match cause {
        Cause::NoPassingTest => Remedy::PassingTest,
        _ if ranking.suspects.len() > LONG_TEST => Remedy::SplitTest,
        _ if is_confirmed => Remedy::PassingTest,
        _ => Remedy::Confirm,
    }
}

fn leader(spectra: &Spectra, ranking: &Ranking) -> Option<Leader> {
    let (least, of) = MAJORITY;
    let first = ranking.suspects.iter().take_while(|suspect| suspect.rank <= of);
    let mut by_function = BTreeMap::<_, Vec<_>>::new();
    for suspect in first.clone() {
        let function = spectra.statements[suspect.id].function;
        by_function.entry(function).or_default().push(suspect.id);
    }
    // A tie is counted whole.
    let read = first.count();
    let is_major = |lines: &Vec<_>| lines.len() * of >= least * read.max(of);
    let (_, lines) = by_function.into_iter().find(|it| it.0.is_some() && is_major(&it.1))?;
    Some(Leader { best: lines[0], lines: lines.len(), of: read })
}
