//! The language server: the only module that knows LSP types.
//!
//! Handlers never analyse, and only `showChain` and `debugStep` wait, for their test. They change
//! the [`state::State`] in the order of the messages, and read the latest [`view::View`], which the
//! [`worker`] thread replaces whenever the results change. The [`publisher`] thread sends the marks.

mod adapters;
mod build_errors;
mod capabilities;
mod chain;
mod commands;
mod convert;
mod coverage;
mod debugging;
mod definitions;
mod diagnostics;
mod endings;
mod failures;
mod feed;
mod fixes;
mod folder;
mod hints;
mod hover;
mod lenses;
mod overview;
mod parent;
mod performing;
mod progress;
mod publisher;
mod run_error;
mod running;
mod runs;
mod session;
mod settings;
mod signals;
mod slice;
mod state;
mod stepping;
mod telling;
mod test_list;
mod transport;
mod view;
mod walk;
mod watch;
mod worker;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};

use tower_lsp_server::jsonrpc::{Error, Result};
use tower_lsp_server::ls_types::*;
use tower_lsp_server::{Client, LanguageServer, LspService};

use self::overview::Overview;
use self::session::Session;
use self::signals::{Event, Notice};
use self::state::State;
use self::transport::Transport;
use self::view::View;
use crate::location::FileName;
use crate::project::{Project, STATE_FOLDER};
use crate::threads;

/// Serves the folders that the client names, or `project` if it names none or if `is_fixed`.
pub fn serve(project: Project, is_fixed: bool) -> anyhow::Result<()> {
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_time().build()?;
    let is_abrupt = runtime.block_on(async {
        let server = |client| Server { session: start(client), project, is_fixed };
        let (service, socket) = LspService::build(server)
            .custom_method("inforence/overview", Server::overview)
            .custom_method("inforence/slice", Server::slice)
            .custom_method("inforence/tests", Server::tests)
            .custom_method("inforence/coverage", Server::coverage)
            .custom_method("window/workDoneProgress/cancel", Server::cancel)
            .finish();
        let session = service.inner().session.clone();
        let service = Transport::new(service);
        let is_abrupt = service.is_abrupt.clone();
        tower_lsp_server::Server::new(tokio::io::stdin(), tokio::io::stdout(), socket)
            .serve(service)
            .await;
        session.runs.stop();
        is_abrupt.load(Ordering::Relaxed)
    });
    // A read of stdin may still be blocked, and would hold up a normal drop.
    runtime.shutdown_background();
    anyhow::ensure!(!is_abrupt, "the client sent `exit` before `shutdown`");
    Ok(())
}

fn start(client: Client) -> Arc<Session> {
    let ((events, for_worker), (notices, for_publisher)) = (mpsc::channel(), mpsc::channel());
    let session = Arc::new(Session::new(client, events, notices));
    let (first, second) = (session.clone(), session.clone());
    (threads::builder().spawn(move || worker::work(&first, &for_worker)))
        .and(threads::builder().spawn(move || publisher::work(&second, &for_publisher)))
        .expect("the system can start a thread");
    session
}

struct Server {
    session: Arc<Session>,
    project: Project,
    is_fixed: bool,
}

/// A panic costs one request, not the server.
fn guarded<T>(handler: impl FnOnce() -> T) -> Result<T> {
    catch_unwind(AssertUnwindSafe(handler)).map_err(|_| Error::internal_error())
}

impl Server {
    async fn overview(&self) -> Result<Overview> {
        self.session.caught_up().await;
        guarded(|| Overview::of(&self.session))
    }

    async fn slice(&self, params: slice::Params) -> Result<Option<slice::Slice>> {
        guarded(|| slice::slice(&self.session, &params))
    }

    async fn tests(&self, params: test_list::Params) -> Result<Option<Vec<test_list::Test>>> {
        self.aside(move |session| test_list::list(session, &params)).await
    }

    async fn coverage(
        &self,
        params: coverage::Params,
    ) -> Result<Option<Vec<coverage::FileCoverage>>> {
        self.aside(move |session| coverage::coverage(session, &params)).await
    }

    /// For an answer that grows with the suite, so that edits need not wait for it.
    async fn aside<T: Send + 'static>(
        &self,
        answer: impl FnOnce(&Session) -> T + Send + 'static,
    ) -> Result<T> {
        let session = self.session.clone();
        tokio::task::spawn_blocking(move || answer(&session))
            .await
            .map_err(|_| Error::internal_error())
    }

    async fn cancel(&self, params: WorkDoneProgressCancelParams) {
        self.session.runs.cancel(Some(&params.token));
    }

    /// Answers from the view of a document, or with nothing if it has none.
    fn ask<T: Default>(&self, uri: &Uri, answer: impl FnOnce(&View, &FileName) -> T) -> Result<T> {
        guarded(|| {
            let found = self.session.state().locate(uri);
            found.map(|(view, file)| answer(&view, &file)).unwrap_or_default()
        })
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        if guarded(|| change(&mut self.session.state())).is_err() {
            let message = "a change could not be followed; the server's log has the cause";
            self.session.tell(MessageType::ERROR, message);
        }
        self.session.show(Notice::Redraw);
    }
}

