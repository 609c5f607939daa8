//! Lines of project files: the unit that is covered, sliced and ranked.

use std::fmt;
use std::path::{Component, Path};

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

/// A path relative to the project, with `/` separators and no `.` or `..`.
pub type FileName = SmolStr;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Location {
    pub file: FileName,
    /// Starts at 1.
    pub line: u32,
}

impl Location {
    pub fn new(file: impl Into<FileName>, line: u32) -> Self {
        Self { file: file.into(), line }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

/// Names `path` within the project at `root`, or gives `None` when it lies outside.
pub fn file_name(root: &Path, path: &Path) -> Option<FileName> {
    let mut parts = Vec::new();
    for component in path.strip_prefix(root).unwrap_or(path).components() {
        match component {
            Component::Normal(part) => parts.push(part.to_str()?),
            Component::CurDir => {}
            Component::ParentDir => drop(parts.pop()?),
            Component::RootDir | Component::Prefix(_) => return None,
        }
    }
    (!parts.is_empty()).then(|| parts.join("/").into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_paths_inside_the_project_get_a_name() {
        let name = |path| file_name(Path::new("/p"), Path::new(path));
        for inside in ["src/a.c", "./src/a.c", "/p/src/a.c", "lib/../src/a.c"] {
            assert_eq!(name(inside).as_deref(), Some("src/a.c"));
        }
        for outside in ["../a.c", "/q/a.c", "/p/../a.c", ""] {
            assert_eq!(name(outside), None);
        }
    }
}
