//! One test's slice on the present text.

use serde::{Deserialize, Serialize};
use tower_lsp_server::ls_types::Uri;

use super::session::Session;
use super::view::Line;
use crate::packed::Lines;
use crate::results::SliceKind;

#[derive(Deserialize)]
pub struct Params {
    /// The project, or any file in it.
    uri: Uri,
    test: String,
}

#[derive(Serialize)]
pub struct Slice {
    /// `None` when the test has no slice, and the lines are all that it executed.
    kind: Option<SliceKind>,
    lines: Vec<Line>,
}

pub fn slice(session: &Session, params: &Params) -> Option<Slice> {
    let view = {
        let state = session.state();
        state.view(&state.root_of(&params.uri)?)?
    };
    let record = view.record(&params.test)?;
    let recorded = record.slice.as_ref().or(record.covered.as_ref()).into_iter();
    Some(Slice {
        kind: record.slice_kind.filter(|_| record.slice.is_some()),
        lines: recorded.flat_map(Lines::locations).filter_map(|at| view.follow(&at)).collect(),
    })
}
