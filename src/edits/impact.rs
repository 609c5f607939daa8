//! Which tests an edit can affect. In doubt it is all of them.
//!
//! A test that ran none of the edited functions would run just as it did, provided that nothing
//! outside the bodies of functions was edited.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::{Range, RangeInclusive};

use super::names;
use crate::location::{FileName, is_c};
use crate::packed::{Lines, Move};
use crate::results::Record;
use crate::sources::{Code, Sources};
use crate::syntax::phrases::{Phrase, Phrased};

#[derive(Default)]
pub struct Impact {
    files: HashMap<FileName, Edited>,
}

#[derive(Default)]
struct Edited {
    /// The old lines of the functions that may now do something else.
    functions: Vec<RangeInclusive<u32>>,
    /// Where each other line of code is now.
    moves: HashMap<u32, u32>,
}

impl Impact {
    /// `executed` are the files of which some test ran a line. The error says why any test can be
    /// affected.
    pub fn of(
        before: &Sources,
        code: &Code,
        executed: &BTreeSet<FileName>,
    ) -> Result<Self, String> {
        let (now, mut impact, mut positional) = (&code.sources, Self::default(), None);
        for (file, new) in &now.files {
            let old = before.files.get(file).ok_or_else(|| format!("{file} is new"))?;
            if old.hash == new.hash {
                continue;
            }
            let positional = positional.get_or_insert_with(|| positional_names(now));
            let [old, new] = [old, new].map(|it| Phrased::new(&it.content));
            let edited = compare([&old, &new], [before, now], positional);
            let edited = edited
                .ok_or_else(|| format!("{file} has changed outside the bodies of its functions"))?;
            // It may run without probes or during the build, or be what a test reads.
            let is_included = || {
                let mut others = code.pdg.file_names().filter(|other| *other != file);
                others.any(|it| {
                    executed.contains(it)
                        && code.pdg.unit(it).is_some_and(|it| it.includes.contains(file))
                })
            };
            if !executed.contains(file) && !is_included() {
                return Err(format!("{file} has changed, and no test was seen to run it"));
            }
            impact.files.insert(file.clone(), edited);
        }
        Ok(impact)
    }

    pub fn reaches(&self, lines: &Lines) -> bool {
        lines.files().any(|(file, mut lines)| {
            let edited = self.files.get(&*file).filter(|it| !it.functions.is_empty());
            edited.is_some_and(|it| {
                lines.any(|line| it.functions.iter().any(|it| it.contains(&line)))
            })
        })
    }

    /// For lines that it does not reach.
    pub fn moved(&self, lines: &Lines) -> Lines {
        lines.moved(&|file| self.movement(file))
    }

    /// For a record that it does not reach.
    pub fn carry(&self, record: &mut Record) {
        record.relocate(|file| self.movement(file));
    }

    fn movement(&self, file: crate::packed::Name) -> Move<'_> {
        match self.files.get(&*file) {
            Some(edited) => Move::Renumber(Box::new(|line| edited.moves.get(&line).copied())),
            None => Move::To(file),
        }
    }
}

/// `__LINE__`, and the macros that are made of it.
fn positional_names(sources: &Sources) -> BTreeSet<&str> {
    let (mut known, mut fresh) = (BTreeSet::from(["__LINE__"]), vec!["__LINE__"]);
    let mut texts = BTreeMap::new();
    while !fresh.is_empty() {
        let wanted = std::mem::take(&mut fresh);
        for (file, source) in sources.files.iter().filter(|(file, _)| is_c(file)) {
            if wanted.iter().any(|name| source.content.contains(name)) {
                let phrases =
                    &texts.entry(file).or_insert_with(|| Phrased::new(&source.content)).phrases;
                let users = phrases.iter().filter(|it| {
                    it.directive().is_some() && it.words.iter().any(|it| it.is(&wanted))
                });
                fresh.extend(
                    users
                        .filter_map(names::of_macro)
                        .map(|it| it.text)
                        .filter(|it| known.insert(it)),
                );
            }
        }
    }
    known
}

