//! The differences between two texts of a file that a compiler would see.

use std::ops::Range;

use similar::{Algorithm, DiffTag};

use crate::location::{FileName, is_c};
use crate::results::{Baseline, Since};
use crate::sources::Sources;
use crate::syntax::phrases::{Phrase, Phrased};

/// Beyond so many pairs of words to compare, all of a hunk counts as edited.
const MOST_PAIRS: usize = 25_000_000;

pub struct Diff<'a> {
    pub file: &'a FileName,
    pub old: Phrased<'a>,
    pub new: Phrased<'a>,
    pub hunks: Vec<Hunk>,
}

/// The phrases that went, and those that came in their place.
pub struct Hunk {
    pub old: Range<usize>,
    pub new: Range<usize>,
}

/// Where a hunk shows in the new text.
#[derive(Default)]
pub struct Marks {
    /// A phrase and a word of it that is new, or that follows a deletion within the phrase.
    pub words: Vec<(usize, usize)>,
    /// The phrases that follow deleted statements.
    pub gaps: Vec<usize>,
}

/// One for each C file of `now` that differs from the baseline's, whose sources are `before`.
pub fn since<'a>(baseline: &Baseline, before: &'a Sources, now: &'a Sources) -> Vec<Diff<'a>> {
    let diff = |(file, new): (&'a FileName, &'a std::sync::Arc<crate::sources::Text>)| {
        let old = match before.files.get(file) {
            Some(old) if old.hash == new.hash => return None,
            Some(old) => &old.content,
            None if baseline.since == Since::Passed => "",
            // A commit's sources list the new files as empty, and leave out those that git ignores.
            None => return None,
        };
        Some(Diff::new(file, old, &new.content)).filter(|diff| !diff.hunks.is_empty())
    };
    now.files.iter().filter(|(file, _)| is_c(file)).filter_map(diff).collect()
}

impl<'a> Diff<'a> {
    fn new(file: &'a FileName, old: &'a str, new: &'a str) -> Self {
        let [old, new] = [old, new].map(Phrased::new);
        let [from, to] = [&old, &new].map(|it| Vec::from_iter(it.phrases.iter().map(|it| it.hash)));
        let mut hunks = Vec::new();
        for operation in similar::capture_diff_slices(Algorithm::Patience, &from, &to) {
            match operation.as_tag_tuple() {
                (DiffTag::Equal, ..) => {}
                // Neighbours that were each edited can be told apart.
                (_, old, new) if old.len() == new.len() => {
                    let pairs = old.zip(new).filter(|&(old, new)| from[old] != to[new]);
                    hunks.extend(
                        pairs.map(|(old, new)| Hunk { old: old..old + 1, new: new..new + 1 }),
                    );
                }
                (_, old, new) => hunks.push(Hunk { old, new }),
            }
        }
        Self { file, old, new, hunks }
    }

    /// Whether one phrase took the place of another of its kind.
    pub fn is_in_place(&self, Hunk { old, new }: &Hunk) -> bool {
        let is_directive = |phrase: &Phrase| phrase.directive().is_some();
        matches!((&self.old.phrases[old.clone()], &self.new.phrases[new.clone()]),
            ([old], [new]) if is_directive(old) == is_directive(new))
    }

    /// The bytes of the new text to replace, and with what.
    pub fn undoing(&self, hunk: &Hunk) -> (Range<usize>, String) {
        let bytes = |file: &Phrased, phrases: &Range<usize>| {
            let end = |count: usize| file.phrases[..count].last().map_or(0, |it| it.bytes().end);
            match self.is_in_place(hunk) {
                true => file.phrases[phrases.start].bytes(),
                false => end(phrases.start)..end(phrases.end),
            }
        };
        let old = &self.old.text[bytes(&self.old, &hunk.old)];
        // A directive has to be alone on its line.
        let margin = if self.is_in_place(hunk) { "" } else { "\n" };
        (bytes(&self.new, &hunk.new), format!("{margin}{old}{margin}"))
    }

    /// The new text with these hunks undone. They come in order.
    #[cfg(target_os = "linux")]
    pub fn without<'h>(&self, hunks: impl Iterator<Item = &'h Hunk>) -> String {
        let (mut text, mut done) = (String::new(), 0);
        for (bytes, old) in hunks.map(|hunk| self.undoing(hunk)) {
            text.extend([&self.new.text[done..bytes.start], &old]);
            done = bytes.end;
        }
        text + &self.new.text[done..]
    }

    pub fn marks(&self, hunk: &Hunk) -> Marks {
        fn texts<'a>(phrases: &[Phrase<'a>]) -> Vec<&'a str> {
            phrases.iter().flat_map(|phrase| &phrase.words).map(|word| word.text).collect()
        }
        let old = texts(&self.old.phrases[hunk.old.clone()]);
        let new = texts(&self.new.phrases[hunk.new.clone()]);
        let words =
            |phrase: usize| (0..self.new.phrases[phrase].words.len()).map(move |it| (phrase, it));
        let places: Vec<(usize, usize)> = hunk.new.clone().flat_map(words).collect();

        let start = old.iter().zip(&new).take_while(|(a, b)| a == b).count();
        let ends = old[start..].iter().rev().zip(new[start..].iter().rev());
        let end = ends.take_while(|(a, b)| a == b).count();
        let (old, new) = (&old[start..old.len() - end], &new[start..new.len() - end]);
        if old.len().saturating_mul(new.len()) > MOST_PAIRS {
            return Marks { words: places[start..start + new.len()].to_vec(), gaps: Vec::new() };
        }
        let statements =
            |words: &[&str]| words.iter().filter(|it| [";", "{", "}"].contains(it)).count();
        let mut marks = Marks::default();
        for operation in similar::capture_diff_slices(Algorithm::Myers, old, new) {
            let (tag, from, to) = operation.as_tag_tuple();
            if tag == DiffTag::Equal {
                continue;
            }
            let next = places.get(start + to.start);
            if places.is_empty() || statements(&old[from]) > statements(&new[to.clone()]) {
                marks.gaps.push(next.map_or(hunk.new.end, |place| place.0));
            } else if to.is_empty() {
                marks.words.extend(next.or(places.last()));
            }
            marks.words.extend(&places[start + to.start..start + to.end]);
        }
        // A blank before a macro's parameters is all that differs.
        if old.is_empty() && new.is_empty() {
            marks.words.extend(places.first());
        }
        marks
    }
}
