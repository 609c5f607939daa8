//! The statements that hunks bear on.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::diff::{Diff, Hunk};
use super::names::{self, Name};
use crate::location::{FileName, Location, is_c};
use crate::packed::Lines;
use crate::pdg::{Pdg, Placement};
use crate::results::Record;
use crate::sources::Code;
use crate::syntax::phrases::{Phrase, Phrased};

/// Macros that use macros are followed so far.
const MOST_STEPS: usize = 4;

/// The closest relation first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum How<'a> {
    Edited,
    /// Next to a deletion, or to an edit of braces or labels.
    Beside,
    /// It uses this name, whose meaning was edited.
    Uses(&'a str),
}

/// A name that means something else now.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Redefined<'a> {
    name: Name<'a>,
    /// The one that was edited, which this one is made of.
    cause: &'a str,
    /// `None` for a variable that any file can name.
    file: Option<&'a FileName>,
}

struct Search<'a> {
    code: &'a Code,
    found: BTreeMap<Location, How<'a>>,
    redefined: BTreeSet<Redefined<'a>>,
}

/// By the first line of each statement, for the hunks that are `wanted`.
pub fn touched<'a>(
    diffs: &[Diff<'a>],
    code: &'a Code,
    wanted: impl Fn(&Diff, &Hunk) -> bool,
) -> BTreeMap<Location, How<'a>> {
    let content = |file: &Phrased, function: &Range<usize>| {
        Vec::from_iter(file.phrases[function.clone()].iter().map(|phrase| phrase.hash))
    };
    let old = diffs.iter().flat_map(|it| it.old.functions.iter().map(|own| content(&it.old, own)));
    let old = BTreeSet::from_iter(old);
    let mut search = Search { code, found: BTreeMap::new(), redefined: BTreeSet::new() };
    for diff in diffs {
        // A function that only moved is not edited.
        let same = diff.new.functions.iter().filter(|it| old.contains(&content(&diff.new, it)));
        let same = BTreeSet::from_iter(same.map(|function| function.start));
        let is_same = |at| diff.new.function_around(at).is_some_and(|it| same.contains(&it.start));
        for hunk in diff.hunks.iter().filter(|hunk| wanted(diff, hunk)) {
            let marks = diff.marks(hunk);
            for words in marks.words.chunk_by(|a, b| a.0 == b.0).filter(|it| !is_same(it[0].0)) {
                search.edited(diff, hunk, words[0].0, &Vec::from_iter(words.iter().map(|it| it.1)));
            }
            let gaps = marks.gaps.into_iter().filter(|&gap| !is_same(gap));
            gaps.for_each(|gap| search.beside(diff, gap..gap));
            search.removed(diff, hunk);
        }
    }
    search.follow_names();
    search.found
}

/// Of the `touched` statements: those that the test ran, and those that its outcome depends on.
pub fn reached<'t>(
    test: &Record,
    touched: &'t BTreeMap<Location, How>,
    pdg: &Pdg,
) -> [BTreeSet<&'t Location>; 2] {
    let implied = test.implied.as_deref();
    let run = [test.covered.as_ref(), implied.map(|it| &it.covered)];
    let sliced = [
        test.slice.as_ref().or(test.covered.as_ref()),
        test.potential.as_ref(),
        test.criterion.as_ref().map(|it| &it.lines),
        implied.map(|it| &it.slice),
        implied.map(|it| &it.potential),
    ];
    [&run[..], &sliced].map(|sets| {
        let lines = sets.iter().copied().flatten().flat_map(Lines::locations);
        lines.filter_map(|at| Some(touched.get_key_value(&pdg.statement_at(&at)?)?.0)).collect()
    })
}

impl<'a> Search<'a> {
    fn mark(&mut self, file: &FileName, line: u32, how: How<'a>) {
        if let Some(at) = self.code.pdg.statement_at(&Location::new(file.clone(), line)) {
            let known = self.found.entry(at).or_insert(how);
            *known = how.min(*known);
        }
    }

    fn is_statement(&self, file: &str, line: u32) -> bool {
        matches!(self.code.pdg.placement(file, line), Placement::Statement(_))
    }

