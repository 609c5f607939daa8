//! Running the tests from the editor.

use std::path::Path;

use serde_json::{Value, json};

use super::client::{Client, uri};
use crate::project::{Project, assert_contains, eventually};

fn start(project: &Project) -> Client {
    let mut capabilities = super::literals();
    capabilities["window"] = json!({"workDoneProgress": true});
    Client::able_to(project, capabilities)
}

/// The last message of the next run to end.
fn ending(client: &mut Client) -> String {
    client
        .wait_until(|client| client.progress.last().is_some_and(|it| it["value"]["kind"] == "end"));
    let last = client.progress.drain(..).next_back().unwrap();
    last["value"]["message"].as_str().unwrap().to_owned()
}

fn fixed(project: &Project) -> String {
    let line = project.line_of("calc.c", "S9") as usize;
    let text = project.read("calc.c");
    text.replace(text.lines().nth(line - 1).unwrap(), "        rmax = a;")
}

/// A project whose test never ends, and a client that is running it. Gives the test's `/proc` path.
fn hanging() -> (Project, Client, String) {
    let config =
        "timeout = 600\nbuild = 'true'\n[[test]]\nrun = 'echo $$ > \"$NOTE\"; exec sleep 600'";
    let project = Project::new(&[("pid", "")]);
    let note = project.root.join("pid");
    project.write("inforence.toml", config.replace("$NOTE", note.to_str().unwrap()));
    let mut client = start(&project);
    client.execute("runTests", Value::Null);
    client.wait_until(|client| format!("{:?}", client.progress).contains("Running 1 test"));
    eventually("the test starts", || project.read("pid").ends_with('\n'));
    let process = format!("/proc/{}", project.read("pid").trim());
    (project, client, process)
}

#[test]
fn a_run_shows_progress_and_a_partial_one_says_what_is_old() {
    let project = Project::example("calculator");
    let (mut client, path) = (start(&project), project.root.join("calc.c"));
    client.open(&path, &fixed(&project));
    client.execute("runTests", Value::Null);
    client.wait_for_message("without the unsaved edits to calc.c");
    client.wait_until(|client| format!("{:?}", client.progress).contains("12 done, 6 failed"));
    assert_eq!(ending(&mut client), "12 tests: 6 failed, 6 passed");
    assert_eq!(client.first_line(), Some(project.line_of("calc.c", "S9")));

    project.write("calc.c", fixed(&project));
    client.execute("runFailedTests", Value::Null);
    assert_eq!(ending(&mut client), "12 tests: 0 failed, 6 passed, 6 not run again");
    assert!(client.diagnostics.is_empty());
    client.wait_for_message("5 other tests last ran against older sources");
}

#[test]
fn build_errors_are_diagnostics_that_follow_edits_until_a_run_gets_past_them() {
    let project = Project::example("calculator");
    project.run("run");
    let (sound, path) = (project.read("calc.c"), project.root.join("calc.c"));
    project.write("calc.c", sound.clone() + "/* é */ int broken = 1 +* 1;\nint worse = other;\n");
    let (mut client, line) = (start(&project), project.line_of("calc.c", "broken"));
    client.execute("runTests", Value::Null);
    assert_eq!(ending(&mut client), "The run failed");
    client.wait_for_message(&format!("The build failed at calc.c:{line}: invalid type"));
    assert_contains(&client.messages[0], "(and 1 more error)");
    assert_contains(&client.log[0], "int broken = 1");
    assert_contains(client.settled()["projects"][0]["runError"].as_str().unwrap(), "build failed");
    assert!(client.first_line().is_some());

    let errors = |client: &Client| {
        let errors = client.diagnostics.values().flatten().filter(|it| it["severity"] == 1);
        Value::from_iter(errors.map(|it| it["range"]["start"].clone()))
    };
    let at =
        |line: u64| json!([{"line": line - 1, "character": 24}, {"line": line, "character": 12}]);
    assert_eq!(errors(&client), at(line));
    client.open(&path, &format!("\n{}", project.read("calc.c")));
    client.wait_until(|client| errors(client) == at(line + 1));
    project.write("calc.c", sound);
    project.run("run");
    client.wait_until(|client| errors(client) == json!([]));
}

#[test]
fn an_error_in_no_source_is_shown_in_the_configuration() {
    for (config, message) in [
        (
            "\nbuild = 'no-such-tool'\n[[test]]\nrun = 'true'",
            "The build failed at inforence.toml:2: ",
        ),
        ("build = 'true'\n[[test]]\nrnu = 'true'", "The run failed at inforence.toml:3: "),
    ] {
        let project = Project::new(&[("inforence.toml", config)]);
        let mut client = start(&project);
        client.execute("runTests", Value::Null);
        client.wait_for_message(message);
        assert_eq!(
            Vec::from_iter(client.diagnostics.keys()),
            [&uri(&project.root.join("inforence.toml"))]
        );
    }
}

#[test]
fn a_project_without_a_configuration_is_told_how_to_get_one() {
    let project = super::ranked();
    let mut client = start(&project);
    client.execute("runTests", Value::Null);
    client.wait_for_message("No inforence.toml");
    assert_contains(&client.messages[0], "`inforence init`");
}

