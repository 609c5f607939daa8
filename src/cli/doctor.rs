//! `inforence doctor`.

use std::process::{Command, Stdio};

use anyhow::Result;

use super::terminal::{FAINT, NOTICE, PLAIN, Page, STRONG};
use crate::config::Config;
use crate::project::CONFIG_FILE;
use crate::report::words;
use crate::text::count;
use crate::workspace::Workspace;

/// Programs that only some projects need, and what for.
const TOOLS: [(&str, &str); 5] = [
    ("make", "Make and Autotools projects"),
    ("cmake", "CMake projects"),
    ("ctest", "ctest suites"),
    ("meson", "Meson projects and suites"),
    ("gdb", "why --gdb"),
];

pub fn execute(workspace: &mut Workspace) -> Result<()> {
    let mut page = Page::default();
    let mut report = |enables: &str, found: Result<String, String>| match found {
        Ok(what) => {
            page.line(&[(STRONG, "yes  "), (PLAIN, enables), (FAINT, &format!(": {what}"))])
        }
        Err(why) => page.line(&[(NOTICE, "no   "), (PLAIN, &format!("{enables}: {why}"))]),
    };
    let platform = format!("{} on {}", std::env::consts::OS, std::env::consts::ARCH);
    report("ranking, importing and the language server", Ok(platform));
    // A project's `compiler` is one of its commands, so only the machine's own are asked.
    let [coverage, exact] = compilers();
    report("run and confirm", coverage);
    report("exact slices and stories", exact);
    for (tool, enables) in TOOLS {
        report(enables, version(tool).ok_or(format!("install {tool}")));
    }

    let config = match Config::load(&workspace.project) {
        Ok(Some(it)) => {
            Ok(format!("{}, {}", count(it.tests.len(), "test"), count(it.suites.len(), "suite")))
        }
        Ok(None) => Err(format!("it has no {CONFIG_FILE}; `inforence init` writes one")),
        Err(cause) => Err(cause.to_string().lines().next().unwrap_or_default().to_owned()),
    };
    report(&format!("running the tests of {}", workspace.project.root.display()), config);
    let (evidence, _) = workspace.evidence();
    let results = match &evidence.records[..] {
        [] => Err("there are no results; `inforence run` or `import` stores some".to_owned()),
        _ => Ok(words::tally(evidence.tally())),
    };
    report("ranking its lines", results);
    page.print()
}

/// The first line that a command prints about itself.
fn version(command: &str) -> Option<String> {
    let words = shlex::split(command)?;
    let (program, arguments) = words.split_first()?;
    let output =
        Command::new(program).args(arguments).arg("--version").stdin(Stdio::null()).output();
    let output = output.ok().filter(|output| output.status.success())?;
    String::from_utf8_lossy(&output.stdout).lines().next().map(str::to_owned)
}

/// The one for coverage, and the one for exact slices.
#[cfg(target_os = "linux")]
fn compilers() -> [Result<String, String>; 2] {
    let working = |compiler: String| {
        version(&compiler).ok_or(format!("`{compiler}` does not run; install gcc or clang"))
    };
    let coverage = match std::env::consts::ARCH {
        "x86_64" | "aarch64" => working(crate::instrument::toolchain::main_compiler(None)),
        _ => Err("they need an x86-64 or AArch64 machine".to_owned()),
    };
    [coverage, crate::instrument::toolchain::tracing_compiler(None).and_then(working)]
}

#[cfg(not(target_os = "linux"))]
fn compilers() -> [Result<String, String>; 2] {
    [(); 2].map(|()| Err("they need Linux; collect there, or use `inforence import`".to_owned()))
}
