//! C text to statements, definitions and uses.
//!
//! A file is lexed, its project macros are expanded, it is cut into functions, and each one is
//! repaired, parsed and lowered on its own. Any input gives a result: damage stays local.

mod constants;
mod cpp;
pub mod ir;
mod lex;
mod lower;
mod outline;
pub mod phrases;
mod pieces;
mod repair;
mod token;
pub mod tree;

use std::collections::BTreeMap;
#[cfg(target_os = "linux")]
use std::hash::BuildHasher;
use std::path::Path;
use std::sync::Arc;

#[cfg(target_os = "linux")]
use rustc_hash::FxBuildHasher;
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::constants::Written;
use self::ir::{Expanded, Span, Unit};
use self::pieces::{Macro, Piece};
use self::token::{Kind, Token};
use crate::location::{FileName, relative_name};

/// A file's tokens, which its own parse and those of its includers share.
pub struct Lexed(Vec<Piece>);

impl Lexed {
    pub fn new(text: &str) -> Self {
        Self(pieces::of(text))
    }

    pub fn written(&self) -> Written<'_> {
        Written::new(&self.0)
    }

    /// Each line of code with a hash of its tokens, in which spacing and comments have no part.
    #[cfg(target_os = "linux")]
    pub fn hashed_lines(&self) -> Vec<(u32, u64)> {
        let hash = |line: &[Token]| {
            FxBuildHasher.hash_one(Vec::from_iter(line.iter().map(|token| &token.text)))
        };
        code_lines(&self.0).map(|line| (line[0].line, hash(line))).collect()
    }
}

/// The files that an `#include` can name.
pub struct Includable {
    files: BTreeMap<FileName, Arc<Lexed>>,
    by_base_name: FxHashMap<String, Vec<FileName>>,
}

impl Includable {
    pub fn new(files: BTreeMap<FileName, Arc<Lexed>>) -> Self {
        let mut by_base_name: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for file in files.keys() {
            by_base_name.entry(base_name(file).to_owned()).or_default().push(file.clone());
        }
        Self { files, by_base_name }
    }

    /// Looks beside the includer first. The `-I` flags are unknown, so it then takes the file
    /// with that ending which lies nearest to the includer.
    fn find(&self, includer: &str, path: &str) -> Option<(FileName, &[Piece])> {
        let beside = relative_name(Path::new(""), &Path::new(includer).with_file_name(path));
        let file = beside.filter(|file| self.files.contains_key(file)).or_else(|| {
            let shared_folders = |file: &str| {
                file.split('/').zip(includer.split('/')).take_while(|(a, b)| a == b).count()
            };
            let candidates = self.by_base_name.get(base_name(path))?.iter();
            let candidates = candidates.filter(|file| Path::new(file.as_str()).ends_with(path));
            candidates.max_by_key(|file| shared_folders(file)).cloned()
        })?;
        let pieces = &self.files.get(&file)?.0;
        Some((file, pieces))
    }
}

fn base_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

pub fn parse(file: &FileName, lexed: &Lexed, project: &Includable) -> Unit {
    let preprocessed =
        cpp::preprocess(file, &lexed.0, &|includer, path| project.find(includer, path));
    let mut unit = Unit {
        includes: preprocessed.includes,
        filler: code_lines(&lexed.0)
            .filter(|line| is_filler(line))
            .map(|line| line[0].line)
            .collect(),
        operators: code_lines(&lexed.0).map(|line| (line[0].line, operators(line))).collect(),
        long_calls: preprocessed
            .long_calls
            .into_iter()
            .map(|(first, last)| Span { first, last })
            .collect(),
        expanded: preprocessed.expanded.into_iter().map(expanded).collect(),
        subscripts: lexed.written().subscripts(),
        ..Unit::default()
    };
    let (mut seen_functions, mut seen_declarations) = (FxHashSet::default(), FxHashSet::default());
    for (number, variant) in preprocessed.variants.iter().enumerate() {
        let outline = outline::outline(&repair::strip_attributes(variant));
        for definition in outline.functions {
            if seen_functions.insert(definition.clone()) {
                let function = lower::function(&definition, &mut unit.fields);
                // Later variants may combine arms that no build would.
                let is_known = || {
                    unit.functions.iter().any(|known| known.header.first == function.header.first)
                };
                if number == 0 || !function.is_damaged || !is_known() {
                    unit.functions.push(function);
                }
            }
        }
        for declaration in outline.declarations {
            if seen_declarations.insert(declaration.clone()) {
                declare(&declaration, &mut unit);
            }
        }
    }
    unit.constants = lexed.written().constants(&unit);
    unit
}

fn expanded((definition, file, mut uses): (Arc<Macro>, FileName, Vec<u32>)) -> Expanded {
    // `do {`, `} while (0)` and the names of types compute nothing.
    let is_code = |token: &Token| {
        let is_plain = token.is_any(&["(", ")", "{", "}", ";", "do", "else", "__attribute__"]);
        !is_plain && !token.is_type() && !token.is_qualifier()
    };
    let has_code = |line: &&[Token]| {
        let code = line.iter().filter(|token| is_code(token)).map(|token| &*token.text);
        code.clone().next().is_some() && code.ne(["while", "0"])
    };
    let body = definition.body.chunk_by(|a, b| a.line == b.line).filter(has_code);
    uses.dedup();
    Expanded {
        name: definition.name.clone(),
        file,
        takes_arguments: definition.parameters.is_some(),
        body: body.map(|line| (line[0].line, operators(line))).collect(),
        uses,
    }
}

fn declare(declaration: &[Token], unit: &mut Unit) {
    if declaration.iter().any(|token| token.kind == Kind::NoReturn) {
        let name = outline::declared_function(declaration);
        unit.never_returning.extend(name.map(|name| name.text.clone()));
    }
    lower::file_scope_declaration(declaration, unit);
}

fn code_lines(pieces: &[Piece]) -> impl Iterator<Item = &[Token]> {
    let code = pieces.iter().filter_map(|piece| match piece {
        Piece::Code(code) => Some(code),
        _ => None,
    });
    code.flat_map(|code| code.chunk_by(|a, b| a.line == b.line))
}

/// Constants count too: each is one more thing that can be wrong.
fn operators(line: &[Token]) -> u32 {
    let counts = |token: &&Token| match token.kind {
        Kind::Number => true,
        Kind::Literal => token.text.ends_with('\''),
        _ => token.text.starts_with(|c| "+-*/%<>=!&|^~?".contains(c)) && !token.is("->"),
    };
    line.iter().filter(counts).count() as u32
}

fn is_filler(line: &[Token]) -> bool {
    let mut parts = line.split_inclusive(|token| token.is(":"));
    parts.all(|part| match part {
        [first, .., colon] if colon.is(":") => {
            first.is("case") || (part.len() == 2 && first.kind == Kind::Word)
        }
        _ => part.iter().all(|token| token.is_any(&["{", "}", ";", "else", "do"])),
    })
}
