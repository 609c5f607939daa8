//! How long the language server keeps its user waiting, and how much memory it takes.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::editor::{Editor, timed};
use crate::measure::percentile;
use crate::subject::{self, LARGE, RESULTS};

const CHANGES: usize = 40;
/// Between one request and the next, as when a key is held down.
const PAUSE: Duration = Duration::from_millis(10);

pub fn latencies() -> Result<()> {
    let tested = LARGE.tested()?;
    println!("  {}", subject::describe(&tested)?);
    let copy = subject::copy_of(&tested)?;
    println!("  as `run` stores it, with exact slices, in one file");
    measure(copy.path(), &copy.path().join(RESULTS))?;
    println!("  coverage alone, in a file for each test");
    measure(copy.path(), &keep_coverage_alone(copy.path())?)
}

/// Returns the file of a failing test.
fn keep_coverage_alone(root: &Path) -> Result<PathBuf> {
    let results = fs::read_to_string(root.join(RESULTS))?;
    fs::remove_file(root.join(RESULTS))?;
    let write = |(number, line): (usize, &str)| {
        let it: Value = serde_json::from_str(line)?;
        let record =
            json!({"test": it["test"], "outcome": it["outcome"], "covered": it["covered"]});
        let path = root.join(RESULTS).with_file_name(format!("{number}.jsonl"));
        fs::write(&path, record.to_string())?;
        Ok((it["outcome"] == "fail").then_some(path))
    };
    let lines = Vec::from_iter(results.lines());
    let paths: Result<Vec<_>> = lines.into_par_iter().enumerate().map(write).collect();
    paths?.into_iter().flatten().next().context("no test fails")
}

/// The median time to the first diagnostics in seconds, and the most memory in megabytes.
pub fn start(root: &Path) -> Result<(f64, f64)> {
    let (mut times, mut memory) = (Vec::new(), 0.0_f64);
    for _ in 0..5 {
        // What the server wrote the last time must not help it.
        fs::remove_file(root.join(".inforence/revisions/pins")).ok();
        let mut editor = None;
        times.push(timed(|| Editor::open(root).map(|opened| editor = Some(opened)))? / 1e3);
        memory = editor.iter().map(|it| it.wire.memory("VmHWM")).fold(memory, f64::max);
    }
    Ok((percentile(times, 50), memory))
}

/// One test in the file at `path` keeps changing its outcome.
fn measure(root: &Path, path: &Path) -> Result<()> {
    let (time, memory) = start(root)?;
    println!("    start to first diagnostics   {time:>6.2} s, {memory:.0} MB");
    let failing = fs::read_to_string(path)?;
    let passing = failing.replacen(r#""outcome":"fail""#, r#""outcome":"pass""#, 1);
    let (mut editor, draft) = (Editor::open(root)?, tempfile::tempdir_in(root.join(".."))?);
    let [mut refreshes, mut edits, mut hovers, mut hints] = [const { Vec::new() }; 4];
    for (change, text) in [passing, failing].iter().cycle().take(2 * CHANGES).enumerate() {
        // The old file outlives the clock, since freeing its blocks is no work of the server's.
        let (_old, new) = (fs::File::open(path)?, draft.path().join("new"));
        fs::write(&new, text)?;
        fs::File::open(&new)?.sync_all()?;
        std::thread::sleep(10 * PAUSE);
        let before = editor.mark["message"].clone();
        fs::rename(new, path)?;
        if change < CHANGES {
            refreshes.push(timed(|| editor.wait_for_another("message"))?);
        }
        while editor.mark["message"] == before {
            std::thread::sleep(PAUSE);
            edits.push(timed(|| editor.edit())?);
            hovers.push(timed(|| editor.hover())?);
            hints.push(timed(|| editor.hints())?);
        }
    }
    for (name, samples) in [
        ("changed file to diagnostics", refreshes),
        ("edit during a re-rank", edits),
        ("hover during a re-rank", hovers),
        ("hints during a re-rank", hints),
    ] {
        let [median, high] = [50, 95].map(|percent| percentile(samples.clone(), percent));
        println!("    {name:<29}{high:>6.1} ms at the 95th percentile, median {median:.1}");
    }
    println!("    the most memory after that   {:>6.0} MB", editor.wire.memory("VmHWM"));
    Ok(())
}
