//! Joins each function's dependences into one graph.
//!
//! Memory shared between functions would need an edge from every writer to every reader. Hubs
//! keep that linear: writer, hub of the written cell, hub of the read cell, reader.

use petgraph::graph::{DiGraph, NodeIndex};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smol_str::{SmolStr, format_smolstr};

use super::calls::{self, Site};
use super::cfg::{self, Cfg};
use super::checks::Checks;
use super::data::{self, Data, Flow, Origin};
use super::memory::{CellId, Memory, ids};
use super::program::{BodyId, Program};
use super::values::Value;
use super::{Code, Edge, EdgeKind, Judging, Node, Prospect, Role, control, doom};
use crate::syntax::ir::{Place, RESULT};

/// `judging` has an entry for each file.
pub fn graph(program: &Program, judging: &[Judging]) -> DiGraph<Node, Edge> {
    let sites = calls::sites(program);
    let checks = program.bodies.iter().map(|body| {
        let is_judge = judging[body.unit].covers(&body.function.name);
        if is_judge { Checks::of(body.function) } else { Checks::default() }
    });
    let checks: Vec<_> = checks.collect();
    let cfgs = cfg::build_all(program, &sites, &checks);
    let prospects = doom::prospects(program, &sites, &cfgs);
    let memory = Memory::new(program, &sites);
    let within: Vec<_> = (cfgs.par_iter().enumerate())
        .map(|(body, cfg)| {
            let (accesses, returns) = (&memory.accesses[body], !is_main(program, body));
            let data = data::dependences(cfg, &sites[body], accesses, &memory, returns);
            (control::dependences(cfg), data)
        })
        .collect();

    let mut builder = Builder {
        program,
        memory: &memory,
        graph: DiGraph::new(),
        first_node: Vec::new(),
        hubs: FxHashMap::default(),
    };
    for (body, cfg) in cfgs.iter().enumerate() {
        builder.add_nodes(body, cfg, &sites[body], &checks[body], &prospects[body]);
    }
    for (body, (control, Data { flows, merged, escapes })) in within.into_iter().enumerate() {
        for (decider, action) in control {
            builder.add_edge(
                builder.node(body, decider),
                builder.node(body, action),
                EdgeKind::Control,
                None,
            );
        }
        flows.into_iter().for_each(|flow| builder.add_flow(body, flow));
        for (origin, merge) in merged {
            let merge = builder.hub(Hub::Merge(body, merge));
            let source = builder.own_source(body, origin);
            source.into_iter().for_each(|it| builder.add_edge(it, merge, EdgeKind::Data, None));
        }
        for (writer, cell) in escapes {
            builder.add_shared_write(builder.node(body, writer), Hub::Written(cell));
        }
        for &action in &cfgs[body].initializers {
            for &(cell, _) in &memory.accesses[body][action].writes {
                builder.add_shared_write(builder.node(body, action), Hub::Initialized(cell));
            }
        }
        sites[body].iter().for_each(|site| builder.add_call(body, site));
    }
    builder.connect_hubs();
    builder.graph
}

fn is_main(program: &Program, body: BodyId) -> bool {
    program.function(body).name == "main"
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Hub {
    Written(CellId),
    Initialized(CellId),
    /// What any function wrote to memory that this cell overlaps.
    ReadAfterWrites(CellId),
    /// What that memory held when the program started.
    ReadAtStart(CellId),
    /// Where one function's many writes of a cell come together.
    Merge(BodyId, Value),
}

struct Builder<'a> {
    program: &'a Program<'a>,
    memory: &'a Memory,
    graph: DiGraph<Node, Edge>,
    first_node: Vec<usize>,
    hubs: FxHashMap<Hub, NodeIndex>,
}

