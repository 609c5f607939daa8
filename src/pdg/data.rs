//! Data dependence within one function, from reaching definitions.
//!
//! Besides its own writes, a function has two stand-in definitions for each shared cell that it
//! reads: what the cell held on entry, and what a callee left in it.

use std::collections::BTreeSet;

use roaring::{MultiOps, RoaringBitmap};
use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::SmolStr;

use super::calls::Site;
use super::cfg::Cfg;
use super::memory::{Accesses, CellId, Memory, ids};
use super::program::Var;
use super::values::{Event, Value, Values, Variable};
use crate::syntax::ir::Step;

/// A read that more writes of one cell may reach gets them through merges, which reads share.
pub const MOST_LISTED: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    Action(usize),
    BeforeEntry,
    Callee,
    Merge(Value),
}

pub struct Flow {
    pub origin: Origin,
    pub reader: usize,
    pub cell: CellId,
    pub via: Option<SmolStr>,
}

#[derive(Default)]
pub struct Data {
    pub flows: Vec<Flow>,
    /// The actions and the merges that go into each merge.
    pub merged: Vec<(Origin, Value)>,
    /// The writes that code outside this call may read: each one's action and cell.
    pub escapes: BTreeSet<(usize, CellId)>,
}

/// Each kind of a cell's definitions is followed as a variable of its own.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Kind {
    Written,
    BeforeEntry,
    Callee,
}

/// The sites that call the same functions.
struct Calls {
    actions: Vec<usize>,
    returns_twice: bool,
    changed: RoaringBitmap,
    observed: RoaringBitmap,
}

struct Reaching<'a> {
    cfg: &'a Cfg,
    memory: &'a Memory,
    calls: Vec<Calls>,
    written: RoaringBitmap,
    /// The actions that write each cell, in order.
    writers: FxHashMap<CellId, Vec<usize>>,
    /// The actions that surely replace a variable, or a part of one.
    replacers: FxHashMap<(&'a Var, &'a [Step]), Vec<usize>>,
    /// The actions whose callees may change each cell.
    changers: FxHashMap<CellId, FxHashSet<usize>>,
    values: Values<(Origin, CellId)>,
    variables: FxHashMap<(Kind, CellId), Variable<(Origin, CellId)>>,
}

/// `returns_to_program` is false for `main`, whose last writes nobody reads.
pub fn dependences(
    cfg: &Cfg,
    sites: &[Site],
    accesses: &[Accesses],
    memory: &Memory,
    returns_to_program: bool,
) -> Data {
    let mut reaching = Reaching::new(cfg, sites, accesses, memory);
    let escapes = reaching.escapes(returns_to_program);
    let using = sites.iter().filter(|site| site.call.is_result_used);
    let uses_result = FxHashSet::from_iter(using.map(|site| site.action));
    let mut reads = Vec::new();
    for (reader, accesses) in accesses.iter().enumerate() {
        for (cell, via) in accesses.reads.iter().collect::<BTreeSet<_>>() {
            let values = reaching.read(*cell, reader);
            // In `f() + x` the read may follow the call.
            let is_beside = uses_result.contains(&reader)
                && reaching.changers.get(cell).is_some_and(|it| it.contains(&reader));
            reads.push((reader, *cell, via, values, is_beside));
        }
    }

    let (values, mut data) = (reaching.values, Data { escapes, ..Data::default() });
    let (listed, mut crowded) = (values.definitions(MOST_LISTED), Vec::new());
    for (reader, cell, via, read, is_beside) in reads {
        let mut origins = Vec::from_iter(is_beside.then_some(Origin::Callee));
        for value in read {
            match &listed[value.index()] {
                Some(definitions) => origins.extend(definitions.iter().map(|it| it.0)),
                None => {
                    origins.push(Origin::Merge(value));
                    crowded.push(value);
                }
            }
        }
        origins.sort();
        origins.dedup();
        let flow = |origin| Flow { origin, reader, cell, via: via.clone() };
        data.flows.extend(origins.into_iter().map(flow));
    }
    for merge in values.behind(crowded) {
        let inputs = values.graph.neighbors(merge).map(Origin::Merge);
        let own = values.graph[merge].map(|it| it.0);
        data.merged.extend(inputs.chain(own).map(|origin| (origin, merge)));
    }
    data
}

impl<'a> Reaching<'a> {
    fn new(cfg: &'a Cfg, sites: &[Site], accesses: &[Accesses], memory: &'a Memory) -> Self {
        let (mut writers, mut replacers) =
            (FxHashMap::<_, Vec<_>>::default(), FxHashMap::<_, Vec<_>>::default());
        for (action, accesses) in accesses.iter().enumerate() {
            for &(cell, is_exact) in &accesses.writes {
                writers.entry(cell).or_default().push(action);
                if let Some(place) = memory.cells[cell].direct().filter(|_| is_exact) {
                    replacers.entry(place).or_default().push(action);
                }
            }
        }
        Self {
            cfg,
            memory,
            calls: Calls::of(sites, memory),
            written: writers.keys().map(|&cell| cell as u32).collect(),
            writers,
            replacers,
            changers: FxHashMap::default(),
            values: Values::new(&cfg.graph, cfg.entry),
            variables: FxHashMap::default(),
        }
    }

