//! A command that starts the project's programs many times.

use serde_json::json;

use crate::builds::library;
use crate::project::{Project, assert_contains};

const APP: &str = r#"#include <stdio.h>
#include <stdlib.h>
#include "clamp.h"
int main(int argc, char **argv) {
    int number = 0;
    if (argc == 3) return !freopen(argv[1], "r", stdin) || !freopen(argv[2], "w", stdout) || scanf("%d", &number) < 1 || printf("%d\n", clamp(number, 0, 9)) < 0;
    if (argc > 1 ? sscanf(argv[1], "%d", &number) < 1 : scanf("%d", &number) < 1) return 2;
    printf("%d\n", clamp(number, 0, 9));
    return 0;
}"#;

/// Each driver is a file and the command that runs it. The commands are named `0`, `1` and so on.
fn driven(drivers: &[(&str, &str)]) -> Project {
    let project = library();
    project.write("app.c", APP);
    let mut config = "build = '$CC -o app app.c clamp.c'\n".to_owned();
    for (index, (program, script)) in drivers.iter().enumerate() {
        project.write(format!("driver{index}"), script);
        config += &format!("[[test]]\nname = '{index}'\nrun = '{program} driver{index}'\n");
    }
    project.write("inforence.toml", config);
    project.run("run");
    project
}

#[track_caller]
fn assert_outcomes(project: &Project, expected: &[&str]) {
    let outcomes = project.outcomes();
    let of = |index: usize| {
        let own = outcomes.split(", ").filter_map(|it| it.strip_prefix(&index.to_string()));
        Vec::from_iter(own.map(|it| it.trim_start_matches("::app ").trim())).join(", ")
    };
    assert_eq!(Vec::from_iter((0..expected.len()).map(of)), expected);
}

#[test]
fn what_the_driver_says_of_a_start_is_its_verdict() {
    let project = driven(&[
        (
            "sh",
            "t() { test \"$(./app $1)\" = \"$2\" || { echo \"case $1 failed\"; bad=1; }; }
            t -1 0; t 12 9; t x ''; t 5 5; echo \"failures: ${bad:-0}\"; test -z \"$bad\"",
        ),
        (
            "sh",
            "t() { echo $2 > want; ./app $1 | diff -u want - || bad=1; }\nt -1 0; t x 0 >/dev/null; bad=; t 5 5; t 12 9; test -z \"$bad\"",
        ),
        (
            "python3",
            "import subprocess, sys\nbad = 0\nfor n, want in [('-1', 0), ('12', 9), ('x', 0), ('5', 5)]:\n  \
            got = subprocess.run(['./app', n], capture_output=True).stdout\n  \
            if int(got or 0) != want:\n    bad += 1\n    print('FAIL:', n)\n  print('Passed: 1 Failed: \\033[31m%d\\033[0m Skipped: 0' % bad)\nprint(4 - bad, 'passed,', bad, 'failed')\nsys.exit(bad)",
        ),
    ]);
    assert_outcomes(&project, &["-1 pass, 12 fail, 5 pass, x pass"; 3]);
    assert_eq!(project.suspects()[0]["line"], project.line_of("clamp.c", "@fault"));
    let failing = project.json("slice '1::app 12'");
    assert_eq!(project.named(&json!({"clamp.c": failing["covered"]["clamp.c"]})), "fault");
    assert_eq!(failing["message"], "the output differs: -9 +8");
    assert_contains(&project.run("run --only 2").stderr, "Running 1 test");
    project.write(
        "inforence.toml",
        project.read("inforence.toml").split("[[test]]\nname = '1'").next().unwrap(),
    );
    project.run("run");
    assert_contains(&project.run("confirm").stdout, "the failing test passes");
}

#[test]
fn a_driver_that_stops_at_a_failure_stops_at_the_start_that_failed() {
    let project = driven(&[
        ("sh", "set -e\ntest $(./app -1) = 0\ntest $(./app 12) = 9\ntest $(./app 5) = 5"),
        (
            "python3",
            "import subprocess\nfor n in ['-1', '12', '5']:\n  assert subprocess.check_output(['./app', n]) != b'8\\n'",
        ),
        (
            "make -sf",
            "check:\n\ttest `./app -1` = 0\n\ttest `./app 12` = 9\n\ttest `./app 5` = 5\n",
        ),
        (
            "make -skf",
            "check: a b c\na:\n\t./app -1 | grep -qx 0\nb:\n\t./app 12 | grep -qx 9\nc:\n\t./app 5 | grep -qx 5\n",
        ),
    ]);
    assert_outcomes(
        &project,
        &["-1 pass, 12 fail", "-1 pass, 12 fail", "-1 pass, 12 fail", "-1 pass, 12 fail, 5 pass"],
    );
}

