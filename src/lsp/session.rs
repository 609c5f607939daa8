//! What the handlers, the worker, the publisher and the test runs share.

use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use serde_json::Value;
use tokio::runtime::Handle;
use tokio::sync::oneshot;
use tower_lsp_server::Client;
use tower_lsp_server::ls_types::{
    ClientCapabilities, Location, MessageActionItem, MessageType, ShowDocumentParams,
};

use super::convert::Encoding;
use super::runs::Runs;
use super::settings::Settings;
use super::signals::{Event, Notice};
use super::state::State;
use crate::threads::lock;

pub struct Session {
    pub client: Client,
    pub runtime: Handle,
    pub runs: Runs,
    capabilities: OnceLock<ClientCapabilities>,
    /// From the initialization options. Later settings are laid over these.
    first_settings: OnceLock<Settings>,
    state: Mutex<State>,
    events: Sender<Event>,
    notices: Sender<Notice>,
}

impl Session {
    pub fn new(client: Client, events: Sender<Event>, notices: Sender<Notice>) -> Self {
        let (runs, capabilities, first_settings, state) = Default::default();
        let runtime = Handle::current();
        Self { client, runtime, runs, capabilities, first_settings, state, events, notices }
    }

    pub fn initialize(&self, capabilities: ClientCapabilities, options: &Value) {
        self.capabilities.get_or_init(|| capabilities);
        self.configure(options);
        self.first_settings.get_or_init(|| self.state().settings);
    }

    pub fn configure(&self, given: &Value) {
        let first = self.first_settings.get().copied().unwrap_or_default();
        let (settings, problems) = first.overlaid(given);
        self.state().settings = settings;
        self.send(Event::Stirred);
        if !problems.is_empty() {
            self.tell(MessageType::WARNING, &problems.join("\n"));
        }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub fn send(&self, event: Event) {
        // After shutdown nobody listens.
        self.events.send(event).ok();
    }

    pub fn show(&self, notice: Notice) {
        self.notices.send(notice).ok();
    }

    /// Returns once everything that changed before the call has been published.
    pub async fn caught_up(&self) {
        let (done, wait) = oneshot::channel();
        self.send(Event::Flush(done));
        wait.await.ok();
    }

    pub fn encoding(&self) -> Encoding {
        self.capabilities.get().map(Encoding::negotiate).unwrap_or_default()
    }

    pub fn supports(&self, feature: impl FnOnce(&ClientCapabilities) -> Option<bool>) -> bool {
        self.capabilities.get().and_then(feature).unwrap_or(false)
    }

    /// Whether the client draws the overview itself.
    pub fn has_plugin(&self) -> bool {
        self.supports(|client| client.experimental.as_ref()?.get("inforenceOverview")?.as_bool())
    }

    pub fn tell(&self, level: MessageType, message: &str) {
        let (client, message) = (self.client.clone(), harmless(message));
        self.runtime.spawn(async move { client.show_message(level, message).await });
    }

    /// A message with a button, where the client has those.
    pub fn offer(
        self: &Arc<Self>,
        level: MessageType,
        message: &str,
        button: &str,
        pressed: impl FnOnce(&Self) + Send + 'static,
    ) {
        if !self.supports(|client| Some(client.window.as_ref()?.show_message.is_some())) {
            return self.tell(level, message);
        }
        let button = MessageActionItem { title: button.to_owned(), properties: Default::default() };
        let (session, message) = (self.clone(), harmless(message));
        self.runtime.spawn(async move {
            let answer =
                session.client.show_message_request(level, message, Some(vec![button])).await;
            if let Ok(Some(_)) = answer {
                pressed(&session);
            }
        });
    }

    /// Moves the cursor there, if the client lets us.
    pub fn reveal(&self, mut place: Location) {
        if self.supports(|client| Some(client.window.as_ref()?.show_document.as_ref()?.support)) {
            // With the line selected, the next key would replace it.
            place.range.end = place.range.start;
            let params = ShowDocumentParams {
                uri: place.uri,
                external: None,
                take_focus: Some(true),
                selection: Some(place.range),
            };
            let client = self.client.clone();
            self.runtime.spawn(async move { client.show_document(params).await });
        }
    }
}

/// VS Code would turn a test named `[a](command:b)` into a link.
fn harmless(message: &str) -> String {
    crate::text::printable_block(message).replace("](", "] (")
}
