//! The errors that callers tell apart from the others.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The command line or the configuration is wrong, and the user has to change it.
#[derive(Debug)]
pub struct UsageError(pub String);

impl fmt::Display for UsageError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for UsageError {}

pub fn usage(message: impl Into<String>) -> anyhow::Error {
    UsageError(message.into()).into()
}

/// The project's own build command failed.
#[derive(Debug, Serialize, Deserialize)]
pub struct BuildError {
    pub headline: String,
    /// The first complaint of the compiler or the linker.
    pub cause: Option<String>,
    /// The log from there on, and what to do.
    pub details: String,
    /// All of the log, with the scratch copy's paths made relative to the project.
    pub log: String,
}

impl fmt::Display for BuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n{}", self.headline, self.details)
    }
}

impl std::error::Error for BuildError {}
