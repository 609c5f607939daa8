//! The tree-sitter parse of repaired tokens, and the queries in `grammars/`.

use std::num::NonZeroU16;
use std::sync::LazyLock;

use rustc_hash::FxHashMap;
use tree_sitter::{Language, Node, Parser, Query, QueryCursor, StreamingIterator};

use super::ir::Span;
use super::token::{Kind, Token};

static LANGUAGE: LazyLock<Language> = LazyLock::new(|| tree_sitter_c::LANGUAGE.into());

/// tree-sitter looks a name up by comparing it with each in turn.
static FIELD_IDS: LazyLock<FxHashMap<&str, NonZeroU16>> = LazyLock::new(|| {
    let ids = (1..=LANGUAGE.field_count() as u16).filter_map(NonZeroU16::new);
    ids.filter_map(|id| Some((LANGUAGE.field_name_for_id(id.get())?, id))).collect()
});

pub static FUNCTIONS: LazyLock<Query> =
    LazyLock::new(|| query(include_str!("../../grammars/functions.scm")));
pub static GLOBALS: LazyLock<Query> =
    LazyLock::new(|| query(include_str!("../../grammars/globals.scm")));
pub static FIELDS: LazyLock<Query> =
    LazyLock::new(|| query(include_str!("../../grammars/fields.scm")));

fn query(source: &str) -> Query {
    Query::new(&LANGUAGE, source).expect("the bundled queries fit the bundled grammar")
}

/// Each token is given a row of its own, so a node's rows are its tokens' indices.
pub struct Tree {
    tree: tree_sitter::Tree,
    text: String,
    lines: Vec<u32>,
    /// If not, the search for them is spared.
    pub may_have_members: bool,
}

impl Tree {
    pub fn parse(tokens: &[Token]) -> Self {
        let mut text = String::new();
        for token in tokens {
            text.push_str(match token.kind {
                Kind::Literal
                    if token.text.trim_start_matches(['u', 'U', 'L', '8']).starts_with('"') =>
                {
                    "\"\""
                }
                Kind::Literal => "'c'",
                // Only zero matters, and tree-sitter-c lacks some number formats.
                Kind::Number if token.is("0") => "0",
                Kind::Number if token.text.starts_with(['0', '.']) => "0.5",
                Kind::Number => "1",
                _ => &token.text,
            });
            text.push('\n');
        }
        Self {
            tree: parse_text(&text),
            text,
            lines: tokens.iter().map(|token| token.line).collect(),
            may_have_members: (tokens.split(Token::is_tag).skip(1))
                .any(|after| after.iter().take(3).any(|token| token.is("{"))),
        }
    }

    pub fn root(&self) -> Node<'_> {
        self.tree.root_node()
    }

    pub fn text(&self, node: Node) -> &str {
        &self.text[node.byte_range()]
    }

    pub fn span(&self, node: Node) -> Span {
        let line = |row: usize| self.lines.get(row).or(self.lines.last()).copied().unwrap_or(1);
        let first = line(node.start_position().row);
        Span { first, last: line(node.end_position().row).max(first) }
    }

    /// The nodes that `query` captures under `name`, in source order, down to `depth`.
    pub fn captures(&self, query: &Query, name: &str, depth: Option<u32>) -> Vec<Node<'_>> {
        let wanted = query.capture_index_for_name(name);
        let mut cursor = QueryCursor::new();
        cursor.set_max_start_depth(depth);
        let mut matches = cursor.matches(query, self.root(), self.text.as_bytes());
        let mut nodes = Vec::new();
        while let Some(found) = matches.next() {
            nodes.extend(wanted.into_iter().flat_map(|index| found.nodes_for_capture_index(index)));
        }
        nodes
    }
}

pub fn parse_text(text: &str) -> tree_sitter::Tree {
    let mut parser = Parser::new();
    parser.set_language(&LANGUAGE).expect("the bundled grammar fits the bundled tree-sitter");
    parser.parse(text, None).expect("nothing cancels the parse")
}

pub fn children(node: Node<'_>) -> Vec<Node<'_>> {
    node.named_children(&mut node.walk()).collect()
}

pub fn field<'t>(node: Node<'t>, name: &str) -> Option<Node<'t>> {
    node.child_by_field_id(FIELD_IDS.get(name)?.get())
}

pub fn fields<'t>(node: Node<'t>, name: &str) -> Vec<Node<'t>> {
    let of = |&id| node.children_by_field_id(id, &mut node.walk()).collect();
    FIELD_IDS.get(name).map(of).unwrap_or_default()
}

pub fn operator(node: Node<'_>) -> &str {
    field(node, "operator").map_or("", |operator| operator.kind())
}
