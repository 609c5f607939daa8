//! What ten times the tests, the code, or one function's length do to the time.

use anyhow::Result;
use serde_json::json;
use tempfile::TempDir;

use crate::editor::FILE;
use crate::measure::{INFORENCE, run, seconds};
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

/// Statements of which one function has very many. `#` stands for each one's number.
const SHAPES: [(&str, [&str; 3]); 4] = [
    ("assignments", ["", "x = x * 3 + #;", ""]),
    ("conditional assignments", ["", "if (x > #) x += 2;", ""]),
    (
        "cases of a loop's switch",
        ["while (x) switch (x) {", "case #: x = y + #; y = x; break;", "}"],
    ),
    ("calls and gotos", ["", "if (step(x) < g) goto out; x = #;", ""]),
];

pub fn one_function() -> Result<()> {
    for (name, [before, statement, after]) in SHAPES {
        let time = |lines: usize| {
            let body = (0..lines).map(|it| statement.replace('#', &it.to_string()) + "\n");
            let source = format!(
                "int g; int step(int x) {{ return g += x; }}\nint main(int x) {{ int y = 0; {before}\n{}{after}\nout: return x + y;\n}}\n",
                String::from_iter(body)
            );
            let covered = json!({"main.c": Vec::from_iter(1..lines + 5)});
            let record = json!({"test": "t", "outcome": "fail", "covered": covered});
            let files = [("main.c".to_owned(), source), (RESULTS.to_owned(), record.to_string())];
            let folder = tempfile::tempdir()?;
            subject::write(folder.path(), &files.into(), program::FAULT[0])?;
            seconds(3, || run(folder.path(), &[INFORENCE, "-C", ".", "rank"]).map(drop))
        };
        let (short, long) = (time(10_000)?, time(100_000)?);
        println!("  {name:<26}{short:>6.2} s, then {long:.2} s: {:.1} times", long / short);
    }
    Ok(())
}
