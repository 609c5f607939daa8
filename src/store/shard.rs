//! Splitting a suite between machines.

use serde::{Deserialize, Serialize};

/// One of several jobs that split a suite between them.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Shard {
    /// From 1.
    pub number: usize,
    pub count: usize,
}

#[cfg(target_os = "linux")]
impl Shard {
    pub fn parse(text: &str) -> Result<Self, String> {
        let shard = text.split_once('/').and_then(|(number, count)| {
            Some(Self { number: number.parse().ok()?, count: count.parse().ok()? })
        });
        shard
            .filter(|shard| (1..=shard.count).contains(&shard.number))
            .ok_or_else(|| "expected I/N with I from 1 to N, such as 2/3".to_owned())
    }

    /// Whether the test at this place in the suite is this shard's.
    pub fn holds(self, index: usize) -> bool {
        index % self.count + 1 == self.number
    }
}
