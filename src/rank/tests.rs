use proptest::prelude::*;

use super::information::leans_to_failure;
use super::*;
use crate::config::Entropy;
use crate::location::Location;
use crate::pdg::EdgeKind;
use crate::testing::seeded;

fn column(bits: &str) -> Column {
    let mut column = Column::with_capacity(bits.len());
    column.extend(bits.match_indices('1').map(|(test, _)| test));
    column
}

fn hits(failing: &Column, bits: &str) -> Hits {
    let column = column(bits);
    let failed = failing.ones().enumerate().filter(|&(_, test)| column[test]);
    let passed = column.difference_count(failing);
    Hits { failing: failed.map(|(failure, _)| failure).collect(), passed }
}

/// By line, from 1.
impl Matrix for Vec<Column> {
    fn columns(&self, _: Layer, statements: &[&Location]) -> Vec<Column> {
        statements.iter().map(|at| self[at.line as usize - 1].clone()).collect()
    }
}

/// Statement `i` is on line `i + 1`, and its slice column is its coverage.
pub fn spectra(failing: &str, columns: &[&str], edges: &[(u32, u32)]) -> Spectra {
    let failing = column(failing);
    let statements = (1..).zip(columns).map(|(line, bits)| {
        let causes = edges.iter().filter(|edge| edge.1 == line);
        let mut predecessors: Vec<_> = causes
            .map(|edge| Link {
                from: edge.0 as usize - 1,
                kind: EdgeKind::Data,
                via: None,
                is_observed: false,
            })
            .collect();
        predecessors.sort();
        Statement {
            covered: hits(&failing, bits),
            sliced: hits(&failing, bits),
            relevant: hits(&failing, bits),
            predecessors: predecessors.into(),
            ..Statement::new(Location::new("a.c", line))
        }
    });
    let matrix = Box::new(Vec::from_iter(columns.iter().map(|bits| column(bits))));
    Spectra {
        statements: statements.collect(),
        failing,
        matrix,
        has_slices: true,
        testimonies: Vec::new(),
    }
}

/// The paper's Table 1a.
fn calculator() -> Spectra {
    let mut columns = ["111111111111"; 16];
    for (statement, bits) in [
        (6, "111111000110"),
        (9, "111111110100"),
        (11, "000000000100"),
        (13, "000000110000"),
        (15, "111111001011"),
    ] {
        columns[statement - 1] = bits;
    }
    spectra("111111000000", &columns, &[(5, 6), (8, 9), (14, 15), (7, 15), (9, 15), (15, 16)])
}

fn counts(spectra: &Spectra, statement: usize) -> Counts {
    spectra.statements[statement - 1].covered.counts()
}

fn effect(spectra: &Spectra, id: StatementId) -> Option<f64> {
    causal::effects(spectra, &[id]).remove(&id)
}

fn lines(groups: &[Vec<StatementId>]) -> Vec<Vec<usize>> {
    groups.iter().map(|group| group.iter().map(|id| id + 1).collect()).collect()
}

fn ranks(ranking: &Ranking) -> Vec<(usize, usize, usize)> {
    ranking
        .suspects
        .iter()
        .map(|suspect| (suspect.id + 1, suspect.rank, suspect.worst_rank))
        .collect()
}

/// The paper prints two decimals, mostly truncated.
#[track_caller]
fn assert_printed<const N: usize>(found: [f64; N], printed: [f64; N]) {
    assert!(
        found.iter().zip(printed).all(|(a, b)| (a - b).abs() < 0.01),
        "{found:?} is not {printed:?}"
    );
}

#[test]
fn table_1b_follows_from_the_formulas() {
    let spectra = calculator();
    let scores = |method| {
        let ranking = rank(&spectra, method, &Options::default());
        [6, 9, 15].map(|statement| ranking.suspect(statement - 1).unwrap().score)
    };
    assert_printed(scores(Method::Ochiai), [0.87, 0.81, 0.81]);
    assert_eq!(scores(Method::O), [4.0, 3.0, 3.0]);
    assert_printed(scores(Method::Gp19), [16.97, 14.69, 14.69]);
}

