//! The graph in terms of lines.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use petgraph::Incoming;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;
use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::SmolStr;

use super::{Code, Edge, EdgeKind, Judging, Node, Pdg, Prospect, Role};
use crate::location::{FileName, Location};
use crate::syntax::ir::{Span, Unit};

/// What a line of a file is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// Part of the statement or condition that starts on this line.
    Statement(u32),
    /// Part of the header of the function that is named on this line.
    Header(u32),
    /// Braces and labels.
    Filler,
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Dependence {
    pub on: Location,
    pub kind: EdgeKind,
    /// The variable or function, as the dependent line names it.
    pub via: Option<SmolStr>,
    /// Where the whole statement starts, which is where a compiler may have put `on`'s code.
    pub statement_line: u32,
}

#[derive(Default)]
pub(super) struct FileIndex {
    pub unit: usize,
    pub is_test_code: bool,
    /// The nodes that start on each line.
    pub nodes: BTreeMap<u32, Vec<NodeIndex>>,
    /// By line, up to the last that is known.
    pub placements: Vec<Placement>,
}

/// What each line of one file is.
#[derive(Clone, Copy)]
pub struct Placements<'a>(&'a [Placement]);

impl Placements<'_> {
    pub fn of(self, line: u32) -> Placement {
        self.0.get(line as usize).copied().unwrap_or(Placement::Unknown)
    }

    /// The line that is ranked for code on `line`; `None` for braces and function headers.
    pub fn statement(self, line: u32) -> Option<u32> {
        match self.of(line) {
            Placement::Statement(first) => Some(first),
            Placement::Unknown => Some(line),
            Placement::Header(_) | Placement::Filler => None,
        }
    }

    /// From this line on, all are unknown.
    pub fn end(self) -> u32 {
        self.0.len() as u32
    }
}

impl FileIndex {
    fn place(&mut self, span: Span, placement: Placement) {
        let lines = span.first as usize..span.last.max(span.first) as usize + 1;
        self.placements.resize(self.placements.len().max(lines.end), Placement::Unknown);
        self.placements[lines].fill(placement);
    }
}

pub(super) fn index(
    units: &[(FileName, Arc<Unit>)],
    graph: &DiGraph<Node, Edge>,
    judging: &[Judging],
) -> FxHashMap<FileName, FileIndex> {
    let mut files: Vec<_> = (0..units.len())
        .map(|unit| FileIndex {
            unit,
            is_test_code: judging[unit] == Judging::WholeFile,
            ..FileIndex::default()
        })
        .collect();
    let mut statements: Vec<Vec<Span>> =
        units.iter().map(|(_, unit)| unit.long_calls.clone()).collect();
    for node in graph.node_indices() {
        let Node::Code(code) = &graph[node] else { continue };
        let file = &mut files[code.unit];
        file.nodes.entry(code.span.first).or_default().push(node);
        if code.role == Role::Entry {
            file.place(code.span, Placement::Header(code.span.first));
        } else {
            statements[code.unit].extend([code.span, code.statement]);
        }
    }
    for (file, mut spans) in files.iter_mut().zip(statements) {
        // Later starts are the inner ones, and they win.
        spans.sort_by_key(|span| (span.first, span.last));
        spans.dedup();
        spans.into_iter().for_each(|span| file.place(span, Placement::Statement(span.first)));
        // Each line of a table is an entry of its own.
        for &line in units[file.unit].1.constants.iter().flat_map(|it| &it.value.lines) {
            file.place(Span { first: line, last: line }, Placement::Statement(line));
        }
        for &line in &units[file.unit].1.filler {
            if Placements(&file.placements).of(line) == Placement::Unknown {
                file.place(Span { first: line, last: line }, Placement::Filler);
            }
        }
    }
    units.iter().map(|(name, _)| name.clone()).zip(files).collect()
}

