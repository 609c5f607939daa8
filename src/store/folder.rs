//! Reads the results folder, and reads again only the files that changed.

use std::ffi::OsString;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::seen::{Seen, Sighting};
use crate::exchange::{self, Batch, Options, input, jsonl};
use crate::project::{self, Project};
use crate::results::{Record, ResultFile};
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
    seen: Seen,
    /// A listing that has just been made, for the next reading to use.
    pub listed: Option<Arc<[Entry]>>,
}

#[derive(Default)]
struct Read {
    stamps: Vec<Stamp>,
    /// A fingerprint of the name and the stamps.
    key: SmolStr,
    /// This process wrote it.
    is_own: bool,
    written: u64,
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
            (read.key, read.is_own) = (key(path, stamps), false);
            read.file = Arc::new(ResultFile { key: read.key.to_string(), ..file });
            read.stamps.clone_from(stamps);
        });
        self.recognize(project, &mut entries);
        let mut files: Vec<_> = entries.iter().map(|(read, _)| read.file.clone()).collect();
        self.files =
            entries.into_iter().map(|(read, entry)| (entry.path.clone().into(), read)).collect();
        exchange::names::reconcile(&mut files);
        files
    }

    /// Gives files the keys and the order that they had before the project was copied.
    fn recognize(&mut self, project: &Project, entries: &mut [(Read, &Entry)]) {
        // A lone file has no order, and needs no key if its records name their sources.
        let is_whole = |read: &Read| !read.file.records.iter().any(Record::is_loose);
        if entries.len() < 2 && entries.iter().all(|(read, _)| is_whole(read)) {
            return;
        }
        let sightings = entries.iter().map(|(read, entry)| Sighting {
            path: &entry.path,
            stamps: &read.key,
            modified: entry.modified,
            is_new: read.is_own,
        });
        let versions = self.seen.versions(project, &Vec::from_iter(sightings));
        for ((read, _), version) in entries.iter_mut().zip(versions) {
            read.written = version.written;
            if read.file.key != version.key() {
                Arc::make_mut(&mut read.file).key = version.key().to_owned();
            }
        }
        entries.sort_by_key(|&(ref read, entry)| (read.written, entry.path.as_os_str()));
    }

    /// Replaces a file, and spares reading it back.
    pub fn write(
        &mut self,
        path: PathBuf,
        records: Vec<Record>,
        fill: impl FnOnce(&[Record], &mut fs::File) -> io::Result<()>,
    ) -> anyhow::Result<()> {
        project::replace_file(&path, |file| fill(&records, file))?;
        let stamps = Vec::from_iter(Stamp::at(&path));
        let key = key(&path, &stamps);
        let file = Arc::new(ResultFile { key: key.to_string(), records, problems: Vec::new() });
        self.files.insert(path.into(), Read { stamps, key, file, is_own: true, ..Read::default() });
        Ok(())
    }
}

fn key(path: &Path, stamps: &[Stamp]) -> SmolStr {
    fingerprint(format!("{:?}{stamps:?}", path.file_name()).as_bytes())
}

/// Oldest first; entries of one age in order of name.
pub fn list(project: &Project) -> io::Result<Arc<[Entry]>> {
    let found = fs::read_dir(project.results())?.collect::<io::Result<Vec<_>>>()?;
    let entry = |found: &fs::DirEntry| {
        let path = found.path();
        // A file may vanish between the listing and the look.
        let files: Vec<_> = exchange::metadata_of(found);
        let modified = files.iter().flat_map(fs::Metadata::modified).max()?;
        Some(Entry { modified, path, stamps: files.iter().map(Stamp::of).collect() })
    };
    let mut entries: Vec<_> = found.par_iter().filter_map(entry).collect();
    entries.sort_by(|a, b| (a.modified, a.path.as_os_str()).cmp(&(b.modified, b.path.as_os_str())));
    Ok(entries.into())
}

/// Of the files in the results folder itself, in bytes.
pub fn size(project: &Project) -> u64 {
    let entries = fs::read_dir(project.results()).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.metadata().ok()).map(|file| file.len()).sum()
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
