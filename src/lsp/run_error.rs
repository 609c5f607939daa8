//! Why a run gave no results, and the lines of the user's files that are to blame.

use std::cell::LazyCell;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use regex::Regex;

use crate::exchange::input::uncoloured;
use crate::jobs::Failure;
use crate::location::{FileName, Location, file_name};
use crate::project::{self, CONFIG_FILE, STATE_FOLDER};
use crate::sources::Text;
use crate::text::{self, printable, printable_block};

const MOST_COMPLAINTS: usize = 100;

/// A compiler's, a linker's, make's and Meson's; CMake's; and what leads up to either.
static PATTERNS: LazyLock<[Regex; 4]> = LazyLock::new(|| {
    [
        r"^(?:\S+: )?(?<file>[^:]+):(?<line>\d+):(?:(?<column>\d+):|\(\S+\):)? (?:(?:fatal )?error: |ERROR: |\*\*\* |(?<linker>undefined reference|multiple definition))(?<message>.*)",
        r"^CMake Error at (?<file>[^:]+):(?<line>\d+)",
        r"^(?:In file included| +) from (?<file>[^:]+):(?<line>\d+)",
        r"^\S+: Entering directory [`'](?<folder>.*)'",
    ]
    .map(|pattern| Regex::new(pattern).expect("the patterns are valid"))
});

pub struct RunError {
    pub text: String,
    /// In the order of the log.
    pub complaints: Vec<Complaint>,
}

pub struct Complaint {
    pub at: Location,
    /// Within the line, in bytes.
    pub offset: Option<usize>,
    pub message: String,
    /// The file as it was then.
    pub text: Arc<Text>,
}

/// A place, a column and a message.
type Found = (Location, Option<usize>, String);

impl RunError {
    pub fn of(root: &Path, failure: &Failure) -> Self {
        let found = match failure {
            Failure::Build(error) => {
                let files = LazyCell::new(|| Vec::from_iter(project::files(root)));
                let mut found =
                    in_log(&error.log, |folder, name| resolve(root, &files, folder, name));
                if found.is_empty() {
                    let cause = error.cause.as_ref().unwrap_or(&error.headline);
                    found.push((build_command(root), None, cause.clone()));
                }
                found
            }
            Failure::Other(message) => Vec::from_iter(in_configuration(message)),
        };
        // Only clang ends by counting its errors.
        let counts_bytes =
            matches!(failure, Failure::Build(it) if it.log.contains(" generated.\n"));
        let mut last: Option<(FileName, Arc<Text>)> = None;
        let complaints = found.into_iter().filter_map(|(at, column, message)| {
            if last.as_ref().is_none_or(|(file, _)| *file != at.file) {
                last = Some((at.file.clone(), Text::new(text::read(&root.join(&*at.file)).ok()?)));
            }
            let text = last.clone()?.1;
            let offset =
                column.and_then(|column| offset(text.line(at.line)?, column, counts_bytes));
            Some(Complaint { at, offset, message: printable(&message), text })
        });
        Self { complaints: complaints.collect(), text: printable_block(&failure.to_string()) }
    }
}

/// clang's columns are bytes, and gcc's are those of a screen. Both start at 1.
fn offset(line: &str, column: usize, counts_bytes: bool) -> Option<usize> {
    let (wanted, mut reached) = (column.checked_sub(1)?, 0);
    let found = line.char_indices().find(|&(offset, c)| {
        let own = if counts_bytes { offset } else { reached };
        reached += if c == '\t' { 8 - reached % 8 } else { 1 };
        own >= wanted
    });
    Some(found.map_or(line.len(), |(offset, _)| offset))
}

fn in_configuration(message: &str) -> Option<Found> {
    let (line, rest) = message.strip_prefix(CONFIG_FILE)?.strip_prefix(':')?.split_once(": ")?;
    Some((Location::new(CONFIG_FILE, line.parse().ok()?), None, rest.lines().next()?.to_owned()))
}

fn build_command(root: &Path) -> Location {
    let config = text::read(&root.join(CONFIG_FILE)).unwrap_or_default();
    let is_build = |line: &str| line.split('=').next().is_some_and(|key| key.trim() == "build");
    Location::new(CONFIG_FILE, 1 + config.lines().position(is_build).unwrap_or(0) as u32)
}

