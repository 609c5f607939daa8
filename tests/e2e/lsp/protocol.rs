//! What the protocol asks of any server, and what real clients get wrong.

use std::process::Command;

use serde_json::{Value, json};

use super::client::{Client, uri};
use super::{RESULTS, lines, ranked};
use crate::project::{Project, eventually};
use crate::results::{FAILING, PASSING, SOURCE};

fn exit_status(client: &mut Client) -> Option<i32> {
    eventually("the server exits", || client.wire.server.try_wait().unwrap().is_some());
    client.wire.server.wait().unwrap().code()
}

#[test]
fn a_path_that_the_client_left_unescaped_still_names_its_file() {
    let (project, folder) = (Project::new(&[]), "my [é] #1 100%");
    project.write(format!("{folder}/a.c"), SOURCE);
    project.write(format!("{folder}/{RESULTS}"), format!("{FAILING}\n{PASSING}"));
    let root = format!("file://{}/{folder}", project.root.display());
    let folders = json!([{"uri": root, "name": "it"}]);
    for (key, value) in [("rootUri", json!(root)), ("workspaceFolders", folders)] {
        let mut client = Client::start_with(&project, json!({key: value, "capabilities": {}}));
        client.wait_until(|client| client.first_line() == Some(5));
        let text = format!("\n{SOURCE}");
        let document =
            json!({"uri": format!("{root}/a.c"), "languageId": "c", "version": 0, "text": text});
        client.notify("textDocument/didOpen", json!({"textDocument": document}));
        client.wait_until(|client| client.first_line() == Some(6));
    }
}

#[test]
fn a_client_that_offers_no_code_action_literals_gets_commands() {
    let project = ranked();
    let mut client = Client::start(&project);
    client.settled();
    let target = json!({"uri": uri(&project.root.join("a.c")), "line": 4});
    assert_eq!(
        client.request("textDocument/codeAction", lines(&project, 4, 4)),
        json!([{"title": "Show cause-effect chain", "command": "inforence.showChain", "arguments": [target]}])
    );
}

#[test]
fn exit_without_shutdown_is_a_failure() {
    let mut client = Client::start(&ranked());
    client.notify("exit", Value::Null);
    assert_eq!(exit_status(&mut client), Some(1));
}

#[test]
fn the_server_ends_with_the_editors_process_though_its_stdin_stays_open() {
    let (project, mut editor) = (ranked(), Command::new("sleep").arg("600").spawn().unwrap());
    let initialize =
        json!({"processId": editor.id(), "rootUri": uri(&project.root), "capabilities": {}});
    let mut client = Client::start_with(&project, initialize);
    client.wait_until(|client| client.first_line().is_some());
    editor.kill().unwrap();
    assert_eq!(exit_status(&mut client), Some(1));
    editor.wait().unwrap();
}

#[test]
fn the_server_stays_if_it_cannot_see_the_editors_process() {
    let project = ranked();
    let initialize =
        json!({"processId": i32::MAX, "rootUri": uri(&project.root), "capabilities": {}});
    let mut client = Client::start_with(&project, initialize);
    client.wait_until(|client| client.first_line().is_some());
}
