//! Syntax trees to [`ir`](super::ir): names are bound to their scopes, and every operator that
//! branches becomes a statement of its own.

mod declarations;
mod expressions;
mod statements;

use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use tree_sitter::Node;

use super::ir::{
    Action, Field, Function, Place, RESULT, Root, Span, Stmt, Storage, Type, Unit, Variable,
};
use super::outline::Definition;
use super::repair;
use super::token::Token;
use super::tree::{self, Tree};

/// Code nested deeper than this is left out, so that generated C cannot exhaust the stack.
const DEEPEST_NESTING: usize = 1000;

pub fn function(definition: &Definition, fields: &mut Vec<Field>) -> Function {
    let Definition { name, specifiers, parameters, body, .. } = definition;
    let tokens = [&name.spelling("int f"), parameters.as_slice(), body].concat();
    let mut tree = Tree::parse(&repair::function(&tokens));
    if tree.captures(&tree::FUNCTIONS, "body", Some(1)).is_empty() {
        // Unreadable parameters must not cost the body.
        tree =
            Tree::parse(&repair::function(&[&name.spelling("int f()"), body.as_slice()].concat()));
    }
    let capture = |name| tree.captures(&tree::FUNCTIONS, name, Some(1));
    let mut lowering = Lowering::new(&tree);
    lowering.function.variables[RESULT].of_type = result_type(specifiers);
    lowering.parameters(capture("parameters").first().copied(), &capture("old_style_parameter"));
    // A syntax error can end the function early; its remaining statements then follow it.
    let after_body =
        tree::children(tree.root()).into_iter().filter(|item| item.kind() != "function_definition");
    let items: Vec<_> =
        capture("body").into_iter().take(1).flat_map(tree::children).chain(after_body).collect();
    let statements = lowering.block(|this| items.into_iter().for_each(|item| this.statement(item)));
    fields.extend(declarations::fields(&tree));
    Function {
        name: name.text.clone(),
        is_static: specifiers.iter().any(|token| token.is("static")),
        header: Span { first: name.line, last: body[0].line },
        last_line: body[body.len() - 1].line,
        body: statements,
        is_damaged: lowering.function.is_damaged
            || definition.is_unfinished
            || tree.root().has_error(),
        ..lowering.function
    }
}

fn result_type(specifiers: &[Token]) -> Type {
    let base = specifiers.iter().rfind(|token| token.is_type() || token.is_name());
    let base = base.map_or(("int", true), |base| (base.text.as_str(), base.is_type()));
    let stars = specifiers.iter().filter(|token| token.is("*")).count() as u8;
    Type { stars, ..declarations::base_type(base.0, base.1) }
}

/// Adds what one file-scope declaration declares to `unit`.
pub fn file_scope_declaration(tokens: &[Token], unit: &mut Unit) {
    let tree = Tree::parse(&repair::declaration(tokens));
    let mut lowering = Lowering::new(&tree);
    lowering.function = std::mem::take(&mut unit.file_scope);
    lowering.is_file_scope = true;
    for declaration in tree.captures(&tree::GLOBALS, "declaration", Some(0)) {
        lowering.declaration(declaration);
    }
    unit.file_scope = lowering.function;
    unit.file_scope.body.append(&mut lowering.statements);
    unit.fields.extend(declarations::fields(&tree));
    unit.typedefs.extend(declarations::typedefs(&tree));
}

struct Lowering<'t> {
    tree: &'t Tree,
    function: Function,
    is_file_scope: bool,
    scopes: Vec<FxHashMap<SmolStr, Root>>,
    /// The block being built.
    statements: Vec<Stmt>,
    /// The action being built.
    action: Action,
    /// The lines of the outermost expression being lowered.
    full_expression: Option<Span>,
    depth: usize,
}

impl<'t> Lowering<'t> {
    fn new(tree: &'t Tree) -> Self {
        Self {
            tree,
            function: Function { variables: vec![Variable::default()], ..Function::default() },
            is_file_scope: false,
            scopes: vec![FxHashMap::default()],
            statements: Vec::new(),
            action: Action::default(),
            full_expression: None,
            depth: 0,
        }
    }

    /// Collects the statements that `build` emits.
    fn block(&mut self, build: impl FnOnce(&mut Self)) -> Vec<Stmt> {
        let outer = std::mem::take(&mut self.statements);
        build(self);
        std::mem::replace(&mut self.statements, outer)
    }

    fn scope<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> T {
        self.scopes.push(FxHashMap::default());
        let built = build(self);
        self.scopes.pop();
        built
    }

    /// Makes an action of the reads, writes and calls that `build` records.
    fn action(&mut self, node: Node, build: impl FnOnce(&mut Self)) -> usize {
        let span = self.tree.span(node);
        let action = self.within(node, |this| {
            let statement = this.full_expression.unwrap_or(span);
            let outer = std::mem::replace(
                &mut this.action,
                Action { span, statement, ..Action::default() },
            );
            build(this);
            std::mem::replace(&mut this.action, outer)
        });
        self.function.actions.push(action);
        self.function.actions.len() - 1
    }

    fn emit_action(&mut self, node: Node, build: impl FnOnce(&mut Self)) {
        let action = self.action(node, build);
        self.statements.push(Stmt::Do(action));
    }

    /// Runs `build` with `node` as the full expression, unless it is part of one already.
    fn within<T>(&mut self, node: Node, build: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.full_expression;
        self.full_expression = outer.or(Some(self.tree.span(node)));
        let built = build(self);
        self.full_expression = outer;
        built
    }

    /// Guards each recursive step; `None` means that the code is nested too deeply.
    fn descend<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> Option<T> {
        if self.depth == DEEPEST_NESTING {
            self.function.is_damaged = true;
            return None;
        }
        self.depth += 1;
        let built = build(self);
        self.depth -= 1;
        Some(built)
    }

    fn temporary(&mut self, name: SmolStr) -> usize {
        self.function.variables.push(Variable {
            name,
            storage: Storage::Temporary,
            ..Variable::default()
        });
        self.function.variables.len() - 1
    }

    fn lookup(&self, name: &str) -> Place {
        let bound = self.scopes.iter().rev().find_map(|scope| scope.get(name).cloned());
        Place { root: bound.unwrap_or_else(|| Root::Global(name.into())), path: Vec::new() }
    }
}
