//! Control-flow graphs.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, NodeFiltered, Walker};
use smol_str::SmolStr;

use super::calls::Site;
use super::checks::Checks;
use super::library;
use super::program::Program;
use crate::syntax::ir::{Condition, Function, Stmt, Target};

/// Node `i` is action `i`. The entry and the exit follow, then joins, which stand for no code.
pub struct Cfg {
    pub graph: DiGraph<(), ()>,
    pub entry: NodeIndex,
    pub exit: NodeIndex,
    /// Actions that run before the program starts. They have no edges.
    pub initializers: Vec<usize>,
    /// `break`, `continue`, `goto` and `return`.
    pub jumps: Vec<usize>,
}

/// The graph of each body. A call that never returns leads straight to the exit.
///
/// A failed check is taken to go on, as `assert` is. Otherwise all that follows a check would
/// depend on it.
pub fn build_all(program: &Program, sites: &[Vec<Site>], checks: &[Checks]) -> Vec<Cfg> {
    let bodies = program.bodies.iter().zip(checks);
    let mut cfgs: Vec<_> = bodies.map(|(body, checks)| Cfg::new(body.function, checks)).collect();
    let mut never_returns = vec![false; cfgs.len()];
    let stops = |body: usize, never_returns: &[bool]| -> Vec<NodeIndex> {
        let stops = sites[body].iter().filter(|site| match &site.library {
            Some(model) => model.never_returns || library::fails(site.call),
            None => !site.is_indirect && site.callees.iter().all(|&callee| never_returns[callee]),
        });
        let stops = stops.filter(|site| !checks[body].is_failure(site.action));
        stops.map(|site| NodeIndex::new(site.action)).collect()
    };
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (body, cfg) in cfgs.iter().enumerate() {
            if !never_returns[body]
                && !program.function(body).is_damaged
                && !cfg.can_return(&stops(body, &never_returns))
            {
                never_returns[body] = true;
                changed = true;
            }
        }
    }
    for (body, cfg) in cfgs.iter_mut().enumerate() {
        for stop in stops(body, &never_returns) {
            while let Some(edge) = cfg.graph.first_edge(stop, petgraph::Outgoing) {
                cfg.graph.remove_edge(edge);
            }
            cfg.graph.add_edge(stop, cfg.exit, ());
        }
    }
    cfgs
}

impl Cfg {
    fn new(function: &Function, checks: &Checks) -> Self {
        let mut graph = DiGraph::new();
        for _ in &function.actions {
            graph.add_node(());
        }
        let (entry, exit) = (graph.add_node(()), graph.add_node(()));
        let mut builder = Builder {
            cfg: Cfg { graph, entry, exit, initializers: Vec::new(), jumps: Vec::new() },
            checks,
            labels: BTreeMap::new(),
            computed_gotos: Vec::new(),
        };
        let outside = Enclosing { on_break: exit, on_continue: exit, switch: None };
        let first = builder.block(&function.body, exit, outside);
        builder.link(entry, first);
        let labels: Vec<_> = builder.labels.values().copied().collect();
        for goto in std::mem::take(&mut builder.computed_gotos) {
            labels.iter().for_each(|&label| builder.link(goto, label));
        }
        builder.cfg
    }

    fn can_return(&self, stops: &[NodeIndex]) -> bool {
        let stops = FixedBitSet::from_iter(stops.iter().map(|stop| stop.index()));
        let passable = NodeFiltered::from_fn(&self.graph, |node| !stops.contains(node.index()));
        Dfs::new(&passable, self.entry).iter(&passable).any(|node| node == self.exit)
    }

    pub fn is_join(&self, node: NodeIndex) -> bool {
        node > self.exit
    }
}

#[derive(Clone, Copy)]
struct Enclosing {
    on_break: NodeIndex,
    on_continue: NodeIndex,
    /// The switch, and the join to which it goes when no case matches.
    switch: Option<(NodeIndex, NodeIndex)>,
}

/// Builds backwards: each method takes the node that follows and returns the one that starts.
struct Builder<'a> {
    checks: &'a Checks,
    cfg: Cfg,
    labels: BTreeMap<SmolStr, NodeIndex>,
    computed_gotos: Vec<NodeIndex>,
}

