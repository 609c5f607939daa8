//! The dependences between the statements of the spectra.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::line_map::LineMap;
use crate::location::Location;
use crate::packed::Name;
use crate::pdg::{Dependence, EdgeKind, Pdg};
use crate::rank::{Link, Statement, StatementId};
use crate::results::{Observed, ObservedKind, Record};

/// Where the pointer analysis cannot narrow a read to fewer writers, none of them explains it.
const MOST_WRITERS: usize = 50;

/// It is good for one graph.
#[derive(Default)]
pub struct Linker {
    /// Of the statements that a failing test has executed.
    causes: FxHashMap<Location, Box<[Cause]>>,
    /// With how many tests were seen to have each.
    observed: FxHashMap<Observed, usize>,
}

/// A [`Dependence`] that is quick to look up.
struct Cause {
    file: Name,
    lines: [u32; 2],
    kind: EdgeKind,
    via: Option<SmolStr>,
}

/// Finds statements by the line that they start on.
struct Index(FxHashMap<Name, LineMap>);

impl Index {
    fn of(statements: &[Statement], pdg: &Pdg) -> Self {
        let mut ids = 0..;
        let file = |in_file: &[Statement]| {
            let file = &in_file[0].location.file;
            let mut lines = LineMap::new(pdg.placements(file));
            in_file.iter().zip(&mut ids).for_each(|(it, id)| lines.insert(it.location.line, id));
            (Name::new(file), lines)
        };
        Self(statements.chunk_by(|a, b| a.location.file == b.location.file).map(file).collect())
    }

    fn find(&self, file: Name, line: u32) -> Option<StatementId> {
        self.0.get(&file)?.get(line)
    }
}

impl Linker {
    pub fn add(&mut self, test: &Record) {
        test.edges().iter().for_each(|&edge| *self.observed.entry(edge).or_default() += 1);
    }

    pub fn remove(&mut self, test: &Record) {
        for edge in test.edges() {
            let others = self.observed.remove(edge).map_or(0, |tests| tests - 1);
            self.observed.extend((others > 0).then_some((*edge, others)));
        }
    }

    pub fn link(&mut self, statements: &mut [Statement], pdg: &Pdg) {
        let index = Index::of(statements, pdg);
        let is_new =
            |it: &&Statement| it.covered.has_failure() && !self.causes.contains_key(&it.location);
        let new = statements.par_iter().filter(is_new);
        let new: Vec<_> = new.map(|it| (it.location.clone(), causes(&it.location, pdg))).collect();
        self.causes.extend(new);

        let failing = statements.par_iter_mut().enumerate().filter(|it| it.1.covered.has_failure());
        failing.for_each(|(id, statement)| {
            let link = |Cause { file, lines, kind, via }: &Cause| {
                let from = lines.iter().find_map(|&line| index.find(*file, line))?;
                (from != id).then(|| Link {
                    from,
                    kind: *kind,
                    via: via.clone(),
                    is_observed: false,
                })
            };
            let links = &mut statement.predecessors;
            links.extend(self.causes[&statement.location].iter().filter_map(link));
            links.sort();
            links.dedup();
        });
        self.mark_observed(statements, &index, pdg);
    }

    /// Marks the static links that tests were seen to use, and adds those that were missing.
    fn mark_observed(&self, statements: &mut [Statement], index: &Index, pdg: &Pdg) {
        let find = |(file, line): (Name, u32)| {
            let within = || index.find(file, pdg.placements(&file).statement(line)?);
            index.find(file, line).or_else(within)
        };
        for edge in self.observed.keys() {
            let [Some(from), Some(to)] = edge.ends().map(find) else { continue };
            let kind =
                if edge.4 == ObservedKind::Data { EdgeKind::Data } else { EdgeKind::Control };
            let links = &mut statements[to].predecessors;
            let start = links.partition_point(|link| link.from < from);
            let same = links[start..].iter_mut().take_while(|link| link.from == from);
            let same = same.filter(|link| link.kind.carries_data() == kind.carries_data());
            if same.map(|link| link.is_observed = true).count() == 0 && from != to {
                let link = Link { from, kind, via: None, is_observed: true };
                links.insert(links.partition_point(|other| *other < link), link);
            }
        }
    }
}

fn causes(at: &Location, pdg: &Pdg) -> Box<[Cause]> {
    let cause = |Dependence { on, kind, via, statement_line }| Cause {
        file: Name::new(&on.file),
        lines: [on.line, statement_line],
        kind,
        via,
    };
    pdg.predecessors_within(at, MOST_WRITERS).into_iter().map(cause).collect()
}
