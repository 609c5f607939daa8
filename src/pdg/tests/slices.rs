use super::fixture;
use crate::location::Location;
use crate::packed::Lines;
use crate::pdg::Request;

#[test]
fn a_slice_goes_through_executed_statements_only() {
    let fixture = fixture(
        r#"int main(int argc, char **argv) {
            int sum = argc + 1;    // @sum
            int product = argc * 2;  // @product
            int result;
            if (argc > 1)          // @pick
                result = sum;      // @use_sum
            else
                result = product;  // @use_product
            printf("%d", result);  // @print
        }"#,
    );
    assert_eq!(fixture.slice(&["use_product"], None), "pick print sum use_sum");
    assert_eq!(fixture.slice(&["use_sum"], None), "pick print product use_product");
}

#[test]
fn a_result_does_not_lead_to_the_functions_other_callers() {
    let fixture = fixture(
        "int same(int x) {
            return x;         // @same
        }
        int main(void) {
            int a = same(1);  // @a
            int b = same(2);  // @b
            return a;         // @end
        }",
    );
    assert_eq!(fixture.slice(&[], None), "a end same");
}

#[test]
fn a_crash_is_sliced_from_where_it_stopped() {
    let fixture = fixture(
        r#"int main(void) {
            int *p = 0;   // @null
            int n = 1;    // @n
            *p = 2;       // @crash
            puts("ok");   // @print
        }"#,
    );
    assert_eq!(fixture.slice(&["print"], Some("crash")), "crash null");
    assert_eq!(fixture.slice(&["print"], None), "crash n null", "no criterion rules nothing out");
}

#[test]
fn jumps_and_unplaced_lines_stay_in() {
    let fixture = fixture(
        "int main(void) {
            int i = 0;          // @i
            while (i < 9) {     // @loop
                if (i == 4)     // @test
                    break;      // @break
                i++;            // @step
            }                   // @brace
            // @unplaced
            return i;           // @end
        }",
    );
    assert_eq!(fixture.slice(&[], None), "break end i loop step test unplaced");
}

#[test]
fn a_branch_that_skipped_a_write_or_an_output_is_a_potential_dependence() {
    let fixture = fixture(
        r#"int total;
        void bump(void) {
            total++;             // @bump
        }
        int main(int argc, char **argv) {
            int limit = 3;       // @limit
            int idle = 0;        // @idle
            if (argc > limit)    // @guard
                bump();          // @call
            if (argc > 5)        // @harmless
                idle = 1;        // @unread
            if (argc > 7)        // @quiet
                puts("many");    // @print
            return total;        // @end
        }"#,
    );
    let skipped = ["bump", "call", "unread", "print"];
    assert_eq!(fixture.slice(&skipped, None), "end");
    assert_eq!(fixture.potential(&skipped), "guard limit quiet");
    assert_eq!(fixture.potential(&[]), "");
}

#[test]
fn many_tests_at_once_get_the_slices_that_each_gets_the_plain_way() {
    let agenda = ["date.c", "date.h", "main.c", "queue.c", "queue.h", "rule.c", "rule.h"];
    let agenda = agenda.map(|name| format!("examples/agenda/src/{name}"));
    let alone = ["control", "callbacks", "longjmp"].map(|name| format!("tests/slices/{name}.c"));
    let mut random = fastrand::Rng::with_seed(1);
    for paths in [&agenda[..]].into_iter().chain(alone.chunks(1)) {
        let read = |path| std::fs::read_to_string(format!("{}/{path}", env!("CARGO_MANIFEST_DIR")));
        let files = paths.iter().map(|path| format!("//- {path}\n{}", read(path).unwrap()));
        let pdg = fixture(&files.collect::<String>()).pdg;
        let lines = || paths.iter().flat_map(|path| (1..90).map(move |it| Location::new(path, it)));
        let mut some = |share| lines().filter(|_| random.f64() < share).collect::<Vec<_>>();
        let drawn: Vec<_> = (0..150)
            .map(|test| (Lines::from_iter(some(0.3 + f64::from(test % 8) / 10.0)), some(0.02)))
            .collect();
        let requests: Vec<_> = (drawn.iter().zip([true, false].into_iter().cycle()))
            .map(|((covered, from), and_outputs)| Request {
                covered,
                from: from.clone(),
                and_outputs,
            })
            .collect();
        let slices = pdg.slices(&requests);
        assert!(slices.iter().any(|slice| !slice.lines.is_empty()));
        for (Request { covered, from, and_outputs }, fast) in requests.into_iter().zip(slices) {
            let slice = pdg.plain_slice(covered, &from.into_iter().collect(), and_outputs);
            assert_eq!(fast.lines, slice);
            let slice_of = |from: &_| pdg.plain_slice(covered, from, false);
            assert_eq!(fast.potential, pdg.plain_potential(covered, &slice, slice_of));
            let given = slice.locations().step_by(2).collect();
            assert_eq!(
                pdg.potential(covered, &given, slice_of),
                pdg.plain_potential(covered, &given, slice_of)
            );
        }
    }
}
