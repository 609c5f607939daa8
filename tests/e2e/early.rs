//! Answering before a run has ended, and keeping long tests from holding it up.

use std::fs::File;

use crate::baselines::{project, test};
use crate::project::{Project, assert_contains, eventually};

#[test]
fn a_failure_is_ranked_and_kept_while_another_test_still_runs() {
    let project = project();
    let waiting =
        "[[test]]\nname = 'waits'\nrun = 'test -z $WAIT || sleep 600; ./app 1'\ntimeout = 600\n";
    project.write("inforence.toml", project.read("inforence.toml") + waiting);
    project.run("run");
    project.replace("main.c", "int a = n;", "int a = argc;");
    let log = File::create(project.root.join("log")).unwrap();
    let mut run = project.command("run -j1").env("WAIT", "1").stderr(log).spawn().unwrap();
    eventually("it ranks", || {
        project.read("log").contains("main.c:6  int a = argc;  changed since it passed")
    });
    assert_contains(&project.read("log"), "Partial ranking");
    project.shell(&format!("kill -INT {}", run.id()));
    assert_eq!(run.wait().unwrap().code(), Some(1));
    assert_contains(&project.read("log"), "the results of the tests that had finished are kept");
    assert_eq!(project.outcomes(), "t1 fail, t2 pass, waits pass");
    assert_contains(&project.run("rank").stderr, "the ranking is partial");
    assert_eq!(project.json("rank")["partial"], true);

    assert_contains(&project.run("run --affected").stdout, "changed since it passed");
    assert_eq!(project.json("rank")["partial"], false);
}

#[test]
fn the_tests_that_failed_last_time_start_first() {
    let project = project();
    // The first two keep both workers until the last has started, once it is known to fail.
    let waiting = "run = 'while test -n \"$WAIT\" -a ! -e started; do sleep 0.01; done; ./app";
    let config = project.read("inforence.toml").replace("run = './app", waiting);
    project.write(
        "inforence.toml",
        config + &test(3, 0).replace("./app", "test -z $WAIT || touch started; ./app"),
    );
    project.run("run --slices static");
    assert!(
        project
            .command("run --slices static -j2")
            .env("WAIT", "1")
            .output()
            .unwrap()
            .status
            .success()
    );
    assert_eq!(project.outcomes(), "t1 pass, t2 pass, t3 fail");
}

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
    assert_contains(&output.stderr, "1 test passed after much work, and got static slices");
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

#[test]
fn a_run_that_is_stopped_before_its_first_failure_does_not_look_green() {
    let project = project();
    let waiting = "[[test]]\nname = 'waits'\nrun = 'touch \"$WAIT\"; sleep 600'\ntimeout = 600\n";
    project.write("inforence.toml", project.read("inforence.toml") + waiting);
    let started = project.root.join("started");
    let mut run = project.command("run -j1 --slices static").env("WAIT", &started).spawn().unwrap();
    eventually("the last test starts", || started.exists());
    project.shell(&format!("kill -INT {}", run.id()));
    assert_eq!(run.wait().unwrap().code(), Some(1));
    assert_eq!(project.outcomes(), "t1 pass, t2 pass");
    assert_eq!(project.json("rank")["partial"], true);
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
