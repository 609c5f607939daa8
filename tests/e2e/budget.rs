//! Keeping long tests from holding up the answer.

use crate::early::interrupt_after;
use crate::project::{Project, assert_contains};

#[test]
fn a_long_test_is_traced_only_if_it_fails_or_is_most_like_a_failure() {
    let source = "#include <stdio.h>\n#include <stdlib.h>\nint main(int argc, char **argv) {\n  long n = atol(argv[1]), sum = 0;\n  \
        while (n--)\n    sum++;\n  printf(\"%d\", sum > 0);\n}\n";
    let mut config = "build = '$CC -o app main.c'\nverify = false\ntimeout = 100\n".to_owned();
    let long = [("fails", 10_100_000, 0), ("medium", 2_100_000, 1), ("vast", 10_100_000, 1)];
    let short = ["a", "b", "c", "d", "e", "f", "g"].map(|name| (name, 1, 1));
    for (name, rounds, expected) in long.into_iter().chain(short) {
        config +=
            &format!("[[test]]\nname = '{name}'\nrun = './app {rounds}'\nstdout = '{expected}'\n");
    }
    let project = Project::new(&[("main.c", source), ("inforence.toml", &config)]);
    let output = project.run("run");
    assert_contains(&output.stderr, "1 test passed, and got static slices");
    for record in project.stored() {
        assert_eq!(
            record["slice_kind"],
            if record["test"] == "vast" { "static" } else { "exact" },
            "{record}"
        );
    }
    // Nothing is known of its branches, so it must not seem to have taken none.
    assert!(!output.stdout.contains("branches one way"), "{}", output.stdout);
}

/// `./app` with a number of rounds, and nine short tests that share the tracer's budget with `run`.
fn counting(run: &str) -> Project {
    let source = "#include <stdlib.h>\nint main(int argc, char **argv) {\n  long n = atol(argv[1]);\n  \
        while (n--)\n    argc++;\n  return 0;\n}\n";
    let short = ('a'..='i').map(|name| format!("[[test]]\nname = '{name}'\nrun = './app 1'\n"));
    let config = format!(
        "build = '$CC -o app main.c'\nverify = false\ntimeout = 100\n{}[[test]]\nname = 'long'\nrun = '{run}'\n",
        String::from_iter(short)
    );
    Project::new(&[("main.c", source), ("inforence.toml", &config)])
}

#[test]
fn a_long_test_that_starts_again_does_not_meet_what_it_left() {
    let project = counting("mkdir out && ./app 3000000 && rmdir out");
    assert_contains(&project.run("run -j2").stdout, "10 tests: 0 failed, 10 passed");
}

#[test]
fn a_long_test_does_not_run_on_sources_that_were_saved_during_the_run() {
    let project = counting("cp \"$EDITED\" \"$ORIGINAL\" && ./app 10100000");
    project.write("edited", project.read("main.c").replace("return 0", "return n + 1"));
    let mut run = project.command("run -j2");
    run.env("EDITED", project.root.join("edited")).env("ORIGINAL", project.root.join("main.c"));
    assert!(run.output().unwrap().status.success());
    // Only the traced build has the sources that the results are stored under.
    let long = project.stored().into_iter().find(|it| it["test"] == "long").unwrap();
    assert_eq!((&long["outcome"], &long["slice_kind"]), (&"pass".into(), &"exact".into()));
}

/// The outcome and the kind of slice of each of the `long` command's cases.
fn cases(project: &Project) -> String {
    let own = project.stored().into_iter().filter(|it| it["command"] == "long");
    let word = |value: &serde_json::Value| value.as_str().unwrap().replace("long::", "");
    let words = own.map(|it| ["test", "outcome", "slice_kind"].map(|key| word(&it[key])).join(" "));
    Vec::from_iter(words).join(", ")
}

/// `test_b` is long, and leaves a mark if the tracer follows it to its end.
fn with_cases(harness: &str, checked: &str) -> Project {
    let project = counting("./cases");
    let source = format!(
        "{harness}\n#include <stdio.h>\n#include <stdlib.h>\nint twice(int);\nint left = 5;\n\
         CASE(test_a) {{ CHECK(twice(0) == 0); }}\n\
         CASE(test_b) {{\n  for (int n = 0; n < 40000000; n++)\n    left = 2;\n  \
           if (getenv(\"INFORENCE_SLICES\"))\n    fclose(fopen(getenv(\"MARK\"), \"w\"));\n  CHECK(left == 2);\n}}\n\
         CASE(test_c) {{ CHECK({checked}); }}\n\
         CASE(test_d) {{ CHECK(twice(0) == 0); }}\nMAIN\n"
    );
    project.write("test.c", source);
    project.write("twice.c", "int twice(int n) {\n  return 3 * n;\n}\n");
    project.replace("inforence.toml", "main.c'", "main.c && $CC -o cases test.c twice.c -lcmocka'");
    let mut run = project.command("run -j2");
    let output = run.env("MARK", project.root.join("mark")).output().unwrap();
    assert_contains(&String::from_utf8_lossy(&output.stdout), "#1 twice.c:2");
    project
}