    fn edited(&mut self, diff: &Diff<'a>, hunk: &Hunk, index: usize, words: &[usize]) {
        let (file, phrase) = (diff.file, &diff.new.phrases[index]);
        if phrase.is_conditional() {
            return self.conditional(file, &diff.new, index, How::Beside);
        }
        let edited = || words.iter().map(|&word| &phrase.words[word]);
        let function = diff.new.function_around(index).filter(|_| phrase.directive().is_none());
        if function.is_none_or(|function| function.start < index) {
            edited().for_each(|word| self.mark(file, word.line, How::Edited));
        }
        let Some(function) = function else {
            if phrase.directive().is_some() || !names::is_in_enum(&diff.new, index) {
                return self.redefine(file, &diff.new, index, None);
            }
            let old = names::enumerators(&diff.old.phrases[hunk.old.clone()]);
            let mut new = names::enumerators(&diff.new.phrases[hunk.new.clone()]);
            new.retain(|name, value| old.get(name) != Some(value));
            let redefined = |cause| Redefined { name: Name::plain(cause), cause, file: Some(file) };
            return self.redefined.extend(new.into_keys().map(redefined));
        };
        let body = &diff.new.phrases[index + 1..function.end];
        let value = phrase.words.iter().position(|word| word.text == "=");
        if index == function.start {
            words.iter().for_each(|&word| self.header(file, phrase, word, body));
        } else if names::is_declaration(phrase) && value.is_none_or(|value| words[0] < value) {
            for name in names::declarators(&phrase.words) {
                self.uses_in(file, body, name, name);
            }
        } else if edited().any(|word| !self.is_statement(file, word.line) || word.text == "else") {
            self.beside(diff, index..index + 1);
        }
        let colon = phrase.words.iter().position(|word| word.text == ":");
        if phrase.words[0].is(&["case", "default"]) && colon.is_some_and(|colon| words[0] <= colon)
        {
            self.switch_around(diff, index);
        }
    }

