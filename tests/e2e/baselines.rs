//! What changed since a failing test passed.

use serde_json::{Value, json};

use crate::project::{Project, assert_contains};

pub const SOURCE: &str = r#"#include <stdio.h>
#include <stdlib.h>
#define STEP 2
int main(int argc, char **argv) {
    int n = atoi(argv[1]), spare = 0;
    int a = n;
    int b = a + STEP;
    int c = b * 3 + 1 - 1;
    spare = 1;
    if (n == 9)
        c = c * 2 + 1;
    printf("%d\n", c + 0 * 5);
    return 0;
}
"#;

pub fn test(input: u32, expected: u32) -> String {
    format!("[[test]]\nname = 't{input}'\nrun = './app {input}'\nstdout = \"{expected}\\n\"\n")
}

pub fn project() -> Project {
    let config =
        format!("build = '$CC -o app main.c'\nverify = false\n{}{}", test(1, 9), test(2, 12));
    Project::new(&[("main.c", SOURCE), ("inforence.toml", &config)])
}

pub fn commit(project: &Project) {
    project
        .shell("git init -q; git add .; git -c user.name=a -c user.email=a@b.c commit -qm first");
}

fn lines(project: &Project) -> Vec<Value> {
    project.suspects().iter().map(|suspect| suspect["line"].clone()).collect()
}

#[test]
fn the_edit_since_a_test_passed_comes_first_until_it_passes_again() {
    let project = project();
    project.run("run");
    project.replace("main.c", "int a = n;", "int a = argc;");
    project.replace("main.c", "spare = 1", "spare = 2");
    project.replace("main.c", "b * 3 + 1 - 1;", "b*3 + 1 - 1; /* Why. */");
    for command in ["run", "run --failed"] {
        let printed = project.run(command).stdout;
        assert_contains(&printed, "Compared with the sources on which \"t1\" last passed.");
        assert_contains(&printed, "int a = argc;\n      | ^ changed since it passed");
    }
    let ranking = project.json("rank --all");
    assert_eq!(ranking["baselines"], json!([{"since": "passed", "commit": null, "tests": ["t1"]}]));
    let changed =
        ranking["statements"].as_array().unwrap().iter().filter(|it| !it["changed"].is_null());
    assert_eq!(Vec::from_iter(changed.map(|it| &it["line"])), [6, 9]);
    let first = &ranking["statements"][0];
    assert_eq!(
        first["changed"],
        json!({"how": "edited", "name": null, "since": "passed", "commit": null})
    );

    project.replace("main.c", "argc;", "n;");
    project.run("run");
    assert_eq!(project.shell("ls .inforence/revisions | wc -l").trim(), "2");
    project.replace("main.c", "STEP 2", "STEP 3");
    assert_contains(&project.run("run").stdout, "uses `STEP`, which changed since it passed");
    assert_eq!(lines(&project)[..2], [3, 7]);
}

#[test]
fn unrelated_edits_do_not_bury_an_old_bug() {
    // A test that is new, and one that now checks something else.
    for old in ["", &test(9, 67)] {
        let project = project();
        let config = project.read("inforence.toml");
        project.write("inforence.toml", format!("{config}{old}"));
        commit(&project);
        project.run("run");
        project.write("inforence.toml", config + &test(9, 66));
        project.replace("main.c", "a + STEP", "STEP + a");
        project.replace("main.c", "c + 0 * 5", "c + 5 * 0");
        assert_contains(&project.run("run").stdout, "Compared with the ");
        assert_eq!(lines(&project)[0], 11);
    }
}

#[test]
fn a_commit_is_a_baseline_and_git_s_state_stays() {
    let project = project();
    project.fails("run --since HEAD", 2, "--since: cannot find the commit \"HEAD\"");
    commit(&project);
    project.replace("main.c", "int a = n;", "int a = argc;");
    let state = || project.shell("find .git -type f -printf '%p %T@\\n' | sort");
    let before = state();
    assert_contains(&project.run("run").stdout, "Compared with the last commit, ");
    let edited = project.suspects().into_iter().find(|it| it["line"] == 6).unwrap();
    assert_eq!(edited["changed"]["since"], "head");
    assert_contains(
        &project.run("run --since @").stdout,
        "int a = argc;\n      | ^ changed since `@`",
    );
    assert_eq!(lines(&project)[0], 6);
    assert_eq!(state(), before);
    project.fails("run --since=--all", 2, "cannot find the commit \"--all\"");
}

#[test]
fn a_commit_on_which_the_test_failed_is_no_baseline() {
    let project = project();
    project.replace("main.c", "int a = n;", "int a = argc;");
    commit(&project);
    project.run("run");
    project.replace("main.c", "a + STEP", "STEP + a");
    project.run("run");
    assert_eq!(project.json("rank")["baselines"], json!([]));
}

#[test]
fn an_edit_to_another_tests_input_leaves_this_test_the_same() {
    let source = "#include <stdio.h>\nint main(int argc, char **argv) {\n  return fgetc(fopen(argv[1], \"r\")) != 'a';\n}\n";
    let config = "build = '$CC -o app main.c'\n[[test]]\nname = 'own'\nrun = './app tests/own'\n\
        [[test]]\nname = 'script'\nrun = 'sh tests/all.sh'\n";
    let project = Project::new(&[
        ("main.c", source),
        ("inforence.toml", config),
        ("tests/own", "a"),
        ("tests/other", "a"),
        ("tests/all.sh", "./app tests/other"),
    ]);
    project.run("run --slices static");
    project.replace("main.c", "'a'", "'b'");
    project.write("tests/other", "aa");
    project.run("run --slices static");
    let same = project.stored().into_iter().map(|it| it["baseline"]["is_same_test"].clone());
    assert_eq!(Vec::from_iter(same), [true, false]);
}
