//! Tests, their failures and their coverage, and a debugger at a step of a story.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use super::client::{Client, uri};
use crate::project::{Project, assert_contains};

fn start(project: &Project) -> Client {
    Client::able_to(
        project,
        json!({"experimental": {"inforenceRuns": true, "inforenceOverview": true}}),
    )
}

/// The names of the tests that ran.
fn run(client: &mut Client, argument: Value) -> Vec<String> {
    client.execute("runTests", argument);
    client.wait_until(|it| it.run_changes.last().is_some_and(|last| last["event"] == "ended"));
    assert_eq!(client.run_changes[0]["event"], "started");
    let tested = client.run_changes.drain(..).filter_map(|it| it["tests"].as_array().cloned());
    tested.flatten().map(|test| test["name"].as_str().unwrap().to_owned()).collect()
}

fn test(client: &mut Client, project: &Project, name: &str) -> Value {
    let tests = client.request("inforence/tests", json!({"uri": uri(&project.root)}));
    tests.as_array().unwrap().iter().find(|test| test["name"] == name).unwrap().clone()
}

#[test]
fn a_configured_test_is_listed_before_any_run_and_can_run_alone() {
    let project = Project::example("calculator");
    let (mut client, name) = (start(&project), "max of 7 and 6");
    let listed = test(&mut client, &project, name);
    let table = format!("inforence.toml:{}", project.line_of("inforence.toml", name) - 1);
    assert_eq!([&listed["definition"]["label"], &listed["outcome"]], [&json!(table), &Value::Null]);

    assert_eq!(run(&mut client, json!({"tests": [name]})), [name]);
    let failure = &test(&mut client, &project, name)["failure"];
    assert_eq!([&failure["expected"], &failure["actual"]], ["7\n", "6\n"]);
    assert_eq!(failure["place"]["label"], format!("calc.c:{}", project.line_of("calc.c", "S16")));

    let coverage =
        client.request("inforence/coverage", json!({"uri": uri(&project.root), "tests": [name]}));
    let marks = |kind: &str| {
        let (text, lines) = (project.read("calc.c"), coverage[0][kind].as_array().unwrap());
        let lines =
            lines.iter().map(|line| text.lines().nth(line.as_u64().unwrap() as usize).unwrap());
        Vec::from_iter(lines.map(|line| {
            line.split("/* ").nth(1).map_or(line, |it| it.trim_end_matches(" */")).trim().to_owned()
        }))
    };
    assert_eq!(marks("missed"), ["return 2;", "S11", "S13"]);
    assert!(marks("executed").contains(&"S9".to_owned()));
}

#[test]
fn cases_have_their_functions_and_stories_and_a_debugger_stops_at_a_step() {
    let project = Project::copy_of("tests/projects/lru");
    project.run("init");
    let mut client = start(&project);
    assert_eq!(run(&mut client, Value::Null).len(), 7);
    let defined =
        |text| format!("tests/test_cache.c:{}", project.line_of("tests/test_cache.c", text));
    assert_eq!(test(&mut client, &project, "cache")["definition"]["label"], defined("main"));
    for (case, place) in
        [("evicts_twice", "src/list.c:17"), ("hit_refreshes", "tests/test_cache.c:72")]
    {
        let test = test(&mut client, &project, &format!("cache::{case}"));
        assert_eq!(
            [&test["label"], &test["command"], &test["definition"]["label"]],
            [case, "cache", &defined(case)]
        );
        let last = test["failure"]["steps"].as_array().unwrap().last().unwrap();
        assert_eq!([&test["failure"]["place"]["label"], &last["label"]], [place; 2]);
    }
    let crash = &client.settled()["projects"][0]["failures"][0];
    assert_contains(crash["message"].as_str().unwrap(), "crashed at src/list.c:17: ");

    assert_eq!(client.execute("debugStep", Value::Null), Value::Null);
    client.wait_for_message("Only a step of a story can be debugged");
    let story = client.execute("showChain", Value::Null);
    assert_eq!(story["test"], "cache::evicts_twice");
    let attach =
        client.execute("debugStep", json!({"step": story["steps"].as_array().unwrap().len() - 1}));

    // The C/C++ extension's adapter sets gdb up before it loads the program and attaches.
    let configuration = &attach["configurations"][0];
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let mut gdb = Command::new("gdb");
    gdb.args(["-q", "-nx", "--interpreter=mi"]).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut gdb = gdb.spawn().unwrap();
    let (mut input, mut output) =
        (gdb.stdin.take().unwrap(), BufReader::new(gdb.stdout.take().unwrap()).lines());
    let mut ask = |command: &str, answer: &str| {
        writeln!(input, "{command}").unwrap();
        let is_it = |line: &String| line.starts_with(answer) || line.starts_with("^error");
        output.by_ref().map(Result::unwrap).find(is_it).filter(|it| it.starts_with(answer)).unwrap()
    };
    ask(&text(&configuration["setupCommands"][0]["text"]), "^done");
    ask(&format!("-file-exec-and-symbols {}", configuration["program"]), "^done");
    ask(&format!("-target-attach {}", text(&configuration["processId"])), "*stopped");
    let stop = ask("-exec-continue", "*stopped");
    assert_contains(&stop, r#"src/list.c",line="17""#);
    assert_contains(&stop, r#"{name="node",value="0x0"}"#);

    // A run waits for the debugger, and starts when that has gone.
    client.execute("runFailedTests", Value::Null);
    client.wait_for_message("when the debugger has left");
    ask("-gdb-exit", "^exit");
    gdb.wait().unwrap();
    client.wait_until(|client| !client.run_changes.is_empty());
}
