//! What the sources say of where a failure showed, and of what earlier cases left behind.

use std::collections::BTreeSet;

use super::{EdgeKind, Pdg, Placement, Prospect, Role, library};
use crate::location::Location;
use crate::packed::Lines;
use crate::syntax::ir::{Action, Function, Root, Storage};

/// With more writers than this, a read says nothing of any.
const MOST_WRITERS: usize = 50;

impl Pdg {
    /// Whether it reports that a home-made check has failed, and nothing else starts on its line.
    pub fn reports_failure(&self, at: &Location) -> bool {
        let mut roles = self.code_at(at).map(|(_, code)| code.role).peekable();
        roles.peek().is_some() && roles.all(|role| role == Role::Failure)
    }

    /// Whether the line is no more than a brace, a label, a jump or a `while (1)`.
    pub fn only_jumps(&self, at: &Location) -> bool {
        match self.placement(&at.file, at.line) {
            Placement::Filler => true,
            Placement::Statement(_) => self.code_at(at).all(|(_, code)| code.role == Role::Jump),
            Placement::Unknown => self.function_at(at).is_some(),
            Placement::Header(_) => false,
        }
    }

    /// The statements that gave a run its failing exit status, if they are plain to see. `last` is
    /// the line that ran last.
    pub fn failing_exits(&self, covered: &Lines, last: &Location) -> Lines {
        let here: BTreeSet<_> = covered.locations().filter(|at| at.file == last.file).collect();
        let ended_in = self.statement_at(last);
        let mut exits = Vec::new();
        for function in self.functions_at(last) {
            for action in &function.actions {
                let at = Location::new(last.file.clone(), action.span.first);
                let is_alone = || self.code_at(&at).count() == 1;
                let has_failed = match action.calls.iter().any(library::fails) {
                    true => ended_in.as_ref() == Some(&at),
                    false => action.returns_failure && function.name == "main" && is_alone(),
                };
                exits.extend((has_failed && here.contains(&at)).then_some(at));
            }
        }
        let tests = covered.files().filter(|(file, _)| self.is_test_code(file));
        let lines = tests.flat_map(|(file, lines)| lines.map(move |line| file.at(line)));
        lines.filter(|at| self.reports_failure(at)).chain(exits).collect()
    }

    /// The branches that sent a run into code that gives up. `ends` are lines of that code, and
    /// those where the failure showed.
    pub fn fatal_checks(&self, covered: &Lines, ends: &[Location]) -> BTreeSet<Location> {
        let run: BTreeSet<_> =
            covered.locations().filter_map(|at| self.statement_at(&at)).collect();
        let has_doom =
            |at: &Location| self.code_at(at).any(|(_, code)| code.prospect == Prospect::Doomed);
        let ends = ends.iter().filter_map(|at| self.statement_at(at)).filter(has_doom);
        let mut pending = Vec::from_iter(ends);
        let mut found = BTreeSet::from_iter(pending.clone());
        while let Some(at) = pending.pop() {
            let causes = self.predecessors_within(&at, 0).into_iter();
            let causes = causes.filter(|it| !it.kind.carries_data() && run.contains(&it.on));
            for cause in causes.filter(|_| self.prospect(&at) != Prospect::Deciding) {
                if found.insert(cause.on.clone()) && has_doom(&cause.on) {
                    pending.push(cause.on);
                }
            }
        }
        found.retain(|at| self.prospect(at) == Prospect::Deciding);
        found
    }

    /// Those of the `earlier` lines that set a variable with static storage which the slice reads.
    pub fn left_behind(&self, slice: &Lines, earlier: &BTreeSet<Location>) -> Vec<Location> {
        let lasts = |function: &Function, action: &Action| {
            action.writes.iter().any(|write| match write.place.root {
                Root::Global(_) => true,
                Root::Local(index) => function.variables[index].storage == Storage::Static,
            })
        };
        let sets_static = |at: &Location| {
            self.functions_at(at).any(|function| {
                function.actions.iter().any(|it| it.span.first == at.line && lasts(function, it))
            })
        };
        let readers = slice.locations().filter(|at| !self.is_test_code(&at.file));
        let causes = readers.flat_map(|at| self.predecessors_within(&at, MOST_WRITERS));
        let writers = causes.filter(|it| it.kind == EdgeKind::Data && earlier.contains(&it.on));
        BTreeSet::from_iter(writers.map(|it| it.on)).into_iter().filter(sets_static).collect()
    }
}
