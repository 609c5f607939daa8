//! A test run as it goes, for a client that shows each test's result.

use std::path::Path;
use std::time::Duration;

use serde::Serialize;
use serde_json::{Value, json};
use tower_lsp_server::ls_types::Uri;
use tower_lsp_server::ls_types::notification::Notification;

use super::session::Session;
use super::test_list::Test;
use crate::results::Outcome;

enum RunChanged {}

impl Notification for RunChanged {
    type Params = Value;
    const METHOD: &str = "inforence/runChanged";
}

#[derive(Serialize)]
#[serde(tag = "event", rename_all = "lowercase")]
pub enum Change {
    Started,
    Tested {
        command: String,
        tests: Vec<Test>,
        milliseconds: u128,
    },
    /// With the sentence that sums it up.
    Ended {
        message: String,
    },
}

impl Change {
    pub fn tested(command: &str, outcomes: &[(String, Option<Outcome>)], time: Duration) -> Self {
        let tests = outcomes.iter().map(|(name, outcome)| Test::new(name, command, *outcome));
        Self::Tested {
            command: command.to_owned(),
            tests: tests.collect(),
            milliseconds: time.as_millis(),
        }
    }
}

pub fn is_wanted(session: &Session) -> bool {
    session.supports(|client| client.experimental.as_ref()?.get("inforenceRuns")?.as_bool())
}

/// It blocks, so that changes stay in order.
pub fn send(session: &Session, root: &Path, change: Change) {
    let spelling = session.state().projects.get(root).map(|entry| entry.spelling.clone());
    if let Some(root) = spelling.and_then(Uri::from_file_path).filter(|_| is_wanted(session)) {
        let mut params = json!(change);
        params["root"] = json!(root);
        session.runtime.block_on(session.client.send_notification::<RunChanged>(params));
    }
}
