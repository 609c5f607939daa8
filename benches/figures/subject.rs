//! A generated project, with the results of really running its tests. It is kept between runs.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use rayon::prelude::*;
use serde_json::Value;
use tempfile::TempDir;

use crate::measure::{INFORENCE, run};
use crate::program::{self, COMMANDS, FAULT};

const MAKEFILE: &str = "CPPFLAGS = -Isrc
app: $(patsubst %.c,%.o,$(wildcard src/*.c src/*/*.c))
\t$(CC) $(LDFLAGS) -o $@ $^
";
pub const RESULTS: &str = ".inforence/results/run.jsonl";

#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub lines: usize,
    pub tests: usize,
    /// Of the modules, for each test.
    pub share: f64,
}

pub const LARGE: Size = Size { lines: 100_000, tests: 10_000, share: 0.08 };

impl Size {
    /// The arguments of each test.
    pub fn arguments(self) -> Vec<[String; 2]> {
        let mut random = fastrand::Rng::with_seed(1);
        let test = |test| [test * COMMANDS / self.tests, random.usize(..1 << 16)];
        (0..self.tests).map(test).map(|numbers| numbers.map(|it| it.to_string())).collect()
    }

    /// Writes the sources, and a configuration that expects the correct program's output.
    pub fn project(self) -> Result<PathBuf> {
        let files = program::files(self.lines, self.share);
        let name = blake3::hash(format!("{self:?}{files:?}").as_bytes()).to_hex();
        let root = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!(
            "{}-{}-{}",
            self.lines,
            self.tests,
            &name[..6]
        ));
        if root.join("inforence.toml").exists() {
            return Ok(root);
        }
        eprintln!("generating {}", root.display());
        let correct = tempfile::tempdir()?;
        for (folder, line) in [(&*root, FAULT[0]), (correct.path(), FAULT[1])] {
            write(folder, &files, line)?;
            fs::write(folder.join("Makefile"), MAKEFILE)?;
        }
        run(correct.path(), &["make", "-j2"])?;
        let test = |(number, [command, key]): (usize, &[String; 2])| {
            let expected = run(correct.path(), &["./app", command, key])?;
            let mut table = format!("[[test]]\nname = 'command {command:0>2} case {number}'\n");
            writeln!(table, "run = './app {command} {key}'\nstdout = {expected:?}")?;
            Ok(table)
        };
        let tests: Result<String> = self.arguments().par_iter().enumerate().map(test).collect();
        fs::write(root.join("inforence.toml"), format!("build = 'make -j2'\n{}", tests?))?;
        Ok(root)
    }

    pub fn with(self, lines: usize, tests: usize) -> Self {
        Self { lines, tests, ..self }
    }

    /// The project after `inforence run` with exact slices.
    pub fn tested(self) -> Result<PathBuf> {
        let root = self.project()?;
        if !root.join(RESULTS).exists() {
            eprintln!("running the tests of {}", root.display());
            let printed = run(&root, &[INFORENCE, "run", "--slices", "exact"])?;
            ensure!(printed.contains(FAULT[0]), "the fault is not among the suspects:\n{printed}");
        }
        Ok(root)
    }
}

/// Writes the files with `line` in the place of the fault.
pub fn write(folder: &Path, files: &BTreeMap<String, String>, line: &str) -> Result<()> {
    for (name, text) in files {
        let path = folder.join(name);
        path.parent().map(fs::create_dir_all).transpose()?;
        fs::write(path, text.replace(FAULT[0], line))?;
    }
    Ok(())
}

/// The sources, configuration and results of a project, in a folder that may be changed.
pub fn copy_of(root: &Path) -> Result<TempDir> {
    let copy = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let parts = ["src", "inforence.toml", ".inforence/results", ".inforence/revisions"];
    run(
        root,
        &[&["cp", "-r", "--parents"][..], &parts, &[&copy.path().to_string_lossy()]].concat(),
    )?;
    Ok(copy)
}

/// How many lines the sources have, and how many the mean test executes.
pub fn describe(root: &Path) -> Result<String> {
    let lines = run(root, &["sh", "-c", "cat src/*.[ch] src/*/*.c | wc -l"])?;
    let results = fs::read_to_string(root.join(RESULTS))?;
    let executed = |line: &str| {
        let record: Value = serde_json::from_str(line)?;
        let files = record["covered"].as_object().into_iter().flat_map(|files| files.values());
        anyhow::Ok(files.filter_map(Value::as_array).map(Vec::len).sum::<usize>())
    };
    let tests = results.lines().count();
    let mean = results.par_lines().map(executed).sum::<Result<usize>>()? / tests;
    let (failed, size) =
        (results.matches(r#""outcome":"fail""#).count(), results.len() / 1_000_000);
    Ok(format!(
        "{} lines, {tests} tests of which {failed} fail, {mean} lines a test, {size} MB of results",
        lines.trim()
    ))
}
