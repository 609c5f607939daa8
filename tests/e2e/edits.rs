//! Results that were recorded against older text.

use serde_json::json;

use crate::project::{Project, assert_contains};
use crate::results::{FAILING, PASSING, SOURCE};

fn first(project: &Project) -> serde_json::Value {
    let first = &project.json("rank")["statements"][0];
    json!([first["line"], first["stale"]])
}

#[test]
fn suspects_follow_their_lines_and_changed_ones_are_stale() {
    let project = Project::example("calculator");
    project.run("run");
    let s9 = project.line_of("calc.c", "S9");
    project.replace("calc.c", "int main", "\n\nint main");
    assert_eq!(first(&project), json!([s9 + 2, false]));
    assert_contains(
        &project.run(&format!("chain calc.c:{}", s9 + 2)).stdout,
        &format!("`rmax` flows to line {}", s9 + 8),
    );

    project.replace("calc.c", "b;           /* S9", "a; /* S9");
    assert_eq!(first(&project), json!([s9 + 2, true]));
    assert_contains(&project.run("rank").stdout, "stale: this line has changed");
    project.replace("calc.c", "        rmax = a; /* S9 */\n", "");
    assert_contains(&project.run("rank").stdout, "stale: this line was deleted");
}

#[test]
fn a_partial_run_says_which_results_are_older() {
    let project = Project::example("calculator");
    project.run("run");
    project.replace("calc.c", "int main", "\n\nint main");
    let output = project.run("run --failed");
    assert_contains(&output.stderr, "and 5 other tests last ran against older sources");
    for printed in [output.stdout, project.run("rank --format html").stdout] {
        assert_contains(&printed, "12 tests: 6 failed, 0 passed, 6 not run again");
    }
    assert_eq!(project.json("rank")["tests"]["outdated"], 6);
    let top = &project.json("rank")["statements"][0];
    assert_eq!([&top["line"], &top["passed"]], [project.line_of("calc.c", "S9"), 3]);

    assert!(!project.run("run").stderr.contains("older sources"));
    assert_eq!(
        project.shell("ls .inforence/revisions | wc -l").trim(),
        "2",
        "one manifest and one text"
    );
}

#[test]
fn other_tools_results_are_about_the_text_when_they_were_first_read() {
    let results = format!("{FAILING}\n{PASSING}");
    let project = Project::new(&[("a.c", SOURCE), (".inforence/results/a.jsonl", &results)]);
    assert_eq!(first(&project), json!([5, false]));
    project.write("a.c", format!("\n{SOURCE}"));
    assert_eq!(first(&project), json!([6, false]));
    project.write(".inforence/results/a.jsonl", &results);
    assert_eq!(first(&project), json!([5, false]));
}

#[test]
fn results_for_unknown_sources_come_with_a_warning() {
    let record = FAILING.replace("{\"test", "{\"revision\":\"../../x\",\"test");
    let project = Project::new(&[("a.c", SOURCE), (".inforence/results/a.jsonl", &record)]);
    assert_contains(
        &project.run("rank").stderr,
        "\"f\" ran against sources that differ from these",
    );
}
