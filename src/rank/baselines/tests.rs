use proptest::prelude::*;

use super::counts::*;
use super::{baah, relief};
use crate::pdg::EdgeKind;
use crate::rank::formulas::{gp19, o, ochiai};
use crate::rank::order::Key;
use crate::rank::tests::spectra;
use crate::rank::{Counts, Method, Options, Spectra, rank};
use crate::testing::seeded;

/// Failing tests that executed the statement, all failing tests, and the same for passing ones.
const CASES: [[usize; 4]; 5] =
    [[6, 6, 2, 6], [3, 7, 40, 120], [1, 1, 5, 9], [25, 30, 1400, 1578], [2, 9, 30, 31]];

type Formula = fn(Counts, Counts) -> f64;

fn score(formula: Formula, [failed, all_failed, passed, all_passed]: [usize; 4]) -> f64 {
    formula(Counts { failed, passed }, Counts { failed: all_failed, passed: all_passed })
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-9, "{found} is not {expected}");
}

#[track_caller]
fn check(formula: Formula, expected: [f64; 5]) {
    for (case, expected) in CASES.into_iter().zip(expected) {
        assert_close(score(formula, case), expected);
    }
}

/// The figures are those of FLITSR 3.0.0, where O^P is `naish2`.
#[test]
fn formulas_agree_with_flitsr() {
    check(ochiai, [0.866025404, 0.172917125, 0.40824829, 0.120912708, 0.11785113]);
    check(tarantula, [0.75, 0.5625, 0.642857143, 0.484346225, 0.186746988]);
    check(op, [5.714285714, 2.669421488, 0.5, 24.113362888, 1.0625]);
    check(dstar, [18.0, 0.204545455, 0.2, 0.444839858, 0.108108108]);
}

/// The figures are those of SFLKit 0.5.7, where O is `Naish1`.
#[test]
fn formulas_agree_with_sflkit() {
    check(o, [4.0, -1.0, 4.0, -1.0, -1.0]);
    check(gp02, [17.414213562, 30.21309914, 8.236067977, 114.099901996, 11.477225575]);
    check(gp03, [5.880968155, 1.63567866, 1.111785941, 24.240120176, 1.21541169]);
    check(gp19, [16.970562748, 18.734993995, 0.0, 866.746791168, 11.66190379]);
}

/// The sizes are SciPy's `chi2_contingency` without correction, over the number of tests.
#[test]
fn crosstab_is_a_signed_chi_square() {
    check(crosstab, [0.5, 0.002109371, 0.074074074, -0.000526728, -0.605734767]);
}

#[test]
fn heuristic_iii_weighs_tests_in_three_tiers() {
    for (formula, alpha) in [(h3b as Formula, 0.001), (h3c, 0.0001)] {
        let expected = [
            2.4 - 1.1,
            2.1 - (1.1 + 38.0 * alpha * 7.0 / 120.0),
            1.0 - 5.0 * alpha / 9.0,
            2.59 - (1.4 + 1395.0 * alpha * 30.0 / 1578.0),
            2.0 - (1.0 + 29.0 * alpha * 9.0 / 31.0),
        ];
        check(formula, expected);
    }
}

#[test]
fn entropy_is_the_information_gained_under_quadratic_entropy() {
    // H(s) = 4/9 and H(s | Out) = 2/9, whichever outcome the statement goes with.
    assert_close(score(entropy, [6, 6, 2, 6]), 2.0 / 9.0);
    assert_close(score(entropy, [2, 6, 6, 6]), -2.0 / 9.0);
}

#[test]
fn dstar_puts_a_perfect_statement_first_at_any_size() {
    for failed in [1, 4, 1_000_000] {
        let key = |passed| Key::new([score(dstar, [failed, failed, passed, 9])]);
        assert!(key(0) > key(1) && key(1) > key(2), "{failed}");
    }
}

#[test]
fn every_method_gives_finite_scores_when_a_margin_is_empty() {
    for (failing, columns) in [("1", ["1", "1"]), ("11", ["11", "10"]), ("10", ["10", "11"])] {
        let spectra = spectra(failing, &columns, &[(1, 2)]);
        for &method in <Method as clap::ValueEnum>::value_variants() {
            let suspects = rank(&spectra, method, &Options::default()).suspects;
            assert!(
                suspects.len() == 2 && suspects.iter().all(|s| s.score.is_finite()),
                "{method:?}"
            );
        }
    }
}

/// The last statement depends on all the others.
fn guarded(failing: &str, columns: &[&str], kind: EdgeKind) -> Spectra {
    let last = columns.len() as u32;
    let mut spectra =
        spectra(failing, columns, &Vec::from_iter((1..last).map(|line| (line, last))));
    let links = &mut spectra.statements[columns.len() - 1].predecessors;
    std::sync::Arc::make_mut(links).iter_mut().for_each(|link| link.kind = kind);
    spectra
}

/// The first two figures are NumPy's `lstsq` on one row for each test.
#[test]
fn the_regression_adjusts_for_the_guard_alone() {
    let treated = "111010101000";
    let effect = |guard, kind| {
        let spectra = guarded("111100000010", &[guard, treated], kind);
        baah::regression(&spectra, &spectra.columns_around(1..2), 1)
    };
    assert_close(effect("110011001100", EdgeKind::Control), 0.25);
    assert_close(effect("111111110000", EdgeKind::Control), 0.095238095);
    let unadjusted = 3.0 / 6.0 - 2.0 / 6.0;
    assert_close(effect("111111110000", EdgeKind::Data), unadjusted);
    assert_close(effect(treated, EdgeKind::Control), unadjusted);
}

/// The figure is from SciPy's `cdist`. Euclidean distance would give 11/60.
#[test]
fn matching_is_by_mahalanobis_distance() {
    let [a, b, c, treated] = ["111111100000", "110011001100", "101010011010", "111010001000"];
    let not_a = "000000011111";
    for columns in [&[a, b, c, treated][..], &[a, b, c, not_a, treated]] {
        let spectra = guarded("110100100010", columns, EdgeKind::Data);
        let last = columns.len() - 1;
        assert_close(
            baah::matching(&spectra, &spectra.columns_around(last..last + 1), last),
            2.0 / 15.0,
        );
    }
}

/// One test at a time, with no grouping.
fn plain_relief(failing: &[u8], columns: &[&[u8]], statement: usize) -> f64 {
    let distance = |a: usize, b: usize| columns.iter().filter(|bits| bits[a] != bits[b]).count();
    let difference = |test: usize, is_hit: bool| {
        let others = (0..failing.len())
            .filter(|&other| other != test && (failing[other] == failing[test]) == is_hit);
        let least = others.clone().map(|other| distance(test, other)).min();
        let nearest: Vec<_> =
            others.filter(|&other| Some(distance(test, other)) == least).collect();
        let bits = columns[statement];
        nearest.iter().filter(|&&other| bits[other] != bits[test]).count() as f64
            / nearest.len().max(1) as f64
    };
    let votes = (0..failing.len()).map(|test| difference(test, false) - difference(test, true));
    votes.sum::<f64>() / failing.len() as f64
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn relief_agrees_with_a_plain_loop(failing in "1[01]{9}", columns in prop::collection::vec("[01]{10}", 1..6)) {
        let spectra = spectra(&failing, &Vec::from_iter(columns.iter().map(String::as_str)), &[]);
        let (score, columns) = (relief::scorer(&spectra), Vec::from_iter(columns.iter().map(String::as_bytes)));
        for id in 0..columns.len() {
            assert_close(score(id), plain_relief(failing.as_bytes(), &columns, id));
        }
    }
}
