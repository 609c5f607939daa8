//! A change that passed the whole suite: as a quick fix, and as a command.

use std::path::Path;

use serde::Serialize;
use serde_json::json;
use tower_lsp_server::ls_types::{
    CodeAction, CodeActionKind, CodeActionParams, Command, MessageType, Range, TextEdit,
    WorkspaceEdit,
};

use super::session::Session;
use super::view::{Line, Target, View};
use crate::location::FileName;
use crate::rank::StatementId;
use crate::report::words;
use crate::text::printable;

pub const APPLY: &str = "inforence.applyFix";

#[derive(Serialize)]
pub struct Fix {
    #[serde(flatten)]
    pub line: Line,
    /// What it changes, in words.
    pub change: String,
    #[serde(skip)]
    edit: WorkspaceEdit,
}

impl Fix {
    fn at(view: &View, id: StatementId) -> Option<Self> {
        let analysis = &view.analysis;
        // After any edit, it is no longer the program that passed.
        let findings = analysis.findings(id).filter(|_| analysis.present.drift.is_empty());
        let fix = findings.into_iter().find_map(|finding| finding.fix.as_ref())?;
        let text = &analysis.evidence.code.sources.files.get(&analysis.recorded(id).file)?.content;
        let [start, end] = [fix.bytes.start, fix.bytes.end]
            .map(|offset| Some(view.encoding.end_of(text.get(..offset)?)));
        let (line, edit) =
            (view.line(id)?, TextEdit::new(Range::new(start?, end?), fix.text.clone()));
        Some(Self {
            edit: WorkspaceEdit::new([(line.uri.clone(), vec![edit])].into()),
            change: printable(&fix.sentence.quoted(words::backticked)),
            line,
        })
    }

    /// That of the best suspect that has one.
    pub fn best(view: &View) -> Option<Self> {
        let findings = view.analysis.evidence.findings.iter().flatten();
        let ids = findings
            .filter(|it| it.1.fix.is_some())
            .filter_map(|it| view.analysis.spectra.find(it.0));
        let rank =
            |&id: &StatementId| view.analysis.ranking.suspect(id).map_or(usize::MAX, |it| it.rank);
        Self::at(view, ids.min_by_key(rank)?)
    }

    fn title(&self) -> String {
        format!("Apply the change that passes all tests: {}", self.change)
    }
}

pub fn can_apply(session: &Session) -> bool {
    session.supports(|client| client.workspace.as_ref()?.apply_edit)
}

/// For a client that takes no literals, the action has a command in the place of its edit.
pub fn action(
    view: &View,
    file: &FileName,
    params: &CodeActionParams,
    is_literal: bool,
) -> Option<CodeAction> {
    let kind = CodeActionKind::QUICKFIX;
    if params.context.only.as_ref().is_some_and(|kinds| !kinds.contains(&kind)) {
        return None;
    }
    let text = &view.analysis.present.sources.files.get(file)?.content;
    let mut lines =
        params.range.start.line..=params.range.end.line.min(text.lines().count() as u32);
    let fix = lines.find_map(|line| Fix::at(view, view.statement(file, line)?))?;
    let command = Command::new(fix.title(), APPLY.to_owned(), Some(vec![json!(fix.line.target())]));
    Some(CodeAction {
        title: fix.title(),
        kind: Some(kind),
        command: (!is_literal).then_some(command),
        edit: is_literal.then_some(fix.edit),
        ..Default::default()
    })
}

/// Has the client make the change on the target's line, or else the best one of the project.
pub fn apply(session: &Session, root: Option<&Path>, target: Option<&Target>) {
    let fix = {
        let state = session.state();
        let on_line = target.and_then(|target| {
            let (view, file) = state.locate(&target.uri)?;
            Fix::at(&view, view.statement(&file, target.line)?)
        });
        let projects = state.projects.iter().filter(|(own, _)| root.is_none_or(|it| it == *own));
        on_line.or_else(|| projects.into_iter().find_map(|(_, it)| Fix::best(it.view.as_ref()?)))
    };
    let Some(fix) = fix else {
        let message = "No change is known to pass all tests on the sources as they are. Run the tests, then confirm the suspects.";
        return session.tell(MessageType::INFO, message);
    };
    if !can_apply(session) {
        let message = format!("This editor takes no edits. At {}: {}.", fix.line.label, fix.change);
        return session.tell(MessageType::INFO, &message);
    }
    session.reveal(fix.line.place());
    let client = session.client.clone();
    session.runtime.spawn(async move {
        if !client.apply_edit(fix.edit).await.is_ok_and(|answer| answer.applied) {
            client.show_message(MessageType::ERROR, "The editor did not make the change.").await;
        }
    });
}
