//! Each test's coverage, beside running gcov after each test. Neither side's build is timed.

use anyhow::{Result, ensure};

use crate::measure::{INFORENCE, run, seconds};
use crate::subject::{self, Size};

const SIZE: Size = Size { lines: 5000, tests: 800, share: 0.5 };

pub fn beside_gcov() -> Result<()> {
    let root = SIZE.project()?;
    let ours = |jobs| run(&root, &[INFORENCE, "run", "--slices", "static", "-j", jobs]).map(drop);
    ours("2")?;
    println!("  {}", subject::describe(&root)?);

    let copy = subject::copy_of(&root)?;
    run(copy.path(), &["sh", "-c", "gcc -O0 --coverage -Isrc -o app src/*.c src/*/*.c"])?;
    let each = SIZE.arguments().into_iter().enumerate().map(|(test, [command, key])| {
        format!("./app {command} {key}; gcov -bt *.gcda > {test}.gcov; rm *.gcda\n")
    });
    std::fs::write(copy.path().join("each.sh"), each.collect::<String>())?;
    let gcov = seconds(3, || run(copy.path(), &["sh", "-e", "each.sh"]).map(drop))?;
    let last = std::fs::read_to_string(copy.path().join(format!("{}.gcov", SIZE.tests - 1)))?;
    ensure!(last.contains("taken"), "gcov reported no branch");

    println!("  gcov after each test  {gcov:>6.2} s");
    for jobs in ["1", "2"] {
        let time = seconds(5, || ours(jobs))?;
        println!("  inforence run -j {jobs}    {time:>6.2} s {:>6.1} times faster", gcov / time);
    }
    Ok(())
}
