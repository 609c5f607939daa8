//! The names that a phrase gives a meaning to.

use std::collections::BTreeMap;

use crate::syntax::phrases::{Phrase, Phrased, Word};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name<'a> {
    pub text: &'a str,
    /// It comes after `.` or `->`.
    pub is_member: bool,
}

impl<'a> Name<'a> {
    pub fn plain(text: &'a str) -> Self {
        Self { text, is_member: false }
    }

    /// What a phrase's word would name.
    pub fn at(phrase: &Phrase<'a>, word: usize) -> Self {
        let is_member = phrase.words[..word].last().is_some_and(|it| it.is(&[".", "->"]));
        Self { text: phrase.words[word].text, is_member }
    }
}

pub fn of_macro<'a>(phrase: &Phrase<'a>) -> Option<Name<'a>> {
    let is_definition = matches!(phrase.directive(), Some("define" | "undef"));
    phrase.words.get(2).filter(|_| is_definition).map(|name| Name::plain(name.text))
}

/// For a phrase outside functions: the one that starts its declaration.
pub fn head<'p, 'a>(file: &'p Phrased<'a>, index: usize) -> &'p Phrase<'a> {
    let mut earlier = file.phrases[..=index].iter().rev();
    earlier.find(|it| it.depth == 0 && it.directive().is_none()).unwrap_or(&file.phrases[index])
}

pub fn is_in_enum(file: &Phrased, index: usize) -> bool {
    let head = head(file, index);
    file.phrases[index].depth > 0 && head.has("enum") && !head.has("=")
}

/// For a phrase outside functions: the variables, types or members that it is part of.
pub fn declared<'a>(file: &Phrased<'a>, index: usize) -> Vec<Name<'a>> {
    let (own, head) = (&file.phrases[index], head(file, index));
    let is_member = own.depth > 0 && !head.has("=");
    let names = declarators(if is_member { &own.words } else { &head.words });
    names.into_iter().map(|text| Name { text, is_member }).collect()
}

/// The `a` and `b` of `int a[N] = 1, (*b)(int c);`.
pub fn declarators<'a>(words: &[Word<'a>]) -> Vec<&'a str> {
    let (mut names, mut depth, mut is_value) = (Vec::new(), 0, false);
    for (index, pair) in words.windows(2).enumerate() {
        let is_pointer =
            || matches!(words[..index], [.., open, star] if open.text == "(" && star.text == "*");
        match pair[0].text {
            "(" | "[" => depth += 1,
            ")" | "]" => depth -= 1,
            "=" | "," if depth == 0 => is_value = pair[0].text == "=",
            _ if is_value || !pair[0].is_name() => {}
            name if depth == 0 && pair[1].is(&["[", "=", ";", ",", ":"]) => names.push(name),
            name if depth == 1 && is_pointer() => names.push(name),
            _ => {}
        }
    }
    names
}

/// Whether a phrase in a function starts as `int a` or `node *a` does.
pub fn is_declaration(phrase: &Phrase) -> bool {
    let starts_otherwise = ["return", "else", "do", "goto", "case", "*", "sizeof"];
    let is_word = |word: &Word| word.text.starts_with(|it: char| it.is_alphabetic() || it == '_');
    matches!(&phrase.words[..], [first, second, ..]
        if is_word(first) && !first.is(&starts_otherwise) && (is_word(second) || second.text == "*"))
}

/// Each enumerator, with the last value that was written out and how far it is from there.
pub fn enumerators<'a>(phrases: &[Phrase<'a>]) -> BTreeMap<&'a str, (Vec<&'a str>, usize)> {
    let (mut all, mut value) = (BTreeMap::new(), (Vec::new(), 0));
    let code = phrases.iter().filter(|it| it.directive().is_none() && it.depth > 0);
    for item in code.flat_map(|phrase| phrase.words.split(|word| word.is(&[",", "}"]))) {
        let Some((name, rest)) = item.split_first() else { continue };
        value = match rest {
            [] => (value.0, value.1 + 1),
            _ => (rest.iter().map(|word| word.text).collect(), 0),
        };
        all.insert(name.text, value.clone());
    }
    all
}
