//! Parameters, variables, members and initializers.

use smol_str::SmolStr;
use tree_sitter::Node;

use super::Lowering;
use crate::syntax::ir::{Field, Place, Root, Step, Stmt, Storage, Type, Value, Variable};
use crate::syntax::tree::{self, Tree};

struct Declarator<'t> {
    name: SmolStr,
    of_type: Type,
    is_function: bool,
    initializer: Option<Node<'t>>,
    sizes: Vec<Node<'t>>,
}

fn declarators<'t>(tree: &Tree, declaration: Node<'t>) -> Vec<Declarator<'t>> {
    let base = tree::field(declaration, "type").unwrap_or(declaration);
    let is_builtin =
        matches!(base.kind(), "primitive_type" | "sized_type_specifier" | "enum_specifier");
    let declarators = tree::fields(declaration, "declarator").into_iter();
    declarators
        .filter_map(|node| declarator(tree, node, base_type(tree.text(base), is_builtin)))
        .collect()
}

pub fn base_type(name: &str, is_builtin: bool) -> Type {
    // `uintptr_t` and its kin may hold addresses.
    let is_base_a_number = is_builtin && name != "void" && !name.ends_with("ptr_t");
    Type { base: name.into(), is_base_a_number, ..Type::default() }
}

fn declarator<'t>(tree: &Tree, mut node: Node<'t>, of_type: Type) -> Option<Declarator<'t>> {
    let mut found = Declarator {
        name: SmolStr::default(),
        of_type,
        is_function: false,
        initializer: None,
        sizes: Vec::new(),
    };
    // The walk goes from the outside in, and what is nearest to the name decides.
    loop {
        match node.kind() {
            "identifier" | "field_identifier" | "type_identifier" | "primitive_type" => {
                found.name = tree.text(node).into();
                return Some(found);
            }
            "init_declarator" => found.initializer = tree::field(node, "value"),
            "function_declarator" => (found.of_type, found.is_function) = (Type::default(), true),
            "pointer_declarator" => {
                (found.of_type, found.is_function) = (pointer_to(found.of_type), false)
            }
            "array_declarator" => {
                found.of_type.dimensions = found.of_type.dimensions.saturating_add(1);
                found.sizes.extend(tree::field(node, "size"));
            }
            _ => {}
        }
        node = tree::field(node, "declarator").or_else(|| tree::children(node).pop())?;
    }
}

fn pointer_to(target: Type) -> Type {
    decayed(Type { stars: target.stars.saturating_add(1), ..target })
}

/// Arrays as the pointers that they become.
fn decayed(array: Type) -> Type {
    Type { stars: array.stars.saturating_add(array.dimensions), dimensions: 0, ..array }
}

pub fn typedefs(tree: &Tree) -> Vec<(SmolStr, Type)> {
    let definitions = tree.captures(&tree::GLOBALS, "typedef", Some(0)).into_iter();
    definitions
        .flat_map(|node| declarators(tree, node))
        .map(|declared| (declared.name, declared.of_type))
        .collect()
}

pub fn fields(tree: &Tree) -> Vec<Field> {
    let mut fields = Vec::new();
    if !tree.may_have_members {
        return fields;
    }
    for (capture, is_in_union) in [("member", false), ("union_member", true)] {
        for member in tree.captures(&tree::FIELDS, capture, None) {
            let declared = declarators(tree, member).into_iter();
            fields.extend(declared.map(|Declarator { name, of_type, .. }| Field {
                name,
                of_type,
                is_in_union,
            }));
        }
    }
    fields
}

