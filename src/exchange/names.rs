//! Test names for coverage, which most tools write without one or with a mangled one.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use crate::results::{Record, ResultFile};

const EXTENSIONS: [&str; 8] = ["gz", "json", "gcov", "info", "lcov", "txt", "tap", "xml"];
/// File names that say what a file is, and not which test it is about.
const GENERIC: [&str; 6] = ["coverage", "cov", "lcov", "default", "export", "report"];

/// As lcov spells a name, and much as scripts do to make a file name of it.
pub(super) fn mangled(name: &str) -> String {
    name.replace(|c: char| !c.is_alphanumeric(), "_")
}

/// The file's name without the extensions of reports.
pub(super) fn stem(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let mut name = &*name;
    while let Some((rest, extension)) = name.rsplit_once('.')
        && !rest.is_empty()
        && EXTENSIONS.iter().any(|known| known.eq_ignore_ascii_case(extension))
    {
        name = rest;
    }
    name.to_owned()
}

/// Whether the file's name is no test's: it is generic, or gcov made it from one of `units`.
pub(super) fn is_impersonal(path: &Path, units: &[String]) -> bool {
    let own = stem(path);
    // Options make gcov add folders before the name and a hash after it, each set off by `#`.
    let is_named_after = |unit: &String| {
        let name = unit.trim().rsplit(['/', '\\']).next().unwrap_or_default();
        let bare = name.rsplit_once('.').map_or(name, |(bare, _)| bare);
        own.split('#').any(|part| part == name || part == bare)
    };
    GENERIC.contains(&own.to_lowercase().as_str())
        || matches!(units, [unit] if is_named_after(unit))
}

/// Renames coverage that has no outcome after the one test without coverage that it can mean.
/// `in_range` can mean `in-range`, and Meson's `project:suite / in-range`.
pub fn reconcile(files: &mut [Arc<ResultFile>]) {
    if files.iter().flat_map(|file| &file.records).all(|record| record.outcome.is_some()) {
        return;
    }
    let tests = |has: fn(&Record) -> bool| -> HashSet<&str> {
        let records = files.iter().flat_map(|file| &file.records);
        records.filter(|record| has(record)).map(|record| record.test.as_str()).collect()
    };
    let judged = tests(|record| record.outcome.is_some());
    let covered = tests(|record| record.covered.is_some());
    let mut meanings = HashMap::<_, BTreeSet<_>>::new();
    for &test in judged.difference(&covered) {
        let short = [" / ", ":"].map(|mark| test.rsplit(mark).next().unwrap_or(test));
        for name in short.into_iter().chain([test]) {
            meanings.entry(mangled(name.trim())).or_default().insert(test);
        }
    }
    let mut claims = HashMap::<_, Vec<_>>::new();
    for &test in covered.difference(&judged) {
        let meant = meanings.get(&mangled(test)).filter(|meant| meant.len() == 1);
        meant.into_iter().flatten().for_each(|&meant| claims.entry(meant).or_default().push(test));
    }
    let sole = claims.into_iter().filter(|(_, claimants)| claimants.len() == 1);
    let renamed: HashMap<_, _> =
        sole.map(|(to, from)| (from[0].to_owned(), to.to_owned())).collect();
    for file in files {
        if file.records.iter().any(|record| renamed.contains_key(&record.test)) {
            for record in &mut Arc::make_mut(file).records {
                if let Some(name) = renamed.get(&record.test) {
                    record.test.clone_from(name);
                }
            }
        }
    }
}
