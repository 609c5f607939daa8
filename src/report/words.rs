//! The sentences that explain a ranking, shared by the terminal and the editors.

use crate::location::Location;
use crate::rank::{self, Counts, Link, StatementId, Suspect};
use crate::results::{Baseline, Record, Since};
use crate::sources::Fate;
use crate::story::LinkKind;
use crate::text::count;
use crate::workspace::{Analysis, Tally};

pub const FAILURE: &str = "the failure shows here";

/// "#3", or "#3-5" for a tie.
pub fn rank(suspect: &Suspect) -> String {
    match suspect.worst_rank - suspect.rank {
        0 => format!("#{}", suspect.rank),
        _ => format!("#{}-{}", suspect.rank, suspect.worst_rank),
    }
}

pub fn tally(tally: Tally) -> String {
    let Tally { passed, failed, skipped, outdated } = tally;
    let others = [(outdated, "not run again"), (skipped, "skipped")];
    let others =
        others.iter().filter(|it| it.0 > 0).map(|(tests, fate)| format!(", {tests} {fate}"));
    let (all, others) = (count(passed + failed + skipped, "test"), String::from_iter(others));
    format!("{all}: {failed} failed, {} passed{others}", passed - outdated)
}

/// Says what the sources were compared with, in whole sentences.
pub fn baselines(analysis: &Analysis) -> Vec<String> {
    let sentence = |(baseline, tests): (&Baseline, Vec<&Record>)| {
        let commit = baseline.commit.as_deref().unwrap_or_default();
        let tests = match tests.len() - 1 {
            0 => format!("{:?}", tests[0].test),
            others => format!("{:?} and {}", tests[0].test, count(others, "other test")),
        };
        match baseline.since {
            Since::Passed => format!("Compared with the sources on which {tests} last passed."),
            Since::Named => format!("Compared with `{commit}`."),
            Since::Head => format!(
                "Compared with the last commit, {commit}, on which {tests} may have failed too."
            ),
        }
    };
    let mut sentences = Vec::from_iter(analysis.evidence.comparisons().into_iter().map(sentence));
    if let Some(last) = sentences.last_mut().filter(|_| !analysis.evidence.has_edits()) {
        *last += " No edit to the tested code is known to bear on the failures.";
    }
    sentences
}

/// The evidence against a suspect, the most telling first. Never empty.
pub fn reasons(analysis: &Analysis, suspect: &Suspect) -> Vec<String> {
    [findings(analysis, suspect, &backticked), observations(analysis, suspect)].concat()
}

pub fn backticked(code: &str) -> String {
    format!("`{code}`")
}

/// The reasons from outside the test results. `quote` sets the user's code off.
pub fn findings(
    analysis: &Analysis,
    suspect: &Suspect,
    quote: &dyn Fn(&str) -> String,
) -> Vec<String> {
    let age = if analysis.present.drift.is_empty() { "" } else { " (before the latest edits)" };
    analysis.findings(suspect.id).map(|finding| finding.sentence.quoted(quote) + age).collect()
}