impl Lowering<'_> {
    pub(super) fn parameters(&mut self, list: Option<Node>, old_style: &[Node]) {
        let tree = self.tree;
        let old_style: Vec<_> =
            old_style.iter().flat_map(|&node| declarators(tree, node)).collect();
        for parameter in list.map(tree::children).unwrap_or_default() {
            let text = tree.text(parameter);
            if text == "..." {
                self.function.is_variadic = true;
            } else if text != "void" {
                let declared = declarators(tree, parameter).pop();
                // A K&R list holds bare names, which may also have been read as types.
                let found = declared.as_ref().or(old_style.iter().find(|old| old.name == text));
                let name = found.map_or(text.into(), |found| found.name.clone());
                let of_type =
                    found.map_or(base_type("int", true), |found| decayed(found.of_type.clone()));
                self.declare(Variable { name, of_type, storage: Storage::Plain });
                self.function.parameter_count += 1;
            }
        }
    }

    pub(super) fn declaration(&mut self, node: Node) {
        let specifiers = tree::children(node);
        let has = |word| {
            specifiers.iter().any(|&specifier| {
                specifier.kind() == "storage_class_specifier" && self.tree.text(specifier) == word
            })
        };
        let (is_extern, storage) =
            (has("extern"), if has("static") { Storage::Static } else { Storage::Plain });
        let runs_once = self.is_file_scope || storage == Storage::Static;
        for (position, declared) in declarators(self.tree, node).into_iter().enumerate() {
            let Declarator { name, of_type, initializer, sizes, .. } = declared;
            if declared.is_function || (is_extern && initializer.is_none()) {
                self.bind(name.clone(), Root::Global(name));
                continue;
            }
            let place = self.declare(Variable { name, of_type, storage });
            let has_variable_size = sizes.iter().any(|&size| self.mentions_local(size));
            if initializer.is_none() && !has_variable_size {
                continue;
            }
            let written_at = initializer.and_then(|value| value.parent()).filter(|_| position > 0);
            let action = self.action(written_at.unwrap_or(node), |this| {
                sizes.into_iter().for_each(|size| drop(this.value(size)));
                match initializer {
                    Some(value) => this.initialize(place, value),
                    None => this.write(place, Value::Nowhere),
                }
            });
            self.statements.push(if runs_once {
                Stmt::Initialize(action)
            } else {
                Stmt::Do(action)
            });
        }
    }

    fn mentions_local(&self, node: Node) -> bool {
        let text = self.tree.text(node);
        !text.contains("sizeof")
            && text.lines().any(|word| matches!(self.lookup(word).root, Root::Local(_)))
    }

    pub(super) fn initialize(&mut self, place: Place, initializer: Node) {
        if initializer.kind() == "initializer_list" {
            self.write(place.clone(), Value::Nowhere);
        }
        self.initialize_part(place, initializer, true);
    }

    fn initialize_part(&mut self, place: Place, initializer: Node, is_whole: bool) {
        if initializer.kind() != "initializer_list" {
            let value = self.value(initializer);
            // The list as a whole was written already; its members matter only as pointers.
            if is_whole || !matches!(value, Value::Nowhere) {
                self.write(place, value);
            }
            return;
        }
        for item in tree::children(initializer) {
            let (mut member, designators) = (place.clone(), tree::fields(item, "designator"));
            if designators.is_empty() {
                member = member.then(Step::AnyMember);
            }
            for &designator in &designators {
                member = member.then(match (designator.kind(), designator.named_child(0)) {
                    ("field_designator", Some(name)) => Step::Field(self.tree.text(name).into()),
                    _ => Step::AnyMember,
                });
            }
            let value = tree::field(item, "value").filter(|_| !designators.is_empty());
            self.descend(|this| this.initialize_part(member, value.unwrap_or(item), false));
        }
    }

    fn declare(&mut self, variable: Variable) -> Place {
        let name = variable.name.clone();
        let root = match self.is_file_scope {
            true => Root::Global(name.clone()),
            false => Root::Local(self.function.variables.len()),
        };
        self.function.variables.push(variable);
        self.bind(name, root.clone());
        Place { root, path: Vec::new() }
    }

    fn bind(&mut self, name: SmolStr, root: Root) {
        if let Some(scope) = self.scopes.last_mut() {
            scope.insert(name, root);
        }
    }
}