const CMOCKA: &str = "#include <stdarg.h>\n#include <stddef.h>\n#include <setjmp.h>\n#include <cmocka.h>\n\
    #define CASE(name) static void name(void **state)\n#define CHECK assert_true\n#define T cmocka_unit_test\n\
    #define MAIN int main(void) { const struct CMUnitTest all[] = {T(test_a), T(test_b), T(test_c), T(test_d)}; \
    return cmocka_run_group_tests(all, 0, 0); }";

/// It stops at its first failure, so a case that is skipped has to return what it usually does.
const HOME_MADE: &str = "#define CASE(name) static int name(void)\n\
    #define CHECK(it) if (!(it)) return puts(\"FAIL: \" #it), 0; return 1\n\
    #define MAIN int main(void) { return !(test_a() && test_b() && test_c() && test_d()); }";

#[test]
fn a_failing_case_is_traced_without_the_long_one_before_it() {
    let first = "test_a pass exact, test_b pass static, test_c fail exact";
    for (harness, rest) in [(CMOCKA, ", test_d pass static"), (HOME_MADE, "")] {
        let project = with_cases(harness, "twice(2) == 4");
        assert_eq!(cases(&project), format!("{first}{rest}"));
        assert!(!project.root.join("mark").exists());
    }
}

#[test]
fn a_case_that_fails_only_after_the_long_one_is_traced_with_it() {
    let project = with_cases(CMOCKA, "twice(left) != 6");
    assert_eq!(
        cases(&project),
        "test_a pass exact, test_b pass exact, test_c fail exact, test_d pass exact"
    );
}

#[test]
fn a_scripts_long_program_is_not_traced_for_an_earlier_ones_failure() {
    let project = counting("sh all.sh");
    project.write(
        "all.sh",
        "./app 1\n./app 2 && echo 'FAIL: ./app 2'\n./app 3\n./app 10100000\n./app 4\nexit 1\n",
    );
    project.run("run -j2");
    assert_eq!(
        cases(&project),
        "app 1 pass exact, app 10100000 pass static, app 2 fail approximate, app 3 pass exact, app 4 pass static"
    );
}

#[test]
fn many_tests_of_middling_length_share_one_budget() {
    let project = counting("./app 1");
    let more = (10..32).map(|n| format!("[[test]]\nname = 'm{n}'\nrun = './app 1900000'\n"));
    project.write("inforence.toml", project.read("inforence.toml") + &String::from_iter(more));
    project.run("run -j2");
    let spared = project.stored().into_iter().filter(|it| it["slice_kind"] == "static");
    assert_eq!(
        Vec::from_iter(spared.map(|it| it["test"].clone())),
        ["m27", "m28", "m29", "m30", "m31"]
    );
}

#[test]
fn a_compile_error_starts_no_build_for_coverage_where_clang_has_worked() {
    let project = counting("./app 1");
    project.run("run");
    project.replace("main.c", "argc++;", "argc++");
    let output = project.command("run").output().unwrap();
    assert_contains(&String::from_utf8_lossy(&output.stderr), "main.c:5");
    assert!(!output.status.success() && !project.root.join(".inforence/build/coverage").exists());
}

#[test]
fn a_case_that_an_edit_affects_is_ranked_before_the_long_ones_have_run() {
    let project = with_cases(CMOCKA, "twice(2) == 4");
    project.replace("twice.c", "3 * n", "2 * n");
    project.replace(
        "test.c",
        "CHECK(left",
        "system(\"test -z $WAIT || sleep 600\");\n  CHECK(left",
    );
    project.run("run -j2");
    project.replace("twice.c", "2 * n", "4 * n");
    interrupt_after(&project, "run -j2", "twice.c:2  return 4 * n;  changed");
    assert_contains(&cases(&project), "test_b pass static, test_c fail static");
}

#[test]
fn a_case_that_fails_only_without_the_long_one_is_not_stored_and_ends_the_previews() {
    let project = with_cases(CMOCKA, "twice(left) == 4");
    let mark = project.root.join(".inforence/build/exact/no-previews");
    assert!(!mark.exists());
    project.replace("twice.c", "3 * n", "2 * n");
    assert_contains(&project.run("run -j2").stdout, " 0 failed");
    assert!(mark.exists());
}
