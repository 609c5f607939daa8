//! How a test ended, in the detail that slicing needs.

use std::sync::Arc;

use super::{Excerpt, Outcome};
use crate::location::Location;

#[derive(Clone)]
pub struct Verdict {
    pub outcome: Outcome,
    pub message: Option<String>,
    pub mismatch: Option<Mismatch>,
    pub wrong_exit: Option<i32>,
    pub is_assertion: bool,
    /// The line of the assertion that failed, if a framework named it.
    pub assertion: Option<Location>,
}

impl Verdict {
    pub fn plain(outcome: Outcome, message: Option<String>) -> Self {
        Self {
            outcome,
            message,
            mismatch: None,
            wrong_exit: None,
            is_assertion: false,
            assertion: None,
        }
    }
}

/// Where an output first departs from what was expected.
#[derive(Clone)]
pub struct Mismatch {
    /// 1 for stdout, 2 for stderr.
    pub stream: u32,
    pub offset: usize,
    pub expected_length: usize,
    pub found_length: usize,
    pub message: String,
    pub excerpt: Option<Arc<Excerpt>>,
}

impl Mismatch {
    /// For output that announces a failure at `offset`.
    pub fn at(stream: u32, offset: usize, found_length: usize) -> Self {
        let (message, excerpt) = Default::default();
        Self { stream, offset, expected_length: found_length, found_length, message, excerpt }
    }
}
