//! What was edited between two revisions of the sources, and what follows from that.
//!
//! `diff` finds the hunks, `touched` the statements that they bear on, and `changed` makes evidence
//! of those. `undone` is what came of undoing hunks.
//! `impact` says which tests an edit can affect, and `git` reads a commit.

mod changed;
mod diff;
#[cfg(target_os = "linux")]
mod git;
#[cfg(target_os = "linux")]
mod impact;
mod names;
#[cfg(test)]
mod tests;
mod touched;
mod undone;

pub use self::changed::{CHANGED, by_baseline};
#[cfg(target_os = "linux")]
pub use self::diff::{Diff, Hunk, since};
#[cfg(target_os = "linux")]
pub use self::git::Commit;
#[cfg(target_os = "linux")]
pub use self::impact::Impact;
pub use self::undone::UNDONE;
#[cfg(target_os = "linux")]
pub use self::undone::Undone;
