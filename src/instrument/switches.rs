//! Compiles a source that holds several copies of some of its code, of which a number chooses one.
//!
//! Each copy has line numbers of its own, so a compiler's error names it, and a macro then takes it
//! out again.

use std::collections::{BTreeSet, HashSet};
use std::sync::LazyLock;

use regex::Regex;

use super::directives;
use crate::text;

/// Turns the changes on. `runtime/changes.c` defines the variable, and the symbol shows in the
/// assembly that a change was compiled.
pub const OPTIONS: [&str; 2] = [
    "-w",
    "-DINFORENCE_CHANGE(number)=(__extension__({ extern unsigned long inforence_change; \
     __asm__(\".set .Linforence_change_\" #number \", 0\"); inforence_change == number##UL; }))",
];
pub const WITHOUT: &str = "INFORENCE_WITHOUT_";
pub const FIRST_LINE: usize = 10_000_000;
/// The most that a copy may have.
pub const LINES_EACH: usize = 200;
/// Compilers call these of their own accord, as to clear an array. The last is a flip's probe.
const IMPLICIT_CALLS: [&str; 5] = ["memcpy", "memmove", "memset", "memcmp", "inforence_decide"];

/// The numbers of the changes in a file's assembly, one a line.
pub fn compiled(assembly: &str) -> String {
    let symbols = assembly.split(".Linforence_change_").skip(1);
    let numbers = symbols.filter_map(|rest| rest.split(|c: char| !c.is_ascii_digit()).next());
    numbers.flat_map(|number| [number, "\n"]).collect()
}

/// The first lines of the copies that a build's log shows to name an undefined symbol.
pub fn unlinkable(log: &str) -> impl Iterator<Item = usize> {
    let messages = log.lines().filter(|message| message.contains("undefined"));
    let lines = messages.flat_map(|message| message.split(':')).filter_map(|it| it.parse().ok());
    lines.filter(|&line| line >= FIRST_LINE).map(|line: usize| line - line % LINES_EACH)
}

/// Options that take out the changes which call a function that nothing else names, as when a macro
/// pastes a changed argument into a name. A shared library would link, and fail whatever uses it.
pub fn without_invented_calls(assembly: &str) -> BTreeSet<String> {
    let (mut line, mut calls, mut known) = (0, Vec::new(), HashSet::from(IMPLICIT_CALLS));
    for instruction in assembly.lines() {
        let mut words = instruction.split_whitespace();
        match (words.next().unwrap_or_default(), words.next()) {
            (".loc", _) => line = words.next().and_then(|it| it.parse().ok()).unwrap_or(line),
            ("call" | "callq" | "bl", Some(target)) => {
                let callee = target.split('@').next().unwrap_or(target).trim_start_matches('*');
                if line < FIRST_LINE {
                    known.insert(callee);
                } else if callee.starts_with(char::is_alphabetic) {
                    calls.push((callee, line));
                }
            }
            (label, _) => known.extend(label.strip_suffix(':')),
        }
    }
    calls.retain(|(callee, _)| !known.contains(callee));
    let files = if calls.is_empty() { Vec::new() } else { directives::files_with_code(assembly) };
    let sources = Vec::from_iter(files.iter().filter_map(|file| text::read(file).ok()));
    let words = sources.iter().flat_map(|it| it.split(|c: char| !c.is_alphanumeric() && c != '_'));
    let named = HashSet::<_>::from_iter(words);
    let invented = calls.iter().filter(|(callee, _)| !named.contains(callee));
    invented.map(|(_, line)| format!("-D{WITHOUT}{}", line - line % LINES_EACH)).collect()
}

/// More options that take out the changes which a compiler's errors point at.
pub fn without(errors: &str, already: &BTreeSet<String>) -> BTreeSet<String> {
    static LINE: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r":(\d+):").expect("the pattern is valid"));
    // The lines of each error, with those of its notes.
    let mut each = Vec::<Vec<usize>>::new();
    for message in errors.lines() {
        each.extend(message.contains(" error: ").then(Vec::new));
        if let Some(lines) = each.last_mut() {
            lines.extend(LINE.captures_iter(message).filter_map(|it| it[1].parse::<usize>().ok()));
        }
    }
    let options = |lines: &mut dyn Iterator<Item = usize>| -> BTreeSet<_> {
        lines.map(|line| format!("-D{WITHOUT}{line}")).filter(|it| !already.contains(it)).collect()
    };
    // A site that breaks the user's own text, like a macro that declares, takes good copies with it.
    let in_own_text = each.iter().filter(|lines| lines.iter().all(|&line| line < FIRST_LINE));
    let mut own = in_own_text.map(|lines| options(&mut lines.iter().copied()));
    own.find(|blamed| !blamed.is_empty()).unwrap_or_else(|| {
        let copies = each.iter().flatten().filter(|&&line| line >= FIRST_LINE);
        options(&mut copies.map(|line| line - line % LINES_EACH))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_probe_is_no_invented_call_even_if_no_source_can_be_read() {
        let assembly = ".loc 1 10000001\ncall inforence_decide\n.loc 1 10000201\ncall pasted_1\n";
        assert_eq!(without_invented_calls(assembly), [format!("-D{WITHOUT}10000200")].into());
    }
}