/// The reasons that need no intervention. They hold none of the user's text.
pub fn observations(analysis: &Analysis, suspect: &Suspect) -> Vec<String> {
    let all = analysis.spectra.totals();
    let tests = |hit: Counts| {
        format!(
            "{} of {} and {} of {} passing",
            hit.failed,
            count(all.failed, "failing test"),
            hit.passed,
            all.passed
        )
    };
    let is_definition = analysis.spectra.statements[suspect.id].definition.is_some();
    let run =
        format!("{} by {}", if is_definition { "used" } else { "run" }, tests(suspect.covered));
    let mut reasons = match analysis.spectra.has_slices {
        false => vec![run],
        true if suspect.relevant.failed > suspect.sliced.failed => {
            let steered = format!("may have steered {}", tests(suspect.relevant));
            [steered]
                .into_iter()
                .chain((suspect.relevant != suspect.covered).then_some(run))
                .collect()
        }
        true if suspect.sliced.failed == 0 => vec![run, "in no failing test's slice".to_owned()],
        true if suspect.sliced == suspect.covered => {
            vec![format!("in the slice of {}", tests(suspect.sliced))]
        }
        true => vec![format!("in the slice of {}", tests(suspect.sliced)), run],
    };
    reasons.extend(suspect.branch.map(|branch| format!("branches one way in {}", tests(branch))));
    reasons
        .extend(suspect.equality.map(|equal| format!("compares equal values in {}", tests(equal))));
    let statement = &analysis.spectra.statements[suspect.id];
    reasons.extend(statement.is_aftermath.then(|| "runs only on the way to giving up".to_owned()));
    reasons.extend(statement.is_generated.then(|| "in a generated file".to_owned()));
    let led = analysis.ranking.groups.iter().filter(|group| group.lead == suspect.id);
    let led: usize = led.map(|group| group.tests.len()).sum();
    reasons.extend(
        (led > 0)
            .then(|| format!("the first suspect for a group of {}", count(led, "failing test"))),
    );
    reasons
}

pub fn staleness(analysis: &Analysis, id: StatementId) -> Option<&'static str> {
    staleness_at(analysis, analysis.recorded(id))
}

pub fn staleness_at(analysis: &Analysis, recorded: &Location) -> Option<&'static str> {
    match analysis.present.drift.follow(recorded) {
        Fate::Kept(_) => None,
        Fate::Changed(_) => Some("stale: this line has changed since the tests ran"),
        Fate::Deleted => Some("stale: this line was deleted after the tests ran"),
    }
}

/// Effects are estimated for the statements of chains only.
pub fn effect(suspect: &Suspect) -> Option<String> {
    suspect.chain.map(|_| match suspect.effect {
        Some(effect) => format!("causal effect on failure {effect:+.2}"),
        None => "causal effect not estimable: every test runs it".to_owned(),
    })
}

/// How the line that `link` comes from leads to the next one.
pub fn relation(link: &Link) -> String {
    relation_by(link.kind.into(), link.via.as_deref())
}

pub fn relation_by(kind: LinkKind, via: Option<&str>) -> String {
    match (kind, via) {
        (LinkKind::Data, Some(name)) => format!("`{name}` flows to"),
        (LinkKind::Data, None) => "its value flows to".to_owned(),
        (LinkKind::Argument, Some(name)) => format!("passes `{name}` to"),
        (LinkKind::Argument, None) => "passes an argument to".to_owned(),
        (LinkKind::Return, Some(name)) => format!("`{name}` returns this to"),
        (LinkKind::Return, None) => "returns this to".to_owned(),
        (LinkKind::Call, Some(name)) => format!("calls `{name}`, which runs"),
        (LinkKind::Call, None) => "calls the function that runs".to_owned(),
        (LinkKind::Control, _) => "decides whether to run".to_owned(),
        (LinkKind::Skipped | LinkKind::Indirect, _) => "leads to".to_owned(),
    }
}

/// What each step of a trail does.
pub fn narrate(analysis: &Analysis, trail: &[StatementId]) -> Vec<String> {
    let step = |(index, &id): (usize, &StatementId)| {
        let next = trail
            .get(index + 1)
            .and_then(|&next| Some((next, rank::link(&analysis.spectra, id, next)?)));
        match next {
            Some((next, link)) => format!("{} {}", relation(link), place(analysis, id, next)),
            None if analysis.spectra.statements[id].shows_failure => FAILURE.to_owned(),
            None => "no known dependence leads from here to the failure".to_owned(),
        }
    };
    trail.iter().enumerate().map(step).collect()
}

/// "line 9" within a file, "other.c:9" across files.
pub fn place(analysis: &Analysis, from: StatementId, to: StatementId) -> String {
    place_from(&analysis.location(from), &analysis.location(to))
}

pub fn place_from(from: &Location, to: &Location) -> String {
    if from.file == to.file { format!("line {}", to.line) } else { to.to_string() }
}
