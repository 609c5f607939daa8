//! The chain that the user is following, and the step that they are on.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use serde::Serialize;
use tower_lsp_server::ls_types::{MessageType, ShowDocumentParams};

use super::chain::Chain;
use super::publisher::Notice;
use super::session::Session;
use super::state::State;
use super::view::{Target, View};
use crate::rank::StatementId;
use crate::text::count;

static WALKS: AtomicU64 = AtomicU64::new(0);

#[derive(Clone)]
pub struct Walk {
    pub root: PathBuf,
    through: StatementId,
    current: StatementId,
    is_whole: bool,
    serial: u64,
}

#[derive(Serialize)]
pub struct Shown {
    #[serde(flatten)]
    chain: Chain,
    /// Indices into the steps: the line that was asked about, and the one that the user is on.
    through: usize,
    current: usize,
    whole: bool,
    /// Differs each time that the user asks for a chain, so that a plugin knows when to open it.
    serial: u64,
}

pub enum Move {
    Next,
    Previous,
    To(usize),
}

impl Walk {
    /// Through the target, or else through the first suspect of any project.
    fn begin(state: &State, target: Option<&Target>, is_whole: bool) -> Option<Self> {
        let (root, id) = match target {
            Some(target) => {
                let (view, file) = state.locate(&target.uri)?;
                (state.root_of(&target.uri)?, view.statement(&file, target.line)?)
            }
            None => state.projects.iter().find_map(|(root, entry)| {
                let view = entry.view.as_ref()?;
                let first = view.marked().find(|suspect| view.line(suspect.id).is_some())?;
                Some((root.clone(), first.id))
            })?,
        };
        let serial = WALKS.fetch_add(1, Ordering::Relaxed);
        Some(Self { root, through: id, current: id, is_whole, serial })
    }

    /// The same walk in a newer analysis, if a failing test still executes its line.
    pub fn carried_over(self, earlier: &View, view: &View) -> Option<Self> {
        let carry = |id| {
            earlier.analysis.fate(id).line()?;
            view.analysis.failing_statement(&earlier.analysis.location(id))
        };
        let through = carry(self.through)?;
        Some(Self { through, current: carry(self.current).unwrap_or(through), ..self })
    }

    pub fn shown(&self, state: &State) -> Option<Shown> {
        let chain = Chain::through(&*state.view(&self.root)?, self.through, self.is_whole);
        let through = chain.position(self.through)?;
        let current = chain.position(self.current).unwrap_or(through);
        Some(Shown { chain, through, current, whole: self.is_whole, serial: self.serial })
    }
}

pub fn show(session: &Session, target: Option<&Target>, is_whole: bool) -> Option<Shown> {
    let mut state = session.state();
    let walk = Walk::begin(&state, target, is_whole);
    let Some(shown) = walk.as_ref().and_then(|walk| walk.shown(&state)) else {
        let message = match target {
            Some(_) => "No failing test executed this line, so no chain goes through it.",
            None => "There is no suspect to start a chain from. Run the tests first.",
        };
        session.tell(MessageType::INFO, message);
        return None;
    };
    state.walk = walk;
    reveal(session, &shown);
    if !session.has_plugin() {
        let steps = (1..).zip(&shown.chain.steps);
        let mut lines: Vec<_> = steps
            .map(|(number, step)| format!("{number}. {} ({})", step.message, step.line.label))
            .collect();
        if !is_whole && shown.chain.more > 0 {
            lines.push(format!("The whole chain has {}.", count(shown.chain.more, "more line")));
        }
        session.tell(MessageType::INFO, &lines.join("\n"));
    }
    Some(shown)
}

/// Moves from the cursor if that is on a step, else from the last step shown. With no chain yet,
/// starts one.
pub fn step(session: &Session, to: Move, cursor: Option<&Target>) -> Option<Shown> {
    let mut state = session.state();
    let under_cursor = cursor.and_then(|cursor| Walk::begin(&state, Some(cursor), false));
    let ongoing = state.walk.clone().filter(|walk| walk.shown(&state).is_some());
    let Some(mut walk) = ongoing.or_else(|| under_cursor.clone()) else {
        drop(state);
        return show(session, None, false);
    };
    let mut shown = walk.shown(&state)?;
    let under_cursor = under_cursor.filter(|here| here.root == walk.root);
    let from = under_cursor.and_then(|here| shown.chain.position(here.through));
    let (from, last) = (from.unwrap_or(shown.current), shown.chain.steps.len() - 1);
    shown.current = last.min(match to {
        Move::Next => from + 1,
        Move::Previous => from.saturating_sub(1),
        Move::To(index) => index,
    });
    let step = &shown.chain.steps[shown.current];
    walk.current = step.id;
    state.walk = Some(walk);
    reveal(session, &shown);
    if !session.has_plugin() {
        let (number, all) = (shown.current + 1, last + 1);
        let message = format!("Step {number} of {all}: {} ({})", step.message, step.line.label);
        session.tell(MessageType::INFO, &message);
    }
    Some(shown)
}

pub fn close(session: &Session) {
    session.state().walk = None;
    session.show(Notice::Redraw);
}

fn reveal(session: &Session, shown: &Shown) {
    session.show(Notice::Redraw);
    if session.supports(|client| Some(client.window.as_ref()?.show_document.as_ref()?.support)) {
        let mut place = shown.chain.steps[shown.current].line.place();
        // With the line selected, the next key would replace it.
        place.range.end = place.range.start;
        let params = ShowDocumentParams {
            uri: place.uri,
            external: None,
            take_focus: Some(true),
            selection: Some(place.range),
        };
        let client = session.client.clone();
        session.runtime.spawn(async move { client.show_document(params).await });
    }
}
