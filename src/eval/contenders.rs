//! What is compared: anything that turns spectra into a ranking.

use clap::ValueEnum;

use crate::rank::{self, Clue, Method, Options, Ranking, Spectra};
use crate::workspace::KINDS;

type Ranker = dyn Fn(&Spectra, &Options) -> Ranking + Sync;

pub struct Contender {
    /// Its name after `--method`, and in the output.
    pub label: String,
    pub rank: Box<Ranker>,
}

/// For comparing on the results of `run` alone.
fn unconfirmed() -> Vec<Clue> {
    KINDS.iter().filter(|kind| kind.is_experiment).map(|kind| Clue::Findings(kind.name)).collect()
}

fn contender(label: &str, method: Method, without: Vec<Clue>) -> Contender {
    let rank = move |spectra: &Spectra, options: &Options| {
        rank::rank(spectra, method, &Options { without: without.clone(), ..*options })
    };
    Contender { label: label.to_owned(), rank: Box::new(rank) }
}

/// Every `--method` of `rank`, on the results of `run` alone.
pub fn methods() -> Vec<Contender> {
    let of_method = |&method: &Method| {
        Some(contender(method.to_possible_value()?.get_name(), method, unconfirmed()))
    };
    Method::value_variants().iter().filter_map(of_method).collect()
}

/// `default` with the evidence that `confirm` has stored.
pub fn confirmed() -> Contender {
    contender("confirmed", Method::Default, Vec::new())
}

/// `default` with one clue less.
pub fn ablations() -> Vec<Contender> {
    let without = |clue| {
        contender(
            &format!("no-{clue:?}").to_lowercase(),
            Method::Default,
            [unconfirmed(), vec![clue]].concat(),
        )
    };
    Clue::BUILT_IN.map(without).into()
}
