//! What ten times the tests, or the code, do to the server's start.

use anyhow::Result;
use serde_json::json;
use tempfile::TempDir;

use crate::editor::FILE;
use crate::program;
use crate::server::start;
use crate::subject::{self, LARGE, RESULTS};

pub fn tenfold() -> Result<()> {
    let (lines, tests) = (LARGE.lines, LARGE.tests);
    let mut largest = None;
    for size in [LARGE, LARGE.with(lines, tests / 10), LARGE.with(lines / 10, tests)] {
        let tested = size.tested()?;
        println!("  {}", subject::describe(&tested)?);
        compare(start(subject::copy_of(&tested)?.path())?, &mut largest);
    }
    let mut largest = None;
    for lines in [10 * lines, lines] {
        println!("  about {lines} lines, and one test that executes one of them");
        compare(start(untested(lines)?.path())?, &mut largest);
    }
    Ok(())
}

/// The first to come is the largest.
fn compare((time, memory): (f64, f64), largest: &mut Option<(f64, f64)>) {
    println!("    {time:.2} s, {memory:.0} MB");
    if let Some((most_time, most_memory)) = *largest {
        let (time, memory) = (most_time / time, most_memory / memory);
        println!("    the largest takes {time:.1} times the time and {memory:.1} times the memory");
    }
    largest.get_or_insert((time, memory));
}

/// For a program that would take hours to test.
fn untested(lines: usize) -> Result<TempDir> {
    let (folder, mut files) = (tempfile::tempdir()?, program::files(lines, LARGE.share));
    let covered = json!({FILE: [program::fault_line(&files[FILE]) + 1]});
    let record = json!({"test": "t", "outcome": "fail", "covered": covered});
    files.insert(RESULTS.to_owned(), record.to_string());
    subject::write(folder.path(), &files, program::FAULT[0])?;
    Ok(folder)
}