#[test]
fn the_last_start_can_fail_beside_an_earlier_one_and_prose_blames_none() {
    let project = driven(&[
        (
            "sh",
            "for n in 12 5 13; do test $(./app $n) -ne 8 || { echo \"FAIL: expected 5, got 8\" $$.$n; rc=1; }; done; exit $rc",
        ),
        (
            "make -skf",
            "check: a b c\na:\n\t./app 12 | grep -qx 9\nb:\n\t./app 5 | grep -qx 5\nc:\n\t./app 13 | grep -qx 9\n",
        ),
        (
            "sh",
            "set -e\ntest $(./app 5) = 5\necho 'a wrong number should fail'\ntest $(./app 12) = 9",
        ),
    ]);
    assert_outcomes(
        &project,
        &["12 fail, 13 fail, 5 pass", "12 fail, 13 fail, 5 pass", "12 fail, 5 pass"],
    );
}

#[test]
fn no_start_is_blamed_on_a_guess() {
    let project = driven(&[
        // It does not say which failed, and goes on.
        (
            "sh",
            "for n in 12 5; do test $(./app $n) -ne 8 || bad=1; done; echo 'Some tests failed'; test -z \"$bad\"",
        ),
        (
            "sh",
            "cd . || exit 1; rc=0\nfor n in 12 5; do test $(./app $n) -ne 8 || rc=1; done\nexit $rc",
        ),
        (
            "python3",
            "import subprocess\nbad = [n for n in ['12', '5'] if subprocess.check_output(['./app', n]) == b'8\\n']\nprint('FAIL case', len(bad), 'of them')\nexit(1)",
        ),
        // Both starts are one test.
        ("sh", "set -e; echo 12 > a; ./app a b; ./app b c; grep -qx 9 c"),
        ("sh", "set -e; ./app 12 | ./app | grep -qx 9"),
    ]);
    assert_outcomes(&project, &["fail"; 5]);
}

#[test]
fn a_start_has_the_same_name_in_every_run_and_a_late_report_finds_it() {
    let project = driven(&[(
        "sh",
        "echo 12 > high.in; echo 5 > mid.in; echo -1 > low.in
        for name in high mid low; do out=$(mktemp); ./app \"$PWD/$name.in\" $out; grep -q 8 $out && bad=$name; rm $out; done
        echo done; echo \"FAIL: $bad\"; exit 1",
    )]);
    assert_outcomes(&project, &["high.in … fail, low.in … pass, mid.in … pass"]);
}

#[test]
fn a_script_that_always_exits_with_0_is_believed_when_it_says_that_a_start_failed() {
    // They run side by side, so none may empty an input that another reads.
    let driver = |words| {
        format!(
            "for n in 5 12 -1; do echo $n 1<> in$n.txt; test $(./app < in$n.txt) -ne 8 || echo \"{words}\"; done; true"
        )
    };
    let words =
        ["FAIL: $n", "BAD: number $n", "+++ in$n.txt failed!", "FAIL: $n (known)", "it failed"];
    let drivers = words.map(driver);
    let project = driven(&drivers.each_ref().map(|script| ("sh", script.as_str())));
    let [failed, passed] =
        ["fail", "pass"].map(|it| format!("< in-1.txt pass, < in12.txt {it}, < in5.txt pass"));
    assert_outcomes(&project, &[&failed, &failed, &failed, &passed, &passed]);
    assert_eq!(project.suspects()[0]["line"], project.line_of("clamp.c", "@fault"));

    // A suite's runner has the last word.
    let suite = "[[suite]]\nkind = 'list'\nlist = 'echo driver0'\nrun = 'sh {name}'";
    project.write("inforence.toml", format!("build = '$CC -o app app.c clamp.c'\n{suite}"));
    assert_contains(&project.run("run").stdout, "3 tests: 0 failed");
}

