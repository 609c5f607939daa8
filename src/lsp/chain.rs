//! The chain through a statement, as steps and edges on the present text.

use serde::Serialize;

use super::view::{Line, View};
use crate::location::Location;
use crate::rank::{self, Link, StatementId};
use crate::report::{story, words};
use crate::story::{LinkKind, Story};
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
    /// The test that it happened in. Without one, it is only a possible path.
    pub test: Option<String>,
    pub notes: Vec<String>,
    /// The step that stands for the statement that was asked about.
    #[serde(skip)]
    pub own: Option<usize>,
}

/// Names a step whatever lines have been deleted: its statement, and its place among all steps.
#[derive(Clone, PartialEq)]
pub struct Key(pub Location, pub usize);

#[derive(Serialize)]
pub struct Step {
    #[serde(skip)]
    pub key: Key,
    #[serde(flatten)]
    pub line: Line,
    /// How it leads on.
    pub message: String,
    /// What it read and wrote, in a story.
    pub values: Option<String>,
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
    kind: LinkKind,
    label: String,
}

impl Chain {
    /// A stored story, or the short path from the statement's causes to the failure, or all of its
    /// chain.
    pub fn through(view: &View, id: StatementId, is_whole: bool, test: Option<&str>) -> Self {
        let (spectra, ranking) = (&view.analysis.spectra, &view.analysis.ranking);
        let trail = view.analysis.trail(id);
        let chain = ranking.suspect(id).and_then(|suspect| suspect.chain);
        let members = chain.map_or(&[][..], |index| &ranking.chains[index].steps);
        let onward = trail.iter().filter(|step| !members.contains(step));
        let whole: Vec<_> = members.iter().chain(onward).copied().collect();
        let told = view.story(id, test);
        let is_off_path = |&&step: &&StatementId| match told {
            Some(story) => story.position(view.analysis.recorded(step)).is_none(),
            None => !trail.contains(&step),
        };
        let more = whole.iter().filter(is_off_path).count();
        if let Some(story) = told.filter(|_| !is_whole) {
            return Self { more, ..Self::told(view, story, Some(id)) };
        }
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
                key: Key(view.analysis.recorded(id).clone(), index),
                values: None,
                line,
                message: printable(&narrate(view, id, &leads)),
                rank: view.marked().find(|suspect| suspect.id == id).map(words::rank),
                failure: spectra.statements[id].shows_failure,
            });
        }
        let position = |id| steps.iter().position(|step| step.key.0 == *view.analysis.recorded(id));
        let edges = links.into_iter().filter_map(|(from, to, link)| {
            let label = printable(&words::relation(link));
            Some(Edge { from, to: position(to)?, kind: link.kind.into(), label })
        });
        Self {
            edges: edges.collect(),
            own: position(id),
            steps,
            more,
            test: None,
            notes: Vec::new(),
        }
    }

    /// `id` is the statement that was asked about.
    pub fn told(view: &View, told: &Story, id: Option<StatementId>) -> Self {
        let analysis = &view.analysis;
        let (mut steps, mut edges) = (Vec::<Step>::new(), Vec::new());
        for (index, step) in told.steps.iter().enumerate() {
            let Some(line) = view.follow(&step.at) else { continue };
            let before = steps.last().map(|last| last.key.1).filter(|last| last + 1 == index);
            edges.extend(before.and_then(|last| told.steps[last].link.as_ref()).map(|link| Edge {
                from: steps.len() - 1,
                to: steps.len(),
                kind: link.kind,
                label: printable(&words::relation_by(link.kind, link.via.as_deref())),
            }));
            steps.push(Step {
                key: Key(step.at.clone(), index),
                line,
                message: printable(&story::sentence(analysis, told, index)),
                values: Some(printable(&story::values(told, index))).filter(|it| !it.is_empty()),
                rank: view
                    .marked()
                    .find(|it| *analysis.recorded(it.id) == step.at)
                    .map(words::rank),
                failure: step.link.is_none(),
            });
        }
        let own = id.and_then(|id| told.position(analysis.recorded(id)));
        let own = steps.iter().position(|step| Some(step.key.1) == own);
        let notes = told.notes.iter().map(|note| printable(note)).collect();
        Self { steps, edges, more: 0, test: Some(told.test.clone()), notes, own }
    }

    /// The very step, or else the first on its statement.
    pub fn position(&self, key: &Key) -> Option<usize> {
        let exact = self.steps.iter().position(|step| step.key == *key);
        exact.or_else(|| self.steps.iter().position(|step| step.key.0 == key.0))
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
