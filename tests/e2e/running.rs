//! `inforence run`: choosing tests, errors, and stopping.

use std::path::Path;
use std::process::Stdio;

use serde_json::json;

use crate::project::{Project, RESULTS, assert_contains, eventually};

#[test]
fn partial_runs_keep_the_other_results() {
    let project = Project::example("calculator");
    assert_contains(&project.run("run --only 'quotient*'").stderr, "Running 2 tests");
    assert_contains(&project.run("run --failed").stderr, "no test failed last time");
    project.run("run");
    let output = project.run("run --failed");
    assert_contains(&output.stderr, "Running 6 tests");
    assert_contains(&output.stdout, "12 tests: 6 failed, 6 passed");
    project.fails("run --only 'mx of 4 and 1'", 2, "did you mean \"max of 4 and 1\"?");

    project.replace("inforence.toml", "max of 4 and 1", "max[4]");
    assert_contains(&project.run("run --only 'max[4]'").stdout, "12 tests: 6 failed");
}

#[test]
fn without_slices_the_ranking_uses_coverage() {
    let project = Project::example("calculator");
    assert!(!project.run("run --slices off").stdout.contains("slice"));
    // Only slices clear S6, which coverage prefers to the fault.
    let ranked = project.suspects();
    let place =
        |name| ranked.iter().position(|it| it["line"] == project.line_of("calc.c", name)).unwrap();
    assert!(place("S6") < place("S9"));
    assert_eq!(project.json("slice 'max of 4 and 1'").get("slice"), None);
}

#[test]
fn excluded_files_are_traced_but_not_ranked() {
    let project = Project::example("agenda");
    project.replace("inforence.toml", "build =", "exclude = ['src/date.c']\nbuild =");
    project.run("run");
    assert!(!project.json("rank --all")["statements"].to_string().contains("date.c"));
    assert!(project.json("slice household")["covered"]["src/date.c"].is_array());
    project.replace("inforence.toml", "src/date.c", "src");
    project.fails("rank", 1, "`exclude` in inforence.toml covers every line");
}

#[test]
fn mistakes_in_the_set_up_say_what_to_do() {
    let project = Project::new(&[]);
    project.fails("run", 2, "no inforence.toml in");
    project.write("inforence.toml", "build = 'true'");
    project.fails("run", 2, "has no tests");
    project.write("inforence.toml", "\ncompilr = 'x'");
    project.fails("run", 2, "inforence.toml:2: unknown key `compilr`; did you mean `compiler`?");
    project.write("inforence.toml", "compiler = 'no-such-cc'\n[[test]]\nrun = 'true'");
    project.fails("run", 2, "cannot find the C compiler `no-such-cc`");
    project.write("inforence.toml", "[[test]]\nrun = 'true'\nstdout_file = 'gone.txt'");
    project.fails("run", 2, "cannot read gone.txt, the `stdout_file` of the test \"true\"");
}

#[test]
fn a_failed_build_shows_the_error_and_keeps_the_results() {
    let project = Project::example("calculator");
    project.run("run");
    let before = project.read(RESULTS);
    project.replace("calc.c", "rdiv = 1;", "rdiv = undeclared;");
    project.fails(
        "run",
        1,
        &format!("calc.c:{}:12: error:", project.line_of("calc.c", "undeclared")),
    );
    assert_eq!(project.read(RESULTS), before);
}

#[test]
fn tests_run_at_the_same_time() {
    // Each waits for the other, so one at a time they would time out.
    let test = |own, other| {
        format!("[[test]]\nrun = 'touch {own}; until test -e {other}; do sleep 0.01; done'\n")
    };
    let project = Project::new(&[(
        "inforence.toml",
        &format!("timeout = 60\n{}{}", test("a", "b"), test("b", "a")),
    )]);
    project.run("run -j 2");
    assert_eq!(project.json("rank")["tests"], json!({"passed": 2, "failed": 0, "skipped": 0}));
}

/// Starts a child in its own group and one that escapes it, and records all three ids.
const SPAWNER: &str =
    "sleep 600 & a=$!; setsid sleep 600 & echo $$ $a $! > ids.tmp; mv ids.tmp ids; wait";

fn survivors(project: &Project) -> Vec<String> {
    let ids = project.read(".inforence/build/exact/tree/ids");
    ids.split_whitespace()
        .filter(|id| Path::new("/proc").join(id).exists())
        .map(str::to_owned)
        .collect()
}

#[test]
fn an_interrupt_leaves_no_child_and_the_earlier_results() {
    for (signal, replaced) in [("INT", "./calc 4 1 3"), ("TERM", "$CC -o calc calc.c")] {
        let project = Project::example("calculator");
        project.run("run");
        let before = project.read(RESULTS);
        project.replace("inforence.toml", replaced, SPAWNER);
        project.replace("inforence.toml", "build =", "timeout = 600\nbuild =");
        let run = project.command("run").stderr(Stdio::piped()).spawn().unwrap();
        eventually("the children start", || {
            project.root.join(".inforence/build/exact/tree/ids").exists()
        });
        assert_eq!(survivors(&project).len(), 3);
        project.fails("run", 1, "another run is using");

        project.shell(&format!("kill -{signal} {}", run.id()));
        let output = run.wait_with_output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert_contains(&String::from_utf8_lossy(&output.stderr), "interrupted");
        assert_eq!(survivors(&project), [""; 0]);
        assert_eq!(project.read(RESULTS), before);
    }
}

#[test]
fn a_timeout_leaves_no_child() {
    let project = Project::example("calculator");
    project.replace("inforence.toml", "./calc 4 1 3\"", &format!("{SPAWNER}\"\ntimeout = 2"));
    let output = project.run("run");
    assert_contains(&output.stdout, "timed out max of 4 and 1: still running after 2 s");
    assert_contains(&output.stderr, "executed no instrumented code: \"max of 4 and 1\"");
    assert_eq!(survivors(&project), [""; 0]);
}

#[test]
fn users_text_cannot_drive_the_terminal() {
    let source = "#include <stdio.h>\nint main(void) {\n fputs(\"\x1b[2J\", stderr); return 1;\n}";
    let project = Project::single("gcc", source, "");
    project.replace("inforence.toml", "'t'", "\"\\u001b]0;title\"");
    // Colour is forced, so that nothing strips escapes on the way out.
    let output = project.command("run").env("CLICOLOR_FORCE", "1").output().unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    assert_contains(&printed, r"\u{1b}[2J");
    assert!(!printed.contains("\x1b[2J") && !printed.contains("\x1b]"));
}

#[test]
fn even_a_killed_run_leaves_no_process_behind() {
    let project = Project::new(&[("pids", "")]);
    let note = project.root.join("pids");
    let test = format!(
        "setsid sleep 600 & a=$!; env -i sleep 600 & echo $$ $a $! > \"{}\"; wait",
        note.display()
    );
    project.write(
        "inforence.toml",
        format!("timeout = 600\nbuild = 'true'\n[[test]]\nrun = '{test}'"),
    );
    let mut run = project.command("run").stderr(std::process::Stdio::null()).spawn().unwrap();
    eventually("the test starts", || project.read("pids").ends_with('\n'));
    run.kill().unwrap();
    run.wait().unwrap();
    // A dead process that nobody has reaped yet has no command line.
    let is_gone = |id| std::fs::read(format!("/proc/{id}/cmdline")).unwrap_or_default().is_empty();
    let ids = project.read("pids");
    eventually("all are ended", || ids.split_whitespace().all(is_gone));
}
