//! What a default run costs beside one with static slices, when passing tests compute for long.

use std::fs;

use anyhow::{Result, ensure};

use crate::measure::{INFORENCE, run, seconds};

/// It fails with no rounds to count, and otherwise passes.
const MAIN: &str = "#include <stdlib.h>\nlong count(long);\n\
    int main(int argc, char **argv) { return count(atol(argv[1])) == 0; }\n";
const COUNT: &str =
    "long count(long n) {\n  long sum = 0;\n  while (n--)\n    sum += n % 3;\n  return sum;\n}\n";
const CASES: &str = "#include <stdio.h>\nlong count(long);\nint failed;\n\
    void test_long(void) { count(200000000); }\n\
    void test_short(void) { if (!count(0)) failed = puts(\"FAIL: test_short\"); }\n\
    int main(void) { test_long(); test_short(); return failed > 0; }\n";

pub fn beside_static_slices() -> Result<()> {
    let commands = |count: usize, rounds: u64| {
        let test = |number| format!("[[test]]\nname = 't{number}'\nrun = './app {rounds}'\n");
        String::from_iter((0..count).map(test)) + "[[test]]\nrun = './app 0'\n"
    };
    for (name, main, tests) in [
        ("one long test", MAIN, commands(1, 200_000_000)),
        ("200 middling tests", MAIN, commands(200, 1_500_000)),
        ("one long case", CASES, commands(0, 0)),
    ] {
        let folder = tempfile::tempdir()?;
        let config = format!("build = 'make app'\ntimeout = 600\n{tests}");
        let makefile = "app: test.o count.o\n\t$(CC) -o $@ $^\n";
        for (file, text) in [
            ("test.c", main),
            ("count.c", COUNT),
            ("Makefile", makefile),
            ("inforence.toml", &config),
        ] {
            fs::write(folder.path().join(file), text)?;
        }
        let time = |slices| {
            let words = [INFORENCE, "run", "--slices", slices];
            // The first run also builds.
            let printed = run(folder.path(), &words)?;
            ensure!(printed.contains(" 1 failed"), "{name}: {printed}");
            seconds(if slices == "exact" { 1 } else { 3 }, || run(folder.path(), &words).map(drop))
        };
        let [cheap, auto, exact] = [time("static")?, time("auto")?, time("exact")?];
        println!("  {name:<20} static {cheap:.2} s, auto {auto:.2} s, exact {exact:.2} s");
    }
    Ok(())
}
