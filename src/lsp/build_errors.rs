//! The last run's build errors, on the text as it is now.

use std::path::Path;

use serde::Serialize;
use tower_lsp_server::ls_types::{Diagnostic, DiagnosticSeverity, Uri};

use super::convert::Encoding;
use super::run_error::Complaint;
use super::session::Session;
use super::state::Document;
use super::view::Line;
use crate::location::Location;
use crate::sources::Drift;

#[derive(Serialize)]
pub struct BuildError {
    #[serde(flatten)]
    pub line: Line,
    pub message: String,
}

impl BuildError {
    pub fn diagnostic(&self) -> Diagnostic {
        Diagnostic {
            range: self.line.range,
            severity: Some(DiagnosticSeverity::ERROR),
            source: Some("inforence".to_owned()),
            message: format!("Build: {}", self.message),
            ..Default::default()
        }
    }
}

/// The first error comes first.
pub fn of(session: &Session, root: &Path) -> Vec<BuildError> {
    let entry = session.state().projects.get(root).cloned().unwrap_or_default();
    let complaints = entry
        .run_error
        .iter()
        .flat_map(|error| error.complaints.chunk_by(|a, b| a.at.file == b.at.file));
    let of_file = |complaints: &[Complaint]| {
        let Complaint { at: Location { file, .. }, text, .. } = &complaints[0];
        let open = session.state().documents.get(&root.join(&**file)).cloned();
        let closed = || {
            Some(Document {
                uri: Uri::from_file_path(entry.spelling.join(&**file))?,
                text: text.clone(),
            })
        };
        let (document, mut drift) = (open.or_else(closed)?, Drift::default());
        drift.update(file, text, Some(&document.text));
        let errors =
            complaints.iter().filter_map(|it| placed(it, &document, &drift, session.encoding()));
        Some(Vec::from_iter(errors))
    };
    complaints.filter_map(of_file).flatten().collect()
}

fn placed(
    complaint: &Complaint,
    document: &Document,
    drift: &Drift,
    encoding: Encoding,
) -> Option<BuildError> {
    let Complaint { at, offset, message, text: built } = complaint;
    // An error at the end of the input may be on the line after the last.
    let last = built.content.lines().count().max(1) as u32;
    let at = Location::new(at.file.clone(), at.line.clamp(1, last));
    let fate = drift.follow(&at);
    let now = Location::new(at.file.clone(), fate.line()?);
    let text = document.text.line(now.line).unwrap_or_default();
    let mut line = Line::new(document.uri.clone(), &now, text, encoding);
    line.stale = fate.kept().is_none();
    let before = offset.and_then(|offset| text.get(..offset));
    if let Some(before) = before.filter(|_| built.line(at.line) == Some(text)) {
        let last = line.range.end.character.saturating_sub(1);
        line.range.start.character = encoding.end_of(before).character.min(last);
    }
    Some(BuildError { line, message: message.clone() })
}
