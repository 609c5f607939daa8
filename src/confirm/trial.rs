//! What one change did to the tests, and how much that says against its statement.

use serde::{Deserialize, Serialize};

use super::change::Change;
use crate::location::Location;

/// Of a change's strength, for passing the whole suite.
const FIX_SHARE: f64 = 0.3;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tested {
    #[serde(flatten)]
    pub at: Location,
    /// How many changes were tried.
    pub changes: usize,
    /// Those that made a failing test pass.
    pub repairs: Vec<Trial>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trial {
    pub change: Change,
    pub failing: Turnout,
    pub passing: Turnout,
    /// Every test was run, and all passed.
    pub is_fix: bool,
    pub doubt: Option<Doubt>,
}

/// Why a test that passes may not have been mended.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Doubt {
    /// The error still happens, and is no longer acted on.
    Silences,
    /// The tests pass by not coming to their checks.
    CutsShort,
    /// There are signs that the error is still there.
    MayHide,
    /// It loosens the check that found the error. That check may be too strict, or it may be right.
    WeakensCheck,
}

impl Doubt {
    #[cfg(target_os = "linux")]
    pub fn may_be_repair(doubt: Option<Self>) -> bool {
        !matches!(doubt, Some(Self::Silences | Self::CutsShort))
    }

    pub fn discount(doubt: Option<Self>) -> f64 {
        match doubt {
            None => 1.0,
            Some(Self::WeakensCheck) => 0.6,
            Some(Self::MayHide) => 0.25,
            Some(Self::Silences | Self::CutsShort) => 0.1,
        }
    }

    pub fn remark(doubt: Option<Self>) -> &'static str {
        match doubt {
            None => "",
            Some(Self::WeakensCheck) => "; this check reports the error, so that may only hide it",
            Some(Self::MayHide) => "; that may only hide an error",
            Some(Self::Silences) => "; that only silences the error",
            Some(Self::CutsShort) => "; that only cuts a test short",
        }
    }
}

/// Of the tests with one outcome that execute the statement.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Turnout {
    pub tests: usize,
    /// A sample of them, if not all.
    pub tried: usize,
    /// Those that got the other outcome.
    pub flipped: usize,
}

impl Tested {
    /// The most convincing repair, when `failed` tests fail in all.
    pub fn best(&self, failed: usize) -> Option<&Trial> {
        let order = |a: &&Trial, b: &&Trial| {
            a.is_fix.cmp(&b.is_fix).then(a.strength(failed).total_cmp(&b.strength(failed)))
        };
        // Of equals the first wins, which is the most like a real fix.
        self.repairs.iter().rev().max_by(order)
    }
}

impl Trial {
    /// From 0 to 1, when `failed` tests fail in all.
    pub fn strength(&self, failed: usize) -> f64 {
        let Self { failing, passing, is_fix, .. } = *self;
        let share = |part: f64, whole: f64| if whole > 0.0 { (part / whole).min(1.0) } else { 0.0 };
        let repaired = share(failing.flipped as f64, failing.tried as f64)
            * share(failing.tests as f64, failed as f64);
        // A sample may have missed the test that breaks, so it is charged with one.
        let doubt = f64::from(passing.tried < passing.tests);
        let broken = share(passing.flipped as f64 + doubt, passing.tried as f64 + doubt);
        self.change.kind.likeness_to_a_fix()
            * Doubt::discount(self.doubt)
            * ((1.0 - FIX_SHARE) * repaired * (1.0 - broken) + FIX_SHARE * f64::from(is_fix))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::confirm::change::ChangeKind;

    #[test]
    fn a_change_counts_by_what_it_repairs_and_breaks() {
        // Repaired of two; broken and tried of four; whether it passes the whole suite.
        let trials = [
            (2, 4, 4, false),
            (1, 0, 4, false),
            (2, 0, 2, false),
            (2, 0, 4, false),
            (2, 0, 4, true),
        ];
        let strengths = trials.map(|(repaired, broken, tried, is_fix)| {
            let change =
                Change { line: 1, kind: ChangeKind::Operator, bytes: 0..1, text: "<".into() };
            let failing = Turnout { tests: 2, tried: 2, flipped: repaired };
            let passing = Turnout { tests: 4, tried, flipped: broken };
            Trial { change, failing, passing, is_fix, doubt: None }.strength(2)
        });
        assert!(strengths.is_sorted_by(|a, b| a < b), "{strengths:?}");
        assert_eq!([strengths[0], strengths[4]], [0.0, 1.0]);
    }
}
