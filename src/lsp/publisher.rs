//! The thread that sends the marks. It alone does, so updates stay in order, and it never analyses,
//! so marks follow an edit even during a re-rank.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::Receiver;

use tower_lsp_server::ls_types::MessageType;

use super::build_errors;
use super::diagnostics::{Diagnostics, diagnostics};
use super::overview::{Overview, OverviewChanged};
use super::session::Session;
use super::signals::Notice;

pub fn work(session: &Arc<Session>, inbox: &Receiver<Notice>) {
    let mut published = Diagnostics::new();
    let (mut is_ready, mut has_panicked) = (false, false);
    while let Ok(first) = inbox.recv() {
        let (mut must_redraw, mut has_new_hints, mut waiting) = (false, false, Vec::new());
        for notice in [first].into_iter().chain(inbox.try_iter()) {
            match notice {
                Notice::Ready => (is_ready, must_redraw) = (true, true),
                Notice::Redraw => must_redraw = true,
                Notice::NewHints => (has_new_hints, must_redraw) = (true, true),
                Notice::Flush(done) => waiting.push(done),
                Notice::Stop => return,
            }
        }
        if is_ready
            && must_redraw
            && catch_unwind(AssertUnwindSafe(|| publish(session, &mut published))).is_err()
            && !std::mem::replace(&mut has_panicked, true)
        {
            let message = "the marks could not be updated; the server's log has the cause";
            session.tell(MessageType::ERROR, message);
        }
        // After an edit, clients ask again of their own accord.
        if has_new_hints {
            invalidate_hints_and_lenses(session);
        }
        waiting.into_iter().for_each(|done| _ = done.send(()));
    }
}

fn publish(session: &Session, published: &mut Diagnostics) {
    let Session { client, runtime, .. } = session;
    let projects = session.state().projects.clone();
    let views = projects.values().filter_map(|entry| entry.view.as_deref());
    let earlier = std::mem::replace(published, diagnostics(views));
    for error in projects.keys().flat_map(|root| build_errors::of(session, root)) {
        published.entry(error.line.uri.clone()).or_default().push(error.diagnostic());
    }
    for uri in earlier.keys().chain(published.keys()).collect::<BTreeSet<_>>() {
        let current = published.get(uri);
        if current != earlier.get(uri) {
            let current = current.cloned().unwrap_or_default();
            runtime.block_on(client.publish_diagnostics(uri.clone(), current, None));
        }
    }
    if session.has_plugin() {
        let overview = serde_json::json!(Overview::of(session));
        runtime.block_on(client.send_notification::<OverviewChanged>(overview));
    }
}

fn invalidate_hints_and_lenses(session: &Session) {
    if session.supports(|it| it.workspace.as_ref()?.inlay_hint.as_ref()?.refresh_support) {
        let client = session.client.clone();
        session.runtime.spawn(async move { client.inlay_hint_refresh().await });
    }
    if session.supports(|it| it.workspace.as_ref()?.code_lens.as_ref()?.refresh_support) {
        let client = session.client.clone();
        session.runtime.spawn(async move { client.code_lens_refresh().await });
    }
}
