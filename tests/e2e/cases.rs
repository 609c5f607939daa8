//! One spectrum for each case, with each real framework.

use serde_json::json;

use crate::builds::library;
use crate::project::{Project, assert_contains, repository};

/// Each program has the cases `low`, `above`, `within` and `crash`. `above` checks a right value
/// before the wrong one.
#[track_caller]
fn check(source: &str, flags: &str, more: &str, prefix: &str, outcomes: &str) -> Project {
    let project = library();
    project.write("cases.c", format!("#include \"clamp.h\"\n{source}"));
    project.write("inforence.toml", format!("build = '$CC -o cases cases.c clamp.c {flags}'\n[[test]]\nname = 't'\nrun = './cases'\n{more}"));
    let unity = repository().join("target/tools/unity");
    project.shell(&format!("cp -r '{}' framework", unity.display()));
    for (slices, kind) in [("static", "static"), ("exact", "exact")] {
        let output = project.run(&format!("run --slices {slices}"));
        assert_eq!(
            project.outcomes().replace(&format!("t::{prefix}"), ""),
            outcomes,
            "{}{}",
            output.stdout,
            output.stderr
        );
        let case = |name| project.json(&format!("slice t::{prefix}{name}"));
        let covered = ["low", "within", "above"]
            .map(|name| project.named(&json!({"clamp.c": case(name)["covered"]["clamp.c"]})));
        assert_eq!(covered, ["low", "within", "fault within"], "{slices}");
        let above = case("above");
        assert_eq!([&above["slice_kind"], &above["criterion"]["kind"]], [kind, "assertion"]);
        assert_eq!(
            above["criterion"]["lines"]["cases.c"],
            json!([project.line_of("cases.c", "12")]),
            "{slices}"
        );
        if slices == "exact" {
            assert_eq!(project.named(&above["slice"]), "fault");
            assert_eq!(project.named(&case("within")["slice"]), "within");
        }
        let ranking = project.json("rank --all");
        assert_eq!(
            ranking["statements"][0]["line"],
            project.line_of("clamp.c", "@fault"),
            "{slices}: {ranking}"
        );
        project.assert_only_ranked("clamp.c");
    }
    project
}

#[test]
fn unity_cases_are_split_up_to_a_crash() {
    let source = r#"#include "framework/unity.h"
        void setUp(void) {}
        void tearDown(void) {}
        static void low(void) { TEST_ASSERT_EQUAL_INT(0, clamp(-1, 0, 9)); }
        static void above(void) {
            TEST_ASSERT_EQUAL_INT(5, clamp(5, 0, 9));
            TEST_ASSERT_EQUAL_INT(9, clamp(12, 0, 9));
        }
        static void later(void) { TEST_IGNORE(); }
        static void within(void) { TEST_ASSERT_TRUE(clamp(5, 0, 9) == 5); }
        static void crash(void) { *(volatile int *)0 = 1; }
        int main(void) {
            UNITY_BEGIN();
            RUN_TEST(low); RUN_TEST(above); RUN_TEST(later); RUN_TEST(within); RUN_TEST(crash);
            return UNITY_END();
        }"#;
    let project = check(
        source,
        "framework/unity.c",
        "",
        "",
        "above fail, crash crash, later skip, low pass, within pass",
    );
    assert_eq!(project.json("slice t::above")["message"], "Expected 9 Was 8");
    assert_contains(&project.run("run --only '*::low'").stderr, "Running 1 test");

    project.replace("inforence.toml", "build =", "include = ['cases.c']\nbuild =");
    assert_contains(&project.json("rank --all")["statements"].to_string(), "cases.c");
}

#[test]
fn cmocka_cases_are_split_past_a_caught_crash() {
    let source = r#"#include <setjmp.h>
        #include <stdarg.h>
        #include <stddef.h>
        #include <cmocka.h>
        static int prepare(void **state) { return 0; }
        static void low(void **state) { assert_int_equal(clamp(-1, 0, 9), 0); }
        static void above(void **state) {
            assert_int_equal(clamp(5, 0, 9), 5);
            assert_int_equal(clamp(12, 0, 9), 9);
        }
        static void crash(void **state) { *(volatile int *)0 = 1; }
        static void later(void **state) { skip(); }
        static void within(void **state) { assert_true(clamp(5, 0, 9) == 5); }
        int main(void) {
            const struct CMUnitTest all[] = { cmocka_unit_test(low), cmocka_unit_test_setup(above, prepare),
                cmocka_unit_test(crash), cmocka_unit_test(later), cmocka_unit_test(within) };
            return cmocka_run_group_tests(all, NULL, NULL);
        }"#;
    check(source, "-lcmocka", "", "", "above fail, crash crash, later skip, low pass, within pass");
}

