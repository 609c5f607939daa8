//! Paths that another tool wrote, perhaps on another machine, to files of the project.
//!
//! Only names below the project's root are ever looked up or returned.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use crate::location::{FileName, file_name};
use crate::packed::{Move, Name};
use crate::results::Record;
use crate::text::count;

/// Inline functions bring these into most reports, and nobody needs to be told.
const SYSTEM: [&str; 4] = ["/usr/include/", "/usr/lib/", "/usr/local/include/", "/usr/local/lib/"];
const MOST_FOLDERS: usize = 100;

pub struct Mapper<'a> {
    root: &'a Path,
    /// Where the project was when the report was written, if the user said so.
    given_root: Option<String>,
    exists: HashMap<String, bool>,
    listing: OnceCell<Vec<FileName>>,
    /// For each thing that went wrong, the paths that it happened to.
    troubles: BTreeMap<String, BTreeSet<Name>>,
    /// The foreign folders that were taken for the project's root.
    pub roots: BTreeSet<String>,
}

pub fn is_absolute(path: &str) -> bool {
    matches!(path.as_bytes(), [b'/' | b'\\', ..] | [_, b':', b'/' | b'\\', ..])
}

/// With `/` separators, no `.`, and `..` only at the start.
fn tidy(path: &str) -> String {
    let path = path.trim();
    let mut parts = Vec::new();
    for part in path.split(['/', '\\']).filter(|part| !["", "."].contains(part)) {
        match part == ".." && parts.last().is_some_and(|last| *last != "..") {
            true => drop(parts.pop()),
            false => parts.push(part),
        }
    }
    format!("{}{}", if path.starts_with(['/', '\\']) { "/" } else { "" }, parts.join("/"))
}

fn below<'a>(path: &'a str, folder: &str) -> Option<&'a str> {
    path.strip_prefix(folder.trim_end_matches('/'))?.strip_prefix('/')
}

impl<'a> Mapper<'a> {
    pub fn new(root: &'a Path, given_root: Option<&str>) -> Self {
        Self {
            root,
            given_root: given_root.map(tidy),
            exists: HashMap::new(),
            listing: OnceCell::new(),
            troubles: BTreeMap::new(),
            roots: BTreeSet::new(),
        }
    }

    /// Maps the records of one test, and drops the paths that match no file.
    pub fn map(&mut self, records: Vec<&mut Record>) {
        let written = records.iter().flat_map(|record| record.all_files());
        let paths: BTreeMap<_, _> = written.map(|file| (file, tidy(&file))).collect();
        let foreign_root = self.foreign_root(paths.values());
        let mut names = HashMap::new();
        for (written, path) in paths {
            match self.place(&path, foreign_root.as_deref()) {
                Ok(name) => drop(names.insert(written, Name::new(&name))),
                Err(_) if SYSTEM.iter().any(|folder| path.starts_with(folder)) => {}
                Err(cause) => drop(self.troubles.entry(cause).or_default().insert(written)),
            }
        }
        self.roots.extend(foreign_root);
        for record in records.into_iter().filter(|record| record.all_files().next().is_some()) {
            record.relocate(|file| names.get(&file).map_or(Move::Drop, |&name| Move::To(name)));
            // Coverage that could not be placed must not replace coverage that could.
            if record.covered.take_if(|lines| lines.is_empty()).is_some() {
                record.branches = None;
            }
        }
    }

    /// Maps another machine's absolute paths, and leaves every other path as it is.
    pub fn map_absolute(&mut self, record: &mut Record) {
        let paths =
            Vec::from_iter(record.files().filter(|file| is_absolute(file)).map(|file| tidy(&file)));
        if let Some(root) = self.foreign_root(paths.iter()) {
            record.relocate(|file| Move::To(below(&tidy(&file), &root).map_or(file, Name::new)));
        }
    }

    pub fn problems(&self) -> impl Iterator<Item = String> {
        self.troubles.iter().filter_map(|(cause, paths)| {
            Some(format!(
                "{} left out, such as {:?}: {cause}",
                count(paths.len(), "path"),
                paths.first()?
            ))
        })
    }

    fn name(&self, path: &str) -> Option<FileName> {
        file_name(self.root, Path::new(path)).filter(|_| !is_absolute(path))
    }

    fn has(&mut self, path: &str) -> bool {
        if let Some(&known) = self.exists.get(path) {
            return known;
        }
        let exists = self.name(path).is_some_and(|name| self.root.join(&*name).is_file());
        self.exists.insert(path.to_owned(), exists);
        exists
    }

    /// The folder that, taken for the project, makes the most of one test's paths its files.
    /// One folder for all keeps a library's `util.c` from passing for the project's.
    fn foreign_root<'p>(&mut self, paths: impl Iterator<Item = &'p String>) -> Option<String> {
        if self.given_root.is_some() {
            return self.given_root.clone();
        }
        let (own, mut votes) = (tidy(&self.root.to_string_lossy()), BTreeMap::new());
        for path in paths.filter(|path| is_absolute(path)) {
            if below(path, &own).is_some() {
                return None;
            }
            let is_system = SYSTEM.iter().any(|folder| path.starts_with(folder));
            for (end, _) in path.rmatch_indices('/').take(MOST_FOLDERS) {
                if !is_system && self.has(&path[end + 1..]) {
                    *votes.entry(&path[..end]).or_insert(0) += 1;
                }
            }
        }
        let best = votes.into_iter().max_by_key(|&(folder, votes)| (votes, Reverse(folder.len())));
        best.map(|(folder, _)| folder.to_owned())
    }

    fn place(&mut self, path: &str, foreign_root: Option<&str>) -> Result<FileName, String> {
        let outside = || "it lies outside the project".to_owned();
        if let Some(inside) = below(path, &tidy(&self.root.to_string_lossy())) {
            return self.name(inside).ok_or_else(outside);
        }
        match foreign_root.map(|root| (root, below(path, root))) {
            Some((_, Some(inside))) if self.has(inside) => return Ok(inside.into()),
            Some((root, Some(_))) => {
                return Err(format!(
                    "{root} stands for the project, which has no such file; if it is generated, build first"
                ));
            }
            Some((root, None)) if is_absolute(path) => {
                return Err(format!(
                    "it lies outside {root}, which stands for the project; if that is wrong, import with --source-root"
                ));
            }
            None if is_absolute(path) => {
                return Err("no file of the project matches its end; import from the project's folder, or pass that with -C".to_owned());
            }
            _ => {}
        }
        // The path is relative to wherever the compiler ran.
        let end = path.trim_start_matches("../");
        if self.has(end) {
            return Ok(end.into());
        }
        let ending = format!("/{end}");
        let mut matches = self.listing().iter().filter(|name| name.ends_with(&ending));
        match (matches.next(), matches.next()) {
            (Some(only), None) => Ok(only.clone()),
            (Some(one), Some(other)) => {
                Err(format!("it could be {one} or {other}; write paths relative to the project"))
            }
            // A matrix can be ranked without its sources, and the ranking says that they are missing.
            (None, _) => self.name(path).ok_or_else(outside),
        }
    }

    fn listing(&self) -> &[FileName] {
        self.listing.get_or_init(|| {
            let mut walk = crate::project::walk(self.root);
            walk.sort_by_file_name(Ord::cmp);
            walk.build().flatten().filter_map(|entry| file_name(self.root, entry.path())).collect()
        })
    }
}
