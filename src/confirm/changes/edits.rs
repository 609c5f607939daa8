//! The changes within one site.

use std::ops::Range;

use tree_sitter::Node;

use super::{Role, is_text, line, names, operands};
use crate::confirm::change::{Change, ChangeKind};
use crate::syntax::tree::{self, operator};

/// How many other names are tried for each.
const MOST_NAMES: usize = 3;
/// How many variables are tried as a further clause.
const MOST_CLAUSES: usize = 8;

/// Each operator, and what is tried in its place: the likeliest slip first.
const SWAPS: &[(&str, &[&str])] = &[
    ("<", &["<=", ">", ">=", "!=", "=="]),
    ("<=", &["<", ">=", ">", "==", "!="]),
    (">", &[">=", "<", "<=", "!=", "=="]),
    (">=", &[">", "<=", "<", "==", "!="]),
    ("==", &["!=", "<=", ">=", "<", ">"]),
    ("!=", &["==", "<", ">"]),
    ("&&", &["||"]),
    ("||", &["&&"]),
    ("+", &["-", "*"]),
    ("-", &["+", "*"]),
    ("*", &["/", "+"]),
    ("/", &["*", "%"]),
    ("%", &["/"]),
    ("&", &["|"]),
    ("|", &["&"]),
    ("^", &["|", "&"]),
    ("<<", &[">>"]),
    (">>", &["<<"]),
    ("++", &["--"]),
    ("--", &["++"]),
    ("=", &["+=", "|="]),
    ("+=", &["-=", "="]),
    ("-=", &["+=", "="]),
    ("*=", &["/=", "+=", "="]),
    ("/=", &["*=", "%=", "="]),
    ("%=", &["/="]),
    ("|=", &["&=", "="]),
    ("&=", &["|=", "="]),
    ("<<=", &[">>="]),
    (">>=", &["<<="]),
];

pub fn within(node: Node, role: Role, text: &str) -> Vec<Change> {
    let mut found = Found { text, names: names::near(node, text), changes: Vec::new() };
    match role {
        Role::Statement | Role::Body => found.statement(node, role == Role::Statement),
        Role::Condition => found.condition(node),
        Role::Value => found.value(node),
        Role::Effect => {}
    }
    let mut pending = vec![node];
    while let Some(node) = pending.pop() {
        found.expression(node);
        let is_evaluated = |child: &Node| {
            !matches!(child.kind(), "sizeof_expression" | "type_descriptor" | "compound_statement")
        };
        pending.extend(operands(node).into_iter().rev().filter(is_evaluated));
    }
    found.changes
}

/// The condition with a test of one more variable, so that it is less often what it `was`.
pub fn clauses(condition: Node, was: bool, text: &str) -> Vec<Change> {
    let (own, joint) = (&text[condition.byte_range()], if was { "&&" } else { "||" });
    let needs_parentheses = match (condition.kind(), operator(condition)) {
        // `a && b || c` is right, but compilers warn of it.
        ("binary_expression", sign @ ("&&" | "||")) => sign != joint,
        (kind, _) => {
            matches!(kind, "conditional_expression" | "assignment_expression" | "comma_expression")
        }
    };
    let own = if needs_parentheses { format!("({own})") } else { own.to_owned() };
    let variables = names::flags_near(condition, text).into_iter();
    let tests = variables.take(MOST_CLAUSES).flat_map(|it| [format!("!{it}"), it.to_owned()]);
    let change = |test| Change {
        line: line(condition),
        kind: ChangeKind::Clause,
        bytes: condition.byte_range(),
        text: format!("{own} {joint} {test}"),
    };
    tests.map(change).collect()
}

struct Found<'a> {
    text: &'a str,
    names: Vec<&'a str>,
    changes: Vec<Change>,
}