#[test]
fn table_2_follows_from_the_matrix() {
    let spectra = calculator();
    let (all, entropy) = (spectra.totals(), Entropy::Shannon);
    let relevance = |s| entropy.relevance(counts(&spectra, s), all);
    let class = |s| if leans_to_failure(counts(&spectra, s), all) { 1.0 } else { -1.0 };
    let ratio = |s: usize, given: usize| {
        let columns = spectra.columns(Layer::Covered, [s - 1, given - 1]);
        let both = &columns[&(s - 1)] & &columns[&(given - 1)];
        entropy.correlation_ratio(
            counts(&spectra, s),
            counts(&spectra, given),
            spectra.counts(&both),
            all,
        )
    };
    assert_printed([6, 9, 11, 13, 15].map(relevance), [0.48, 0.34, 0.12, 0.23, 0.34]);
    assert_eq!([6, 9, 11, 13, 15].map(class), [1.0, 1.0, -1.0, -1.0, 1.0]);
    assert_printed([9, 11, 13, 15].map(|s| ratio(s, 6)), [-0.12, 0.15, -0.23, -0.12]);
    assert_printed([6, 11, 13, 15].map(|s| ratio(s, 9)), [-0.12, 0.08, 0.18, 0.41]);

    let second_weight = |s| 1.0 + ratio(s, 6);
    let third_weight = |s| second_weight(s) * (1.0 + ratio(s, 9));
    assert_printed([9, 11, 13, 15].map(second_weight), [0.88, 1.15, 0.77, 0.88]);
    assert_printed(
        [9, 11, 13, 15].map(|s| relevance(s) * second_weight(s) * class(s)),
        [0.30, -0.14, -0.18, 0.30],
    );
    assert_printed([11, 13, 15].map(third_weight), [1.24, 0.91, 1.24]);
    // The paper's J₃(S6) = −0.10 follows from none of its formulas.
    assert_printed(
        [11, 13, 15].map(|s| relevance(s) * third_weight(s) * class(s)),
        [-0.15, -0.21, 0.42],
    );
}

#[test]
fn table_2_selects_s6_then_s9_and_s15_into_two_chains() {
    let spectra = calculator();
    let selection = selection::select(&spectra, &Options { delta: 0.15, ..Options::default() });
    assert_eq!(lines(&selection), [vec![6], vec![9, 15]]);
    assert_eq!(lines(&chains::construct(&spectra, &selection, 10)), [vec![6], vec![9, 15]]);
}

#[test]
fn reweighting_prefers_a_partner_to_an_echo() {
    // Line 2 nearly repeats line 1. Line 3 is weaker alone, but with line 1 explains everything.
    let spectra = spectra(
        "1111000000000000",
        &["1111110000000000", "1111111000000000", "1111000111100000"],
        &[],
    );
    assert_eq!(
        lines(&selection::select(&spectra, &Options { delta: 1.0, ..Options::default() })),
        [[1], [3], [2]]
    );
}

#[test]
fn a_prior_separates_twins() {
    let mut spectra = spectra("1100", &["1110", "1110"], &[]);
    assert_eq!(
        ranks(&rank(&spectra, Method::Inforence, &Options::default())),
        [(1, 1, 2), (2, 1, 2)]
    );
    spectra.statements[1].prior = 0.5;
    assert_eq!(
        ranks(&rank(&spectra, Method::Inforence, &Options::default())),
        [(2, 1, 1), (1, 2, 2)]
    );
}

#[test]
fn quadratic_entropy_gives_its_own_relevance() {
    let spectra = calculator();
    // H(S6) = 4/9, H(Out) = 1/2 and H(S6 | Out) = 2/9.
    let relevance = Entropy::Quadratic.relevance(counts(&spectra, 6), spectra.totals());
    assert!((relevance - 8.0 / 17.0).abs() < 1e-12);
}

#[test]
fn chains_merge_and_their_number_is_limited() {
    let spectra = spectra("1", &["1"; 6], &[(5, 3), (3, 1)]);
    let selected = [0, 4, 1, 2, 3, 5].map(|id| vec![id]);
    // Line 2 finds no room. Line 3 then joins two chains, which makes room for line 4.
    assert_eq!(lines(&chains::construct(&spectra, &selected, 2)), [vec![5, 3, 1], vec![4]]);
}

#[test]
fn a_chain_round_a_loop_reads_down_the_page() {
    let spectra = spectra("1", &["1"; 4], &[(1, 2), (2, 3), (3, 1), (4, 2)]);
    assert_eq!(lines(&chains::construct(&spectra, &[vec![0, 1, 2, 3]], 1)), [[1, 4, 2, 3]]);
}

