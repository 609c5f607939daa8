//! The static program dependence graph, and slices of it.
//!
//! Inside, a node is an action: a statement, or one operand of a condition. Outside, everything
//! is said in lines.

mod build;
mod calls;
mod cfg;
mod checks;
mod closure;
mod control;
mod data;
mod definitions;
mod dominators;
mod doom;
#[cfg(target_os = "linux")]
mod failures;
mod judges;
mod library;
mod lines;
mod memory;
mod pointers;
mod program;
mod shape;
mod slice;
#[cfg(test)]
mod tests;
mod values;

#[cfg(target_os = "linux")]
use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

use petgraph::graph::{DiGraph, NodeIndex};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::Serialize;
use smol_str::SmolStr;

#[cfg(target_os = "linux")]
pub use self::closure::graph as graph_of;
#[cfg(target_os = "linux")]
pub use self::control::deciders;
pub use self::definitions::Definitions;
pub use self::doom::Prospect;
pub use self::judges::Judging;
use self::lines::FileIndex;
pub use self::lines::{Dependence, Placement, Placements};
use self::slice::Flat;
pub use self::slice::Request;
use crate::location::{FileName, Location};
use crate::syntax::ir::{Function, Span, Unit};

pub struct Pdg {
    units: Vec<(FileName, Arc<Unit>)>,
    /// Edges run from cause to effect.
    graph: DiGraph<Node, Edge>,
    files: FxHashMap<FileName, FileIndex>,
    outputs: Vec<NodeIndex>,
    /// Made when the first slice is wanted.
    flat: OnceLock<Flat>,
    #[cfg(target_os = "linux")]
    output_guards: OnceLock<HashSet<Location>>,
    definitions: OnceLock<Definitions>,
}

enum Node {
    Code(Code),
    /// Stands between the writers and the readers of shared memory, or of a variable that has many.
    Hub,
}

struct Code {
    unit: usize,
    span: Span,
    statement: Span,
    role: Role,
    prospect: Prospect,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Plain,
    /// A function's header. It defines the parameters.
    Entry,
    /// Runs before the program does, so no test covers it.
    Initializer,
    Jump,
    /// A test can see what it does.
    Output,
    /// It reports that a home-made check has failed. That it was skipped explains nothing.
    Failure,
}

struct Edge {
    kind: EdgeKind,
    via: Option<SmolStr>,
}

/// In order of how much an edge explains.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum EdgeKind {
    Data,
    Return,
    Argument,
    Control,
    Call,
}

impl EdgeKind {
    /// Whether a value travels along the edge; otherwise it decides what runs.
    pub fn carries_data(self) -> bool {
        matches!(self, Self::Data | Self::Return | Self::Argument)
    }
}

impl Pdg {
    pub fn build(units: Vec<(FileName, Arc<Unit>)>) -> Self {
        let program = program::Program::new(&units);
        let judge = |(index, (file, unit)): (usize, &(FileName, Arc<Unit>))| {
            Judging::of(file, unit, &|name| program.is_defined_outside(index, name))
        };
        let mut judging: Vec<_> = units.par_iter().enumerate().map(judge).collect();
        judges::add_framework_headers(&units, &mut judging);
        let graph = build::graph(&program, &judging);
        let files = lines::index(&units, &graph, &judging);
        let is_output = |&node: &NodeIndex| {
            matches!(graph[node], Node::Code(Code { role: Role::Output | Role::Failure, .. }))
        };
        let outputs = graph.node_indices().filter(is_output).collect();
        Self {
            outputs,
            units,
            graph,
            files,
            flat: OnceLock::new(),
            #[cfg(target_os = "linux")]
            output_guards: OnceLock::new(),
            definitions: OnceLock::new(),
        }
    }

    /// Whether the file is a test or somebody else's code, by its path or by what it holds.
    pub fn is_test_code(&self, file: &str) -> bool {
        match self.files.get(file) {
            Some(index) => index.is_test_code,
            None => Judging::of_path(file) == Judging::WholeFile,
        }
    }

    pub fn definitions(&self) -> &Definitions {
        self.definitions.get_or_init(|| Definitions::of(self))
    }

    #[cfg(target_os = "linux")]
    pub fn file_names(&self) -> impl Iterator<Item = &FileName> {
        self.units.iter().map(|(name, _)| name)
    }

    fn functions_at(&self, at: &Location) -> impl Iterator<Item = &Function> {
        let functions = self.unit(&at.file).into_iter().flat_map(|unit| &unit.functions);
        functions.filter(|it| (it.header.first..=it.last_line).contains(&at.line))
    }

    pub fn function_at(&self, at: &Location) -> Option<&str> {
        self.functions_at(at).next().map(|function| function.name.as_str())
    }

    pub fn unit(&self, file: &str) -> Option<&Unit> {
        self.files.get(file).map(|index| &*self.units[index.unit].1)
    }
}