/// The functions, and each phrase outside them. A `static` function that the `other` sources know
/// nothing of is left out: only an edited function can call it.
fn items(text: &Phrased, other: &Sources) -> Vec<Range<usize>> {
    let is_apart = |item: &Range<usize>| {
        let header = &text.phrases[item.start];
        let name = header.words.split(|word| word.text == "(").next().and_then(<[_]>::last);
        let is_plain = header.words.iter().filter(|word| word.text == "(").count() == 1;
        let is_function = item.len() > 1 && !text.phrases[item.clone()].iter().any(has_reach);
        // One that nothing calls may be a constructor.
        let is_called = |name: &str| text.phrases.iter().filter(|it| it.has(name)).nth(1).is_some();
        let is_known = |name: &str| {
            let is_part = |it: char| it.is_alphanumeric() || it == '_';
            other.files.values().any(|it| {
                it.content.contains(name)
                    && it.content.split(|it| !is_part(it)).any(|word| word == name)
            })
        };
        is_function
            && is_plain
            && header.words[0].text == "static"
            && name.is_some_and(|it| !is_known(it.text) && is_called(it.text))
    };
    let (mut items, mut next) = (Vec::new(), 0);
    while next < text.phrases.len() {
        let item = text.function_around(next).cloned().unwrap_or(next..next + 1);
        next = item.end;
        items.extend((!is_apart(&item)).then_some(item));
    }
    items
}

/// Whether it is a directive that holds beyond the function that it is in.
fn has_reach(phrase: &Phrase) -> bool {
    phrase.directive().is_some() && !phrase.is_conditional()
}

/// `None` unless only the bodies of functions differ.
fn compare(
    [old, new]: [&Phrased; 2],
    sources: [&Sources; 2],
    positional: &BTreeSet<&str>,
) -> Option<Edited> {
    let (from, to) = (items(old, sources[1]), items(new, sources[0]));
    if from.len() != to.len() || new.phrases.iter().any(|it| it.directive() == Some("line")) {
        return None;
    }
    let mut edited = Edited::default();
    for (from, to) in from.into_iter().zip(to) {
        let (from, to) = (&old.phrases[from], &new.phrases[to]);
        if from[0].hash != to[0].hash || (from.len() > 1) != (to.len() > 1) {
            return None;
        }
        let lines =
            |it: &[Phrase]| Vec::from_iter(it.iter().flat_map(|it| &it.words).map(|it| it.line));
        let (before, now) = (lines(from), lines(to));
        let mut code = to.iter().filter(|it| it.directive().is_none()).flat_map(|it| &it.words);
        let tells_its_line = before != now && code.any(|word| positional.contains(word.text));
        // The whole text, since a macro may make a string of its layout.
        let bytes = |it: &[Phrase]| it[0].bytes().start..it[it.len() - 1].bytes().end;
        if from.len() > 1 && (tells_its_line || old.text[bytes(from)] != new.text[bytes(to)]) {
            let directives = |it: &[Phrase]| {
                let all = it.iter().filter(|it| it.directive().is_some());
                Vec::from_iter(all.filter(|_| it.iter().any(has_reach)).map(|it| it.hash))
            };
            if directives(from) != directives(to) {
                return None;
            }
            edited.functions.push(before[0]..=before[before.len() - 1]);
        } else if tells_its_line {
            return None;
        } else {
            for (before, now) in before.into_iter().zip(now) {
                // A line that was split up no longer says which of its parts a test read.
                if *edited.moves.entry(before).or_insert(now) != now && to[0].directive().is_none()
                {
                    return None;
                }
            }
        }
    }
    // The functions that went are in no item.
    let lines = |it: &Range<usize>| {
        old.phrases[it.start].words[0].line..=old.phrases[it.end - 1].last().line
    };
    let gone = old.functions.iter().map(lines).filter(|it| !edited.moves.contains_key(it.end()));
    edited.functions.extend(gone);
    Some(edited)
}
