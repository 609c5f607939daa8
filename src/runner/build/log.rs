//! What the log of a failed build says about the cause.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use regex::Regex;

use crate::error::BuildError;
use crate::instrument::layout::Layout;
use crate::location::FileName;
use crate::project::Project;
use crate::text;

const LINES_SHOWN: usize = 30;

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the patterns in this file are valid")
}

/// The first error and what follows, with paths that lead to the user's files.
pub fn explain(headline: String, log: &str, layout: &Layout) -> BuildError {
    let log = log.replace(&format!("{}/", layout.tree().display()), "");
    let lines: Vec<_> = log.lines().collect();
    // The compiler's words come before make's, which only say that it failed.
    let signs = [
        "error:|undefined reference|cannot find -l|multiple definition|CMake Error|ERROR:",
        r": not found$|: command not found$|^make.*: No such file|\*\*\* ",
    ];
    let cause =
        signs.map(pattern).iter().find_map(|it| lines.iter().position(|line| it.is_match(line)));
    let tail = lines.len().saturating_sub(LINES_SHOWN);
    let start = cause.map_or(tail, |line| line.saturating_sub(1).min(tail));
    let shown: String =
        lines.iter().skip(start).take(LINES_SHOWN).map(|line| format!("  {line}\n")).collect();
    let cause = cause.map(|line| lines[line].trim().to_owned());
    let advice = cause.as_deref().and_then(remedy);
    let advice = advice.unwrap_or("Fix the code or the `build` command.".to_owned());
    let details = format!("{shown}{advice} The whole log is in {}", layout.log().display());
    BuildError { headline, cause, details, log }
}

/// For the failures that are not the code's.
fn remedy(cause: &str) -> Option<String> {
    let program = pattern(
        r"^(?:.*sh|make(?:\[\d+\])?): (?:(?:line )?\d+: )?(\S+): (?:(?:command )?not found|No such file or directory)$",
    );
    let library = pattern(r"cannot find -l([\w.+-]+)");
    if let Some(found) = program.captures(cause) {
        Some(format!("There is no program `{}`. Install it, or correct the command.", &found[1]))
    } else if let Some(found) = library.captures(cause) {
        Some(format!("The library `{}` was not found. Install it, or build it first.", &found[1]))
    } else {
        cause.contains("no makefile found").then(|| {
            "There is no makefile where `build` runs. Name its folder with `make -C`.".to_owned()
        })
    }
}

/// Whether the linker missed a function that the project defines `inline`.
pub fn lacks_inline_function(log: &str, project: &Project, files: &[FileName]) -> bool {
    static UNDEFINED: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"undefined (?:reference to|(?:hidden )?symbol:) [`'‘]?(\w+)"));
    static INLINE: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?i)inline[^;{}]*\{"));
    let missed: BTreeSet<_> = UNDEFINED.captures_iter(log).map(|it| it[1].to_owned()).collect();
    let is_c =
        |file: &&FileName| !missed.is_empty() && [".c", ".h"].iter().any(|it| file.ends_with(it));
    let mut texts =
        files.iter().filter(is_c).filter_map(|it| text::read(&project.root.join(&**it)).ok());
    texts.any(|text| {
        let heads = INLINE.find_iter(&text).map(|head| head.as_str());
        let mut words = heads.flat_map(|it| it.split(|c: char| !c.is_alphanumeric() && c != '_'));
        words.any(|word| missed.contains(word))
    })
}
