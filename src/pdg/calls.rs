//! Who calls whom.
//!
//! A call through a pointer may reach any function whose address is taken and whose parameters
//! fit the arguments. A function passed to a library is assumed to be called by it.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::library::{self, Model};
use super::program::{BodyId, Program};
use crate::syntax::ir::{Call, Place, Root, Value};

pub struct Site<'a> {
    pub action: usize,
    pub call: &'a Call,
    pub callees: Vec<BodyId>,
    /// Set when the named function is not in the project; `callees` are then its callbacks.
    pub library: Option<Model>,
    pub is_indirect: bool,
}

/// The call sites of each body.
pub fn sites<'a>(program: &Program<'a>) -> Vec<Vec<Site<'a>>> {
    let address_taken = address_taken(program);
    let declared_noreturn: FxHashSet<_> =
        program.units.iter().flat_map(|(_, unit)| &unit.never_returning).collect();
    let site = |body, action, call: &'a Call| {
        let mut site =
            Site { action, call, callees: Vec::new(), library: None, is_indirect: false };
        if let Some(name) = &call.name {
            site.callees = program.functions_named(body, name);
            if !site.callees.is_empty() {
                return site;
            }
            if !program.is_global_variable(body, name) {
                let mut model = library::model(name);
                model.never_returns |= declared_noreturn.contains(name);
                site.library = Some(model);
                site.callees = call
                    .arguments
                    .iter()
                    .flat_map(|value| functions_in(program, body, value))
                    .collect();
                return site;
            }
        }
        let fits = |&callee: &BodyId| fits(program, body, call, callee);
        Site {
            callees: address_taken.iter().copied().filter(fits).collect(),
            is_indirect: true,
            ..site
        }
    };
    let sites_of = |body| {
        let actions = program.function(body).actions.iter().enumerate();
        let calls =
            actions.flat_map(|(index, action)| action.calls.iter().map(move |call| (index, call)));
        calls.map(|(action, call)| site(body, action, call)).collect()
    };
    (0..program.bodies.len()).map(sites_of).collect()
}

fn fits(program: &Program, body: BodyId, call: &Call, callee: BodyId) -> bool {
    let function = program.function(callee);
    let (given, wanted) = (call.arguments.len(), function.parameter_count);
    let clashes = |(index, argument): (usize, &Value)| {
        let parameter = program.shape(callee, &Place::local(index));
        match argument {
            Value::Nowhere => false,
            Value::AddressOf(_) => parameter.is_number(),
            Value::StoredIn(place) => {
                let argument = program.shape(body, place);
                (argument.is_number() && parameter.is_pointer())
                    || (argument.is_pointer() && parameter.is_number())
            }
        }
    };
    (given == wanted || (function.is_variadic && given > wanted))
        && !(1..=wanted).zip(&call.arguments).any(clashes)
}

fn address_taken(program: &Program) -> BTreeSet<BodyId> {
    let mut taken = BTreeSet::new();
    for body in 0..program.bodies.len() {
        for action in &program.function(body).actions {
            let stored = action.writes.iter().map(|write| &write.value);
            let passed = action.calls.iter().flat_map(|call| &call.arguments);
            taken.extend(stored.chain(passed).flat_map(|value| functions_in(program, body, value)));
        }
    }
    taken
}

fn functions_in(program: &Program, body: BodyId, value: &Value) -> Vec<BodyId> {
    match value {
        Value::StoredIn(place) | Value::AddressOf(place) => match place {
            Place { root: Root::Global(name), path } if path.is_empty() => {
                program.functions_named(body, name)
            }
            _ => Vec::new(),
        },
        Value::Nowhere => Vec::new(),
    }
}