impl Builder<'_> {
    fn link(&mut self, from: NodeIndex, to: NodeIndex) {
        self.cfg.graph.add_edge(from, to, ());
    }

    fn join(&mut self) -> NodeIndex {
        self.cfg.graph.add_node(())
    }

    fn label(&mut self, name: &SmolStr) -> NodeIndex {
        *self.labels.entry(name.clone()).or_insert_with(|| self.cfg.graph.add_node(()))
    }

    fn before(&mut self, node: NodeIndex, next: NodeIndex) -> NodeIndex {
        self.link(node, next);
        node
    }

    fn block(&mut self, block: &[Stmt], next: NodeIndex, enclosing: Enclosing) -> NodeIndex {
        block.iter().rev().fold(next, |next, statement| self.statement(statement, next, enclosing))
    }

    fn statement(&mut self, statement: &Stmt, next: NodeIndex, enclosing: Enclosing) -> NodeIndex {
        match statement {
            Stmt::Do(action) => self.before(NodeIndex::new(*action), next),
            Stmt::Initialize(action) => {
                self.cfg.initializers.push(*action);
                next
            }
            Stmt::If(condition, then, otherwise) => {
                let arms = [then, otherwise].map(|arm| self.block(arm, next, enclosing));
                self.condition(condition, arms, enclosing)
            }
            Stmt::Loop { condition, tests_first, body, step } => {
                let top = self.join();
                let test = self.condition(condition, [top, next], enclosing);
                let on_continue = self.block(step, test, enclosing);
                let body = self.block(
                    body,
                    on_continue,
                    Enclosing { on_break: next, on_continue, ..enclosing },
                );
                self.link(top, body);
                if *tests_first { test } else { top }
            }
            Stmt::Switch(action, body) => {
                let (switch, unmatched) = (NodeIndex::new(*action), self.join());
                self.block(
                    body,
                    next,
                    Enclosing { on_break: next, switch: Some((switch, unmatched)), ..enclosing },
                );
                if self.cfg.graph.neighbors(unmatched).next().is_none() {
                    self.link(unmatched, next);
                }
                self.before(switch, unmatched)
            }
            Stmt::Case { is_default } => {
                if let Some((switch, unmatched)) = enclosing.switch {
                    self.link(if *is_default { unmatched } else { switch }, next);
                }
                next
            }
            Stmt::Label(name) => {
                let label = self.label(name);
                self.before(label, next)
            }
            Stmt::Jump(action, Target::Return | Target::Label(_))
                if self.checks.is_failure(*action) =>
            {
                self.before(NodeIndex::new(*action), next)
            }
            Stmt::Jump(action, target) => self.jump(*action, target, enclosing),
            Stmt::Alternatives(arms) => {
                let choice = self.join();
                for arm in arms {
                    let first = self.block(arm, next, enclosing);
                    self.link(choice, first);
                }
                choice
            }
        }
    }

    fn jump(&mut self, action: usize, target: &Target, enclosing: Enclosing) -> NodeIndex {
        let node = NodeIndex::new(action);
        self.cfg.jumps.push(action);
        let target = match target {
            Target::Return => self.cfg.exit,
            Target::Break => enclosing.on_break,
            Target::Continue => enclosing.on_continue,
            Target::Label(name) => self.label(name),
            Target::AnyLabel => {
                self.computed_gotos.push(node);
                return node;
            }
        };
        self.before(node, target)
    }

    fn condition(
        &mut self,
        condition: &Condition,
        [yes, no]: [NodeIndex; 2],
        enclosing: Enclosing,
    ) -> NodeIndex {
        match condition {
            Condition::Constant(true) => yes,
            Condition::Constant(false) => no,
            Condition::Not(inner) => self.condition(inner, [no, yes], enclosing),
            Condition::And(left, right) => {
                let right = self.condition(right, [yes, no], enclosing);
                self.condition(left, [right, no], enclosing)
            }
            Condition::Or(left, right) => {
                let right = self.condition(right, [yes, no], enclosing);
                self.condition(left, [yes, right], enclosing)
            }
            Condition::Test(first, action) => {
                let test = NodeIndex::new(*action);
                self.link(test, yes);
                self.link(test, no);
                self.block(first, test, enclosing)
            }
        }
    }
}
