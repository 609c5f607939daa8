//! Where pointers may point: Steensgaard's unification, with members kept apart by name.
//!
//! Memory falls into classes. Whatever one pointer may point to is one class, wherever and
//! whenever it is used.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::graph::DiGraph;
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::SmolStr;

use super::calls::Site;
use super::closure;
use super::program::{BodyId, Program, Var};
use super::shape::Shape;
use crate::syntax::ir::{Place, RESULT, Step, Value};

pub type Class = usize;

/// A class of memory has `Content`, and content has a `Target` and members.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Link {
    Content,
    Target,
    Member(SmolStr),
    AnyMember,
    /// From an array to its elements, which unlike a pointer's target lie inside it.
    Elements,
}

/// A place with its names resolved.
pub struct Resolved {
    pub class: Class,
    /// The variable and the way into it, unless a pointer was followed.
    pub direct: Option<(Var, Vec<Step>)>,
    /// It is one known piece of memory, not some element or union member.
    pub is_exact: bool,
    /// The member that it is, unless members of a union make the name meaningless.
    pub member: Option<SmolStr>,
    pub is_in_union: bool,
    pub shape: Shape,
}

pub struct Pointers<'p> {
    program: &'p Program<'p>,
    classes: UnionFind<Class>,
    links: Vec<BTreeMap<Link, Class>>,
    variables: FxHashMap<Var, Class>,
    address_taken: FxHashSet<Var>,
    address_taken_members: FxHashSet<SmolStr>,
}

impl<'p> Pointers<'p> {
    pub fn solve(program: &'p Program<'p>, sites: &[Vec<Site>]) -> Self {
        let mut this = Self {
            program,
            classes: UnionFind::new_empty(),
            links: Vec::new(),
            variables: FxHashMap::default(),
            address_taken: FxHashSet::default(),
            address_taken_members: FxHashSet::default(),
        };
        for (body, sites) in sites.iter().enumerate() {
            for action in &program.function(body).actions {
                for write in &action.writes {
                    this.assign((body, &write.place), (body, &write.value));
                }
                // Resolving a place creates its classes, which unnamed members must then find.
                action.reads.iter().for_each(|place| drop(this.resolve(body, place)));
            }
            sites.iter().for_each(|site| this.call(body, site));
        }
        this.connect_uncalled(sites);
        this.spread_unnamed_members();
        this
    }

    pub fn is_address_taken(&self, var: &Var) -> bool {
        self.address_taken.contains(var)
    }

    pub fn is_member_address_taken(&self, name: &str) -> bool {
        self.address_taken_members.contains(name)
    }

    pub fn resolve(&mut self, body: BodyId, place: &Place) -> Resolved {
        let (var, shape) = self.program.variable(body, &place.root);
        let class = self.variables.get(&var).copied().unwrap_or_else(|| self.fresh());
        self.variables.insert(var.clone(), class);
        let mut at = Resolved {
            class,
            direct: Some((var, Vec::new())),
            is_exact: true,
            member: None,
            is_in_union: false,
            shape,
        };
        for step in &place.path {
            let content = self.follow(at.class, Link::Content);
            let mut taken = Some(step.clone());
            at.is_in_union &= *step != Step::Deref || at.shape.is_array();
            match step {
                Step::Deref | Step::AnyMember if at.shape.is_array() => {
                    let elements = self.follow(content, Link::Target);
                    let inside = self.follow(at.class, Link::Elements);
                    self.unify(inside, elements);
                    (at.class, at.is_exact, taken) = (elements, false, Some(Step::Deref));
                    at.shape = at.shape.dereferenced();
                }
                Step::Deref => {
                    (at.class, at.direct, at.shape) =
                        (self.follow(content, Link::Target), None, at.shape.dereferenced())
                }
                Step::AnyMember => {
                    (at.class, at.shape) = (self.follow(content, Link::AnyMember), Shape::default())
                }
                Step::Field(name) => {
                    at.shape = self.program.member(body, name);
                    if self.program.is_union_member(name) {
                        at.is_in_union = true;
                    } else {
                        at.class = self.follow(content, Link::Member(name.clone()));
                    }
                }
            }
            if let Some((_, path)) = at.direct.as_mut().filter(|_| !at.is_in_union) {
                path.extend(taken);
            }
        }
        at.is_exact &= at.direct.is_some() && !at.is_in_union;
        if let (Some(Step::Field(name)), false) = (place.path.last(), at.is_in_union) {
            at.member = Some(name.clone());
        }
        at.class = self.classes.find_mut(at.class);
        at
    }

    pub fn canonical(&self, class: Class) -> Class {
        self.classes.find(class)
    }

    /// A path leads from each class to those that lie inside it. Node `i` is class `i`.
    pub fn containment(&self) -> DiGraph<(), ()> {
        let edges = self.links.iter().enumerate().flat_map(|(outer, links)| {
            let inside =
                links.iter().filter(|(link, _)| !matches!(link, Link::Target | Link::AnyMember));
            inside.map(move |(_, &inner)| (outer, self.canonical(inner)))
        });
        closure::graph(self.links.len(), edges)
    }

