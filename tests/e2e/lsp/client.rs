//! A bare LSP client over the real server's stdio.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::{Value, json};

use super::wire::Wire;
pub use super::wire::uri;
use crate::project::Project;

pub struct Client {
    pub wire: Wire,
    next_id: u64,
    pub capabilities: Value,
    /// The current diagnostics of each URI that has any.
    pub diagnostics: BTreeMap<String, Vec<Value>>,
    pub messages: Vec<String>,
    /// Requests from the server, each answered with success or with its first button.
    pub requests: Vec<Value>,
    /// The parameters of each `$/progress`.
    pub progress: Vec<Value>,
    pub log: Vec<String>,
    /// The last one that the server pushed.
    pub overview: Value,
    pub run_changes: Vec<Value>,
    /// The answer to `workspace/configuration`.
    pub settings: Value,
}

impl Client {
    pub fn start(project: &Project) -> Self {
        Self::able_to(project, json!({}))
    }

    pub fn able_to(project: &Project, capabilities: Value) -> Self {
        Self::start_with(
            project,
            json!({"rootUri": uri(&project.root), "capabilities": capabilities}),
        )
    }

    pub fn start_with(project: &Project, initialize: Value) -> Self {
        let mut client = Self {
            wire: Wire::start(project.command("lsp").current_dir("/")),
            next_id: 0,
            capabilities: Value::Null,
            diagnostics: BTreeMap::new(),
            messages: Vec::new(),
            requests: Vec::new(),
            progress: Vec::new(),
            log: Vec::new(),
            overview: Value::Null,
            run_changes: Vec::new(),
            settings: Value::Null,
        };
        client.capabilities = client.request("initialize", initialize)["capabilities"].take();
        client.notify("initialized", json!({}));
        client
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.wire.send(json!({"method": method, "params": params}));
    }

    /// The whole response, which may be an error.
    pub fn try_request(&mut self, method: &str, params: Value) -> Value {
        self.next_id += 1;
        self.wire.send(json!({"id": self.next_id, "method": method, "params": params}));
        loop {
            if let Some(response) = self.receive() {
                return response;
            }
        }
    }

    #[track_caller]
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let mut response = self.try_request(method, params);
        assert!(response["error"].is_null(), "{response}");
        response["result"].take()
    }

    /// Handles one message, and returns it if it is a response.
    fn receive(&mut self) -> Option<Value> {
        let Some(message) = self.wire.receive() else {
            panic!("the server fell silent with {:?} and {:?}", self.diagnostics, self.messages);
        };
        let params = &message["params"];
        match message["method"].as_str() {
            None => return Some(message),
            Some(method) if !message["id"].is_null() => {
                let result = match method {
                    "window/showDocument" => json!({"success": true}),
                    "window/showMessageRequest" => params["actions"][0].clone(),
                    "workspace/applyEdit" => json!({"applied": true}),
                    "workspace/configuration" => json!([self.settings]),
                    _ => Value::Null,
                };
                self.wire.send(json!({"id": message["id"], "result": result}));
                self.requests.push(message);
            }
            Some("textDocument/publishDiagnostics") => {
                self.diagnostics.insert(
                    params["uri"].as_str().unwrap().to_owned(),
                    params["diagnostics"].as_array().unwrap().clone(),
                );
                self.diagnostics.retain(|_, diagnostics| !diagnostics.is_empty());
            }
            Some("window/showMessage") => {
                self.messages.push(params["message"].as_str().unwrap().to_owned())
            }
            Some("window/logMessage") => self.log.push(params["message"].to_string()),
            Some("$/progress") => self.progress.push(params.clone()),
            Some("inforence/overviewChanged") => self.overview = params.clone(),
            Some("inforence/runChanged") => self.run_changes.push(params.clone()),
            Some(_) => panic!("unexpected {message}"),
        }
        None
    }

    pub fn wait_until(&mut self, holds: impl Fn(&Self) -> bool) {
        while !holds(self) {
            assert_eq!(self.receive(), None);
        }
    }

    pub fn execute(&mut self, command: &str, argument: Value) -> Value {
        let command = format!("inforence.{command}");
        self.request(
            "workspace/executeCommand",
            json!({"command": command, "arguments": [argument]}),
        )
    }

    pub fn open(&mut self, path: &Path, text: &str) {
        let document = json!({"uri": uri(path), "languageId": "c", "version": 0, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": document}));
    }

    pub fn edit(&mut self, path: &Path, text: &str) {
        self.next_id += 1;
        let document = json!({"uri": uri(path), "version": self.next_id});
        let params = json!({"textDocument": document, "contentChanges": [{"text": text}]});
        self.notify("textDocument/didChange", params);
    }

    /// `event` is `didSave` or `didClose`.
    pub fn announce(&mut self, event: &str, path: &Path) {
        self.notify(&format!("textDocument/{event}"), json!({"textDocument": {"uri": uri(path)}}));
    }

    pub fn configure(&mut self, settings: Value) {
        self.notify(
            "workspace/didChangeConfiguration",
            json!({"settings": {"inforence": settings}}),
        );
    }

    /// The overview once the server has caught up with the disk and with every message so far.
    pub fn settled(&mut self) -> Value {
        let mut overview = self.request("inforence/overview", Value::Null);
        // It counts this server's refreshes, and says nothing of the project.
        overview["projects"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .for_each(|it| _ = it["version"].take());
        overview
    }

    /// Waits for the server to ask something, and forgets all that it asked before.
    pub fn take_request(&mut self, method: &str) -> Value {
        self.wait_until(|client| client.requests.iter().any(|it| it["method"] == method));
        let found = self.requests.drain(..).find(|it| it["method"] == method);
        found.unwrap()["params"].take()
    }

    pub fn wait_for_message(&mut self, part: &str) {
        self.wait_until(|client| client.messages.iter().any(|message| message.contains(part)));
    }

    /// The line, from 1, of the diagnostic that ranks first alone.
    pub fn first_line(&self) -> Option<u64> {
        let first = self
            .diagnostics
            .values()
            .flatten()
            .find(|found| found["message"].as_str().unwrap().starts_with("Suspect #1:"))?;
        Some(first["range"]["start"]["line"].as_u64()? + 1)
    }
}