    /// An edit to a function's header changes one parameter, or else what it returns.
    fn header(&mut self, file: &FileName, header: &Phrase<'a>, word: usize, body: &[Phrase<'a>]) {
        let Some(open) = header.words.iter().position(|word| word.text == "(") else { return };
        if word > open {
            let mut pairs = header.words[word - 1..].windows(2);
            let name = pairs.find(|it| it[0].is_name() && it[1].is(&[",", ")", "["]));
            name.into_iter().for_each(|it| self.uses_in(file, body, it[0].text, it[0].text));
        } else if word + 1 < open && !header.words[word].is(&["static", "inline", "extern"]) {
            self.uses_in(file, body, "return", header.words[open - 1].text);
        }
    }

    fn uses_in(&mut self, file: &FileName, phrases: &[Phrase<'a>], name: &str, cause: &'a str) {
        for phrase in phrases {
            let uses =
                (0..phrase.words.len()).filter(|&it| Name::at(phrase, it) == Name::plain(name));
            uses.for_each(|word| self.mark(file, phrase.words[word].line, How::Uses(cause)));
        }
    }

    /// Marks the statement before these phrases and the one after, within their function.
    fn beside(&mut self, diff: &Diff<'a>, phrases: Range<usize>) {
        let function = diff.new.function_around(phrases.start);
        let Some(function) = function.filter(|it| it.start < phrases.start) else { return };
        let lines = |range: Range<usize>| {
            diff.new.phrases[range].iter().flat_map(|it| &it.words).map(|word| word.line)
        };
        let is_statement = |&line: &u32| self.is_statement(diff.file, line);
        let before = lines(function.start + 1..phrases.start).rfind(is_statement);
        let after = lines(phrases.start..function.end).find(is_statement);
        before.into_iter().chain(after).for_each(|line| self.mark(diff.file, line, How::Beside));
    }

    /// The code under a label may never run, and then the edit shows only at the `switch`.
    fn switch_around(&mut self, diff: &Diff<'a>, index: usize) {
        let Some(mut depth) = diff.new.phrases.get(index).map(|it| it.depth) else { return };
        for phrase in diff.new.phrases[..index].iter().rev().take_while(|it| it.depth > 0) {
            if phrase.depth < depth {
                depth = phrase.depth;
                if let Some(word) = phrase.words.iter().find(|word| word.text == "switch") {
                    return self.mark(diff.file, word.line, How::Beside);
                }
            }
        }
    }

    /// Marks the code from this directive to its `#endif`.
    fn conditional(&mut self, file: &FileName, text: &Phrased<'a>, index: usize, how: How<'a>) {
        let mut open = usize::from(text.phrases[index].directive() != Some("endif"));
        for phrase in &text.phrases[index + 1..] {
            match phrase.directive() {
                _ if open == 0 => return,
                Some("endif") => open -= 1,
                Some(directive) => open += usize::from(directive.starts_with("if")),
                None => phrase.words.iter().for_each(|word| self.mark(file, word.line, how)),
            }
        }
    }

    /// For what leaves no word in the new text.
    fn removed(&mut self, diff: &Diff<'a>, hunk: &Hunk) {
        let labels = |phrases: &[Phrase]| {
            phrases.iter().flat_map(|it| &it.words).filter(|it| it.is(&["case", "default"])).count()
        };
        let old = &diff.old.phrases[hunk.old.clone()];
        if labels(old) > labels(&diff.new.phrases[hunk.new.clone()]) {
            self.switch_around(diff, hunk.new.start);
        }
        let is_kept = |old: &&Phrase| diff.new.phrases.iter().any(|new| new.hash == old.hash);
        let macros = old.iter().filter(|it| it.directive().is_some() && !is_kept(it));
        for name in macros.filter_map(names::of_macro) {
            self.redefined.insert(Redefined { name, cause: name.text, file: Some(diff.file) });
        }
        // An entry or a member went.
        let next = diff.new.phrases.get(hunk.new.start).filter(|_| hunk.new.is_empty());
        if next.is_some_and(|it| it.depth > 0 && it.directive().is_none())
            && diff.new.function_around(hunk.new.start).is_none()
        {
            self.redefine(diff.file, &diff.new, hunk.new.start, None);
        }
    }

    /// For a directive, or a phrase outside functions.
    fn redefine(
        &mut self,
        file: &'a FileName,
        text: &Phrased<'a>,
        index: usize,
        cause: Option<&'a str>,
    ) {
        let (phrase, head) = (&text.phrases[index], names::head(text, index));
        let is_shared = phrase.directive().is_none() && head.has("=") && !head.has("static");
        let names = match phrase.directive() {
            Some(_) => Vec::from_iter(names::of_macro(phrase)),
            None => names::declared(text, index),
        };
        let file = (!is_shared).then_some(file);
        let redefined =
            |name: Name<'a>| Redefined { name, cause: cause.unwrap_or(name.text), file };
        self.redefined.extend(names.into_iter().map(redefined));
    }

    fn follow_names(&mut self) {
        let (code, mut followed, mut texts) = (self.code, BTreeSet::new(), BTreeMap::new());
        for _ in 0..MOST_STEPS {
            let fresh = std::mem::take(&mut self.redefined).into_iter();
            let fresh = Vec::from_iter(fresh.filter(|it| followed.insert((it.name, it.file))));
            for (file, source) in code.sources.files.iter().filter(|(file, _)| is_c(file)) {
                let includes =
                    |other| code.pdg.unit(file).is_some_and(|it| it.includes.contains(other));
                let seen = fresh.iter().filter(|it| it.file.is_none_or(includes));
                let seen = seen.filter(|it| source.content.contains(it.name.text));
                let seen = BTreeMap::from_iter(seen.map(|it| (it.name, it.cause)));
                if !seen.is_empty() {
                    let text = texts.entry(file).or_insert_with(|| Phrased::new(&source.content));
                    self.uses(file, text, &seen);
                }
            }
        }
    }

    /// `causes` has the edited name behind each name to look for.
    fn uses(
        &mut self,
        file: &'a FileName,
        text: &Phrased<'a>,
        causes: &BTreeMap<Name<'a>, &'a str>,
    ) {
        for (index, phrase) in text.phrases.iter().enumerate() {
            let mut first = None;
            for (word, at) in phrase.words.iter().zip(0..) {
                let Some(&cause) = causes.get(&Name::at(phrase, at)) else { continue };
                first = first.or(Some(cause));
                self.mark(file, word.line, How::Uses(cause));
            }
            let Some(cause) = first else { continue };
            if phrase.is_conditional() {
                // An include guard tests the name that it defines.
                let defined = text.phrases.get(index + 1).and_then(names::of_macro);
                if !defined.is_some_and(|name| phrase.has(name.text)) {
                    self.conditional(file, text, index, How::Uses(cause));
                }
            } else if phrase.directive().is_some() || text.function_around(index).is_none() {
                self.redefine(file, text, index, Some(cause));
            }
        }
    }
}