impl LanguageServer for Server {
    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        let mut folders = convert::folders(&params);
        if self.is_fixed || folders.is_empty() {
            folders = vec![self.project.root.clone()];
        }
        params.process_id.inspect(|&process| parent::follow(self.session.clone(), process));
        let options = params.initialization_options.unwrap_or_default();
        self.session.initialize(params.capabilities, &options);
        self.change(|state| state.change_folders(folders, &[]));
        Ok(capabilities::offered(self.session.encoding()))
    }

    async fn initialized(&self, _: InitializedParams) {
        self.session.send(Event::Ready);
        if self.session.supports(|client| {
            client.workspace.as_ref()?.did_change_watched_files?.dynamic_registration
        }) {
            let (client, watchers) = (self.session.client.clone(), capabilities::file_watchers());
            tokio::spawn(async move { client.register_capability(vec![watchers]).await });
        }
    }

    async fn shutdown(&self) -> Result<()> {
        self.session.runs.cancel(None);
        self.session.send(Event::Stop);
        Ok(())
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        self.change(|state| state.open(params.text_document.uri, &params.text_document.text));
        // It may belong to a project further down.
        self.session.send(Event::Stirred);
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        if let Some(whole) = params.content_changes.iter().rfind(|change| change.range.is_none()) {
            self.change(|state| state.edit(params.text_document.uri, &whole.text));
        }
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        self.change(|state| state.close(&params.text_document.uri));
    }

    async fn did_save(&self, params: DidSaveTextDocumentParams) {
        self.session.send(Event::Changed);
        running::after_save(&self.session, &params.text_document.uri);
    }

    async fn did_change_watched_files(&self, params: DidChangeWatchedFilesParams) {
        // A run copies the sources into the state folder.
        let is_source = |change: &FileEvent| !change.uri.as_str().contains(STATE_FOLDER);
        let has_source = params.changes.iter().any(is_source);
        self.session.send(if has_source { Event::Changed } else { Event::Stirred });
    }

    async fn did_change_workspace_folders(&self, params: DidChangeWorkspaceFoldersParams) {
        let WorkspaceFoldersChangeEvent { added, removed } = params.event;
        if !self.is_fixed {
            self.change(|it| it.change_folders(convert::paths(&added), &convert::paths(&removed)));
            // One that was removed and added again has lost its view, with no change on disk.
            self.session.send(Event::Changed);
        }
    }

    async fn did_change_configuration(&self, params: DidChangeConfigurationParams) {
        let can_ask = self.session.supports(|client| client.workspace.as_ref()?.configuration);
        if !(params.settings.is_null() && can_ask) {
            return self.session.configure(&params.settings);
        }
        // Some clients only say that something changed.
        let session = self.session.clone();
        tokio::spawn(async move {
            let item = ConfigurationItem { scope_uri: None, section: Some("inforence".to_owned()) };
            if let Ok([settings]) = session.client.configuration(vec![item]).await.as_deref() {
                session.configure(settings);
            }
        });
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        let at = params.text_document_position_params;
        let is_markdown = self.session.supports(|client| {
            let formats = client.text_document.as_ref()?.hover.as_ref()?.content_format.as_ref()?;
            Some(formats.contains(&MarkupKind::Markdown))
        });
        self.ask(&at.text_document.uri, |view, file| {
            hover::hover(view, file, at.position.line, is_markdown)
        })
    }

    async fn inlay_hint(&self, params: InlayHintParams) -> Result<Option<Vec<InlayHint>>> {
        let (uri, range) = (&params.text_document.uri, params.range);
        let hints = self.ask(uri, |view, file| {
            let state = self.session.state();
            let walk =
                state.walk.as_ref().filter(|walk| state.root_of(uri).as_ref() == Some(&walk.root));
            let values =
                walk.and_then(|it| it.shown(view)).map(|it| hints::values(&it, file, range));
            // VS Code cuts a line's hints short, so the values go first.
            [values.unwrap_or_default(), hints::hints(view, file, range)].concat()
        });
        hints.map(Some)
    }

    async fn code_lens(&self, params: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
        self.ask(&params.text_document.uri, lenses::lenses).map(Some)
    }

    async fn code_action(&self, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
        let is_literal = self.session.supports(|client| {
            Some(
                client
                    .text_document
                    .as_ref()?
                    .code_action
                    .as_ref()?
                    .code_action_literal_support
                    .is_some(),
            )
        });
        let has_fixes = is_literal || fixes::can_apply(&self.session);
        let actions = self.ask(&params.text_document.uri, |view, file| {
            let fix = fixes::action(view, file, &params, is_literal).filter(|_| has_fixes);
            [lenses::action(view, file, &params), fix]
        })?;
        let sendable = |action: CodeAction| match is_literal {
            true => Some(action.into()),
            false => action.command.map(Into::into),
        };
        Ok(Some(actions.into_iter().flatten().filter_map(sendable).collect()))
    }

    async fn execute_command(&self, params: ExecuteCommandParams) -> Result<Option<LSPAny>> {
        let command = commands::parse(params)?;
        let prepared = match guarded(|| commands::prepare(&self.session, &command))? {
            Some(wait) => wait.await.unwrap_or_default(),
            None => LSPAny::Null,
        };
        guarded(|| commands::execute(&self.session, command, prepared))?.map(Some)
    }
}