#[test]
fn matching_on_predecessors_removes_a_borrowed_effect() {
    // Line 1 causes the failures. Line 2 merely runs more often after it.
    let (failing, columns) = ("11110000", ["11110000", "11101000"]);
    assert_eq!(effect(&spectra(failing, &columns, &[]), 1), Some(0.5));
    assert_eq!(effect(&spectra(failing, &columns, &[(1, 2)]), 1), Some(0.0));
}

#[test]
fn an_effect_needs_tests_on_both_sides() {
    let spectra = calculator();
    assert_eq!(effect(&spectra, 0), None);
    assert_eq!(effect(&spectra, 14), Some(0.75));
}

#[test]
fn chains_are_ordered_by_effect_and_not_by_selection() {
    // Line 2 is selected first, but given line 1, which is excluded, it changes nothing.
    let mut spectra = spectra("11110000", &["11110000", "11100000", "11111100"], &[(1, 2)]);
    spectra.statements[0].is_excluded = true;
    let options = Options { delta: 1.0, ..Options::default() };
    assert_eq!(lines(&selection::select(&spectra, &options)), [[2], [3]]);
    assert_eq!(ranks(&rank(&spectra, Method::Inforence, &options)), [(3, 1, 1), (2, 2, 2)]);
}

#[test]
fn what_is_not_selected_follows_by_relevance_whether_or_not_it_is_in_a_slice() {
    let mut spectra = spectra("110000", &["110000", "111110", "111000", "111111"], &[]);
    let [nowhere, steering] = ["000000", "111100"].map(|bits| hits(&spectra.failing, bits));
    (spectra.statements[2].sliced, spectra.statements[2].relevant) =
        (nowhere.clone(), nowhere.clone());
    (spectra.statements[3].sliced, spectra.statements[3].relevant) = (nowhere, steering);
    let ranking = rank(&spectra, Method::Inforence, &Options::default());
    assert_eq!(ranks(&ranking), [(1, 1, 1), (3, 2, 2), (4, 3, 3), (2, 4, 4)]);
}

#[test]
fn the_default_weighs_failing_tests_then_branches_and_slices() {
    let mut spectra = spectra("1100", &["1111", "1111", "1111", "1000"], &[]);
    spectra.statements[0].sliced = hits(&spectra.failing, "0000");
    spectra.statements[2].branches =
        vec![hits(&spectra.failing, "1100"), hits(&spectra.failing, "0011")];
    let ranking = rank(&spectra, Method::Default, &Options::default());
    assert_eq!(ranks(&ranking), [(3, 1, 1), (2, 2, 2), (1, 3, 3), (4, 4, 4)]);
}

#[test]
fn a_trail_runs_from_a_cause_to_the_failure() {
    let mut spectra = calculator();
    spectra.statements[15].shows_failure = true;
    let ranking = rank(&spectra, Method::Default, &Options { delta: 0.15, ..Options::default() });
    assert_eq!(lines(&[ranking.trail(&spectra, 14)]), [[9, 15, 16]]);
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn rankings_are_total_and_ignore_the_order_of_tests(
        failing in "1[01]{9}",
        columns in prop::collection::vec("[01]{10}", 8),
        edges in prop::collection::vec((1u32..9, 1u32..9), 0..10),
    ) {
        let edges: Vec<_> = edges.into_iter().filter(|edge| edge.0 != edge.1).collect();
        let build = |turn: fn(&str) -> String| {
            let columns: Vec<_> = columns.iter().map(|bits| turn(bits)).collect();
            spectra(&turn(&failing), &columns.iter().map(String::as_str).collect::<Vec<_>>(), &edges)
        };
        let (forward, backward) = (build(str::to_owned), build(|bits| bits.chars().rev().collect()));
        for &method in <Method as clap::ValueEnum>::value_variants() {
            let ranking = rank(&forward, method, &Options::default());
            prop_assert_eq!(ranks(&ranking), ranks(&rank(&backward, method, &Options::default())));
            let mut ranked: Vec<_> = ranking.suspects.iter().map(|suspect| suspect.id).collect();
            ranked.sort();
            prop_assert_eq!(ranked, forward.suspects().collect::<Vec<_>>());
            for [a, b] in ranking.suspects.array_windows() {
                prop_assert_eq!(a.score.partial_cmp(&b.score), Some(b.rank.cmp(&a.rank)));
            }
        }
    }
}

