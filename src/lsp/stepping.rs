//! The commands that open a chain, move along it and close it.

use std::path::PathBuf;

use tower_lsp_server::ls_types::MessageType;

use super::chain::Key;
use super::failures;
use super::session::Session;
use super::signals::Notice;
use super::state::State;
use super::view::{Target, View};
use super::walk::{Shown, Walk};
use crate::rank::StatementId;
use crate::report::story::POSSIBLE;
use crate::text::count;

pub enum Move {
    Next,
    Previous,
    To(usize),
}

/// What a chain is asked for by.
#[derive(Default)]
pub struct Request {
    pub target: Option<Target>,
    /// Without one, any project will do.
    pub root: Option<PathBuf>,
    pub test: Option<String>,
    pub is_whole: bool,
}

impl Request {
    fn views<'a>(&self, state: &'a State) -> impl Iterator<Item = (&'a PathBuf, &'a View)> {
        let projects =
            state.projects.iter().filter(|it| self.root.as_ref().is_none_or(|root| root == it.0));
        projects.filter_map(|(root, entry)| Some((root, entry.view.as_deref()?)))
    }
}

/// What a test's own chain may go through: first what its story does, if it has one.
fn leads_of(view: &View, test: &str) -> Option<Vec<StatementId>> {
    let told = view.story_of(test).into_iter();
    let told =
        told.flat_map(|story| story.suspect.iter().chain(story.steps.iter().map(|it| &it.at)));
    let suspects = view.analysis.suspects_of(view.analysis.failure(test)?);
    Some(told.filter_map(|at| view.analysis.spectra.find(at)).chain(suspects).collect())
}

/// Through the target, or else through the first suspect of the test or of the project.
pub fn begin(state: &State, request: &Request) -> Option<Walk> {
    let (root, id) = match &request.target {
        Some(target) => {
            let (view, file) = state.locate(&target.uri)?;
            (state.root_of(&target.uri)?, view.statement(&file, target.line)?)
        }
        None => request.views(state).find_map(|(root, view)| {
            let suspects = match &request.test {
                Some(test) => leads_of(view, test)?,
                None => view.marked().map(|suspect| suspect.id).collect(),
            };
            Some((root.clone(), suspects.into_iter().find(|&id| view.line(id).is_some())?))
        })?,
    };
    let mut walk = Walk::new(root, id, request.is_whole);
    walk.test.clone_from(&request.test);
    Some(walk)
}

fn excuse(session: &Session, state: &State, request: &Request) {
    let failure = request
        .views(state)
        .find_map(|(_, view)| Some((view, view.analysis.failure(request.test.as_ref()?)?)));
    let message = match (&request.target, failure) {
        (Some(_), _) => "No failing test executed this line, so no chain goes through it.",
        (None, Some((view, test))) => {
            failures::place(view, test).inspect(|line| session.reveal(line.place()));
            &format!("No suspect leads to this failure: {}", failures::message(view, test))
        }
        _ if request.test.is_some() => "No failing test has that name, so there is no story.",
        _ => "There is no suspect to start a chain from. Run the tests first.",
    };
    session.tell(MessageType::INFO, message);
}

pub fn show(session: &Session, request: &Request) -> Option<Shown> {
    let mut state = session.state();
    let walk = begin(&state, request);
    let Some(shown) = walk.as_ref().and_then(|walk| state.shown(walk)) else {
        excuse(session, &state, request);
        return None;
    };
    state.walk = walk;
    reveal(session, &shown);
    if !session.has_plugin() {
        let steps = (1..).zip(&shown.chain.steps);
        let mut lines: Vec<_> = steps
            .map(|(number, step)| format!("{number}. {} ({})", step.message, step.line.label))
            .collect();
        lines.push(match &shown.chain.test {
            Some(test) => format!("This is what happened in {test:?}."),
            None => format!("This is {POSSIBLE}."),
        });
        lines.extend_from_slice(&shown.chain.notes);
        if !request.is_whole && shown.chain.more > 0 {
            lines.push(format!("The whole chain has {}.", count(shown.chain.more, "more line")));
        }
        session.tell(MessageType::INFO, &lines.join("\n"));
    }
    Some(shown)
}

fn under(state: &State, cursor: Option<&Target>) -> Option<Walk> {
    begin(state, &Request { target: Some(cursor?.clone()), ..Request::default() })
}

/// The step that the cursor is on, or else the last one shown.
pub fn position(state: &State, walk: &Walk, shown: &Shown, cursor: Option<&Target>) -> usize {
    let here = under(state, cursor).filter(|here| here.root == walk.root);
    // A story may come to one line several times.
    let order = shown.chain.steps[shown.current].key.1;
    let key = |here: Walk| {
        Some(Key(state.view(&here.root)?.analysis.recorded(here.through).clone(), order))
    };
    here.and_then(key).and_then(|key| shown.chain.position(&key)).unwrap_or(shown.current)
}

/// Moves on from the [`position`]. With no chain yet, starts one.
pub fn step(session: &Session, to: Move, cursor: Option<&Target>) -> Option<Shown> {
    let mut state = session.state();
    let ongoing = state.walk.clone().filter(|walk| state.shown(walk).is_some());
    let Some(mut walk) = ongoing.or_else(|| under(&state, cursor)) else {
        drop(state);
        return show(session, &Request::default());
    };
    let mut shown = state.shown(&walk)?;
    let (from, last) = (position(&state, &walk, &shown, cursor), shown.chain.steps.len() - 1);
    shown.current = last.min(match to {
        Move::Next => from + 1,
        Move::Previous => from.saturating_sub(1),
        Move::To(index) => index,
    });
    let step = &shown.chain.steps[shown.current];
    walk.current = Some(step.key.clone());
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
    session.show(Notice::NewHints);
}

fn reveal(session: &Session, shown: &Shown) {
    session.show(Notice::NewHints);
    session.reveal(shown.chain.steps[shown.current].line.place());
}
