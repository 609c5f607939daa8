//! Fixtures name their lines with a trailing `// @name`.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::slice::Slice;
use super::{Pdg, Placement, Request};
use crate::location::{FileName, Location};
use crate::packed::Lines;
use crate::syntax::{self, Includable, Lexed};

mod control;
mod data;
mod dialects;
mod plain;
mod slices;
mod stress;

struct Fixture {
    pdg: Pdg,
    names: BTreeMap<Location, String>,
}

/// A line `//- name` starts another file. The first is `main.c`.
fn fixture(text: &str) -> Fixture {
    let text = format!("main.c\n{text}");
    let files = text.split("//- ").filter_map(|file| file.split_once('\n'));
    let mut names = BTreeMap::new();
    let mut lexed = BTreeMap::new();
    for (file, source) in files {
        for (line, text) in (1..).zip(source.lines()) {
            if let Some((_, name)) = text.split_once("// @") {
                names.insert(Location::new(file, line), name.trim().to_owned());
            }
        }
        lexed.insert(FileName::from(file), Arc::new(Lexed::new(source)));
    }
    let project = Includable::new(lexed.clone());
    let units = lexed
        .iter()
        .map(|(file, lexed)| (file.clone(), Arc::new(syntax::parse(file, lexed, &project))));
    Fixture { pdg: Pdg::build(units.collect()), names }
}

impl Fixture {
    fn at(&self, name: &str) -> &Location {
        self.names.iter().find(|(_, known)| *known == name).expect(name).0
    }

    /// Named lines only, sorted and joined by spaces.
    fn named(&self, lines: impl Iterator<Item = Location>) -> String {
        let names: BTreeSet<_> = lines.filter_map(|line| self.names.get(&line).cloned()).collect();
        Vec::from_iter(names).join(" ")
    }

    #[track_caller]
    fn check(&self, carries_data: bool, expected: &[(&str, &str)]) -> &Self {
        for (name, causes) in expected {
            let found = self.pdg.predecessors(self.at(name)).into_iter();
            let found = found.filter(|edge| edge.kind.carries_data() == carries_data);
            assert_eq!(self.named(found.map(|edge| edge.on)), *causes, "predecessors of @{name}");
        }
        self
    }

    #[track_caller]
    fn control(&self, expected: &[(&str, &str)]) -> &Self {
        self.check(false, expected)
    }

    #[track_caller]
    fn data(&self, expected: &[(&str, &str)]) -> &Self {
        self.check(true, expected)
    }

    /// The functions of `main.c`, with `!` after those that were not wholly understood.
    #[track_caller]
    fn functions(&self, expected: &str) -> &Self {
        let functions = self.pdg.unit("main.c").unwrap().functions.iter();
        let mut found: Vec<_> = functions
            .map(|f| format!("{}{}", f.name, if f.is_damaged { "!" } else { "" }))
            .collect();
        found.dedup();
        assert_eq!(found.join(" "), expected);
        self
    }

    /// The coverage of a test that ran every named line but those in `skipped`.
    fn covered(&self, skipped: &[&str]) -> Lines {
        let covered = self.names.iter().filter(|(_, name)| !skipped.contains(&name.as_str()));
        Lines::from_iter(covered.map(|(line, _)| line.clone()))
    }

    fn sliced(&self, skipped: &[&str], stopped: Option<&str>) -> Slice {
        let from = stopped.iter().map(|name| self.at(name).clone()).collect();
        let request = Request { covered: &self.covered(skipped), from, and_outputs: true };
        self.pdg.slices(&[request]).remove(0)
    }

    fn slice(&self, skipped: &[&str], stopped: Option<&str>) -> String {
        self.named(self.sliced(skipped, stopped).lines.locations())
    }

    fn potential(&self, skipped: &[&str]) -> String {
        self.named(self.sliced(skipped, None).potential.locations())
    }

    fn placement(&self, name: &str) -> Placement {
        self.pdg.placement(&self.at(name).file, self.at(name).line)
    }
}