impl<'a> Found<'a> {
    fn of(&self, node: Node) -> &'a str {
        &self.text[node.byte_range()]
    }

    fn replace(&mut self, kind: ChangeKind, node: Node, text: impl Into<String>) {
        let change = Change { line: line(node), kind, bytes: node.byte_range(), text: text.into() };
        self.changes.push(change);
    }

    fn omit(&mut self, at: Node, bytes: Range<usize>) {
        let kind = ChangeKind::Omission;
        self.changes.push(Change { line: line(at), kind, bytes, text: String::new() });
    }

    fn statement(&mut self, node: Node, is_in_list: bool) {
        let parent = node.parent();
        let value = operands(node).pop().filter(|_| node.kind() == "return_statement");
        value.into_iter().for_each(|value| self.value(value));
        // Without its last `return`, a function gives whatever a register holds.
        let is_outermost = parent
            .and_then(|block| block.parent())
            .is_none_or(|it| !it.kind().ends_with("_statement") && it.kind() != "else_clause");
        if !(value.is_some() && is_in_list && is_outermost) {
            self.replace(ChangeKind::Drop, node, if is_in_list { "" } else { "{}" });
        }
        match node.kind() {
            "break_statement" => self.replace(ChangeKind::Operator, node, "continue;"),
            "continue_statement" => self.replace(ChangeKind::Operator, node, "break;"),
            _ => {}
        }
    }

    fn condition(&mut self, node: Node) {
        self.replace(ChangeKind::Negation, node, format!("!({})", self.of(node)));
        self.replace(ChangeKind::AlwaysFalse, node, "0");
        let holder = node.parent().filter(|it| it.kind() != "for_statement");
        let holder = holder.and_then(|it| it.parent()).map_or("for_statement", |it| it.kind());
        // A loop that never ends costs a whole time limit, and tells little.
        if !matches!(holder, "for_statement" | "while_statement" | "do_statement") {
            self.replace(ChangeKind::AlwaysTrue, node, "1");
        }
    }

    /// One that is stored or returned.
    fn value(&mut self, node: Node) {
        if !is_text(node) && node.kind() != "number_literal" {
            self.off_by_one(node);
            ["0", "1"].into_iter().for_each(|fixed| self.replace(ChangeKind::Value, node, fixed));
        }
    }

    fn off_by_one(&mut self, node: Node) {
        let own = match (node.kind(), operator(node)) {
            ("number_literal" | "null" | "true" | "false", _) | ("pointer_expression", "&") => {
                return;
            }
            _ if is_text(node) => return,
            ("binary_expression", "+" | "-" | "*" | "/" | "%") => self.of(node).to_owned(),
            (
                "binary_expression"
                | "conditional_expression"
                | "assignment_expression"
                | "comma_expression",
                _,
            ) => format!("({})", self.of(node)),
            _ => self.of(node).to_owned(),
        };
        for sign in ["+", "-"] {
            self.replace(ChangeKind::OffByOne, node, format!("{own} {sign} 1"));
        }
    }

    /// The changes to this node alone, not to those within it.
    fn expression(&mut self, node: Node) {
        let field = |name| tree::field(node, name);
        match (node.kind(), field("operator"), field("left").zip(field("right"))) {
            ("binary_expression", Some(sign), Some((left, right))) => {
                self.swap(sign);
                match sign.kind() {
                    "&&" | "||" | "+" | "-" | "*" | "/" | "|" | "&" => {
                        self.omit(right, left.end_byte()..right.end_byte());
                        self.omit(left, left.start_byte()..right.start_byte());
                    }
                    "<" | "<=" | ">" | ">=" | "==" | "!=" => self.off_by_one(right),
                    _ => {}
                }
            }
            ("assignment_expression", Some(sign), Some((_, right))) => {
                self.swap(sign);
                self.value(right);
                if node.parent().is_some_and(|it| it.kind() == "parenthesized_expression") {
                    self.replace(ChangeKind::Operator, sign, "==");
                }
            }
            ("update_expression", Some(sign), _) => {
                self.swap(sign);
                let is_used = node.parent().is_some_and(|it| !it.kind().ends_with("_statement"));
                if let Some(operand) = field("argument").filter(|_| is_used) {
                    let mut words = [sign.kind(), self.of(operand)];
                    words.rotate_left(usize::from(sign.start_byte() < operand.start_byte()));
                    self.replace(ChangeKind::Operator, node, words.concat());
                }
            }
            ("unary_expression", Some(sign), _) => self.omit(sign, sign.byte_range()),
            ("conditional_expression", ..) => {
                field("condition").into_iter().for_each(|condition| self.condition(condition))
            }
            ("subscript_expression", ..) => {
                field("index").into_iter().for_each(|index| self.off_by_one(index))
            }
            ("argument_list", ..) => operands(node).into_iter().for_each(|it| self.off_by_one(it)),
            ("identifier", ..) if names::is_value(node) => {
                // `a = a` is a deletion in disguise.
                let assignment = node.parent().filter(|&it| operator(it) == "=");
                let sides =
                    Vec::from_iter(assignment.into_iter().flat_map(operands).map(|it| self.of(it)));
                let others = (self.names.iter()).filter(|other| {
                    names::are_alike(other, self.of(node)) && !sides.contains(other)
                });
                for other in Vec::from_iter(others.copied().take(MOST_NAMES)) {
                    self.replace(ChangeKind::Name, node, other);
                }
            }
            ("field_identifier", ..) => {
                let others = names::members_near(node, self.text).into_iter();
                for other in
                    Vec::from_iter(others.filter(|it| *it != self.of(node)).take(MOST_NAMES))
                {
                    self.replace(ChangeKind::Name, node, other);
                }
            }
            ("number_literal", ..) => {
                for near in neighbours(self.of(node)) {
                    self.replace(ChangeKind::Constant, node, near);
                }
            }
            // The grammar reads `TRUE` and `true` alike, and a program may have either alone.
            ("true" | "false", ..) => {
                let other = if node.kind() == "true" { "false" } else { "true" };
                let is_upper = self.of(node).starts_with(['T', 'F']);
                let other = if is_upper { other.to_uppercase() } else { other.to_owned() };
                self.replace(ChangeKind::Constant, node, other);
            }
            _ => {}
        }
    }

    fn swap(&mut self, sign: Node) {
        let others = SWAPS.iter().filter(|(own, _)| *own == sign.kind()).flat_map(|swap| swap.1);
        others.for_each(|&other| self.replace(ChangeKind::Operator, sign, other));
    }
}

