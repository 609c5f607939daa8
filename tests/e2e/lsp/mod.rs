//! The language server, as any client sees it.

mod chains;
mod client;
mod cold_start;
mod editing;
mod folders;
mod protocol;
mod running;
mod soak;
mod test_list;
mod wire;

use serde_json::{Value, json};

use self::client::{Client, uri};
use crate::project::{Project, assert_contains, eventually};
use crate::results::{FAILING, PASSING, SOURCE};

const RESULTS: &str = ".inforence/results/other.jsonl";

fn ranked() -> Project {
    Project::new(&[("a.c", SOURCE), (RESULTS, &format!("{FAILING}\n{PASSING}"))])
}

/// The capabilities of a client that takes code actions with edits.
fn literals() -> Value {
    let kinds = json!({"codeActionKind": {"valueSet": ["quickfix"]}});
    json!({"textDocument": {"codeAction": {"codeActionLiteralSupport": kinds}}})
}

fn lines(project: &Project, first: u32, last: u32) -> Value {
    let range =
        json!({"start": {"line": first, "character": 0}, "end": {"line": last, "character": 0}});
    json!({"textDocument": {"uri": uri(&project.root.join("a.c"))}, "range": range, "context": {"diagnostics": []}})
}

fn hover(client: &mut Client, project: &Project, line: u32) -> String {
    let mut at = lines(project, 0, 0);
    at["position"] = json!({"line": line, "character": 0});
    let hover = client.request("textDocument/hover", at);
    hover["contents"]["value"].as_str().unwrap_or_default().to_owned()
}

#[test]
fn an_unopened_file_gets_diagnostics_hints_and_a_chain() {
    let project = ranked();
    let mut client = Client::able_to(&project, literals());
    client.wait_until(|client| client.first_line() == Some(5));
    let first = client.diagnostics[&uri(&project.root.join("a.c"))][0].clone();
    assert_eq!(first["source"], "inforence");
    assert_eq!(
        first["range"],
        json!({"start": {"line": 4, "character": 8}, "end": {"line": 4, "character": 19}})
    );
    assert_contains(&first["relatedInformation"].to_string(), "`status` flows to line 6");

    let hints = client.request("textDocument/inlayHint", lines(&project, 4, 4));
    assert_eq!(
        (&hints[0]["label"], &hints[0]["position"], &hints[1]),
        (&json!("#1 · 0.81"), &first["range"]["end"], &Value::Null)
    );

    assert_eq!(client.request("textDocument/codeAction", lines(&project, 0, 0)), json!([]));
    let action = &client.request("textDocument/codeAction", lines(&project, 4, 4))[0];
    assert_eq!(
        [&action["title"], &action["command"]["command"]],
        ["Show cause-effect chain", "inforence.showChain"]
    );
    client.request("workspace/executeCommand", action["command"].clone());
    client.wait_for_message("`status` flows to line 6 (a.c:5)");
    for (command, argument) in [("inforence.showChain", json!(7)), ("other", json!({}))] {
        let params = json!({"command": command, "arguments": [argument]});
        assert!(client.try_request("workspace/executeCommand", params)["error"].is_object());
    }
}

