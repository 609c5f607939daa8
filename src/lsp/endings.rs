//! What the user is told when a job has ended.

use std::path::Path;
use std::sync::Arc;

use tower_lsp_server::ls_types::MessageType;

use super::build_errors;
use super::fixes::{self, Fix};
use super::session::Session;
use crate::jobs::Failure;
use crate::text::{count, shortened};

const WIDEST_ERROR: usize = 200;

/// `summary` says what was tried.
pub fn confirmed(session: &Arc<Session>, root: &Path, summary: &str, notes: &[String]) {
    let view = session.state().view(root);
    let notes =
        notes.iter().map(|note| format!("; {}", note.replace("--budget", "`confirmBudget`")));
    let tried = format!("({summary}{})", String::from_iter(notes));
    let Some(fix) = view.as_deref().and_then(Fix::best) else {
        let verdict = match view
            .as_ref()
            .is_some_and(|view| !view.analysis.present.drift.is_empty())
        {
            true => {
                "Confirming has ended, but you have edited the sources, so no change is offered."
            }
            false => "Confirming has ended, with no change to apply.",
        };
        let first = view.and_then(|view| view.line(view.analysis.ranking.suspects.first()?.id));
        let first = first.map(|it| format!(" The first suspect is {}.", it.label));
        let message = format!("{verdict}{} {tried}", first.unwrap_or_default());
        return session.tell(MessageType::INFO, &message);
    };
    let message =
        format!("All tests pass with a change to {}: {}. {tried}", fix.line.label, fix.change);
    if !fixes::can_apply(session) {
        return session.tell(MessageType::INFO, &message);
    }
    let (root, target) = (root.to_owned(), fix.line.target());
    session.offer(MessageType::INFO, &message, "Apply", move |session| {
        fixes::apply(session, Some(&root), Some(&target));
    });
}

/// The project's entry has the error already.
pub fn failed(session: &Arc<Session>, root: &Path, failure: &Failure) {
    let errors = build_errors::of(session, root);
    let Some(first) = errors.first() else {
        return session.tell(MessageType::ERROR, &failure.gist());
    };
    let what = if matches!(failure, Failure::Build(_)) { "build" } else { "run" };
    let others = match errors.len() - 1 {
        0 => String::new(),
        others => format!(" (and {})", count(others, "more error")),
    };
    let (cause, root) = (shortened(&first.message, WIDEST_ERROR), root.to_owned());
    let message = format!("The {what} failed at {}: {cause}{others}", first.line.label);
    session.offer(MessageType::ERROR, &message, "Go to Error", move |session| {
        if let Some(first) = build_errors::of(session, &root).first() {
            session.reveal(first.line.place());
        }
    });
}