impl Builder<'_> {
    /// As in the control-flow graph, the entry follows the last action.
    fn node(&self, body: BodyId, action: usize) -> NodeIndex {
        NodeIndex::new(self.first_node[body] + action)
    }

    fn add_nodes(
        &mut self,
        body: BodyId,
        cfg: &Cfg,
        sites: &[Site],
        checks: &Checks,
        prospects: &[Prospect],
    ) {
        let (owner, function) = (&self.program.bodies[body], self.program.function(body));
        let mut roles = vec![
            if owner.is_file_scope { Role::Initializer } else { Role::Plain };
            function.actions.len()
        ];
        for &jump in &cfg.jumps {
            roles[jump] = if is_main(self.program, body) && self.is_return(body, jump) {
                Role::Output
            } else {
                Role::Jump
            };
        }
        for site in
            sites.iter().filter(|site| site.library.as_ref().is_some_and(|model| model.is_output))
        {
            roles[site.action] = Role::Output;
        }
        checks.conditions.iter().for_each(|&action| roles[action] = Role::Output);
        checks.failures.iter().for_each(|&action| roles[action] = Role::Failure);
        cfg.initializers.iter().for_each(|&action| roles[action] = Role::Initializer);
        self.first_node.push(self.graph.node_count());
        for ((action, role), &prospect) in function.actions.iter().zip(roles).zip(prospects) {
            self.graph.add_node(Node::Code(Code {
                unit: owner.unit,
                span: action.span,
                statement: action.statement,
                role,
                prospect,
            }));
        }
        let entry = Code {
            unit: owner.unit,
            span: function.header,
            statement: function.header,
            role: Role::Entry,
            prospect: Prospect::Open,
        };
        self.graph.add_node(Node::Code(entry));
    }

    fn is_return(&self, body: BodyId, action: usize) -> bool {
        let writes = &self.program.function(body).actions[action].writes;
        writes.last().is_some_and(|write| write.place == Place::local(RESULT))
    }

    fn add_edge(&mut self, from: NodeIndex, to: NodeIndex, kind: EdgeKind, via: Option<SmolStr>) {
        self.graph.add_edge(from, to, Edge { kind, via });
    }

    fn hub(&mut self, hub: Hub) -> NodeIndex {
        *self.hubs.entry(hub).or_insert_with(|| self.graph.add_node(Node::Hub))
    }

    fn add_shared_write(&mut self, writer: NodeIndex, hub: Hub) {
        let hub = self.hub(hub);
        self.add_edge(writer, hub, EdgeKind::Data, None);
    }

    /// `None` for what another function wrote.
    fn own_source(&mut self, body: BodyId, origin: Origin) -> Option<NodeIndex> {
        match origin {
            Origin::Action(writer) => Some(self.node(body, writer)),
            Origin::Merge(merge) => Some(self.hub(Hub::Merge(body, merge))),
            Origin::BeforeEntry | Origin::Callee => None,
        }
    }

    fn add_flow(&mut self, body: BodyId, Flow { origin, reader, cell, via }: Flow) {
        let sources = match origin {
            Origin::Action(_) | Origin::Merge(_) => Vec::from_iter(self.own_source(body, origin)),
            Origin::Callee => vec![self.hub(Hub::ReadAfterWrites(cell))],
            Origin::BeforeEntry if is_main(self.program, body) => {
                vec![self.hub(Hub::ReadAtStart(cell))]
            }
            Origin::BeforeEntry => {
                vec![self.hub(Hub::ReadAtStart(cell)), self.hub(Hub::ReadAfterWrites(cell))]
            }
        };
        for source in sources {
            self.add_edge(source, self.node(body, reader), EdgeKind::Data, via.clone());
        }
    }

    fn add_call(&mut self, body: BodyId, site: &Site) {
        let caller = self.node(body, site.action);
        for &callee in &site.callees {
            let function = self.program.function(callee);
            self.add_edge(
                caller,
                self.node(callee, function.actions.len()),
                EdgeKind::Call,
                Some(function.name.clone()),
            );
            // A library uses what its callback returns, whatever happens to its own result.
            if site.call.is_result_used || site.library.is_some() {
                for action in 0..function.actions.len() {
                    if self.is_return(callee, action) {
                        self.add_edge(
                            self.node(callee, action),
                            caller,
                            EdgeKind::Return,
                            Some(format_smolstr!("{}()", function.name)),
                        );
                    }
                }
            }
        }
    }

    fn connect_hubs(&mut self) {
        let mut hubs: Vec<_> = self.hubs.iter().map(|(&hub, &node)| (hub, node)).collect();
        hubs.sort();
        for (hub, node) in hubs {
            let (cell, source): (_, fn(CellId) -> Hub) = match hub {
                Hub::ReadAfterWrites(cell) => (cell, Hub::Written),
                Hub::ReadAtStart(cell) => (cell, Hub::Initialized),
                Hub::Written(_) | Hub::Initialized(_) | Hub::Merge(..) => continue,
            };
            for written in ids(&self.memory.cells[cell].overlapping) {
                if let Some(&source) = self.hubs.get(&source(written)) {
                    self.add_edge(source, node, EdgeKind::Data, None);
                }
            }
        }
    }
}