    fn call(&mut self, body: BodyId, site: &Site) {
        let (arguments, result) = (&site.call.arguments, Place::local(site.call.result));
        if let Some(model) = &site.library {
            if let Some(returned) = model.returns.and_then(|index| arguments.get(index)) {
                self.assign((body, &result), (body, returned));
            }
            if let [to, from, ..] = arguments.as_slice()
                && let (true, Some(to), Some(from)) = (model.copies, to.target(), from.target())
            {
                self.assign((body, &to), (body, &Value::StoredIn(from)));
            }
        }
        for &callee in &site.callees {
            let function = self.program.function(callee);
            // Every block passes through an allocator; following them would make the heap one class.
            let is_allocator =
                ["alloc", "free"].iter().any(|word| function.name.to_lowercase().contains(word));
            let is_block =
                |index: usize| is_allocator && function.variables[index].of_type.base == "void";
            for index in 0..function.parameter_count {
                let parameter = Place::local(index + 1);
                // A library may hand any of its arguments to a callback.
                let given = if site.library.is_some() {
                    arguments
                } else {
                    arguments.get(index..=index).unwrap_or_default()
                };
                if !is_block(index + 1) {
                    given.iter().for_each(|value| self.assign((callee, &parameter), (body, value)));
                }
            }
            if site.library.is_none() && !is_block(RESULT) {
                self.assign((body, &result), (callee, &Value::StoredIn(Place::local(RESULT))));
            }
        }
    }

    /// Callers outside the project may pass the same pointer wherever the type fits.
    fn connect_uncalled(&mut self, sites: &[Vec<Site>]) {
        let called: BTreeSet<_> = sites.iter().flatten().flat_map(|site| &site.callees).collect();
        let mut first_of_type = FxHashMap::default();
        for body in (0..sites.len()).filter(|body| !called.contains(body)) {
            let function = self.program.function(body);
            for index in 1..=function.parameter_count {
                let parameter = &function.variables[index];
                if function.name != "main" {
                    let (other, at) = *first_of_type
                        .entry((&parameter.of_type.base, parameter.of_type.stars))
                        .or_insert((body, index));
                    self.assign(
                        (body, &Place::local(index)),
                        (other, &Value::StoredIn(Place::local(at))),
                    );
                }
            }
        }
    }

    /// A pointer in a positional initializer may belong to any member.
    fn spread_unnamed_members(&mut self) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for content in 0..self.links.len() {
                if let Some(&any) = self.links[content].get(&Link::AnyMember) {
                    let members = self.links[content]
                        .iter()
                        .filter(|(link, _)| matches!(link, Link::Member(_)));
                    for member in members.map(|(_, &member)| member).collect::<Vec<_>>() {
                        let contents = [any, member].map(|class| self.follow(class, Link::Content));
                        changed |= self.unify(contents[0], contents[1]);
                    }
                }
            }
        }
    }

    fn assign(&mut self, (body, place): (BodyId, &Place), (from, value): (BodyId, &Value)) {
        let (Value::StoredIn(source) | Value::AddressOf(source)) = value else {
            return;
        };
        let (to, source) = (self.resolve(body, place), self.resolve(from, source));
        let is_array = source.shape.is_array();
        let is_address = matches!(value, Value::AddressOf(_));
        // Numbers are kept out: indices and lengths would otherwise join unrelated pointers.
        if to.shape.is_number() || (source.shape.is_number() && !is_address) {
            return;
        }
        if is_array || is_address {
            self.address_taken_members.extend(source.member);
            self.address_taken.extend(source.direct.map(|(var, _)| var));
        }
        let content = self.follow(to.class, Link::Content);
        let (ours, theirs) = match is_address && !is_array {
            true => (self.follow(content, Link::Target), source.class),
            false => (content, self.follow(source.class, Link::Content)),
        };
        self.unify(ours, theirs);
        if is_array {
            let (inside, elements) =
                (self.follow(source.class, Link::Elements), self.follow(theirs, Link::Target));
            self.unify(inside, elements);
        }
    }

    fn fresh(&mut self) -> Class {
        self.links.push(BTreeMap::new());
        self.classes.new_set()
    }

    fn follow(&mut self, from: Class, link: Link) -> Class {
        let from = self.classes.find_mut(from);
        let to = self.links[from].get(&link).copied().unwrap_or_else(|| self.fresh());
        self.links[from].insert(link, to);
        self.classes.find_mut(to)
    }

    /// Returns whether the classes were distinct.
    fn unify(&mut self, a: Class, b: Class) -> bool {
        let were_distinct = !self.classes.equiv(a, b);
        let mut pending = vec![(a, b)];
        while let Some((a, b)) = pending.pop() {
            let (a, b) = (self.classes.find_mut(a), self.classes.find_mut(b));
            if self.classes.union(a, b) {
                let (kept, merged) = if self.classes.find_mut(a) == a { (a, b) } else { (b, a) };
                for (link, to) in std::mem::take(&mut self.links[merged]) {
                    pending.extend(self.links[kept].insert(link, to).map(|other| (other, to)));
                }
            }
        }
        were_distinct
    }
}