impl Pdg {
    pub fn placements(&self, file: &str) -> Placements<'_> {
        Placements(self.files.get(file).map_or(&[], |file| &file.placements))
    }

    pub fn placement(&self, file: &str, line: u32) -> Placement {
        self.placements(file).of(line)
    }

    pub fn statement_at(&self, at: &Location) -> Option<Location> {
        Some(Location::new(at.file.clone(), self.placements(&at.file).statement(at.line)?))
    }

    /// The lines within `span` on which a statement or a condition starts.
    pub fn statement_lines(&self, file: &str, span: Span) -> Vec<u32> {
        let starts = (span.first..=span.last)
            .filter(|&line| self.placement(file, line) == Placement::Statement(line));
        starts.collect()
    }

    pub(super) fn code_at(&self, location: &Location) -> impl Iterator<Item = (NodeIndex, &Code)> {
        let line = match self.placement(&location.file, location.line) {
            Placement::Statement(line) | Placement::Header(line) => line,
            Placement::Filler | Placement::Unknown => location.line,
        };
        let nodes = self.files.get(&location.file).and_then(|file| file.nodes.get(&line));
        nodes.into_iter().flatten().filter_map(|&node| Some((node, self.code(node)?)))
    }

    pub(super) fn code(&self, node: NodeIndex) -> Option<&Code> {
        match &self.graph[node] {
            Node::Code(code) => Some(code),
            Node::Hub => None,
        }
    }

    pub(super) fn location(&self, code: &Code) -> Location {
        Location::new(self.units[code.unit].0.clone(), code.span.first)
    }

    /// Whether something on the line is executed, and not just declared.
    pub fn runs_code(&self, location: &Location) -> bool {
        self.code_at(location).any(|(_, code)| code.role != Role::Initializer)
    }

    /// Whether a test can see what this line does.
    pub fn is_output(&self, location: &Location) -> bool {
        self.code_at(location).any(|(_, code)| matches!(code.role, Role::Output | Role::Failure))
    }

    /// A line is doomed if all of its code is.
    pub fn prospect(&self, location: &Location) -> Prospect {
        let code = self.code_at(location).filter(|(_, code)| code.role != Role::Entry);
        let all = Vec::from_iter(code.map(|(_, code)| code.prospect));
        if all.contains(&Prospect::Deciding) {
            Prospect::Deciding
        } else if all.is_empty() || all.contains(&Prospect::Open) {
            Prospect::Open
        } else {
            Prospect::Doomed
        }
    }

    /// The line's direct predecessors, in order.
    ///
    /// A function's header is seen through: its callers pass the parameters and decide whether
    /// its unconditional statements run. A line that feeds itself round a loop is not listed.
    pub fn predecessors(&self, location: &Location) -> Vec<Dependence> {
        self.predecessors_within(location, usize::MAX)
    }

    /// The same without reads of memory that more than `most_writers` statements may write.
    pub fn predecessors_within(&self, location: &Location, most_writers: usize) -> Vec<Dependence> {
        let mut found = BTreeSet::new();
        let here: Vec<_> = self.code_at(location).collect();
        let mut add = |code: &Code, kind, via: &Option<SmolStr>| {
            let on = self.location(code);
            if here.first().is_some_and(|(_, own)| self.location(own) != on) {
                found.insert(Dependence {
                    on,
                    kind,
                    via: via.clone(),
                    statement_line: code.statement.first,
                });
            }
        };
        for edge in here.iter().flat_map(|&(node, _)| self.graph.edges_directed(node, Incoming)) {
            let Edge { kind, via } = edge.weight();
            for (source, code) in self.behind_hubs(edge.source(), most_writers) {
                if code.role != Role::Entry || kind.carries_data() {
                    add(code, *kind, via);
                }
                let calls = self
                    .graph
                    .edges_directed(source, Incoming)
                    .filter(|_| code.role == Role::Entry);
                for (caller, call) in
                    calls.filter_map(|call| Some((self.code(call.source())?, call.weight())))
                {
                    match kind {
                        EdgeKind::Control => add(caller, EdgeKind::Call, &call.via),
                        _ => add(caller, EdgeKind::Argument, via),
                    }
                }
            }
        }
        found.into_iter().collect()
    }

    /// The nodes that give `node` data, or else those that decide whether it runs.
    #[cfg(target_os = "linux")]
    pub(super) fn sources(
        &self,
        node: NodeIndex,
        of_data: bool,
    ) -> impl Iterator<Item = NodeIndex> {
        let edges = self.graph.edges_directed(node, Incoming);
        edges
            .filter(move |edge| edge.weight().kind.carries_data() == of_data)
            .map(|edge| edge.source())
    }

    fn behind_hubs(&self, start: NodeIndex, most: usize) -> Vec<(NodeIndex, &Code)> {
        let causes = |node| self.graph.neighbors_directed(node, Incoming);
        if let Some(code) = self.code(start) {
            return vec![(start, code)];
        }
        // The hubs take turns, as one may have thousands of causes or lead to thousands more.
        let (mut writers, mut seen) = (Vec::new(), FxHashSet::default());
        let mut open = VecDeque::from([causes(start)]);
        while let Some(mut rest) = open.pop_front() {
            let Some(cause) = rest.find(|&cause| seen.insert(cause)) else { continue };
            open.push_back(rest);
            match self.code(cause) {
                None => open.push_back(causes(cause)),
                Some(_) if writers.len() == most => return Vec::new(),
                Some(code) => writers.push((cause, code)),
            }
        }
        writers
    }
}
