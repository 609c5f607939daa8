//! Answering before a run has ended.

use std::fs::File;

use crate::baselines::{project, test};
use crate::project::{Project, assert_contains, eventually};

/// Starts the command with `WAIT` set, and interrupts it once it has `shown` this. Returns its log.
pub fn interrupt_after(project: &Project, command: &str, shown: &str) -> String {
    let log = File::create(project.root.join("log")).unwrap();
    let mut run = project.command(command).env("WAIT", "1").stderr(log).spawn().unwrap();
    eventually("it ranks", || project.read("log").contains(shown));
    project.shell(&format!("kill -INT {}", run.id()));
    assert_eq!(run.wait().unwrap().code(), Some(1));
    project.read("log")
}

#[test]
fn a_failure_is_ranked_and_kept_while_another_test_still_runs() {
    let project = project();
    let waiting =
        "[[test]]\nname = 'waits'\nrun = 'test -z $WAIT || sleep 600; ./app 1'\ntimeout = 600\n";
    project.write("inforence.toml", project.read("inforence.toml") + waiting);
    project.run("run");
    project.replace("main.c", "int a = n;", "int a = argc;");
    let log =
        interrupt_after(&project, "run -j1", "main.c:6  int a = argc;  changed since it passed");
    assert_contains(&log, "Partial ranking");
    assert_contains(&log, "the results of the tests that had finished are kept");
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

#[test]
fn a_failing_case_is_ranked_while_its_program_still_runs() {
    let source = "#include <stdio.h>\n#include <stdlib.h>\n#include <unistd.h>\nint twice(int);\nint failed;\n\
        void test_first(void) { if (twice(2) != 4) failed = puts(\"FAIL: test_first\"); }\n\
        void test_second(void) { usleep(getenv(\"WAIT\") ? 300000 : 0); }\n\
        void test_third(void) { sleep(getenv(\"WAIT\") ? 600 : 0); }\n\
        int main(void) { test_first(); test_second(); test_third(); return failed > 0; }\n";
    let config = "build = '$CC -o app test.c twice.c'\ntimeout = 600\n[[test]]\nname = 'all'\nrun = './app'\n";
    let twice = "int twice(int n) {\n  return 2 * n;\n}\n";
    let project =
        Project::new(&[("test.c", source), ("twice.c", twice), ("inforence.toml", config)]);
    project.run("run");
    project.replace("twice.c", "2 * n", "3 * n");
    interrupt_after(&project, "run", "twice.c:2  return 3 * n;  changed");
    assert_eq!(
        project.outcomes(),
        "all::test_first fail, all::test_second pass, all::test_third pass"
    );
    assert_eq!(project.json("rank")["partial"], true);
}

#[test]
fn the_program_that_an_edit_affects_is_built_and_ranked_before_the_others() {
    let lists = "cmake_minimum_required(VERSION 3.15)\nproject(p C)\nenable_testing()\n\
        foreach(name a b c d)\n  add_executable(${name} ${name}.c lib.c)\n  add_test(NAME ${name} COMMAND ${name})\nendforeach()\n\
        add_custom_target(slow ALL sh ${CMAKE_SOURCE_DIR}/slow.sh)\n";
    let project = Project::new(&[
        ("CMakeLists.txt", lists),
        ("slow.sh", "test -z $WAIT || sleep 600\n"),
        ("lib.c", "int twice(int n) {\n  return 2 * n;\n}\n"),
        ("c.c", "int twice(int);\nint main(void) { return twice(2) != 4; }\n"),
        (
            "inforence.toml",
            "build = 'cmake -B out && cmake --build out'\n[[suite]]\nkind = 'ctest'\ndir = 'out'\n",
        ),
    ]);
    ["a.c", "b.c", "d.c"]
        .iter()
        .for_each(|file| project.write(file, "int main(void) { return 0; }\n"));
    project.run("run");
    project.replace("lib.c", "2 * n", "3 * n");
    let log = interrupt_after(&project, "run", "lib.c:2  return 3 * n;  changed");
    assert_contains(&log, "Partial ranking");
    assert_contains(&log, "the results of the tests that had finished are kept");
    assert_eq!(project.outcomes(), "a pass, b pass, c fail, d pass");
    assert_contains(&project.run("run --affected").stdout, "changed since it passed");
    assert_eq!(project.json("rank")["partial"], false);
}
