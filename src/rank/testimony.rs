//! Blends evidence from outside the test results into the scores.

use super::spectra::{Spectra, Testimony};

pub fn weigh(spectra: &Spectra, testimony: &Testimony, is_long: bool, scores: &mut [f64]) {
    let Testimony { weight, function_share, strengths, .. } = testimony;
    if strengths.is_empty() {
        return;
    }
    let mut own = vec![0.0; scores.len()];
    let share = if is_long { testimony.long_run_share } else { 1.0 };
    strengths.iter().for_each(|&(id, strength)| own[id] = share * strength);
    let nearby = spectra.best_in_function(|id| own[id]);
    for (id, score) in scores.iter_mut().enumerate() {
        let evidence = (1.0 - function_share) * own[id] + function_share * nearby[id];
        *score = (1.0 - weight) * *score + weight * evidence;
    }
}