#[test]
fn check_cases_are_split_across_forks() {
    let source = r#"#include <check.h>
        START_TEST(low) { ck_assert_int_eq(clamp(-1, 0, 9), 0); } END_TEST
        START_TEST(above) {
            ck_assert_int_eq(clamp(5, 0, 9), 5);
            ck_assert_int_eq(clamp(12, 0, 9), 9);
        } END_TEST
        START_TEST(crash) { *(volatile int *)0 = 1; } END_TEST
        START_TEST(within) { ck_assert(clamp(_i, 0, 9) == _i); } END_TEST
        int main(void) {
            Suite *suite = suite_create("s");
            TCase *core = tcase_create("core");
            tcase_add_test(core, low); tcase_add_test(core, above); tcase_add_test(core, crash);
            tcase_add_loop_test(core, within, 0, 2);
            suite_add_tcase(suite, core);
            SRunner *runner = srunner_create(suite);
            srunner_run_all(runner, CK_NORMAL);
            return srunner_ntests_failed(runner);
        }"#;
    check(
        source,
        "$(pkg-config --libs check)",
        "",
        "",
        "above fail, crash crash, low pass, within pass, within #2 pass",
    );
}

#[test]
fn criterion_cases_are_split_across_workers() {
    let source = r#"#include <criterion/criterion.h>
        Test(s, low) { cr_assert_eq(clamp(-1, 0, 9), 0); }
        Test(s, above) {
            cr_assert_eq(clamp(5, 0, 9), 5);
            cr_assert_eq(clamp(12, 0, 9), 9);
        }
        Test(s, crash) { *(volatile int *)0 = 1; }
        Test(s, later) { cr_skip_test(); }
        Test(s, within) { cr_expect(clamp(5, 0, 9) == 5); }"#;
    check(
        source,
        "-lcriterion",
        "",
        "s::",
        "above fail, crash crash, later skip, low pass, within pass",
    );
}

#[test]
fn a_home_made_harness_is_split_by_its_pattern_even_if_it_exits_with_zero() {
    let source = r#"#include <stdio.h>
        #define EXPECT(condition) if (!(condition)) printf("%s:%d FAILED\n", __FILE__, __LINE__)
        static void test_nested(double limit) { EXPECT(clamp(-1, 0, 9) < limit); }
        static void test_low(void) { test_nested(0.5); }
        static void test_above(void) {
            EXPECT(clamp(5, 0, 9) == 5);
            EXPECT(clamp(12, 0, 9) == 9);
        }
        static void test_within(void) { EXPECT(clamp(5, 0, 9) == 5); }
        static void group(void) { test_within(); }
        int main(void) { test_low(); test_above(); group(); puts("1 FAILED"); }"#;
    let more = "[cases]\nfunctions = 'test_*'\nfailure = 'FAILED'";
    check(source, "", more, "test_", "above fail, low pass, within pass");
}

#[test]
fn a_home_made_case_can_fail_by_its_result_or_by_a_line_with_its_name() {
    let source = r#"#include <stdio.h>
        int test_good(void) { return 1; }
        int test_bad(void) { return 0; }
        int test_last(void) { __builtin_trap(); }
        #define RUN(test) if (!test()) puts("FAIL " #test)
        int main(void) { RUN(test_bad); RUN(test_good); RUN(test_last); }"#;
    for rule in ["failure = '^FAIL'", "fails_by_returning = 'zero'"] {
        let project =
            Project::single("gcc", source, &format!("[cases]\nfunctions = 'test_*'\n{rule}"));
        project.run("run");
        assert_eq!(
            project.outcomes(),
            "t::test_bad fail, t::test_good pass, t::test_last crash",
            "{rule}"
        );
    }
}
