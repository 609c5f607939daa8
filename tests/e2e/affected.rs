//! Running only what an edit can affect. `ROUNDS` asks for more edits.

use std::fs::File;

use fastrand::Rng;

use crate::project::{Project, RESULTS, assert_contains, eventually};

const LIBRARY: &str = r#"#include "lib.h"
int base = 1;
static const int table[] = {
    1,
    2,
};
int a(int x) {
    return x + 1;
}
int b(int x) {
    if (x > 1)
        return a(x) + 1;
    return table[x];
}
int c(int x) {
    return x * SCALE + base;
}
int d(int x) {
    return __LINE__ / 1000 + x + 1;
}
"#;

const MAIN: &str = r#"#include <stdio.h>
#include "lib.h"
int main(int argc, char **argv) {
    int (*all[])(int) = {a, b, c, d}, x = 0;
    scanf("%d", &x);
    printf("%d\n", all[argv[1][0] - 'a'](x));
    return 0;
}
"#;

fn project() -> Project {
    let mut config = "build = '$CC -o app main.c lib.c'\nverify = false\n".to_owned();
    for (name, input, expected) in [("a", 1, 2), ("b", 1, 2), ("b", 2, 4), ("c", 1, 2), ("d", 1, 2)]
    {
        config += &format!(
            "[[test]]\nname = '{name}{input}'\nrun = './app {name} < in{input}'\nstdout = \"{expected}\\n\"\n"
        );
    }
    let header = "#define SCALE 1\nint a(int), b(int), c(int), d(int);\n";
    Project::new(&[
        ("lib.c", LIBRARY),
        ("lib.h", header),
        ("main.c", MAIN),
        ("in1", "1"),
        ("in2", "2"),
        ("inforence.toml", &config),
    ])
}

#[test]
fn only_the_tests_of_an_edited_function_run_unless_more_can_depend_on_the_edit() {
    let project = project();
    let run = || project.run("run --affected --slices static").stderr;
    assert_contains(&run(), "Running 5 tests");
    for (file, old, new, said) in [
        ("lib.c", "x + 1;", "x + 2;", "Running 2 tests"),
        ("lib.h", "int a", "/* Why. */ int a", "Running 2 tests"),
        ("lib.c", "x + 2;", "x + 1;", "keeping the results of 3 tests"),
        ("lib.c", "base = 1", "base = 0 + 1", "running every test, as lib.c has changed outside"),
        ("in2", "2", "02", "running every test, as in2 has changed"),
        ("in2", "2", "2", "keeping the results of 5 tests"),
    ] {
        project.replace(file, old, new);
        let printed = run();
        assert_contains(&printed, said);
        assert!(!printed.contains("older sources"), "{printed}");
    }
    assert_contains(&project.run("run --affected --slices off").stderr, "Running 5 tests");
}

#[test]
fn what_ran_outside_the_cases_counts_for_all_of_them() {
    let source = "#include <stdio.h>\nint limit;\nvoid prepare(void) {\n  limit = 1;\n}\n\
        void test_a(void) { puts(limit == 1 ? \"ok\" : \"FAILED\"); }\nvoid test_b(void) { puts(\"ok\"); }\n\
        int main(void) {\n  prepare();\n  test_a();\n  test_b();\n}\n";
    let project =
        Project::single("gcc", source, "[cases]\nfunctions = 'test_*'\nfailure = 'FAILED'");
    project.run("run");
    project.replace("main.c", "#include", "\n#include");
    assert_contains(&project.run("run --affected").stderr, "keeping the results of 2 tests");
    project.replace("main.c", "limit = 1", "limit = 2");
    assert_contains(&project.run("run --affected").stdout, "1 failed, 1 passed");
}

/// Makes or takes back one edit.
fn edit(project: &Project, random: &mut Rng) {
    let padding = "\n".repeat(1000) + "int d(";
    let edits = [
        ("lib.c", "return x + 1;", "return x + 2;"),
        ("lib.c", "return a(x) + 1;", "x++;\n        return a(x);"),
        ("lib.c", "if (x > 1)", "if (x >= 1)"),
        ("lib.c", "x * SCALE + base", "base +\n        x * SCALE"),
        ("lib.c", "#include \"lib.h\"\nint", "#include \"lib.h\"\n/* Why. */\n\nint"),
        ("lib.c", "}\nint d(", &format!("}}{padding}")),
        ("lib.c", "base = 1", "base = 2"),
        ("lib.c", "    2,", "    3,"),
        ("lib.h", "SCALE 1", "SCALE 2"),
        ("in1", "1", "0"),
    ];
    // Those that spare some tests are the ones to be doubted.
    let (file, one, other) = edits[random.usize(..10).min(random.usize(..10))];
    match project.read(file).contains(one) {
        true => project.replace(file, one, other),
        false => project.replace(file, other, one),
    }
}

#[test]
fn a_run_of_the_affected_tests_stores_what_a_whole_run_does() {
    let rounds = std::env::var("ROUNDS").map_or(6, |rounds| rounds.parse().unwrap());
    for (seed, slices) in [(1, "exact"), (2, "static")] {
        let (projects, mut spared) = ([project(), project()], 0);
        for round in 0..=rounds {
            for project in projects.iter().filter(|_| round > 0) {
                edit(project, &mut Rng::with_seed(1000 * seed + round));
            }
            let printed = projects[0].run(&format!("run --affected --slices {slices}")).stderr;
            spared += usize::from(printed.contains("keeping the results"));
            projects[1].run(&format!("run --slices {slices}"));
            assert_eq!(projects[0].read(RESULTS), projects[1].read(RESULTS), "{slices} {round}");
        }
        assert!(spared >= 2, "{spared}");
    }
}

/// Ends the process, also when the test fails.
struct Running(std::process::Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}

#[test]
fn watch_runs_after_each_edit_and_outlives_a_broken_build() {
    let project = project();
    let log = File::create(project.root.join("log")).unwrap();
    let mut command = project.command("watch --slices static");
    let _watch = Running(command.stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap());
    let printed_by = |run: usize| {
        eventually("the run ends", || project.read("log").matches("Waiting for").count() >= run);
        project.read("log").split("Waiting for").nth(run - 1).unwrap().to_owned()
    };
    assert_contains(&printed_by(1), "0 failed, 5 passed");
    project.replace("lib.c", "x + 1;", "x +;");
    assert_contains(&printed_by(2), "the build failed");
    project.replace("lib.c", "x +;", "x + 2;");
    for said in ["lib.c has changed.", "Running 2 tests", "#1 lib.c:8", "changed since it passed"] {
        assert_contains(&printed_by(3), said);
    }
}

#[test]
fn what_a_shard_ran_with_does_not_vouch_for_the_results_of_a_whole_run() {
    let config =
        "build = '$CC -o app main.c'\n[[test]]\nname = 't'\nrun = './app'\nstdout_file = 'out'\n";
    let source = "#include <stdio.h>\nint main(void) {\n    puts(\"a\");\n}\n";
    let project = Project::new(&[("main.c", source), ("out", "a\n"), ("inforence.toml", config)]);
    project.run("run --slices static");
    project.write("out", "b\n");
    project.run("run --slices static --shard 1/1");
    assert_contains(&project.run("run --slices static --affected").stdout, "1 test: 1 failed");
}
