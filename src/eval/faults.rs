//! `faults.toml`, and the statements that it names.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use anyhow::{Context, Result};
use serde::Deserialize;
use toml::Spanned;

use crate::config::{Document, Line};
use crate::location::Location;
use crate::rank::StatementId;
use crate::text;
use crate::workspace::Analysis;

pub const FAULTS_FILE: &str = "faults.toml";
pub const EXAMPLE: &str = "  [[fault]]\n  lines = [\"src/a.c:120\"]";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    fault: Vec<Spanned<Fault>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a [[fault]] table")]
pub struct Fault {
    pub name: Option<String>,
    lines: Vec<Spanned<Line>>,
    missing_after: Vec<Spanned<Line>>,
}

pub fn read(project: &Path) -> Result<Vec<Fault>> {
    let path = project.join(FAULTS_FILE);
    let name = text::printable(&path.to_string_lossy());
    let document = Document::read(&path, &name)?.with_context(|| format!("{name} has vanished"))?;
    let faults = document.parse::<File>()?.fault;
    if faults.is_empty() {
        let message = format!("no fault is listed; add one like this:\n\n{EXAMPLE}");
        return Err(document.mistake(0..0, &message));
    }
    let mut names = HashSet::new();
    for (span, fault) in faults.iter().map(|fault| (fault.span(), fault.get_ref())) {
        if fault.lines.is_empty() && fault.missing_after.is_empty() {
            let message = "this fault has no place; give it `lines` or `missing_after`";
            return Err(document.mistake(span, message));
        }
        if let Some(name) = fault.name.as_ref().filter(|&name| !names.insert(name)) {
            let message = format!("an earlier fault is also named {name:?}; merge or rename them");
            return Err(document.mistake(span, &message));
        }
        for line in fault.lines.iter().chain(&fault.missing_after) {
            check_exists(project, &line.get_ref().0)
                .map_err(|message| document.mistake(line.span(), &message))?;
        }
    }
    Ok(faults.into_iter().map(Spanned::into_inner).collect())
}

fn check_exists(project: &Path, at: &Location) -> Result<(), String> {
    let file = &at.file;
    let source = text::read(&project.join(file.as_str())).map_err(|cause| {
        format!("cannot read {file}: {cause}; give its path from the folder of this file")
    })?;
    match source.lines().count() {
        lines if lines < at.line as usize => {
            Err(format!("{file} ends before line {}; name a line within it", at.line))
        }
        _ => Ok(()),
    }
}

impl Fault {
    /// Those that a failing test executed, whether or not they are ranked.
    pub fn statements(&self, analysis: &Analysis) -> BTreeSet<StatementId> {
        let wrong = self.lines.iter().map(|line| analysis.failing_statement(&line.get_ref().0));
        let beside = self.missing_after.iter().flat_map(|at| neighbours(analysis, &at.get_ref().0));
        wrong.chain(beside).flatten().collect()
    }
}

/// The statements on either side of the gap after a line, among those that a failing test executed.
fn neighbours(analysis: &Analysis, gap: &Location) -> [Option<StatementId>; 2] {
    let spectra = &analysis.spectra;
    let executed = (0..spectra.statements.len()).filter(|&id| {
        let statement = &spectra.statements[id];
        statement.location.file == gap.file && statement.covered.has_failure()
    });
    let (before, after): (Vec<_>, Vec<_>) =
        executed.partition(|&id| analysis.location(id).line <= gap.line);
    [before.last().copied(), after.first().copied()]
}
