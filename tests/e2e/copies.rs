//! What is stored depends on content, so it holds in a copy and in a later version.

use serde_json::Value;

use crate::project::{PROGRAM, Project, assert_contains};

const EVIDENCE: &str = "with `a` for `b` here, all 6 failing tests pass";

fn ranking(project: &Project) -> String {
    let rank = |format| project.shell(&format!("'{PROGRAM}' rank --all --format {format} 2>&1"));
    rank("text") + &rank("json")
}

/// Its files' times are in the opposite order of the original's.
fn copy(project: &Project) -> Project {
    let copy = Project::new(&[]);
    let root = shlex::try_quote(project.root.to_str().unwrap()).unwrap();
    copy.shell(&format!(
        "cp -r {root}/. .; (cd {root}; ls -dt .inforence/results/* .inforence/revisions/*) |
         while read -r file; do touch $file; sleep 0.02; done"
    ));
    copy
}

fn confirmed() -> Project {
    let project = Project::example("calculator");
    project.write("notes.txt", "");
    project.run("run");
    assert_contains(&project.run("confirm").stdout, EVIDENCE);
    project
}

#[test]
fn evidence_survives_copying_touching_and_running_again() {
    let project = confirmed();
    let (before, copy) = (ranking(&project), copy(&project));
    assert_contains(&before, EVIDENCE);
    assert_eq!(ranking(&copy), before);
    project.shell("find . -type f -exec touch {} +");
    assert_eq!(ranking(&project), before);
    project.write("new.txt", "");
    for project in [project, copy] {
        assert_contains(&project.run("run").stdout, EVIDENCE);
        assert_eq!(ranking(&project), before);
    }
}

#[test]
fn a_run_after_a_change_to_what_tests_can_read_discards_evidence_and_says_so() {
    let project = confirmed();
    project.write("notes.txt", "changed");
    let output = project.run("run");
    assert_contains(&output.stderr, "evidence is discarded, as notes.txt has changed");
    assert!(!output.stdout.contains(EVIDENCE));
}

#[test]
fn a_copy_merges_files_in_the_same_order_and_onto_the_same_sources() {
    let project = Project::new(&[("a.c", "int f(int a) {\n  a++;\n  return a;\n}\n")]);
    let record = |test, outcome, line| {
        format!(r#"{{"test":"{test}","outcome":"{outcome}","covered":{{"a.c":[{line}]}}}}"#)
    };
    let results = [
        ("z", record("t", "pass", 3)),
        ("a", record("t", "fail", 4)),
        ("m", record("u", "fail", 4)),
    ];
    for (name, record) in &results {
        project.shell("sleep 0.02");
        project.write(format!(".inforence/results/{name}.jsonl"), record);
        project.run("rank");
        project.write("a.c", format!("\n{}", project.read("a.c")));
    }
    let (before, copy) = (ranking(&project), copy(&project));
    assert_contains(&before, "2 failed, 0 passed");
    assert_eq!(ranking(&copy), before);
    assert_eq!(ranking(&self::copy(&copy)), before);

    // The same content written again is a new result, in the copy as anywhere.
    copy.write(".inforence/results/z.jsonl", &results[0].1);
    assert_contains(&ranking(&copy), "1 failed, 1 passed");
}

/// The calculator after `run` and `confirm`, with what that version's commands printed.
fn first_format() -> Project {
    let project = Project::copy_of("tests/fixtures/store-1");
    project.shell("cp -r state .inforence; touch .inforence/confirm.json");
    project
}

#[test]
fn a_store_of_the_first_format_opens_whole() {
    let project = first_format();
    let output = project.run("rank --all");
    let reworded = project.read("rank.txt").replace("= chain:", "= possible chain:");
    let reworded = reworded.replace("`inforence chain", "`inforence why --through");
    let reworded = reworded.replacen("\n", "\nThe evidence is strong: a few lines stand out.\n", 1);
    assert_eq!((output.stdout, output.stderr), (reworded, String::new()));
    let mut ranking: Value = serde_json::from_str(&project.read("rank.json")).unwrap();
    // The fields that were added since are empty.
    ranking["partial"] = false.into();
    ranking["baselines"] = Value::Array(Vec::new());
    for statement in ranking["statements"].as_array_mut().unwrap() {
        statement["undone"] = Value::Null;
        statement["changed"] = Value::Null;
        statement["flipped"] = Value::Null;
        if statement["confirmed"].is_object() {
            statement["confirmed"]["doubt"] = Value::Null;
        }
    }
    let mut now = project.json("rank --all");
    assert_eq!(now.as_object_mut().unwrap().remove("confidence").unwrap()["level"], "strong");
    assert_eq!(now, ranking);
    assert_eq!(project.run("export").stdout, project.read("export.jsonl"));
    assert_contains(&project.read("rank.txt"), EVIDENCE);
}

#[test]
fn evidence_of_the_first_format_is_not_applied_to_other_results() {
    let project = first_format();
    project.replace(".inforence/results/run.jsonl", r#""outcome":"fail""#, r#""outcome":"pass""#);
    project.shell("touch .inforence/confirm.json");
    assert_eq!(project.suspects()[0]["confirmed"], Value::Null);

    let project = first_format();
    project.shell("sleep 0.3; cd .inforence/results; cp run.jsonl ../new; mv ../new run.jsonl");
    assert_eq!(project.suspects()[0]["confirmed"], Value::Null);
}
