//! JSON-RPC over a server's stdio. The benchmarks use it too.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use serde_json::Value;
use tower_lsp_server::ls_types::Uri;

pub struct Wire {
    pub server: Child,
    inbox: Receiver<Value>,
}

pub fn uri(path: &Path) -> String {
    Uri::from_file_path(path).unwrap().to_string()
}

impl Wire {
    pub fn start(command: &mut Command) -> Self {
        let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, inbox) = mpsc::channel();
        std::thread::spawn(move || {
            let mut header = String::new();
            while output.read_line(&mut header).unwrap() > 0 {
                let length = header.trim().strip_prefix("Content-Length: ").unwrap();
                let mut body = vec![0; length.parse::<usize>().unwrap() + "\r\n".len()];
                if output.read_exact(&mut body).is_ok() {
                    sender.send(serde_json::from_slice(&body).unwrap()).ok();
                }
                header.clear();
            }
        });
        Self { server, inbox }
    }

    pub fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        message.as_object_mut().unwrap().retain(|key, value| key != "params" || !value.is_null());
        let body = message.to_string();
        let whole = format!("Content-Length: {}\r\n\r\n{body}", body.len());
        self.server.stdin.as_mut().unwrap().write_all(whole.as_bytes()).unwrap();
    }

    /// `None` when the server has ended or hangs.
    pub fn receive(&self) -> Option<Value> {
        self.inbox.recv_timeout(Duration::from_secs(60)).ok()
    }

    /// A figure of the server's, such as `VmRSS`, in megabytes.
    pub fn memory(&self, name: &str) -> f64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.server.id())).unwrap();
        let figure = status.lines().find_map(|line| line.strip_prefix(name)).unwrap();
        figure.trim_matches(|c: char| !c.is_ascii_digit()).parse::<f64>().unwrap() * 1024.0 / 1e6
    }
}

impl Drop for Wire {
    fn drop(&mut self) {
        self.server.kill().ok();
        self.server.wait().ok();
    }
}
