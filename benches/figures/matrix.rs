//! Importing and ranking a TCM matrix, beside FLITSR. Needs Python with pip, which installs that.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::measure::{INFORENCE, run, seconds};
use crate::subject::{self, Size};

const SIZE: Size = Size { lines: 6500, tests: 1000, share: 0.7 };
const STATEMENTS: usize = 3000;
const FLITSR: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/flitsr");

pub fn beside_flitsr() -> Result<()> {
    if !Path::new(FLITSR).exists() {
        run(Path::new("."), &["pip3", "install", "--target", FLITSR, "flitsr==3.0.0"])?;
    }
    let tested = SIZE.tested()?;
    let (matrix, ones) = cropped(&run(&tested, &[INFORENCE, "export", "--format", "tcm"])?)?;
    let density = 100 * ones / (SIZE.tests * STATEMENTS);
    println!("  {} tests by {STATEMENTS} statements, {density}% ones", SIZE.tests);
    let with_sources = subject::copy_of(&tested)?;
    fs::remove_file(with_sources.path().join("inforence.toml"))?;
    compare(&matrix, Some(with_sources.path()))?;
    println!("  the same size, with a random half of ones");
    compare(&random(), None)
}

fn compare(matrix: &str, with_sources: Option<&Path>) -> Result<()> {
    let bare = tempfile::tempdir()?;
    let path = bare.path().join("matrix.tcm");
    fs::write(&path, matrix)?;
    let (python_path, program) = (format!("PYTHONPATH={FLITSR}"), format!("{FLITSR}/bin/flitsr"));
    let flitsr = seconds(3, || {
        let words = ["env", &python_path, &program, "matrix.tcm", "--sbfl", "-m", "ochiai"];
        ensure!(run(bare.path(), &words)?.contains("module_0"), "FLITSR ranked nothing");
        Ok(())
    })?;
    println!("  FLITSR, Ochiai alone          {flitsr:>7.3} s");

    let roots = [("the matrix alone", Some(bare.path())), ("with sources", with_sources)];
    for (name, root) in roots.into_iter().filter_map(|(name, root)| Some((name, root?))) {
        let time = seconds(11, || {
            fs::remove_dir_all(root.join(".inforence")).ok();
            run(root, &[INFORENCE, "-C", ".", "import", &path.to_string_lossy()])?;
            let ranked = run(root, &[INFORENCE, "-C", ".", "rank", "--method", "inforence"])?;
            ensure!(ranked.contains("#1"), "nothing was ranked");
            Ok(())
        })?;
        println!("  Inforence, {name:<19}{time:>7.3} s {:>6.0} times faster", flitsr / time);
    }
    Ok(())
}

/// No two statements are alike in it, which is the worst case for the selection.
fn random() -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let outcome = |test| if test % 10 == 0 { "FAILED" } else { "PASSED" };
    let tests = String::from_iter((0..SIZE.tests).map(|it| format!("t{it} {}\n", outcome(it))));
    let statements = String::from_iter((1..=STATEMENTS).map(|it| format!("module_0.c:{it}\n")));
    let row = |_| {
        let ones = (0..STATEMENTS).filter(|_| random.bool()).map(|it| format!("{it} 1"));
        Vec::from_iter(ones).join(" ") + "\n"
    };
    let rows = String::from_iter((0..SIZE.tests).map(row));
    format!("#tests\n{tests}\n#uuts\n{statements}\n#matrix\n{rows}")
}

/// The matrix with its first statements only, and how many ones are left.
fn cropped(matrix: &str) -> Result<(String, usize)> {
    let (tests, rest) = matrix.split_once("#uuts\n").context("no #uuts")?;
    let (statements, rows) = rest.split_once("\n#matrix\n").context("no #matrix")?;
    let statements: Vec<_> = statements.lines().take(STATEMENTS).collect();
    ensure!(statements.len() == STATEMENTS, "the program is too small");
    let (mut cropped, mut ones) =
        (format!("{tests}#uuts\n{}\n\n#matrix\n", statements.join("\n")), 0);
    for row in rows.lines() {
        let indices = row.split(' ').step_by(2).flat_map(str::parse::<usize>);
        let kept: Vec<_> =
            indices.filter(|&it| it < STATEMENTS).map(|it| format!("{it} 1")).collect();
        ones += kept.len();
        cropped += &(kept.join(" ") + "\n");
    }
    Ok((cropped, ones))
}