#[test]
fn saving_runs_the_tests_only_when_that_is_turned_on() {
    let project = Project::example("calculator");
    let (mut client, path) = (start(&project), project.root.join("calc.c"));
    client.announce("didSave", &path);
    assert_eq!(client.settled()["projects"][0]["running"], false);
    assert!(client.requests.is_empty() && !project.root.join(".inforence").exists());
    client.configure(json!({"runOnSave": "failed"}));
    client.announce("didSave", &path);
    assert_eq!(ending(&mut client), "12 tests: 6 failed, 6 passed");

    client.configure(json!({"runOnSave": "affected"}));
    client.announce("didSave", &path);
    client.wait_until(|client| format!("{:?}", client.progress).contains("Running 6 tests"));
    assert_eq!(ending(&mut client), "12 tests: 6 failed, 6 passed");
}

#[test]
fn a_ranking_shows_as_partial_while_a_slow_test_runs_and_after_it_is_cancelled() {
    let project = Project::example("calculator");
    let slow = "\n[[test]]\nrun = 'sleep 600'\ntimeout = 600\n";
    project.write("inforence.toml", project.read("inforence.toml") + slow);
    let mut client = start(&project);
    client.execute("runTests", Value::Null);
    client.wait_until(|client| format!("{:?}", client.diagnostics).contains("(partial ranking)"));
    client.execute("cancelRun", Value::Null);
    assert_eq!(ending(&mut client), "Cancelled");
    let overview = &client.settled()["projects"][0];
    assert_eq!(overview["partial"], true);
    assert_contains(overview["summary"].as_str().unwrap(), " passed (partial)");
}

#[test]
fn cancelling_ends_the_test() {
    let (_project, mut client, process) = hanging();
    let token = client.progress[0]["token"].clone();
    client.notify("window/workDoneProgress/cancel", json!({"token": token}));
    assert_eq!(ending(&mut client), "Cancelled");
    assert!(!Path::new(&process).exists() && client.messages.is_empty());
}

#[test]
fn a_client_that_vanishes_leaves_no_test_running() {
    let (_project, mut client, process) = hanging();
    drop(client.wire.server.stdin.take());
    eventually("the server exits", || client.wire.server.try_wait().unwrap().is_some());
    assert!(!Path::new(&process).exists());
}

#[test]
fn confirming_explains_the_suspect_and_offers_its_fix_until_an_edit() {
    let project = Project::example("calculator");
    project.replace("calc.c", "rmax = b;           /* S9", "/* é😀 */ rmax = b;  /* S9");
    project.run("run");
    let (mut client, path) = (start(&project), project.root.join("calc.c"));
    client.open(&path, &project.read("calc.c"));
    client.execute("confirm", Value::Null);
    assert_contains(&ending(&mut client), "the whole suite");
    assert_contains(&format!("{:?}", client.diagnostics), "with `a` for `b` here, all 6 failing");
    client.wait_for_message("All tests pass with a change to calc.c:");

    let line = project.line_of("calc.c", "S9") - 1;
    let fixes = |client: &mut Client| {
        let at = json!({"line": line, "character": 0});
        let params = json!({"textDocument": {"uri": uri(&path)}, "range": {"start": at, "end": at},
                            "context": {"diagnostics": [], "only": ["quickfix"]}});
        client.request("textDocument/codeAction", params)
    };
    let range =
        json!({"start": {"line": line, "character": 25}, "end": {"line": line, "character": 26}});
    assert_eq!(
        fixes(&mut client)[0]["edit"]["changes"][uri(&path)],
        json!([{"range": range, "newText": "a"}])
    );

    // One that takes no literals has the same edit made by a command.
    let mut plain = Client::able_to(&project, json!({"workspace": {"applyEdit": true}}));
    plain.settled();
    let command = fixes(&mut plain)[0].take();
    plain.request("workspace/executeCommand", command);
    assert_eq!(plain.take_request("workspace/applyEdit")["edit"], fixes(&mut client)[0]["edit"]);

    client.edit(&path, &(project.read("calc.c") + "int more;\n"));
    client.wait_until(|client| {
        format!("{:?}", client.diagnostics).contains("before the latest edits")
    });
    assert_eq!(fixes(&mut client), json!([]));
}

#[test]
fn confirming_says_so_when_it_finds_no_fix_or_has_nothing_to_do() {
    let source = "#include <stdio.h>\nint main(void) {\n    puts(\"a\");\n}\n";
    let config = "build = '$CC a.c'\n[[test]]\nrun = './a.out'\nstdout = \"other\\n\"";
    let project = Project::new(&[("a.c", source), ("inforence.toml", config)]);
    project.run("run");
    let mut client = start(&project);
    client.execute("confirm", Value::Null);
    client.wait_for_message("with no change to apply. The first suspect is a.c:3. (");
    project.replace("a.c", "\"a\"", "\"other\"");
    project.run("run");
    client.execute("confirm", Value::Null);
    client.wait_for_message("nothing to confirm");
}
