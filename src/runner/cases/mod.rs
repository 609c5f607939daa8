//! Many tests from a single run of a command: its programs' cases, or each start of a program.

mod blame;
mod configured;
mod ending;
mod failure;
mod guessed;
mod paired;
mod report_files;
mod reported;
mod returns;
mod run;
mod splitter;
mod start;
mod words;

use std::path::Path;

pub use self::paired::of_starts;
pub use self::run::{Case, Run, Segment, own_functions};
pub use self::splitter::Splitter;
use crate::config::Cases;
use crate::frameworks::FRAMEWORKS;
use crate::results::{Outcome, Verdict};

/// `whole` judges the command, and `tree` holds its sources. A suite's runner has the last word on
/// a pass, but a lone script may exit with 0 whatever it has found.
pub fn find(
    run: &Run,
    settings: Option<&Cases>,
    whole: &Verdict,
    tree: &Path,
    is_in_suite: bool,
) -> Vec<Case> {
    let (has_failed, steps) = (whole.outcome.is_failure(), guessed::steps(run));
    let within = |start: usize| {
        let ended = &ending::for_cases(run, start, whole);
        let configured = settings.map(|it| configured::cases(run, run.of_start(start), it, ended));
        let mut cases = configured.unwrap_or_default();
        if cases.is_empty() {
            cases = reported::cases(run, start, ended);
        }
        if cases.is_empty() && settings.is_none() {
            cases = guessed::cases(run, run.of_start(start), &steps, ended, tree);
        }
        cases
    };
    let cases = Vec::from_iter((0..run.starts.len()).map(within));
    let is_explained = cases.iter().flatten().any(Case::has_failed);
    let failures = match run.starts.len() {
        0 | 1 => None,
        count if !has_failed && is_in_suite => Some(vec![None; count]),
        _ if !has_failed => Some(blame::announced(run, whole)),
        _ => Some(blame::failures(run, whole, is_explained)),
    };
    // Unless it is known which start failed, none is known to have passed.
    let failures =
        failures.filter(|it| !has_failed || is_explained || it.iter().any(Option::is_some));
    let Some(failures) = failures else { return cases.into_iter().flatten().collect() };
    let with_start = |(index, (mut cases, failure)): (usize, (Vec<Case>, Option<Verdict>))| {
        if cases.is_empty() || (failure.is_some() && !cases.iter().any(Case::has_failed)) {
            let verdict = failure.unwrap_or(Verdict::plain(Outcome::Pass, None));
            cases.push(Case::whole(&run.starts[index].name(), verdict, run.of_start(index)));
        }
        cases
    };
    cases.into_iter().zip(failures).enumerate().flat_map(with_start).collect()
}

pub fn shows_a_diff(output: [&[u8]; 2]) -> bool {
    output.iter().any(|bytes| String::from_utf8_lossy(bytes).lines().any(words::starts_a_diff))
}

/// For a run that could not be split: whether its output says that a case failed.
pub fn tells_of_failure(output: [&[u8]; 2], settings: Option<&Cases>) -> bool {
    let text = String::from_utf8_lossy(&output.concat()).into_owned();
    let formats = FRAMEWORKS.iter().flat_map(|framework| &framework.formats);
    settings.iter().flat_map(|it| &it.failure).any(|pattern| pattern.0.is_match(&text))
        || text.lines().any(|line| words::shouts_failure(line) || words::announces_failure(line))
        || text.lines().any(words::counts_failures)
        || formats.flat_map(|format| format.results(output)).any(|it| it.outcome.is_failure())
}
