//! The chain through a statement, as steps and edges on the present text.

use serde::Serialize;

use super::view::{Line, View};
use crate::pdg::EdgeKind;
use crate::rank::{self, Link, StatementId};
use crate::report::words;
use crate::text::printable;

/// In a whole chain, a step names this many of the steps that it leads to.
const MOST_LEADS: usize = 3;

#[derive(Serialize)]
pub struct Chain {
    /// From cause to effect, without the lines that have been deleted.
    pub steps: Vec<Step>,
    edges: Vec<Edge>,
    /// How many more lines the whole chain has than its short path.
    pub more: usize,
}

#[derive(Serialize)]
pub struct Step {
    #[serde(skip)]
    pub id: StatementId,
    #[serde(flatten)]
    pub line: Line,
    /// How it leads on.
    pub message: String,
    /// Only for a marked suspect.
    rank: Option<String>,
    /// The failure shows here.
    failure: bool,
}

/// Between indices into the steps.
#[derive(Serialize)]
struct Edge {
    from: usize,
    to: usize,
    kind: EdgeKind,
    label: String,
}

impl Chain {
    /// The short path from the statement's causes to the failure, or all of its chain.
    pub fn through(view: &View, id: StatementId, is_whole: bool) -> Self {
        let (spectra, ranking) = (&view.analysis.spectra, &view.analysis.ranking);
        let trail = view.analysis.trail(id);
        let chain = ranking.suspect(id).and_then(|suspect| suspect.chain);
        let members = chain.map_or(&[][..], |index| &ranking.chains[index].steps);
        let onward = trail.iter().filter(|step| !members.contains(step));
        let whole: Vec<_> = members.iter().chain(onward).copied().collect();
        let more = whole.len() - trail.len();
        let ids = if is_whole { whole } else { trail };

        let leads = |index: usize| -> Vec<(StatementId, &Link)> {
            let next =
                if is_whole { &ids[..] } else { ids.get(index + 1..index + 2).unwrap_or(&[]) };
            next.iter().filter_map(|&to| Some((to, rank::link(spectra, ids[index], to)?))).collect()
        };
        let (mut steps, mut links) = (Vec::new(), Vec::new());
        for (index, &id) in ids.iter().enumerate() {
            let Some(line) = view.line(id) else { continue };
            let leads = leads(index);
            links.extend(leads.iter().map(|&(to, link)| (steps.len(), to, link)));
            steps.push(Step {
                id,
                line,
                message: printable(&narrate(view, id, &leads)),
                rank: view.marked().find(|suspect| suspect.id == id).map(words::rank),
                failure: spectra.statements[id].shows_failure,
            });
        }
        let edges = links.into_iter().filter_map(|(from, to, link)| {
            let to = steps.iter().position(|step| step.id == to)?;
            Some(Edge { from, to, kind: link.kind, label: printable(&words::relation(link)) })
        });
        Self { edges: edges.collect(), steps, more }
    }

    pub fn position(&self, id: StatementId) -> Option<usize> {
        self.steps.iter().position(|step| step.id == id)
    }
}

fn narrate(view: &View, id: StatementId, leads: &[(StatementId, &Link)]) -> String {
    if leads.is_empty() {
        return match view.analysis.spectra.statements[id].shows_failure {
            true => words::narrate(&view.analysis, &[id]).concat(),
            false => "leads to no other line of this chain".to_owned(),
        };
    }
    let place = |&(to, _): &(StatementId, &Link)| match view.analysis.fate(to).line() {
        Some(_) => words::place(&view.analysis, id, to),
        None => "a line that has been deleted".to_owned(),
    };
    let (named, others) = leads.split_at(leads.len().min(MOST_LEADS));
    let alike = named.chunk_by(|a, b| words::relation(a.1) == words::relation(b.1));
    let clauses = alike.map(|leads| {
        let places = Vec::from_iter(leads.iter().map(place)).join(", ");
        format!("{} {places}", words::relation(leads[0].1))
    });
    let rest = (!others.is_empty()).then(|| format!("and {} more", others.len()));
    Vec::from_iter(clauses.chain(rest)).join("; ")
}
