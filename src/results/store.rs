//! Reads the results folder, and reads again only the files that changed.

use std::ffi::OsString;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Record, ResultFile, jsonl};
use crate::exchange::{self, Batch, Options, input};
use crate::project::Project;
use crate::stamp::{Stamp, fingerprint};

/// A file or a folder in the results folder.
#[derive(PartialEq)]
pub struct Entry {
    /// A folder is as old as its newest file.
    modified: SystemTime,
    path: PathBuf,
    /// One for each file that is read as part of it.
    stamps: Vec<Stamp>,
}

#[derive(Default)]
pub struct Store {
    files: FxHashMap<OsString, Read>,
    /// A listing that has just been made, for the next reading to use.
    pub listed: Option<Arc<[Entry]>>,
}

#[derive(Default)]
struct Read {
    stamps: Vec<Stamp>,
    file: Arc<ResultFile>,
    lines: jsonl::Known,
}

impl Store {
    /// Oldest first.
    pub fn read(&mut self, project: &Project) -> Vec<Arc<ResultFile>> {
        let entries = match self.listed.take().map_or_else(|| list(project), Ok) {
            Ok(entries) => entries,
            Err(cause) if cause.kind() == ErrorKind::NotFound => Arc::default(),
            Err(cause) => {
                let problem = format!("cannot list {}: {cause}", project.results().display());
                return vec![Arc::new(ResultFile::unreadable(problem))];
            }
        };
        let with_last =
            |entry: &Entry| self.files.remove(entry.path.as_os_str()).unwrap_or_default();
        let mut entries: Vec<_> = entries.iter().map(with_last).zip(&*entries).collect();
        let changed = entries.iter_mut().filter(|(read, entry)| read.stamps != entry.stamps);
        Vec::from_iter(changed).into_par_iter().for_each(|(read, Entry { path, stamps, .. })| {
            let file = read_file(project, path, &mut read.lines);
            read.file = Arc::new(ResultFile { key: key(path, stamps), ..file });
            read.stamps.clone_from(stamps);
        });
        let mut files: Vec<_> = entries.iter().map(|(read, _)| read.file.clone()).collect();
        self.files =
            entries.into_iter().map(|(read, entry)| (entry.path.clone().into(), read)).collect();
        exchange::names::reconcile(&mut files);
        files
    }

    /// Spares reading back a file that was just written with these records.
    pub fn remember(&mut self, path: PathBuf, records: Vec<Record>) {
        let stamps = Vec::from_iter(Stamp::at(&path));
        let file = Arc::new(ResultFile { key: key(&path, &stamps), records, problems: Vec::new() });
        self.files.insert(path.into(), Read { stamps, file, ..Read::default() });
    }
}

fn key(path: &Path, stamps: &[Stamp]) -> String {
    fingerprint(format!("{:?}{stamps:?}", path.file_name()).as_bytes()).into()
}

/// Oldest first; entries of one age in order of name.
pub fn list(project: &Project) -> io::Result<Arc<[Entry]>> {
    let found = fs::read_dir(project.results())?.collect::<io::Result<Vec<_>>>()?;
    let entry = |found: &fs::DirEntry| {
        let path = found.path();
        // A file may vanish between the listing and the look.
        let files: Vec<_> = exchange::files_of(found);
        let modified = files.iter().flat_map(fs::Metadata::modified).max()?;
        Some(Entry { modified, path, stamps: files.iter().map(Stamp::of).collect() })
    };
    let mut entries: Vec<_> = found.par_iter().filter_map(entry).collect();
    entries.sort_by(|a, b| (a.modified, a.path.as_os_str()).cmp(&(b.modified, b.path.as_os_str())));
    Ok(entries.into())
}

