//! Tells apart the failing tests of separate faults.

use super::spectra::{Failures, Spectra};

const MOST_GROUPS: usize = 4;
/// At least this share of the tests that have a group's mark must be its own. Below that, the many
/// ways in which one fault shows would pass for several faults.
const LEAST_PRECISION: f64 = 0.8;

/// Each group is marked by a line or an outcome that few passing tests have. The mark that best
/// fits the failures is taken first, and then the best for those that are left.
///
/// Empty unless there are at least two.
pub fn of_failures(spectra: &Spectra) -> Vec<Failures> {
    let suspects = spectra.suspects().map(|id| &spectra.statements[id]);
    let marks =
        suspects.flat_map(|it| [&it.covered].into_iter().chain(&it.branches).chain(&it.equalities));
    let marks: Vec<_> = marks.map(|mark| (&mark.failing, mark.passed as f64)).collect();
    let (mut left, mut groups) = (spectra.all_failures(), Vec::new());
    for _ in 0..MOST_GROUPS {
        let fits = marks.iter().rev().filter_map(|&(mark, passed)| {
            let failed = mark.intersection_count(&left) as f64;
            (failed > 0.0)
                .then(|| (failed / (failed + passed).sqrt(), failed / (failed + passed), mark))
        });
        let Some((_, precision, mark)) = fits.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
        groups.extend((precision >= LEAST_PRECISION).then(|| left.intersection(mark).collect()));
        left.difference_with(mark);
    }
    if groups.len() > 1 { groups } else { Vec::new() }
}
