//! What collecting costs on a CPU-bound program, beside Valgrind's memcheck on the same `-O0`
//! code. Needs clang and valgrind.

use std::fs;

use anyhow::{Result, ensure};

use crate::measure::{INFORENCE, run, seconds};

const CONFIG: &str = "compiler = 'clang'\nbuild = 'make machine'\ntimeout = 600\n[[test]]\nrun = './machine'\nstdout = \"9592\\n\"";

pub fn beside_memcheck() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let root = folder.path();
    fs::write(root.join("machine.c"), include_str!("machine.c"))?;
    fs::write(root.join("inforence.toml"), CONFIG)?;
    run(root, &["clang", "-O0", "-o", "plain", "machine.c"])?;
    let time = |words: &[&str]| {
        // The first run also builds.
        let printed = run(root, words)?;
        ensure!(printed.contains("9592") || printed.contains("1 passed"), "{words:?}: {printed}");
        seconds(5, || run(root, words).map(drop))
    };
    let plain = time(&["./plain"])?;
    println!("  {:<14}{plain:>7.2} s", "plain -O0");
    for (name, words) in [
        ("coverage", &[INFORENCE, "run", "--slices", "static"][..]),
        ("exact slices", &[INFORENCE, "run", "--slices", "exact"]),
        ("memcheck", &["valgrind", "-q", "./plain"]),
    ] {
        let time = time(words)?;
        println!("  {name:<14}{time:>7.2} s {:>6.1} times plain", time / plain);
    }
    Ok(())
}
