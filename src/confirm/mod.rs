//! Tests suspects by intervention: changes each a little, and sees what the tests then say.
//!
//! `changes` says what to try, `flips` and `trying` try it, `evidence` keeps what came of it, and
//! `findings` turns that into something to rank by.

#[cfg(target_os = "linux")]
mod bench;
mod change;
#[cfg(target_os = "linux")]
pub mod changes;
mod evidence;
mod findings;
mod flip;
#[cfg(target_os = "linux")]
mod flips;
#[cfg(target_os = "linux")]
mod inputs;
#[cfg(target_os = "linux")]
mod inquiry;
#[cfg(target_os = "linux")]
mod outcomes;
#[cfg(target_os = "linux")]
mod schema;
mod stamped;
mod trial;
#[cfg(target_os = "linux")]
mod trying;
#[cfg(target_os = "linux")]
mod undo;
mod words;

pub use self::evidence::has_tried;
#[cfg(target_os = "linux")]
pub use self::evidence::{Trials, retire_outdated};
pub use self::findings::{CHANGED, FLIPPED};
#[cfg(target_os = "linux")]
pub use self::flips::Flipper;
#[cfg(target_os = "linux")]
pub use self::inquiry::Inquiry;
#[cfg(target_os = "linux")]
pub use self::trying::Changed;
#[cfg(target_os = "linux")]
pub use self::undo::Undoer;
#[cfg(target_os = "linux")]
pub use self::words::summary;
