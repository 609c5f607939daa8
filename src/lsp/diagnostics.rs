//! The top suspects as diagnostics, each with its chain as related information.

use std::collections::BTreeMap;

use tower_lsp_server::ls_types::{
    Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, Uri,
};

use super::chain::Chain;
use super::settings::Severity;
use super::view::View;
use crate::rank::Suspect;
use crate::report::words;

pub type Diagnostics = BTreeMap<Uri, Vec<Diagnostic>>;

pub fn diagnostics<'a>(views: impl Iterator<Item = &'a View>) -> Diagnostics {
    let mut by_file = Diagnostics::new();
    for view in views {
        for (uri, diagnostic) in view.marked().filter_map(|suspect| diagnostic(view, suspect)) {
            by_file.entry(uri).or_default().push(diagnostic);
        }
    }
    by_file
}

/// The one sentence that a mark gets.
pub fn headline(view: &View, suspect: &Suspect) -> String {
    match words::staleness(&view.analysis, suspect.id) {
        Some(staleness) => staleness.to_owned(),
        None => words::reasons(&view.analysis, suspect).swap_remove(0),
    }
}

fn diagnostic(view: &View, suspect: &Suspect) -> Option<(Uri, Diagnostic)> {
    let line = view.line(suspect.id)?;
    let severity = match view.settings.severity {
        Severity::Off => return None,
        _ if line.stale => DiagnosticSeverity::HINT,
        Severity::Auto if suspect.rank == 1 => DiagnosticSeverity::WARNING,
        Severity::Error => DiagnosticSeverity::ERROR,
        Severity::Warning => DiagnosticSeverity::WARNING,
        Severity::Auto | Severity::Information => DiagnosticSeverity::INFORMATION,
        Severity::Hint => DiagnosticSeverity::HINT,
    };
    let chain = Chain::through(view, suspect.id, false, None);
    let (steps, doubt) =
        ((1..).zip(chain.steps), if chain.test.is_some() { "" } else { "possibly: " });
    let related = steps.map(|(number, step)| DiagnosticRelatedInformation {
        location: step.line.place(),
        message: format!("{number}. {doubt}{}", step.message),
    });
    let is_weak = view.analysis.confidence.is_some_and(|it| it.weakness.is_some());
    let caveat = match line.stale {
        false if view.is_partial => " (partial ranking)",
        false if is_weak => " (weak evidence)",
        _ => "",
    };
    let diagnostic = Diagnostic {
        range: line.range,
        severity: Some(severity),
        source: Some("inforence".to_owned()),
        message: format!("Suspect {}: {}{caveat}", words::rank(suspect), headline(view, suspect)),
        related_information: Some(related.collect()),
        ..Default::default()
    };
    Some((line.uri, diagnostic))
}
