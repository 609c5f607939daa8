//! C text as written, cut into pieces that its layout has no part in. Nothing is expanded, and
//! every arm of an `#if` is there.

use std::ops::Range;

use logos::Logos;
use xxhash_rust::xxh3::Xxh3Default;

use super::lex::Lexeme;
use super::token::{Kind, Token};

#[derive(Clone, Copy)]
pub struct Word<'a> {
    pub text: &'a str,
    pub line: u32,
    /// In bytes.
    pub start: usize,
}

impl Word<'_> {
    pub fn is(&self, texts: &[&str]) -> bool {
        texts.contains(&self.text)
    }

    /// An identifier that is no keyword.
    pub fn is_name(&self) -> bool {
        self.text.starts_with(|it: char| it.is_alphabetic() || it == '_' || it == '$')
            && !self.text.ends_with(['"', '\''])
            && Token::new(Kind::Word, self.text, 0).is_name()
    }

    fn end(&self) -> usize {
        self.start + self.text.len()
    }
}

/// A directive, or code up to and with the next `;`, `{` or `}`.
pub struct Phrase<'a> {
    /// Never empty.
    pub words: Vec<Word<'a>>,
    /// How many braces are open before it.
    pub depth: usize,
    /// Of the words.
    pub hash: u64,
}

impl<'a> Phrase<'a> {
    /// Such as `define`.
    pub fn directive(&self) -> Option<&'a str> {
        (self.words[0].text == "#").then(|| self.words.get(1).map_or("", |name| name.text))
    }

    pub fn is_conditional(&self) -> bool {
        self.directive().is_some_and(|it| ["if", "el", "endif"].iter().any(|s| it.starts_with(s)))
    }

    pub fn has(&self, text: &str) -> bool {
        self.words.iter().any(|word| word.text == text)
    }

    pub fn last(&self) -> &Word<'a> {
        &self.words[self.words.len() - 1]
    }

    pub fn bytes(&self) -> Range<usize> {
        self.words[0].start..self.last().end()
    }

    fn new(words: Vec<Word<'a>>) -> Self {
        let mut hasher = Xxh3Default::new();
        for word in &words {
            hasher.update(word.text.as_bytes());
            hasher.update(b"\0");
        }
        // The one place where a blank changes the meaning.
        if let [_, define, name, open, ..] = &words[..]
            && define.text == "define"
            && open.text == "("
        {
            hasher.update(&[u8::from(name.end() == open.start)]);
        }
        Self { words, depth: 0, hash: hasher.digest() }
    }

    /// As C has under `#ifdef __cplusplus`.
    fn opens_cxx_scope(&self) -> bool {
        let is_namespace = matches!(&self.words[..], [first, _, _] if first.text == "namespace");
        is_namespace || (self.has("\"C\"") && !self.opens_function())
    }

    /// In doubt it is not.
    fn opens_function(&self) -> bool {
        let [.., close, _] = &self.words[..] else { return false };
        let before_list = self.words.split(|word| word.text == "(").next().unwrap_or_default();
        let is_type =
            before_list.iter().rev().take(2).any(|it| it.is(&["struct", "union", "enum"]));
        close.text == ")" && !is_type && !self.has("=")
    }
}

pub struct Phrased<'a> {
    pub text: &'a str,
    pub phrases: Vec<Phrase<'a>>,
    /// The phrases of each function, from its header to its closing brace, in order.
    pub functions: Vec<Range<usize>>,
}

impl<'a> Phrased<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut phrases = cut(text);
        Self { text, functions: nest(&mut phrases), phrases }
    }

    pub fn function_around(&self, phrase: usize) -> Option<&Range<usize>> {
        let next = self.functions.partition_point(|function| function.end <= phrase);
        self.functions.get(next).filter(|function| function.contains(&phrase))
    }
}

fn cut(text: &str) -> Vec<Phrase<'_>> {
    let (mut phrases, mut words) = (Vec::new(), Vec::new());
    let mut end = |words: &mut Vec<_>| {
        phrases.extend((!words.is_empty()).then(|| Phrase::new(std::mem::take(words))));
    };
    let (mut line, mut starts_line, mut is_directive) = (1_u32, true, false);
    for (lexeme, span) in Lexeme::lexer(text).spanned() {
        let word =
            Word { text: text.get(span.clone()).unwrap_or_default(), line, start: span.start };
        line = line.saturating_add(word.text.matches('\n').count() as u32);
        match lexeme {
            Ok(Lexeme::Blank) => {}
            Ok(Lexeme::Newline) => {
                if std::mem::take(&mut is_directive) {
                    end(&mut words);
                }
                starts_line = true;
            }
            _ => {
                if std::mem::take(&mut starts_line) && word.text == "#" {
                    end(&mut words);
                    is_directive = true;
                }
                words.push(word);
                if !is_directive && word.is(&[";", "{", "}"]) {
                    end(&mut words);
                }
            }
        }
    }
    end(&mut words);
    phrases
}

/// Sets the depths, and finds the functions. If the braces do not match, none can be trusted.
fn nest(phrases: &mut [Phrase]) -> Vec<Range<usize>> {
    let (mut functions, mut open) = (Vec::<Range<usize>>::new(), None);
    let (mut depth, mut at_ifs) = (0_usize, Vec::new());
    for (index, phrase) in phrases.iter_mut().enumerate() {
        phrase.depth = depth;
        match (phrase.directive(), phrase.last().text) {
            (Some("if" | "ifdef" | "ifndef"), _) => at_ifs.push(depth),
            (Some("endif"), _) => _ = at_ifs.pop(),
            (Some(_), _) if phrase.is_conditional() => {
                depth = at_ifs.last().copied().unwrap_or(depth);
                open = open.filter(|_| depth > 0);
            }
            (Some(_), _) => {}
            (None, "{") if depth == 0 && phrase.opens_cxx_scope() => {}
            (None, "{") => {
                open = if depth == 0 { phrase.opens_function().then_some(index) } else { open };
                depth += 1;
            }
            (None, "}") => {
                depth = depth.saturating_sub(1);
                functions.extend(open.take_if(|_| depth == 0).map(|start| start..index + 1));
            }
            // What looked like a function was a macro with an initializer.
            (None, ";") if phrase.words.len() == 1 => {
                functions.pop_if(|last| last.end == index && depth == 0);
            }
            _ => {}
        }
    }
    if depth == 0 { functions } else { Vec::new() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_functions_are_taken_for_functions() {
        let text = "extern \"C\" { namespace n {\nstruct s *a(void) { if (x) { y(); } }\n\
            struct ALIGN(8) { int m; } v;\nint t[] = (int[]){ 1 };\nTABLE(u) { 1 };\n\
            #if X\nint b(int x) {\n#else\nint b(long x) {\n#endif\n}\n}}";
        let phrased = Phrased::new(text);
        let lines =
            |it: &Range<usize>| [it.start, it.end - 1].map(|at| phrased.phrases[at].last().line);
        assert_eq!(Vec::from_iter(phrased.functions.iter().map(lines)), [[2, 2], [9, 11]]);
        assert!(Phrased::new("void a() { } void b() { END int g = 1;").functions.is_empty());
    }

    #[test]
    fn layout_counts_only_before_a_macro_s_parameters() {
        let hashes = |text| Vec::from_iter(Phrased::new(text).phrases.iter().map(|it| it.hash));
        assert_eq!(
            hashes("#define A 1\nint f(){a=1;}"),
            hashes("# define A \\\n 1 // x\nint\nf()\n{ a = /**/ 1; }")
        );
        assert_ne!(hashes("#define A(x) x"), hashes("#define A (x) x"));
    }
}