    /// What the `reader` may find in the cell, and in those that overlap it.
    fn read(&mut self, cell: CellId, reader: usize) -> Vec<Value> {
        let own = &self.memory.cells[cell];
        let mut written = &own.overlapping & &self.written;
        written.extend(Some(cell as u32).filter(|&it| self.written.contains(it)));
        let stand_ins = [(Kind::BeforeEntry, !own.is_automatic), (Kind::Callee, true)];
        let stand_ins = stand_ins.into_iter().filter(|it| own.is_shared && it.1);
        let variables = ids(&written).map(|it| (Kind::Written, it));
        (variables.chain(stand_ins.map(|(kind, _)| (kind, cell))))
            .filter_map(|(kind, cell)| self.value(kind, cell, reader))
            .collect()
    }

    fn value(&mut self, kind: Kind, cell: CellId, node: usize) -> Option<Value> {
        if !self.variables.contains_key(&(kind, cell)) {
            let events = self.events(kind, cell);
            self.variables.insert((kind, cell), self.values.variable(events.into_iter()));
        }
        self.values.at(self.variables.get_mut(&(kind, cell))?, node)
    }

    fn events(&mut self, kind: Kind, cell: CellId) -> Vec<Event<(Origin, CellId)>> {
        let own = &self.memory.cells[cell];
        // Replacing a variable or a part of one replaces all the cells within that.
        let around = (own.direct().into_iter())
            .flat_map(|(var, path)| (0..=path.len()).map(move |length| (var, &path[..length])));
        let replacers = around.filter_map(|place| self.replacers.get(&place)).flatten();
        let ends = replacers.map(|&node| Event { node, definition: None, replaces: true });
        let define =
            |node, origin| Event { node, definition: Some((origin, cell)), replaces: false };
        match kind {
            Kind::Written => {
                let writes = self.writers[&cell].iter().map(|&it| define(it, Origin::Action(it)));
                ends.chain(writes).collect()
            }
            Kind::BeforeEntry => {
                ends.chain([define(self.cfg.entry.index(), Origin::BeforeEntry)]).collect()
            }
            Kind::Callee => {
                let changing = (self.calls.iter())
                    .filter(|it| it.returns_twice || !it.changed.is_disjoint(&own.overlapping));
                let changers = self.changers.entry(cell).or_default();
                changers.extend(changing.flat_map(|it| &it.actions));
                // In `x = f()` the write to `x` comes last, so it outlives what `f` left there.
                changers.iter().map(|&it| define(it, Origin::Callee)).chain(ends).collect()
            }
        }
    }

    fn escapes(&mut self, returns_to_program: bool) -> BTreeSet<(usize, CellId)> {
        let cells = &self.memory.cells;
        let shared: RoaringBitmap =
            self.written.iter().filter(|&it| cells[it as usize].is_shared).collect();
        let lasting = ids(&shared).filter(|&it| returns_to_program && !cells[it].is_automatic);
        let mut seen = Vec::from_iter(lasting.map(|cell| (self.cfg.exit.index(), cell)));
        let mut escapes = BTreeSet::new();
        for calls in &self.calls {
            for cell in ids(&(&calls.observed & &shared)) {
                let at_calls = calls.actions.iter().map(|&action| (action, cell));
                let writers = &self.writers[&cell];
                escapes.extend(at_calls.clone().filter(|it| writers.binary_search(&it.0).is_ok()));
                seen.extend(at_calls);
            }
        }
        let values = seen.into_iter().filter_map(|(at, cell)| self.value(Kind::Written, cell, at));
        let values = Vec::from_iter(values);
        for value in self.values.behind(values) {
            if let Some((Origin::Action(writer), cell)) = self.values.graph[value] {
                escapes.insert((writer, cell));
            }
        }
        escapes
    }
}

impl Calls {
    fn of(sites: &[Site], memory: &Memory) -> Vec<Self> {
        let mut alike = FxHashMap::<_, Vec<_>>::default();
        for site in sites {
            let returns_twice = site.library.as_ref().is_some_and(|model| model.returns_twice);
            alike.entry((&site.callees, returns_twice)).or_default().push(site.action);
        }
        let calls = alike.into_iter().map(|((callees, returns_twice), actions)| {
            let [changed, observed] = [&memory.changed_by, &memory.observed_by]
                .map(|by_body| callees.iter().map(|&callee| &by_body[callee]).union());
            Self { actions, returns_twice, changed, observed }
        });
        calls.collect()
    }
}
