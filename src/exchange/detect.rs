//! Which format a file has. Its content decides, as the same extensions serve several.

use std::path::Path;
use std::sync::LazyLock;

use regex::RegexSet;

use super::input::has_extension;
use super::{junit, tap};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Format {
    Jsonl,
    Junit,
    Tap,
    Meson,
    Lcov,
    GcovText,
    GcovJson,
    LlvmJson,
    Tcm,
    Gzoltar,
}

pub const UNKNOWN: &str = "not in a known format; expected JUnit XML, TAP, Meson's testlog.json, \
    lcov, gcov, llvm-cov export, TCM, GZoltar or Inforence's .jsonl";

/// In order of precedence. Quotes inside JSON strings are escaped, so they match no key.
const JSON_MARKS: [(Format, &str); 4] = [
    (Format::GcovJson, r#""gcc_version"\s*:"#),
    (Format::LlvmJson, r#""segments"\s*:|"llvm\.coverage\.json\.export""#),
    (Format::Meson, r#""result"\s*:\s*"[A-Za-z]+"\s*,\s*"starttime"|"returncode"\s*:"#),
    (Format::Jsonl, r#""test"\s*:"#),
];
const TEXT_MARKS: [(Format, &str); 3] = [
    (Format::GcovText, r"(?m)^[ \t]*-:[ \t]*0:Source:"),
    (Format::Tcm, r"(?mi-u)^[ \t]*#(?:uuts|matrix)[ \t]*$"),
    (Format::Lcov, r"(?m)^[ \t]*SF:"),
];

impl Format {
    pub fn name(self) -> &'static str {
        match self {
            Self::Jsonl => "Inforence records",
            Self::Junit => "JUnit XML",
            Self::Tap => "TAP",
            Self::Meson => "Meson log",
            Self::Lcov => "lcov",
            Self::GcovText => "gcov text",
            Self::GcovJson => "gcov JSON",
            Self::LlvmJson => "llvm-cov JSON",
            Self::Tcm => "TCM",
            Self::Gzoltar => "GZoltar",
        }
    }

    /// A file that the user named, or whose extension suggests a report, gets the benefit of the
    /// doubt. Any other must be unmistakable.
    pub fn of(path: &Path, text: &str, is_expected: bool) -> Option<Self> {
        static MARKS: LazyLock<[RegexSet; 2]> = LazyLock::new(|| {
            [&JSON_MARKS[..], &TEXT_MARKS].map(|marks| {
                RegexSet::new(marks.iter().map(|mark| mark.1)).expect("valid patterns")
            })
        });
        if has_extension(path, &["jsonl"]) {
            return Some(Self::Jsonl);
        }
        let text = text.trim_start();
        // A matrix is large, and the patterns would go through all of it.
        if text.starts_with("#tests\n") && text.contains("\n#uuts\n") {
            return Some(Self::Tcm);
        }
        let first = |set: &RegexSet| set.matches(text).iter().next();
        let json = || first(&MARKS[0]).map(|index| JSON_MARKS[index].0);
        let (xml, tap) = (junit::start(text), tap::start(text));
        match text.chars().next()? {
            '<' if xml.is_some() => return Some(Self::Junit),
            '{' if json().is_some() => return json(),
            _ => {}
        }
        if let Some(index) = first(&MARKS[1]) {
            return Some(TEXT_MARKS[index].0);
        }
        if is_expected && xml.is_some_and(|xml| tap.is_none_or(|tap| xml < tap)) {
            return Some(Self::Junit);
        }
        match tap {
            Some(_) if is_expected || tap::has_plan(text) => Some(Self::Tap),
            // The first line may be the damaged one.
            _ => json().filter(|_| is_expected),
        }
    }
}

pub fn suggests_report(path: &Path) -> bool {
    has_extension(path, &["jsonl", "json", "xml", "tap", "info", "lcov", "gcov", "gz", "tcm"])
}