#[test]
fn the_steps_of_a_program_that_runs_one_input_are_no_cases() {
    const HOST: &str = r#"#include <stdio.h>
#include <stdlib.h>
#include "clamp.h"
static void prepare(void) { if (clamp(0, 0, 9)) puts("cannot start"); }
static int evaluate(int number) { printf("%d\n", clamp(number, 0, 9)); return number < 0; }
int main(int argc, char **argv) { prepare(); return evaluate(atoi(argv[1])); }"#;
    let project = library();
    project.write("test/host.c", HOST);
    project.write(
        "drive.sh",
        "for n in -1 12 5; do test $(./app $n) -ne 8 || { echo \"FAIL: $n\"; bad=1; }; done; exit $bad",
    );
    project.write(
        "inforence.toml",
        "build = '$CC -I. -o app test/host.c clamp.c'\n[[test]]\nname = '0'\nrun = 'sh drive.sh'",
    );
    project.run("run");
    assert_outcomes(&project, &["-1 pass, 12 fail, 5 pass"]);
}

#[test]
fn a_long_name_keeps_its_last_argument() {
    let project =
        driven(&[("sh", &format!("for n in a b; do ./app 5 {} -v $n; done", "-x".repeat(50)))]);
    let name = format!("5 {}…x{} -v", "-x".repeat(17), "-x".repeat(17));
    assert_outcomes(&project, &[&format!("{name} a pass, {name} b pass")]);
}

#[test]
fn a_tally_of_failures_counts_although_the_script_drops_its_status() {
    let runner = |tally| {
        format!(
            "t() {{ echo $2 > $0.want; ./app $1 | diff -u $0.want -; }}\nt -1 0; t 12 9; t 5 5; echo '{tally}'"
        )
    };
    let project =
        driven(&[("sh", &runner("2 passed, 1 failed")), ("sh", &runner("3 passed, 0 failed"))]);
    assert_outcomes(&project, &["-1 pass, 12 fail, 5 pass", "-1 pass, 12 pass, 5 pass"]);
}

#[test]
fn a_story_needs_the_script_only_up_to_the_failing_start() {
    let script = "t() { test \"$(./app $1)\" = \"$2\" || { echo \"case $1 failed\"; bad=1; }; }
        t -1 0; t 12 9; t 5 5; t 6 6; t 7 7; touch ended; test -z \"$bad\"";
    let project = driven(&[("sh", script)]);
    let ended = project.root.join("ended");
    project.replace("driver0", "touch ended", &format!("touch \"{}\"", ended.display()));
    project.run("run");
    std::fs::remove_file(&ended).unwrap();
    assert_ne!(project.json("why")["steps"], json!([]));
    assert!(!ended.exists());
}

#[test]
fn a_script_that_cleans_up_after_itself_runs_to_its_end() {
    let script = "trap 'rm \"LOCK\"' EXIT; touch \"LOCK\"
        t() { test \"$(./app $1)\" = \"$2\" || { echo \"case $1 failed\"; bad=1; }; }
        t -1 0; t 12 9; t 5 5; t 6 6; t 7 7; test -z \"$bad\"";
    let project = driven(&[("sh", script)]);
    let lock = project.root.join("lock");
    project.write("driver0", script.replace("LOCK", lock.to_str().unwrap()));
    project.run("run");
    assert_ne!(project.json("why")["steps"], json!([]));
    assert!(!lock.exists());
}

#[test]
fn a_start_with_many_files_is_not_named_by_one_of_them() {
    let script = "./app 1 a.x b.x c.x d.x suite.sh >/dev/null
        t() { test \"$(./app $1)\" = \"$2\" || echo \"$3\"; }
        t 12 9 'BAD: suite.sh twelve'; t 13 9 'test 1.3 failed'; t 5 5 unseen";
    let outcomes = driven(&[("sh", script)]).outcomes();
    ["suite.sh pass", "12 fail", "13 fail", "5 pass"]
        .iter()
        .for_each(|it| assert_contains(&outcomes, it));
}

#[test]
fn a_story_does_not_blame_what_an_earlier_program_left_undone() {
    let source = r#"#include <stdio.h>
        static int flag;
        static void note(int number) {
            if (number > 5)
                flag = 1;
        }
        static int digit(const char *text) {
            return text[0] - '0';
        }
        int main(int argc, char **argv) {
            int number = digit(argv[1]);
            if (argc == 3)
                note(number);
            printf("%d\n", flag);
        }"#;
    let project = Project::new(&[
        ("main.c", source),
        (
            "check.sh",
            "./app 2 x; test \"$(./app 3)\" = 1 || { echo 'FAIL: three'; bad=1; }; ./app 1 x; exit $bad",
        ),
        ("inforence.toml", "build = '$CC -o app main.c'\n[[test]]\nrun = 'sh check.sh'"),
    ]);
    project.run("run");
    project.fails("why --through main.c:8", 1, "the failure depends on nothing that it computed");
}
