//! Small changes to C text, for `confirm` to try.
//!
//! They are made to the text as written, before any macro is expanded, so that what was tested is
//! exactly what can be offered as an edit. Types are unknown here: the compiler weeds out the rest.

mod branches;
mod edits;
mod names;

use std::ops::Range;

use tree_sitter::Node;

pub use self::branches::{Branch, MOST_WATCHED};
use super::change::Change;
use super::flip::{Flip, Way};
use crate::syntax::tree::{self, children};

/// A longer statement is a table, and each change would copy it.
pub const MOST_SITE_LINES: usize = 50;
const MOST_SITE_BYTES: usize = 4096;

/// A whole statement or expression, which can be swapped for a changed copy.
pub struct Site {
    pub bytes: Range<usize>,
    /// Where it starts and ends, from 1.
    pub lines: [u32; 2],
    pub role: Role,
    pub changes: Vec<Change>,
    /// The outermost first.
    pub branches: Vec<Branch>,
}

#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    /// Every branch, and no change.
    Flipping,
    /// Changes; the branches of these flips, with their values watched; and those at these bytes.
    Changing(&'a [&'a Flip], &'a [Range<usize>]),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// One of a block's statements.
    Statement,
    /// The statement that an `if`, a loop or a label has to itself.
    Body,
    /// Only its truth is used.
    Condition,
    Value,
    /// Its value is not used.
    Effect,
}

/// The sites that start on or span a line that is `wanted`, in order. None lies within another.
pub fn sites(text: &str, purpose: Purpose, wanted: impl Fn(u32) -> bool) -> Vec<Site> {
    let tree = tree::parse_text(text);
    let (mut sites, mut pending) = (Vec::new(), vec![(tree.root_node(), false)]);
    while let Some((node, is_in_function)) = pending.pop() {
        if !(line(node)..=node.end_position().row as u32 + 1).any(&wanted) {
            continue;
        }
        let parts = if is_in_function { parts(node, text) } else { Vec::new() };
        sites.extend(parts.iter().filter_map(|&(part, role)| site(part, role, purpose, text)));
        if parts.iter().all(|(part, _)| *part != node) {
            let rest = children(node).into_iter().filter(|child| !is_expression(*child));
            let is_in_function = is_in_function || node.kind() == "compound_statement";
            pending.extend(rest.map(|child| (child, is_in_function)));
        }
    }
    sites.sort_by_key(|site| site.bytes.start);
    sites
}

fn line(node: Node) -> u32 {
    node.start_position().row as u32 + 1
}

fn is_expression(node: Node) -> bool {
    node.kind().ends_with("_expression") || node.kind() == "init_declarator"
}

fn operands(node: Node<'_>) -> Vec<Node<'_>> {
    children(node).into_iter().filter(|child| child.kind() != "comment").collect()
}

/// The sites that belong to this node itself.
fn parts<'t>(node: Node<'t>, text: &str) -> Vec<(Node<'t>, Role)> {
    let field = |name, role| Some((tree::field(node, name)?, role));
    let in_parentheses = |role| Some((*operands(field("condition", role)?.0).first()?, role));
    match node.kind() {
        "expression_statement"
        | "return_statement"
        | "break_statement"
        | "continue_statement"
        | "goto_statement" => {
            let parent = node.parent().map_or("", |parent| parent.kind());
            let is_in_list = matches!(parent, "compound_statement" | "case_statement");
            vec![(node, if is_in_list { Role::Statement } else { Role::Body })]
        }
        "if_statement" | "while_statement" | "do_statement" => {
            Vec::from_iter(in_parentheses(Role::Condition))
        }
        "switch_statement" => Vec::from_iter(in_parentheses(Role::Value)),
        "for_statement" => [
            field("initializer", Role::Effect).filter(|(part, _)| is_expression(*part)),
            field("condition", Role::Condition),
            field("update", Role::Effect),
        ]
        .into_iter()
        .flatten()
        .collect(),
        "declaration"
            if !children(node).iter().any(|part| &text[part.byte_range()] == "static") =>
        {
            let values = children(node).into_iter().filter_map(|it| tree::field(it, "value"));
            let is_scalar = |value: &Node| !is_text(*value) && value.kind() != "initializer_list";
            values.filter(is_scalar).map(|value| (value, Role::Value)).collect()
        }
        _ => Vec::new(),
    }
}

fn is_text(node: Node) -> bool {
    matches!(node.kind(), "string_literal" | "concatenated_string")
}

