//! Telling whether something changed: a file by its stamp, without reading it, and content by its
//! fingerprint.

use std::fs::Metadata;
use std::path::Path;
use std::time::UNIX_EPOCH;

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

pub fn fingerprint(bytes: &[u8]) -> SmolStr {
    blake3::hash(bytes).to_hex()[..20].into()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stamp {
    size: u64,
    modified: u128,
    /// Catches a replacement that kept the size and the modification time.
    inode_change: (u64, i64, i64),
}

impl Stamp {
    /// `None` for a file that is not there.
    pub fn at(path: &Path) -> Option<Self> {
        path.metadata().ok().map(|metadata| Self::of(&metadata))
    }

    pub fn of(metadata: &Metadata) -> Self {
        #[cfg(unix)]
        let inode_change = {
            use std::os::unix::fs::MetadataExt;
            (metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
        };
        #[cfg(not(unix))]
        let inode_change = (0, 0, 0);
        let age = metadata.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        Self { size: metadata.len(), modified: age.unwrap_or_default().as_nanos(), inode_change }
    }
}
