//! `confirm` undoes the edits since the baseline.

use serde_json::json;

use crate::baselines::{commit, project, test};
use crate::project::assert_contains;

#[test]
fn one_wrong_edit_among_harmless_ones_is_found_and_offered() {
    let project = project();
    project.run("run --slices static");
    project.replace("main.c", "int a = n;", "int a = argc;");
    project.replace("main.c", "a + STEP", "STEP + a");
    project.replace("main.c", "    spare = 1;\n", "");
    project.run("run --slices static");
    let printed = project.run("confirm --budget 600").stdout;
    assert_contains(&printed, "undoing 1 of 3 edits makes all the tests pass: main.c:6\n");
    assert_contains(&printed, "try: int a = n;");
    let first = &project.suspects()[0];
    assert_eq!(first["line"], 6);
    assert_eq!(first["undone"], json!({"hunks": 1, "tests": ["t1"], "passes_all": true}));
}

#[test]
fn edits_that_are_not_the_cause_stop_counting() {
    let project = project();
    project.write("inforence.toml", project.read("inforence.toml") + &test(9, 66));
    commit(&project);
    project.replace("main.c", "a + STEP", "STEP + a");
    assert_contains(&project.run("run --slices static --since HEAD").stdout, "changed since");
    let printed = project.run("confirm --budget 600").stdout;
    assert_contains(&printed, "undoing the 1 edit mends no test");
    assert_contains(&printed, "No edit to the tested code is known to bear on the failures.");
    assert!(!printed.contains("changed since"), "{printed}");
    assert_eq!(project.suspects()[0]["line"], 11);
}

#[test]
fn a_test_that_fails_in_another_way_without_the_edits_does_not_clear_them() {
    let project = project();
    let check = "[[test]]\nname = 'new'\nrun = './app 3'\nstdout = \"three\\n\"\n";
    project.write("inforence.toml", project.read("inforence.toml") + check);
    commit(&project);
    project.replace(
        "main.c",
        "    spare = 1;\n",
        "    if (n == 3)\n        return puts(\"tree\") < 0;\n",
    );
    project.run("run --slices static --since HEAD");
    let output = project.run("confirm --budget 600");
    assert_contains(&output.stderr, "with all of them undone, the tests fail in another way");
    assert_contains(&output.stdout, "changed since");
}

#[test]
fn a_new_function_shares_the_blame_with_the_edit_that_calls_it() {
    let project = project();
    project.run("run --slices static");
    project.replace("main.c", "int main", "int same(int n) {\n    return -n;\n}\nint main");
    project.replace("main.c", "    int a = n;", "    int a = 0;\n    a = same(n);");
    project.run("run --slices static");
    let printed = project.run("confirm --budget 600").stdout;
    assert_contains(&printed, "undoing the edit that calls this makes all the tests pass");
    assert_eq!(project.suspects()[0]["line"], 5);
}
