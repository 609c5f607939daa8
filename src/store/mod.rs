//! The results folder: our files and other tools'.

mod folder;
#[cfg(target_os = "linux")]
mod run;
mod seen;
mod shard;

pub use self::folder::{Entry, Store, list, size};
#[cfg(target_os = "linux")]
pub use self::run::RunFile;
pub use self::shard::Shard;
