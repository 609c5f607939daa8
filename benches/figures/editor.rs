//! An editor with one file open, which watches the fault's mark.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::measure::INFORENCE;
use crate::program::fault_line;
use crate::wire::{Wire, uri};

pub const FILE: &str = "src/area_0/module_0.c";
/// More than the file has, so that no other mark comes to be where the fault was.
const NEW_LINES: usize = 1000;

pub struct Editor {
    pub wire: Wire,
    document: Value,
    text: String,
    /// The line of the fault, before any edit.
    line: u64,
    /// The fault's diagnostic.
    pub mark: Value,
    edits: usize,
}

/// In milliseconds.
pub fn timed(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    work().map(|()| start.elapsed().as_secs_f64() * 1e3)
}

impl Editor {
    /// Returns when the first diagnostics have come.
    pub fn open(root: &Path) -> Result<Self> {
        let text = std::fs::read_to_string(root.join(FILE))?;
        let mut editor = Self {
            wire: Wire::start(Command::new(INFORENCE).arg("lsp")),
            document: json!({"uri": uri(&root.join(FILE)), "languageId": "c", "version": 0}),
            line: fault_line(&text) as u64,
            text,
            mark: Value::Null,
            edits: 0,
        };
        let as_plugin = json!({"experimental": {"inforenceOverview": true}});
        editor.ask("initialize", json!({"rootUri": uri(root), "capabilities": as_plugin}))?;
        editor.wire.send(json!({"method": "initialized", "params": {}}));
        let mut params = json!({"textDocument": editor.document});
        params["textDocument"]["text"] = json!(editor.text);
        editor.wire.send(json!({"method": "textDocument/didOpen", "params": params}));
        editor.wait_for_another("message")?;
        Ok(editor)
    }

    fn receive(&mut self) -> Result<Value> {
        let message = self.wire.receive().context("the server fell silent")?;
        if message["params"]["uri"] == self.document["uri"] {
            let is_on_fault = |mark: &&Value| {
                let line = &mark["range"]["start"]["line"];
                *line == self.line || *line == self.line + NEW_LINES as u64
            };
            let mut marks = message["params"]["diagnostics"].as_array().into_iter().flatten();
            self.mark = marks.find(is_on_fault).context("the fault has no mark")?.clone();
        }
        Ok(message)
    }

    /// Waits until this field of the mark changes.
    pub fn wait_for_another(&mut self, field: &str) -> Result<()> {
        let before = self.mark[field].clone();
        while self.mark[field] == before || self.mark.is_null() {
            self.receive()?;
        }
        Ok(())
    }

    fn ask(&mut self, method: &str, params: Value) -> Result<()> {
        self.wire.send(json!({"id": 1, "method": method, "params": params}));
        loop {
            if let Some(result) = self.receive()?.get("result") {
                ensure!(!result.is_null() && *result != json!([]), "{method} found nothing");
                return Ok(());
            }
        }
    }

    /// Adds lines at the top, or takes them away again, and waits for the mark to move.
    pub fn edit(&mut self) -> Result<()> {
        self.edits += 1;
        let text = "//\n".repeat(self.edits % 2 * NEW_LINES) + &self.text;
        let params = json!({"textDocument": self.document, "contentChanges": [{"text": text}]});
        self.wire.send(json!({"method": "textDocument/didChange", "params": params}));
        self.wait_for_another("range")
    }

    pub fn hover(&mut self) -> Result<()> {
        let position = &self.mark["range"]["start"];
        self.ask("textDocument/hover", json!({"textDocument": self.document, "position": position}))
    }

    pub fn hints(&mut self) -> Result<()> {
        let range = &self.mark["range"];
        self.ask("textDocument/inlayHint", json!({"textDocument": self.document, "range": range}))
    }
}