pub(super) fn read_file(project: &Project, path: &Path, known: &mut jsonl::Known) -> ResultFile {
    if !input::has_extension(path, &["jsonl"]) || path.is_dir() {
        let mut batch = Batch::new(project, Options::default());
        batch.add_found(path);
        return batch.finish();
    }
    let label = input::label(project, path);
    jsonl::read(path, &label, &project.root, known)
        .unwrap_or_else(|cause| ResultFile::unreadable(format!("cannot read {label}: {cause}")))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::results::merge;

    /// Files are written oldest first.
    fn read(files: &[(&str, &str)]) -> ResultFile {
        let folder = tempfile::tempdir().unwrap();
        let project = Project::at(folder.path()).unwrap();
        project.create_state().unwrap();
        for (age, (name, text)) in (1..).zip(files) {
            let path = project.results().join(name);
            fs::write(&path, text).unwrap();
            fs::File::options()
                .write(true)
                .open(path)
                .unwrap()
                .set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(age))
                .unwrap();
        }
        let files = Store::default().read(&project);
        let problems = files.iter().flat_map(|file| file.problems.clone()).collect();
        ResultFile {
            records: merge(files.iter().flat_map(|file| file.records.clone())),
            problems,
            key: String::new(),
        }
    }

    fn json(results: &ResultFile) -> String {
        let mut bytes = Vec::new();
        jsonl::write(&results.records, &mut bytes).unwrap();
        String::from_utf8(bytes).unwrap()
    }

    #[test]
    fn records_merge_field_by_field_and_the_newest_file_wins() {
        let results = read(&[
            (
                "z.jsonl",
                r#"{"test":"t","outcome":"crash","message":"old","covered":{"a.c":[1,2]}}"#,
            ),
            ("a.jsonl", r#"{"test":"t","outcome":"pass","slice":{"a.c":[2]},"extra":1}"#),
            ("notes.txt", "not a result"),
        ]);
        let expected = r#"{"version":1,"test":"t","outcome":"pass","covered":{"a.c":[1,2]},"slice":{"a.c":[2]}}"#;
        assert_eq!(json(&results).trim(), expected);
        assert!(results.problems.is_empty());
    }

    #[test]
    fn spellings_of_paths_and_outcomes_give_one_result() {
        let clean =
            read(&[("a.jsonl", r#"{"test":"t","outcome":"fail","covered":{"src/a.c":[1,2]}}"#)]);
        let messy = "\u{feff}\r\n {\"test\":\"t\",\"outcome\":\"FAILED\",\"covered\":{\"./src/a.c\":[2],\"src\\\\a.c\":[1]}}\r\n";
        assert_eq!(json(&read(&[("a.jsonl", messy)])), json(&clean));
    }

    #[test]
    fn only_a_changed_file_is_read_again() {
        let folder = tempfile::tempdir().unwrap();
        let (project, mut store) = (Project::at(folder.path()).unwrap(), Store::default());
        project.create_state().unwrap();
        let write = |name, text| fs::write(project.results().join(name), text).unwrap();
        write("a.jsonl", "");
        write("b.jsonl", "");
        let before = store.read(&project);
        write("b.jsonl", r#"{"test":"t"}"#);
        let after = store.read(&project);
        assert!(Arc::ptr_eq(&before[0], &after[0]) && after[1].records.len() == 1);
    }

    #[test]
    fn a_damaged_line_is_named_and_costs_only_itself() {
        for (line, cause) in [
            (r#"{"test":"b","outc"#, "cut short"),
            (r#"{"test":"b","outcome":"maybe"}"#, "unknown outcome \"maybe\""),
            (r#"{"outcome":"pass"}"#, "missing field `test`"),
            (r#"{"test":"b","covered":{"a.c":[0]}}"#, "number lines from 1"),
            (r#"{"version":2,"test":["b"]}"#, "upgrade inforence"),
            ("[1]", "one JSON object a line"),
        ] {
            let results =
                read(&[("a.jsonl", &format!("{{\"test\":\"a\"}}\n{line}\n{{\"test\":\"c\"}}"))]);
            assert_eq!(results.records.len(), 2);
            let [problem] = results.problems.as_slice() else { panic!("{:?}", results.problems) };
            assert!(
                problem.starts_with(".inforence/results/a.jsonl:2: ") && problem.contains(cause),
                "{problem}"
            );
        }
    }

    #[test]
    fn paths_outside_the_project_are_dropped_and_reported() {
        let results = read(&[(
            "a.jsonl",
            r#"{"test":"t","covered":{"../b.c":[1],"/usr/c.h":[1],"a.c":[1]}}"#,
        )]);
        assert_eq!(json(&results).trim(), r#"{"version":1,"test":"t","covered":{"a.c":[1]}}"#);
        assert!(results.problems[0].contains("2 paths outside the project"));
    }
}