/// The numbers to try in the place of a literal, spelt like it.
fn neighbours(literal: &str) -> Vec<String> {
    let digits = literal.trim_end_matches(['u', 'U', 'l', 'L']);
    let suffix = &literal[digits.len()..];
    let hexadecimal = digits.strip_prefix("0x").or(digits.strip_prefix("0X"));
    let is_octal = hexadecimal.is_none() && digits.len() > 1 && digits.starts_with('0');
    let radix = if hexadecimal.is_some() { 16 } else { 10 - 2 * u32::from(is_octal) };
    if let Ok(number) = i64::from_str_radix(hexadecimal.unwrap_or(digits), radix) {
        let spell = |near: i64| match radix {
            16 if near >= 0 => format!("{near:#x}{suffix}"),
            8 if near > 0 => format!("0{near:o}{suffix}"),
            // After a minus, another would make a decrement.
            _ if near < 0 && number >= 0 => format!("({near}{suffix})"),
            _ => format!("{near}{suffix}"),
        };
        // The grammar takes the sign of `n-1` for the number's.
        let near =
            [number.checked_add(1), number.checked_sub(1), Some(0), number.max(1).checked_mul(2)];
        return near.into_iter().flatten().map(spell).collect();
    }
    let Ok(number) = digits.trim_end_matches(['f', 'F']).parse::<f64>() else { return Vec::new() };
    let near = [number + 1.0, number - 1.0, 0.0, number * 10.0, number / 10.0];
    near.into_iter().filter(|near| *near >= 0.0).map(|near| format!("{:?}", near as f32)).collect()
}
