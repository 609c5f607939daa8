//! How much of a command is traced.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use crate::results::Functions;
use crate::threads;

#[derive(Clone, Default)]
pub struct Allowance {
    /// A run that executes more branches gives only the cases that had ended by then.
    pub most_branches: Option<u64>,
    /// It is one test, and likely to fail, so it runs to its end and is kept if it does fail.
    pub may_overrun: bool,
    pub pool: Option<Arc<Pool>>,
    /// They return at once, with 0 or 1.
    pub skipped: Arc<Functions>,
    /// No program need start after this segment.
    pub last_segment: Option<u64>,
}

/// Branches that commands draw on in a fixed order, whatever order they end in.
pub struct Pool {
    places: HashMap<String, usize>,
    state: Mutex<State>,
}

struct State {
    /// After the commands before the place `settled`.
    left: u64,
    settled: usize,
    /// By place: what later ones have drawn.
    drawn: HashMap<usize, u64>,
}

impl Pool {
    pub fn new<'a>(size: u64, commands: impl Iterator<Item = &'a str>) -> Self {
        let state = State { left: size, settled: 0, drawn: HashMap::new() };
        Self { places: commands.map(str::to_owned).zip(0..).collect(), state: state.into() }
    }

    /// It may change its mind about one that started before all those ahead of it had ended.
    pub fn admits(&self, command: &str) -> bool {
        let state = threads::lock(&self.state);
        state.left > 0 || self.places.get(command).is_none_or(|&place| place < state.settled)
    }

    pub fn draw(&self, command: &str, branches: u64) {
        let State { left, settled, drawn } = &mut *threads::lock(&self.state);
        drawn.extend(self.places.get(command).map(|&place| (place, branches)));
        while let Some(branches) = drawn.remove(settled).filter(|_| *left > 0) {
            (*left, *settled) = (left.saturating_sub(branches), *settled + 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_same_commands_are_admitted_in_whatever_order_they_end() {
        let mut commands = [("a", 4), ("b", 0), ("c", 7), ("d", 1), ("e", 20)];
        let (names, mut random) = (commands.map(|it| it.0), fastrand::Rng::with_seed(1));
        for _ in 0..30 {
            let pool = Pool::new(10, names.into_iter());
            commands.iter().for_each(|&(name, branches)| pool.draw(name, branches));
            assert_eq!(names.map(|name| pool.admits(name)), [true, true, true, false, false]);
            assert!(pool.admits("outside"));
            random.shuffle(&mut commands);
        }
    }
}