fn site(node: Node, role: Role, purpose: Purpose, text: &str) -> Option<Site> {
    let own = &text[node.byte_range()];
    let is_unfit = node.has_error()
        || own == ";"
        || own.len() > MOST_SITE_BYTES
        || own.lines().count() > MOST_SITE_LINES
        || own.lines().any(|line| line.trim_start().starts_with('#'));
    if is_unfit {
        return None;
    }
    let (mut changes, mut branches) = (Vec::new(), branches::within(node, role, text));
    if let Purpose::Changing(flips, probed) = purpose {
        changes = edits::within(node, role, text);
        branches.retain_mut(|(condition, branch)| {
            let own = Vec::from_iter(flips.iter().filter(|flip| flip.bytes == branch.bytes));
            for was in [false, true] {
                if own.iter().any(|flip| flip.way == Way::Truth(!was)) {
                    changes.extend(edits::clauses(*condition, was, text));
                }
            }
            own.first().inspect(|_| branch.watch(*condition, text)).is_some()
                || probed.contains(&branch.bytes)
        });
    }
    changes.sort_by_key(|change| change.kind);
    let mut seen = std::collections::HashSet::from([own.to_owned()]);
    changes.retain(|change| seen.insert(change.apply(text, node.byte_range())));
    let lines = [line(node), node.end_position().row as u32 + 1];
    let branches = branches.into_iter().map(|(_, branch)| branch).collect();
    Some(Site { bytes: node.byte_range(), lines, role, changes, branches })
}

#[cfg(test)]
mod tests {
    use super::*;

    const PLAIN: Purpose = Purpose::Changing(&[], &[]);

    /// The function's body after each change.
    fn changed(body: &str) -> Vec<String> {
        let (before, after) = ("int f(void) {\n", "\n}");
        let text = [before, body, after].concat();
        let within = before.len()..before.len() + body.len();
        let changes = sites(&text, PLAIN, |_| true).into_iter().flat_map(|site| site.changes);
        changes.map(|change| change.apply(&text, within.clone())).collect()
    }

    #[test]
    fn common_slips_are_undone() {
        for (faulty, fixed) in [
            ("if (a > b) x();", "if (a >= b) x();"),
            ("if (a > b) x();", "if (a > b) {}"),
            ("if (a && b && c) x();", "if (a && c) x();"),
            ("if (!a) x();", "if (a) x();"),
            ("if (a = b) x();", "if (a == b) x();"),
            ("for (int i = 1; i < n; i++) x();", "for (int i = 0; i < n; i++) x();"),
            ("for (i = 0; i < n; i--) x();", "for (i = 0; i < n; i++) x();"),
            ("p = malloc(strlen(s));", "p = malloc(strlen(s) + 1);"),
            ("a[n++] = 0x1f;", "a[++n] = 0x1f;"),
            ("a[n++] = 0x1fU;", "a[n++] = 0x20U;"),
            ("chmod(f, 0643);", "chmod(f, 0644);"),
            ("sum = x; y();", "sum += x; y();"),
            ("sum = x; y();", "sum = x; "),
            ("return a ? TRUE : 0.5;", "return a ? FALSE : 0.5;"),
            ("return a ? b : 0.5;", "return a ? b : 0.05;"),
            ("x = n-1;", "x = n-2;"),
            ("x = n-1;", "x = n;"),
            ("a->next = b->next; b->prev = a;", "a->next = b->prev; b->prev = a;"),
            ("if (a > b) max = b;", "if (a > b) max = a;"),
        ] {
            assert!(changed(faulty).iter().any(|body| body == fixed), "{fixed}");
        }
    }

    #[test]
    fn what_must_be_constant_or_cannot_be_read_is_left_alone() {
        for body in ["static int a = 1;", "int a[2] = {1, 2};", "char s[] = \"a\";", "x = (1 + ;"] {
            assert_eq!(changed(body), [""; 0], "{body}");
        }
        assert!(
            !changed("{ int b; } a = c; int d;")
                .iter()
                .any(|it| it.contains("= b") || it.contains("= d"))
        );
        assert!(sites("int a = 1;", PLAIN, |_| true).is_empty());
        assert!(!changed("return a;").contains(&String::new()));
    }

    #[test]
    fn only_wanted_lines_are_changed_even_in_an_old_style_function() {
        let text = "main(n) int n;\n{\n  n = 1;\n  if (n)\n    n = 2;\n}";
        let lines: Vec<_> =
            sites(text, PLAIN, |line| line == 3).iter().map(|site| site.lines).collect();
        assert_eq!(lines, [[3, 3]]);
    }
}
