//! Running commands, and summing up their times.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};

pub const INFORENCE: &str = env!("CARGO_BIN_EXE_inforence");

/// The command's output.
pub fn run(folder: &Path, words: &[&str]) -> Result<String> {
    let mut command = Command::new(words[0]);
    command.args(&words[1..]).current_dir(folder).stdin(Stdio::null());
    let output = command.output().with_context(|| format!("cannot start {}", words[0]))?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{words:?} failed:\n{errors}");
    Ok(String::from_utf8(output.stdout)?)
}

/// The median wall time in seconds.
pub fn seconds(runs: usize, mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    let timed = (0..runs).map(|_| {
        let start = Instant::now();
        work().map(|()| start.elapsed().as_secs_f64())
    });
    Ok(percentile(timed.collect::<Result<_>>()?, 50))
}

pub fn percentile(mut samples: Vec<f64>, percent: usize) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[(samples.len() * percent).div_ceil(100) - 1]
}