#[test]
fn a_hover_and_a_lens_explain_a_suspect() {
    let project = ranked();
    project.replace(RESULTS, r#""test":"f""#, r#""test":"`[f](x)""#);
    let markdown = json!({"textDocument": {"hover": {"contentFormat": ["markdown"]}}});
    let mut client = Client::able_to(&project, markdown);
    client.settled();
    let expected = "**Suspect #1** of 5, score 0.81\n\n\
        - in the slice of 1 of 1 failing test and 0 of 1 passing\n\
        - causal effect";
    let first = hover(&mut client, &project, 4);
    assert_contains(&first, expected);
    assert_contains(
        &first,
        "- failing: `` `[f](x) ``\n- step 2 of 3 in a possible chain: `status` flows",
    );

    assert_contains(&hover(&mut client, &project, 5), "- passing: `p`");
    assert_eq!([0, u32::MAX].map(|line| hover(&mut client, &project, line)), ["", ""]);

    let lenses = client.request("textDocument/codeLens", lines(&project, 0, 0));
    assert_eq!(lenses[0]["range"]["start"]["line"], 0);
    assert_eq!(lenses[0]["command"]["title"], "Suspect #1 and 4 more: show chain");
    assert_eq!(lenses[0]["command"]["arguments"][0]["line"], 4);

    client.configure(json!({"method": "ochiai"}));
    client.settled();
    assert_contains(&hover(&mut client, &project, 5), "tied with 3 other lines");
}

#[test]
fn weak_evidence_is_said_wherever_a_suspect_is_shown() {
    let project = crate::confidence::imported(60, &[vec![3]], true);
    let mut client = Client::start(&project);
    let overview = client.settled();
    assert_eq!(overview["projects"][0]["confidence"]["level"], "weak");
    client.wait_until(|client| format!("{:?}", client.diagnostics).contains("(weak evidence)"));
    assert_contains(&hover(&mut client, &project, 61), "Start with `add_up`");
}

#[test]
fn settings_apply_at_once_whether_pushed_or_pulled() {
    let project = ranked();
    let mut client = Client::start_with(
        &project,
        json!({
            "rootUri": uri(&project.root),
            "capabilities": {"workspace": {"configuration": true}},
            "initializationOptions": {"suspects": 1},
        }),
    );
    let severities = |client: &Client| -> Vec<_> {
        client.diagnostics.values().flatten().map(|it| it["severity"].as_u64().unwrap()).collect()
    };
    client.wait_until(|client| severities(client) == [2]);
    client.configure(json!({"severity": "error", "hints": false, "lenses": false, "method": 3}));
    client.wait_until(|client| severities(client) == [1]);
    client.wait_for_message("ignoring the setting `method`");
    for method in ["textDocument/inlayHint", "textDocument/codeLens"] {
        assert_eq!(client.request(method, lines(&project, 0, 9)), json!([]));
    }

    client.settings = json!({"method": "ochiai", "suspects": 2});
    client.notify("workspace/didChangeConfiguration", json!({"settings": null}));
    client.wait_until(|client| severities(client) == [2, 3, 3, 3, 3]);
    assert_contains(&format!("{:?}", client.diagnostics), "Suspect #2-5");
    client.configure(json!({"severity": "off"}));
    client.wait_until(|client| client.diagnostics.is_empty());
}

#[test]
fn marks_follow_a_results_folder_that_comes_and_goes() {
    let project = Project::new(&[("a.c", SOURCE)]);
    let capabilities = json!({"workspace": {"inlayHint": {"refreshSupport": true}}});
    let mut client = Client::able_to(&project, capabilities);
    client.take_request("workspace/inlayHint/refresh");
    for _ in 0..2 {
        project.write(RESULTS, format!("{FAILING}\n{PASSING}"));
        client.wait_until(|client| client.first_line() == Some(5));
        project.write(RESULTS, PASSING);
        client.wait_until(|client| client.diagnostics.is_empty());
        project.write(".inforence/results/more.jsonl", FAILING);
        client.wait_until(|client| client.first_line() == Some(5));
        project.shell("rm -r .inforence");
        client.wait_until(|client| client.diagnostics.is_empty());
    }
}

#[test]
fn a_bad_file_costs_a_message_and_not_the_marks() {
    let project = ranked();
    project.write(".inforence/results/bad.jsonl", "{\"test\":");
    let mut client = Client::start(&project);
    client.wait_for_message("bad.jsonl:1");
    assert_eq!(client.first_line(), Some(5));
    project.write("a.c", format!("\n{SOURCE}"));
    client.wait_until(|client| client.first_line() == Some(6));
    client.settled();
    assert_eq!(client.messages.len(), 1, "{:?}", client.messages);
}

#[test]
fn a_burst_of_half_written_files_ends_in_the_whole_ones_ranking() {
    let project = Project::new(&[("a.c", SOURCE)]);
    let watching = json!({"workspace": {"didChangeWatchedFiles": {"dynamicRegistration": true}}});
    let mut client = Client::able_to(&project, watching);
    let registration = client.take_request("client/registerCapability");
    assert_contains(&registration.to_string(), "**/.inforence/results/*");
    let whole = format!("{PASSING}\n{FAILING}");
    let change = json!({"changes": [{"uri": uri(&project.root.join(RESULTS)), "type": 2}]});
    for length in 0..=whole.len() {
        project.write(RESULTS, &whole[..length]);
        client.notify("workspace/didChangeWatchedFiles", change.clone());
    }
    client.wait_until(|client| client.first_line() == Some(5));
    assert_eq!(client.settled()["projects"][0]["problems"], json!([]));
}

#[test]
fn columns_are_counted_in_the_clients_encoding() {
    let project = ranked();
    project.replace("a.c", "status = 1;", "status = 1; // 🐛");
    for (offered, agreed, end) in
        [(json!(["utf-32", "utf-8"]), "utf-8", 27), (json!(null), "utf-16", 25)]
    {
        let capabilities = json!({"general": {"positionEncodings": offered}});
        let mut client = Client::able_to(&project, capabilities);
        client.wait_until(|client| client.first_line().is_some());
        assert_eq!(client.capabilities["positionEncoding"], agreed);
        assert_eq!(
            client.diagnostics.values().next().unwrap()[0]["range"]["end"]["character"],
            end
        );
    }
}

#[test]
fn opening_a_folder_runs_nothing_and_the_server_exits_when_told() {
    let project = ranked();
    project.write("inforence.toml", "build = 'touch built'\n[[test]]\nrun = 'touch tested'");
    let mut client = Client::start(&project);
    client.wait_until(|client| client.first_line().is_some());
    client.request("shutdown", Value::Null);
    client.notify("exit", Value::Null);
    eventually("the server exits", || {
        client.wire.server.try_wait().unwrap().is_some_and(|status| status.success())
    });
    assert_eq!(
        project.shell("find . -name revisions -prune -o -type f -print | sort"),
        "./.inforence/results/other.jsonl\n./a.c\n./inforence.toml\n"
    );
}
