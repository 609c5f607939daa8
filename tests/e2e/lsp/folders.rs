//! Several projects in one server, however the client spells them.

use serde_json::{Value, json};

use super::client::{Client, uri};
use super::{RESULTS, ranked};
use crate::project::Project;
use crate::results::{FAILING, PASSING, SOURCE};

fn folders(projects: &[&Project]) -> Value {
    projects.iter().map(|project| json!({"uri": uri(&project.root), "name": "p"})).collect()
}

fn marks_only(client: &Client, projects: &[&Project]) -> bool {
    let marked =
        |project: &&Project| client.diagnostics.contains_key(&uri(&project.root.join("a.c")));
    client.diagnostics.len() == projects.len() && projects.iter().all(marked)
}

#[test]
fn workspace_folders_come_and_go() {
    let (a, b, c) = (ranked(), ranked(), ranked());
    let mut client =
        Client::start_with(&a, json!({"workspaceFolders": folders(&[&a, &b]), "capabilities": {}}));
    client.wait_until(|client| marks_only(client, &[&a, &b]));
    let event = json!({"added": folders(&[&c]), "removed": folders(&[&a])});
    client.notify("workspace/didChangeWorkspaceFolders", json!({"event": event}));
    client.wait_until(|client| marks_only(client, &[&b, &c]));

    for [added, removed] in [[&[][..], &[&b]], [&[&b], &[]]] {
        let event = json!({"added": folders(added), "removed": folders(removed)});
        client.notify("workspace/didChangeWorkspaceFolders", json!({"event": event}));
    }
    let overview = client.settled();
    let projects = overview["projects"].as_array().unwrap();
    assert_eq!(Vec::from_iter(projects.iter().map(|it| it["suspects"][0].is_object())), [true; 2]);
}

#[test]
fn a_project_further_down_is_found_when_one_of_its_files_opens() {
    let project = Project::new(&[
        ("lib/a.c", SOURCE),
        ("lib/inforence.toml", ""),
        (&format!("lib/{RESULTS}"), &format!("{FAILING}\n{PASSING}")),
    ]);
    let mut client = Client::start(&project);
    client.open(&project.root.join("lib/a.c"), SOURCE);
    client.wait_until(|client| client.first_line() == Some(5));
}

#[test]
fn marks_keep_the_clients_spelling_of_a_linked_folder() {
    let project = ranked();
    project.shell("ln -s \"$PWD\" '../a link'");
    let link = project.root.with_file_name("a link");
    let mut client =
        Client::start_with(&project, json!({"rootUri": uri(&link), "capabilities": {}}));
    client.wait_until(|client| client.diagnostics.keys().eq([&uri(&link.join("a.c"))]));
    client.open(&link.join("a.c"), &format!("\n{SOURCE}"));
    client.wait_until(|client| client.first_line() == Some(6));

    client.announce("didClose", &link.join("a.c"));
    let real = project.root.join("a.c");
    client.open(&real, SOURCE);
    client.wait_until(|client| client.diagnostics.keys().eq([&uri(&real)]));
}