/// `resolve` is given the folder that the build last said it was in, and a file's name.
fn in_log(log: &str, resolve: impl Fn(&Path, &str) -> Option<FileName>) -> Vec<Found> {
    let [error, cmake, inclusion, entering] = &*PATTERNS;
    let log = uncoloured(log);
    let (mut found, mut folder, mut including) = (Vec::new(), PathBuf::new(), None);
    let mut lines = log.lines();
    while let Some(line) = lines.next().filter(|_| found.len() < MOST_COMPLAINTS) {
        let place = |it: &regex::Captures| {
            Some(Location::new(resolve(&folder, &it["file"])?, it["line"].parse().ok()?))
        };
        let complaint = if let Some(it) = error.captures(line) {
            let message =
                format!("{}{}", it.name("linker").map_or("", |it| it.as_str()), &it["message"]);
            match place(&it) {
                Some(at) => {
                    Some((at, it.name("column").and_then(|it| it.as_str().parse().ok()), message))
                }
                // In a header that is not the user's.
                None => including.take().map(|at| (at, None, line.to_owned())),
            }
        } else if let Some(it) = cmake.captures(line) {
            let words = lines.clone().take_while(|it| it.starts_with(' ')).map(str::trim);
            place(&it).map(|at| (at, None, Vec::from_iter(words).join(" ")))
        } else {
            if let Some(it) = inclusion.captures(line) {
                including = place(&it).or(including);
            } else if let Some(it) = entering.captures(line) {
                folder = it["folder"].into();
            }
            None
        };
        // A header's error comes once for each file that includes it.
        found.extend(complaint.filter(|it| !found.contains(it)));
    }
    found
}

/// A compiler names a file from wherever it ran, which the log need not say.
fn resolve(root: &Path, files: &[FileName], folder: &Path, name: &str) -> Option<FileName> {
    let is_users =
        |file: &FileName| !file.starts_with(STATE_FOLDER) && root.join(&**file).is_file();
    let named = |path: PathBuf| file_name(root, &path).filter(is_users);
    named(folder.join(name)).or_else(|| named(name.into())).or_else(|| {
        let end = Path::new(name.trim_start_matches("../").trim_start_matches("./"));
        let mut ending = files.iter().filter(|file| Path::new(&***file).ends_with(end));
        named(end.into()).or(ending.next().filter(|_| ending.next().is_none()).cloned())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_compilers_columns_lead_to_the_same_byte() {
        let line = "\té = ;";
        assert_eq!([offset(line, 7, true), offset(line, 13, false)], [line.find(';'); 2]);
    }

    #[test]
    fn each_tools_errors_land_on_the_users_files_in_order_and_once() {
        let root = tempfile::tempdir().unwrap();
        let files = ["a.c", "lib/a.c", "lib/b c.h", "lib/only.c", "CMakeLists.txt", "Makefile"];
        std::fs::create_dir(root.path().join("lib")).unwrap();
        files.iter().for_each(|file| std::fs::write(root.path().join(file), "").unwrap());
        let log = "\
a.c:1:2: warning: unused
\x1b[1ma.c:3:4: \x1b[31merror: \x1b[0mexpected ';'
../lib/b c.h:5:1: fatal error: x.h: No such file
../lib/b c.h:5:1: fatal error: x.h: No such file
only.c:6: undefined reference to `f'
/usr/bin/ld: only.c:7:(.text+0x9): undefined reference to `g'
In file included from a.c:8:
/usr/include/stdio.h:9:1: error: unknown type
generated.c:1:1: error: not the user's
CMake Error at CMakeLists.txt:10 (add_library):
  Cannot find
  source file

Makefile:11: *** missing separator.  Stop.
make[1]: Entering directory 'lib'
a.c:12:1: error: the other one
make[1]: *** [Makefile:2: a.o] Error 1
";
        let files = files.map(FileName::from);
        let found = in_log(log, |folder, name| resolve(root.path(), &files, folder, name));
        assert_eq!(
            Vec::from_iter(
                found.iter().map(|(at, column, text)| format!("{at} {column:?} {text}"))
            ),
            [
                "a.c:3 Some(4) expected ';'",
                "lib/b c.h:5 Some(1) x.h: No such file",
                "lib/only.c:6 None undefined reference to `f'",
                "lib/only.c:7 None undefined reference to `g'",
                "a.c:8 None /usr/include/stdio.h:9:1: error: unknown type",
                "CMakeLists.txt:10 None Cannot find source file",
                "Makefile:11 None missing separator.  Stop.",
                "lib/a.c:12 Some(1) the other one",
            ]
        );
    }
}
