//! The parts of the `default` method.

/// What the method can do without, which is how each part's worth is measured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Clue {
    Branches,
    Equalities,
    Slices,
    Potential,
    /// Every failing test executed it.
    Presence,
    Operators,
    Distance,
    /// It first ran shortly before the failure.
    Recency,
    /// It last ran shortly before the failing test ended.
    Lateness,
    /// It read a value from a statement that goes with failure.
    Input,
    Function,
    Groups,
    /// What runs only once a test has gone wrong counts for less.
    Aftermath,
    /// The findings of the kind with this name.
    Findings(&'static str),
}

impl Clue {
    /// Those that the test results and the sources give.
    pub const BUILT_IN: [Self; 13] = [
        Self::Branches,
        Self::Equalities,
        Self::Slices,
        Self::Potential,
        Self::Presence,
        Self::Operators,
        Self::Distance,
        Self::Recency,
        Self::Lateness,
        Self::Input,
        Self::Function,
        Self::Groups,
        Self::Aftermath,
    ];
}
