//! Text to preprocessing tokens.

use logos::Logos;

use super::token::{Kind, Token};

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"[ \t\x0b\x0c]+")]
pub(super) enum Lexeme {
    #[token("\n")]
    Newline,
    #[regex(r"\\[ \t]*\n")]
    #[regex(r"//([^\n\\]|\\(.|\n))*", allow_greedy = true)]
    #[token("/*", skip_block_comment)]
    Blank,
    #[regex(r"[A-Za-z_$[^\x00-\x7f]][A-Za-z0-9_$[^\x00-\x7f]]*")]
    Word,
    #[regex(r"\.?[0-9]([A-Za-z0-9_.]|[eEpP][+-])*")]
    Number,
    // The closing quote is optional, so that a half-typed literal ends with its line.
    #[regex(r#"(u8|[uUL])?"([^"\n\\]|\\(.|\n))*"?"#, allow_greedy = true)]
    #[regex(r"(u8|[uUL])?'([^'\n\\]|\\(.|\n))*'?", allow_greedy = true)]
    Literal,
    #[regex(r"\.\.\.|<<=|>>=|->|\+\+|--|<<|>>|&&|\|\||##|[-+*/%&|^<>=!]=?|[\[\](){}.,;:?~#]")]
    Punct,
}

fn skip_block_comment(lexer: &mut logos::Lexer<Lexeme>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find("*/").map_or(rest.len(), |end| end + 2));
}

/// The tokens of each non-empty line, with spliced lines joined.
pub fn logical_lines(text: &str) -> Vec<Vec<Token>> {
    let mut lines = Vec::new();
    let mut current = Vec::new();
    let (mut line, mut last_end) = (1u32, usize::MAX);
    for (lexeme, span) in Lexeme::lexer(text).spanned() {
        let spelling = &text[span.clone()];
        let kind = match lexeme {
            Ok(Lexeme::Word) => Some(Kind::Word),
            Ok(Lexeme::Number) => Some(Kind::Number),
            Ok(Lexeme::Literal) => Some(Kind::Literal),
            Ok(Lexeme::Punct) => Some(Kind::Punct),
            Ok(Lexeme::Newline | Lexeme::Blank) | Err(()) => None,
        };
        if let Some(kind) = kind {
            current.push(Token {
                in_first_column: span.start == 0 || text.as_bytes()[span.start - 1] == b'\n',
                touches_previous: span.start == last_end,
                ..Token::new(kind, spelling, line)
            });
            last_end = span.end;
        } else if lexeme == Ok(Lexeme::Newline) && !current.is_empty() {
            lines.push(std::mem::take(&mut current));
        }
        line = line.saturating_add(spelling.matches('\n').count() as u32);
    }
    lines.extend((!current.is_empty()).then_some(current));
    lines
}

impl Token {
    /// New tokens on this token's line.
    pub fn spelling(&self, text: &str) -> Vec<Token> {
        let tokens = logical_lines(text).into_iter().flatten();
        tokens.map(|token| token.moved_to(self.line)).collect()
    }
}
