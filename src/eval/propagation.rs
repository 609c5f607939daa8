//! The path from a fault to the failure, and how well chains match it.

use std::collections::BTreeSet;

use petgraph::graphmap::DiGraphMap;
use petgraph::visit::{Dfs, IntoNeighbors, Reversed, Visitable, Walker};
use serde::Serialize;

use crate::rank::{Link, Ranking, Spectra, StatementId};

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Fit {
    pub precision: f64,
    pub recall: f64,
    pub f_measure: f64,
}

/// The ranked statements on some path of dependences from a faulty one to where the failure shows.
pub fn true_path(spectra: &Spectra, faulty: &BTreeSet<StatementId>) -> BTreeSet<StatementId> {
    let links = || {
        let statements = spectra.statements.iter().enumerate();
        statements.flat_map(|(to, it)| it.predecessors.iter().map(move |link| (link, to)))
    };
    let has_observations = links().any(|(link, _)| link.is_observed);
    let is_sliced = |id: StatementId| spectra.statements[id].sliced.has_failure();
    let counts = |&(link, to): &(&Link, StatementId)| match has_observations {
        true => link.is_observed,
        false => is_sliced(link.from) && is_sliced(to),
    };
    let graph: DiGraphMap<_, ()> =
        links().filter(counts).map(|(link, to)| (link.from, to)).collect();
    let failures = (0..spectra.statements.len()).filter(|&id| spectra.statements[id].shows_failure);
    let affected = reached(&graph, faulty.iter().copied());
    let affecting = reached(Reversed(&graph), failures);
    spectra.suspects().filter(|id| affected.contains(id) && affecting.contains(id)).collect()
}

fn reached<G>(graph: G, starts: impl Iterator<Item = StatementId>) -> BTreeSet<StatementId>
where
    G: IntoNeighbors<NodeId = StatementId> + Visitable,
{
    Dfs::from_parts(starts.collect(), graph.visit_map()).iter(graph).collect()
}

/// Of all the ranking's chains together. `None` when there is no path to compare them with.
pub fn fit(ranking: &Ranking, path: &BTreeSet<StatementId>) -> Option<Fit> {
    let chained = || ranking.chains.iter().flat_map(|chain| &chain.steps);
    let shared = chained().filter(|id| path.contains(id)).count() as f64;
    (!path.is_empty()).then(|| Fit {
        precision: shared / chained().count().max(1) as f64,
        recall: shared / path.len() as f64,
        f_measure: 2.0 * shared / (chained().count() + path.len()) as f64,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rank::tests::spectra;
    use crate::rank::{Method, Options, rank};

    /// Line 2 reaches the failure at line 6 through 3 or 4. Line 5 is a dead end.
    fn diamond() -> Spectra {
        let columns = ["10", "10", "10", "11", "11", "11"];
        let mut spectra =
            spectra("10", &columns, &[(1, 2), (2, 3), (2, 4), (2, 5), (3, 6), (4, 6)]);
        spectra.statements[5].shows_failure = true;
        spectra
    }

    fn path_from(spectra: &Spectra, line: usize) -> Vec<usize> {
        true_path(spectra, &[line - 1].into()).iter().map(|id| id + 1).collect()
    }

    #[test]
    fn without_observations_the_path_stays_in_the_failing_slices() {
        let mut spectra = diamond();
        assert_eq!(path_from(&spectra, 2), [2, 3, 4, 6]);
        assert_eq!(path_from(&spectra, 6), [6]);
        assert!(path_from(&spectra, 5).is_empty());
        spectra.statements[3].sliced.failing = Default::default();
        assert_eq!(path_from(&spectra, 2), [2, 3, 6]);
    }

    #[test]
    fn with_observations_only_they_count() {
        let mut spectra = diamond();
        std::sync::Arc::make_mut(&mut spectra.statements[3].predecessors)[0].is_observed = true;
        std::sync::Arc::make_mut(&mut spectra.statements[5].predecessors)[1].is_observed = true;
        assert_eq!(path_from(&spectra, 2), [2, 4, 6]);
    }

    #[test]
    fn chains_are_compared_with_the_path_statement_by_statement() {
        let spectra = diamond();
        let mut ranking = rank(&spectra, Method::Ochiai, &Options::default());
        ranking.chains[0].steps = vec![0, 1, 2];
        let expected = Fit { precision: 2.0 / 3.0, recall: 0.5, f_measure: 4.0 / 7.0 };
        assert_eq!(fit(&ranking, &true_path(&spectra, &[1].into())), Some(expected));
        assert_eq!(fit(&ranking, &BTreeSet::new()), None);
    }
}
