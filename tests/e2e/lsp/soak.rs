//! A long day's work, in random order.

use fastrand::Rng;
use serde_json::{Value, json};

use super::client::{Client, uri};
use crate::project::{Project, eventually};

const STEPS: usize = 10_000;
const FILES: [&str; 4] = ["src/date.c", "src/main.c", "src/queue.c", "src/rule.c"];
const REQUESTS: [&str; 4] = ["hover", "inlayHint", "codeLens", "codeAction"];

struct Day {
    project: Project,
    client: Client,
    random: Rng,
    texts: [String; 4],
    records: Vec<Value>,
}

impl Day {
    fn step(&mut self) {
        let (project, client, random) = (&self.project, &mut self.client, &mut self.random);
        let file = random.usize(..FILES.len());
        let (path, text) = (project.root.join(FILES[file]), &self.texts[file]);
        let cut = text.floor_char_boundary(random.usize(..text.len()));
        let typed = random.choice(["\n", "}", "/*", "x = 1;\n", "#if 0\n", "é"]).unwrap();
        let edited = [&text[..cut], typed, &text[cut..]].concat();
        let position = json!({"line": random.u32(..90), "character": random.u32(..30)});
        let other = format!(".inforence/results/{}.jsonl", random.usize(..5));
        match random.usize(..100) {
            0..35 => client.edit(&path, &edited),
            35..37 => client.announce("didClose", &path),
            37..39 => client.open(&path, text),
            39 => {
                project.write(FILES[file], edited);
                client.announce("didSave", &path);
            }
            40..55 => {
                let mut record = random.choice(&self.records).unwrap().clone();
                record["outcome"] = random.choice(["pass", "fail", "skip"]).into();
                record["test"] = format!("test {}", random.u64(..)).into();
                let whole = record.to_string();
                let length = if random.usize(..8) == 0 { whole.len() / 2 } else { whole.len() };
                project.write(other, &whole.as_bytes()[..length]);
            }
            55..57 => drop(std::fs::remove_file(project.root.join(other))),
            57 => client.configure(json!({"method": random.choice(["inforence", "default"])})),
            58..62 => drop(client.settled()),
            62..66 => {
                let command = random.choice(["showChain", "nextInChain", "previousInChain"]);
                let params = json!({
                    "command": format!("inforence.{}", command.unwrap()),
                    "arguments": [{"uri": uri(&path), "line": position["line"]}],
                });
                let response = client.try_request("workspace/executeCommand", params);
                assert_ne!(response["error"]["code"], -32603, "{response}");
            }
            _ => {
                let params = json!({
                    "textDocument": {"uri": uri(&path)},
                    "position": position,
                    "range": {"start": {"line": 0, "character": 0}, "end": position},
                    "context": {"diagnostics": []},
                });
                client
                    .request(&format!("textDocument/{}", random.choice(REQUESTS).unwrap()), params);
            }
        }
    }

    /// In megabytes, after so many more steps.
    fn memory_after(&mut self, steps: usize) -> f64 {
        (0..steps).for_each(|_| self.step());
        self.client.settled();
        self.client.wire.memory("RssAnon")
    }
}

#[test]
fn after_a_soak_the_server_is_no_larger_and_shows_what_a_new_one_does() {
    let project = Project::example("agenda");
    project.run("run");
    let (texts, records) = (FILES.map(|file| project.read(file)), project.stored());
    let client = Client::start(&project);
    let mut day = Day { project, client, random: Rng::with_seed(1), texts, records };
    let [early, late] = [STEPS / 4, STEPS - STEPS / 4].map(|steps| day.memory_after(steps));
    println!("{early:.1} MB, then {late:.1} MB");
    assert!(late < 1.25 * early, "{early:.1} MB grew to {late:.1} MB");

    let Day { project, mut client, .. } = day;
    FILES.iter().for_each(|file| client.announce("didClose", &project.root.join(file)));
    client.configure(json!({}));
    let mut new = Client::start(&project);
    assert_eq!(client.settled()["projects"], new.settled()["projects"]);
    // A response can overtake the marks that were sent before it.
    eventually("both have the same marks", || {
        _ = [&mut client, &mut new].map(Client::settled);
        !new.diagnostics.is_empty() && client.diagnostics == new.diagnostics
    });
    assert!(!client.messages.iter().any(|message| message.contains("log has the cause")));
}
