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
