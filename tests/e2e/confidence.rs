//! A ranking says how far it can be trusted.

use serde_json::{Value, json};

use crate::project::{Project, assert_contains};

/// Imported results for a function of so many like lines. The failing test runs them all, and its
/// failure shows in the last.
pub fn imported(lines: usize, passing: &[Vec<usize>], knows_where: bool) -> Project {
    let source = format!("int total;\nvoid add_up(void) {{\n{}}}\n", "total++;\n".repeat(lines));
    let all = Vec::from_iter(3..lines + 3);
    let mut failing =
        json!({"test": "f", "outcome": "fail", "covered": {"a.c": all}, "slice": {"a.c": all}});
    if knows_where {
        failing["criterion"] = json!({"kind": "assertion", "lines": {"a.c": [lines + 2]}});
    }
    let passing = passing.iter().enumerate().map(|(number, lines)| {
        json!({"test": format!("p{number}"), "outcome": "pass", "covered": {"a.c": lines}, "slice": {"a.c": lines}})
    });
    let records: String = passing.chain([failing]).map(|it| format!("{it}\n")).collect();
    Project::new(&[("a.c", &source), (".inforence/results/a.jsonl", &records)])
}

fn verdict(project: &Project) -> Value {
    let it = project.json("rank")["confidence"].clone();
    json!([it["level"], it["cause"], it["remedy"], it["function"]])
}

#[test]
fn a_line_that_stands_out_is_strong_evidence_if_the_failures_place_is_known() {
    let passing = vec![Vec::from_iter(3..12); 9];
    let project = imported(10, &passing, true);
    assert_eq!(verdict(&project), json!(["strong", null, null, null]));
    assert_contains(&project.run("rank").stdout, "The evidence is strong");
    assert_eq!(project.json("rank --method ochiai")["confidence"], Value::Null);
    let guessed = imported(10, &passing, false);
    assert_eq!(verdict(&guessed), json!(["weak", "unknown_place", "confirm", "add_up"]));
}

#[test]
fn weak_evidence_says_why_and_what_would_help() {
    for (lines, passing, cause, remedy) in [
        (60, vec![vec![3]], "many_lines", "confirm"),
        (2100, vec![vec![3]], "many_lines", "split_test"),
        (60, vec![], "no_passing_test", "passing_test"),
    ] {
        let project = imported(lines, &passing, true);
        assert_eq!(verdict(&project), json!(["weak", cause, remedy, "add_up"]));
    }
}

#[test]
fn every_report_has_the_warning() {
    let project = imported(60, &[vec![3]], true);
    for format in ["text", "html", "sarif"] {
        let report = project.run(&format!("rank --format {format}")).stdout;
        assert_contains(
            &report,
            "The evidence is weak: many lines are about as suspect as the first.",
        );
    }
    assert_contains(&project.run("rank").stdout, "Start with `add_up`, which has ");
}

#[test]
fn confirm_is_not_advised_again_after_it_has_found_nothing() {
    let source = format!(
        "#include <stdio.h>\nint main(int argc, char **argv) {{\n{}}}\n",
        "  puts(\"a\");\n".repeat(40)
    );
    let test = |name, text| format!("[[test]]\nname = '{name}'\nrun = './app | grep {text}'\n");
    let config = format!("build = '$CC -o app main.c'\n{}{}", test("good", "a"), test("bad", "b"));
    let project = Project::new(&[("main.c", &source), ("inforence.toml", &config)]);
    project.run("run");
    assert_eq!(project.json("rank")["confidence"]["remedy"], "confirm");
    assert_contains(&project.run("confirm").stdout, "none mended a failing test");
    assert_eq!(project.json("rank")["confidence"]["remedy"], "passing_test");
}
