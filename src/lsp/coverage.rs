//! The statements that some tests executed, and those that they did not.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use serde::{Deserialize, Serialize};
use tower_lsp_server::ls_types::Uri;

use super::session::Session;
use super::view::View;
use crate::location::{FileName, Location};
use crate::packed::Lines;
use crate::pdg::Placement;

#[derive(Deserialize)]
pub struct Params {
    /// The project, or any file in it.
    uri: Uri,
    tests: Vec<String>,
}

/// Lines start at 0, and are those of the present text.
#[derive(Serialize)]
pub struct FileCoverage {
    uri: Uri,
    executed: Vec<u32>,
    missed: Vec<u32>,
    /// Those that ran any of it, as indices into the tests that were asked about.
    tests: Vec<usize>,
}

pub fn coverage(session: &Session, params: &Params) -> Option<Vec<FileCoverage>> {
    let view = {
        let state = session.state();
        state.view(&state.root_of(&params.uri)?)?
    };
    let covered = params.tests.iter().map(|test| view.record(test)?.covered.as_ref());
    let mut files = BTreeMap::<FileName, Vec<usize>>::new();
    for (index, lines) in covered.clone().enumerate() {
        for file in lines.iter().flat_map(|it| it.names()) {
            files.entry(file.at(1).file).or_default().push(index);
        }
    }
    let pdg = &view.analysis.evidence.code.pdg;
    let all = Lines::union(covered.flatten());
    let executed: HashSet<_> = all.locations().filter_map(|at| pdg.statement_at(&at)).collect();
    let of_file = |file: &FileName| {
        let (mut uri, mut lines) = (None, [Vec::new(), Vec::new()]);
        for at in statements(&view, file) {
            let Some(line) = view.follow(&at).filter(|line| !line.stale) else { continue };
            lines[usize::from(executed.contains(&at))].push(line.range.start.line);
            uri = Some(line.uri);
        }
        let ([missed, executed], tests) = (lines, files.get(file).cloned().unwrap_or_default());
        Some(FileCoverage { uri: uri?, executed, missed, tests })
    };
    Some(view.analysis.evidence.mentioned.iter().filter_map(of_file).collect())
}

/// Those within functions, as no code runs for the others.
fn statements(view: &View, file: &FileName) -> BTreeSet<Location> {
    let pdg = &view.analysis.evidence.code.pdg;
    let functions = pdg.unit(file).into_iter().flat_map(|unit| &unit.functions);
    let lines = functions.flat_map(|function| function.header.first..=function.last_line);
    let starts = lines.filter(
        |&line| matches!(pdg.placement(file, line), Placement::Statement(first) if first == line),
    );
    starts.map(|line| Location::new(file.clone(), line)).collect()
}
