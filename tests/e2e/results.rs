//! Result files written by something other than `run`, with no configuration.

use serde_json::json;

use crate::project::{Project, assert_contains};

pub const SOURCE: &str = "int main(int argc, char **argv) {
    int unused = argc;
    int status = 0;
    if (argc > 1)
        status = 1;
    return status;
}";
pub const FAILING: &str = r#"{"test":"f","outcome":"fail","covered":{"a.c":[1,2,3,4,5,6,7]}}"#;
pub const PASSING: &str = r#"{"test":"p","outcome":"pass","covered":{"a.c":[1,2,3,4,6,7]}}"#;

fn with_results(records: &[&str]) -> Project {
    Project::new(&[("a.c", SOURCE), (".inforence/results/other.jsonl", &records.join("\n"))])
}

fn ranks(project: &Project, options: &str) -> Vec<[u64; 3]> {
    let ranking = project.json(&format!("rank --all {options}"));
    let statements = ranking["statements"].as_array().unwrap().iter();
    statements
        .map(|found| ["line", "rank", "worst_rank"].map(|key| found[key].as_u64().unwrap()))
        .collect()
}

#[test]
fn coverage_alone_gets_a_static_slice_and_honest_ties() {
    let project = with_results(&[FAILING, PASSING, r#"{"test":"s","outcome":"skip"}"#]);
    let record = project.json("slice f");
    assert_eq!(
        (&record["slice"], &record["slice_kind"]),
        (&json!({"a.c": [3, 4, 5, 6]}), &json!("static"))
    );
    assert_eq!(
        ranks(&project, "--method ochiai"),
        [[5, 1, 1], [2, 2, 5], [3, 2, 5], [4, 2, 5], [6, 2, 5]]
    );
    assert_eq!(project.json("rank")["tests"], json!({"passed": 1, "failed": 1, "skipped": 1}));
    assert_contains(
        &project.run("rank --method ochiai --top 2").stdout,
        "The tie #2-5 has 3 more lines",
    );
}

#[test]
fn outcomes_and_slices_may_come_from_different_files() {
    let project = with_results(&[FAILING, PASSING]);
    project.write(".inforence/results/slices.jsonl", r#"{"test":"f","slice":{"a.c":[2]}}"#);
    assert_eq!(project.json("slice f")["slice_kind"], "imported");
    assert_eq!(ranks(&project, "--method inforence")[0], [2, 1, 1]);
}

#[test]
fn lines_that_cannot_be_placed_are_still_ranked() {
    let project = with_results(&[
        r#"{"test":"f","outcome":"fail","covered":{"a.c":[3,99],"gone.c":[4]}}"#,
        PASSING,
    ]);
    assert_eq!(ranks(&project, ""), [[99, 1, 2], [4, 1, 2], [3, 3, 3]]);
    let output = project.run("rank");
    assert_contains(&output.stdout, "#1-2 gone.c:4");
    assert_contains(&output.stderr, "cannot read gone.c");
}

#[test]
fn a_link_out_of_the_project_is_named() {
    let project = with_results(&[r#"{"test":"f","outcome":"fail","covered":{"link.c":[1]}}"#]);
    project.shell("touch ../outside.c && ln -s ../outside.c link.c");
    assert_contains(&project.run("rank").stderr, "a link to something outside the project");
}

#[test]
fn missing_evidence_is_named_with_what_to_do() {
    Project::new(&[]).fails(
        "rank",
        1,
        "no test results in .inforence/results; run `inforence run`",
    );
    assert_contains(&with_results(&[PASSING]).run("rank").stdout, "no failing test");
    assert_contains(
        &with_results(&[FAILING]).run("rank").stderr,
        "no passing test to compare with",
    );
    with_results(&[r#"{"test":"f","outcome":"fail"}"#, PASSING]).fails(
        "rank",
        1,
        "no coverage for any failing test",
    );
    with_results(&[r#"{"test":"f","covered":{"a.c":[2]}}"#]).fails("rank", 1, "has an outcome");
    with_results(&[FAILING]).fails("slice g", 2, "did you mean \"f\"?");
    with_results(&[FAILING]).fails(
        "chain a.c:7",
        1,
        "no failing test executed a statement at a.c:7",
    );
}

#[test]
fn an_effect_that_cannot_be_estimated_is_null_and_said_so() {
    let project = with_results(&[FAILING]);
    assert_eq!(project.json("rank --method inforence")["statements"][0]["effect"], json!(null));
    assert_contains(&project.run("chain a.c:5").stdout, "causal effect not estimable");
}
