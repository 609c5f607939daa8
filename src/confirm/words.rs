//! The sentences that report what `confirm` found.

#[cfg(target_os = "linux")]
use super::evidence::Trials;
use super::trial::{Doubt, Trial, Turnout};
use crate::text::count;

/// "all 6 failing tests pass and none of 40 passing tests breaks", of so many tests in all.
pub fn effect(trial: &Trial, failed: usize, passed: usize) -> String {
    // A test that never runs the line cannot be changed by it, so it counts as tried.
    let tried = |flips: Turnout, all: usize, noun| match flips.tried == flips.tests || trial.is_fix
    {
        true => (all, count(all, noun)),
        false => (flips.tried, format!("{} tried", count(flips.tried, noun))),
    };
    let repaired = match (trial.failing.flipped, tried(trial.failing, failed, "failing test")) {
        (1, (1, _)) if failed == 1 => "the failing test passes".to_owned(),
        (1, (_, tests)) => format!("1 of {tests} passes"),
        (flipped, (tried, tests)) if flipped == tried => format!("all {tests} pass"),
        (flipped, (_, tests)) => format!("{flipped} of {tests} pass"),
    };
    let broken = match (trial.passing.flipped, tried(trial.passing, passed, "passing test")) {
        (_, (0, _)) => String::new(),
        (0, (_, tests)) => format!(" and none of {tests} breaks"),
        (1, (_, tests)) => format!(", but 1 of {tests} breaks"),
        (flipped, (_, tests)) => format!(", but {flipped} of {tests} break"),
    };
    repaired + &broken + Doubt::remark(trial.doubt)
}

#[cfg(target_os = "linux")]
pub fn summary(Trials { statements, flipped, .. }: &Trials) -> String {
    let changes = statements.iter().map(|tested| tested.changes).sum();
    let repairs = statements.iter().flat_map(|tested| &tested.repairs);
    let repairs = Vec::from_iter(repairs.filter(|trial| Doubt::may_be_repair(trial.doubt)));
    let fixes = repairs.iter().filter(|trial| trial.is_fix).count();
    let tried = format!("{} to {}", count(changes, "change"), count(statements.len(), "line"));
    let changed = match repairs.len() {
        0 if changes == 0 => "no change was tried".to_owned(),
        0 => format!("{tried}: none mended a failing test"),
        repairs => format!("{tried}: {repairs} made failing tests pass, {fixes} the whole suite"),
    };
    let hits = flipped.flips.iter().filter(|flip| Doubt::may_be_repair(flip.doubt));
    let lines = hits.map(|flip| &flip.at).collect::<std::collections::BTreeSet<_>>().len();
    let flips = format!("{} of one branch's execution", count(flipped.tried, "flip"));
    match lines {
        _ if flipped.tried == 0 => changed,
        0 => format!("{flips}: none mended a failing test; {changed}"),
        _ => format!("{flips}: a failing test passed at {}; {changed}", count(lines, "line")),
    }
}
