//! `workspace/executeCommand`. Every command takes one object, all of whose fields are optional.

use std::path::Path;
use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::oneshot::Receiver;
use tower_lsp_server::jsonrpc::{Error, Result};
use tower_lsp_server::ls_types::{ExecuteCommandParams, MessageType, Uri};

use super::runs::Task;
use super::session::Session;
use super::stepping::{self, Move, Request};
use super::telling;
use super::view::Target;
use super::{debugging, fixes, running};
use crate::project::CONFIG_FILE;
use crate::results::Record;

pub const SHOW_CHAIN: &str = "inforence.showChain";
const SHOW_WHOLE_CHAIN: &str = "inforence.showWholeChain";
const CLOSE_CHAIN: &str = "inforence.closeChain";
const NEXT: &str = "inforence.nextInChain";
const PREVIOUS: &str = "inforence.previousInChain";
const GO_TO_STEP: &str = "inforence.goToStep";
const RUN: &str = "inforence.runTests";
const RUN_FAILED: &str = "inforence.runFailedTests";
const RUN_AFFECTED: &str = "inforence.runAffectedTests";
const DEBUG: &str = "inforence.debugStep";
const CONFIRM: &str = "inforence.confirm";
const CANCEL: &str = "inforence.cancelRun";

pub const ALL: [&str; 13] = [
    SHOW_CHAIN,
    SHOW_WHOLE_CHAIN,
    CLOSE_CHAIN,
    NEXT,
    PREVIOUS,
    GO_TO_STEP,
    RUN,
    RUN_FAILED,
    RUN_AFFECTED,
    DEBUG,
    CONFIRM,
    fixes::APPLY,
    CANCEL,
];

#[derive(Default, Deserialize)]
struct Argument {
    uri: Option<Uri>,
    line: Option<u32>,
    /// From 0.
    step: Option<usize>,
    test: Option<String>,
    /// The only ones to run.
    #[serde(default)]
    tests: Vec<String>,
    /// With `false`, no test runs for a story.
    run: Option<bool>,
}

pub struct Command {
    name: String,
    argument: Argument,
}

impl Command {
    fn request(&self, session: &Session) -> Request {
        let Argument { uri, line, test, .. } = &self.argument;
        let target = uri.clone().zip(*line).map(|(uri, line)| Target { uri, line });
        let root = uri.as_ref().and_then(|uri| session.state().root_of(uri));
        Request { target, root, test: test.clone(), is_whole: self.name == SHOW_WHOLE_CHAIN }
    }
}

pub fn parse(params: ExecuteCommandParams) -> Result<Command> {
    let argument = params.arguments.into_iter().next().unwrap_or_default();
    let argument = serde_json::from_value::<Option<_>>(argument)
        .map_err(|cause| Error::invalid_params(format!("expected {{uri, line}}: {cause}")))?;
    Ok(Command { name: params.command, argument: argument.unwrap_or_default() })
}

/// Starts what the command has to wait for, if anything.
pub fn prepare(session: &Arc<Session>, command: &Command) -> Option<Receiver<Value>> {
    let (request, Argument { run, step, .. }) = (command.request(session), &command.argument);
    match command.name.as_str() {
        SHOW_CHAIN if *run != Some(false) => telling::start(session, &request),
        DEBUG => debugging::start(session, *step, request.target.as_ref()),
        _ => None,
    }
}

/// `prepared` is what came of [`prepare`].
pub fn execute(session: &Arc<Session>, command: Command, prepared: Value) -> Result<Value> {
    let (request, Argument { step, tests, .. }) = (command.request(session), command.argument);
    let (root, target) = (request.root.as_deref(), request.target.as_ref());
    match command.name.as_str() {
        SHOW_CHAIN | SHOW_WHOLE_CHAIN => return Ok(json!(stepping::show(session, &request))),
        NEXT => return Ok(json!(stepping::step(session, Move::Next, target))),
        PREVIOUS => return Ok(json!(stepping::step(session, Move::Previous, target))),
        GO_TO_STEP => return Ok(json!(stepping::step(session, Move::To(step.unwrap_or(0)), None))),
        DEBUG => return Ok(prepared),
        CLOSE_CHAIN => stepping::close(session),
        RUN if tests.is_empty() => run(session, root, |_| Task::RunAll),
        RUN => run(session, root, |root| only(session, root, &tests)),
        RUN_FAILED => run(session, root, |_| Task::RunFailed),
        RUN_AFFECTED => run(session, root, |_| Task::RunAffected),
        CONFIRM => run(session, root, |_| Task::Confirm),
        fixes::APPLY => fixes::apply(session, root, target),
        CANCEL => session.runs.cancel(None),
        other => return Err(Error::invalid_params(format!("unknown command {other}"))),
    }
    Ok(Value::Null)
}

/// A case runs with the rest of its command.
fn only(session: &Session, root: &Path, tests: &[String]) -> Task {
    let view = session.state().view(root);
    let command = |test: &String| {
        view.as_ref()
            .and_then(|view| view.record(test))
            .map_or(test.as_str(), Record::command)
            .to_owned()
    };
    Task::RunOnly(tests.iter().map(command).collect())
}

/// In that project, or else in every one that has a configuration.
fn run(session: &Arc<Session>, root: Option<&Path>, task: impl Fn(&Path) -> Task) {
    let mut roots = Vec::from_iter(session.state().projects.keys().cloned());
    roots.retain(|own| root.is_none_or(|root| root == own) && own.join(CONFIG_FILE).is_file());
    if roots.is_empty() {
        let message = format!(
            "No {CONFIG_FILE} says how to build and test this project. Run `inforence init` in its folder to write one."
        );
        session.tell(MessageType::ERROR, &message);
    }
    roots.into_iter().for_each(|root| running::start(session, root.clone(), task(&root)));
}
