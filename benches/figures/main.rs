//! The figures of `docs/reference/performance.md`. `cargo bench -- NAME` takes one group.

mod budget;
mod coverage;
mod editor;
mod matrix;
mod measure;
mod program;
mod scaling;
mod server;
mod subject;
mod tracing;
mod why;
#[path = "../../tests/e2e/lsp/wire.rs"]
mod wire;

use anyhow::{Result, ensure};

type Group = (&'static str, fn() -> Result<()>);

const GROUPS: [Group; 8] = [
    ("matrix", matrix::beside_flitsr),
    ("server", server::latencies),
    ("scaling", scaling::tenfold),
    ("function", scaling::one_function),
    ("budget", budget::beside_static_slices),
    ("coverage", coverage::beside_gcov),
    ("tracing", tracing::beside_memcheck),
    ("why", why::beside_tracing),
];

fn main() -> Result<()> {
    let asked: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let names = GROUPS.map(|(name, _)| name);
    ensure!(asked.iter().all(|name| names.contains(&&**name)), "the groups are {names:?}");
    for (name, measure) in GROUPS {
        if asked.is_empty() || asked.iter().any(|it| it == name) {
            println!("\n{name}");
            measure()?;
        }
    }
    Ok(())
}