fn first_lines(ranking: &Ranking, count: usize) -> Vec<usize> {
    ranking.suspects.iter().take(count).map(|suspect| suspect.id + 1).collect()
}

#[test]
fn a_rare_fault_gets_a_group_and_a_chain_beside_a_common_one() {
    // Line 1 is on every path, lines 2 to 4 go with six failures, and line 5 with the seventh.
    let mut columns = vec!["11111111111"];
    columns.extend(["11111100000"; 3]);
    columns.push("00000010000");
    columns.extend(["11111111100"; 20]);
    let spectra = spectra("11111110000", &columns, &[(2, 3), (3, 4)]);
    let ranking = rank(&spectra, Method::Default, &Options::default());
    let groups: Vec<_> = (ranking.groups.iter())
        .map(|group| (group.tests.len(), ranking.suspect(group.lead).unwrap()))
        .map(|(tests, lead)| {
            (tests, lead.id + 1, ranking.chains[lead.chain.unwrap()].steps.clone())
        })
        .collect();
    assert_eq!(groups, [(6, 2, vec![1]), (1, 5, vec![4])]);

    let rare = |without| {
        let ranking = rank(&spectra, Method::Default, &Options { without, ..Options::default() });
        ranking.suspect(4).unwrap().worst_rank
    };
    assert!(rare(vec![]) < rare(vec![Clue::Groups]));
}

#[test]
fn one_fault_that_shows_in_two_ways_is_one_group() {
    // Lines 2 and 3 each go with some failures only, and line 1 explains them all.
    let spectra = spectra("111100", &["111100", "110000", "001100"], &[]);
    let ranking = rank(&spectra, Method::Default, &Options::default());
    assert!(ranking.groups.is_empty());
    assert_eq!(first_lines(&ranking, 1), [1]);
}

#[test]
fn each_clue_breaks_a_tie_its_own_way() {
    type Favour = fn(&mut Spectra);
    let cases: [(Clue, Favour); 7] = [
        (Clue::Branches, |it| it.statements[1].branches.push(hits(&it.failing, "100"))),
        (Clue::Equalities, |it| it.statements[1].equalities.push(hits(&it.failing, "100"))),
        (Clue::Slices, |it| it.statements[1].sliced = hits(&it.failing, "100")),
        (Clue::Potential, |it| it.statements[1].relevant = hits(&it.failing, "100")),
        (Clue::Operators, |it| it.statements[1].operators = 1),
        (Clue::Distance, |it| it.statements[1].is_criterion = true),
        (Clue::Function, |it| it.statements[1..].iter_mut().for_each(|it| it.function = Some(1))),
    ];
    for (clue, favour) in cases {
        let mut spectra = spectra("100", &["111", "111", "110"], &[]);
        favour(&mut spectra);
        let ranks = |without| {
            let ranking =
                rank(&spectra, Method::Default, &Options { without, ..Options::default() });
            [0, 1].map(|id| ranking.suspect(id).unwrap().rank)
        };
        assert!(ranks(vec![])[1] < ranks(vec![])[0], "{clue:?}");
        let [first, second] = ranks(vec![clue]);
        assert_eq!(first, second, "{clue:?}");
    }
}

#[test]
fn a_finding_counts_against_its_statement_and_less_against_its_function() {
    let mut spectra = spectra("110000", &["111111"; 4], &[]);
    spectra.statements[1..].iter_mut().for_each(|statement| statement.function = Some(1));
    let strengths = vec![(2, 0.5), (3, 1.0)];
    spectra.testimonies.push(Testimony {
        kind: "k",
        weight: 0.4,
        function_share: 0.2,
        long_run_share: 1.0,
        strengths,
    });
    let ranks = |without| {
        let ranking = rank(&spectra, Method::Default, &Options { without, ..Options::default() });
        [0, 1, 2, 3].map(|id| ranking.suspect(id).unwrap().rank)
    };
    assert_eq!(ranks(vec![Clue::Function]), [4, 3, 2, 1]);
    assert_eq!(ranks(vec![Clue::Function, Clue::Findings("k")]), [1; 4]);
}
