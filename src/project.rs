//! Where a project is, and where the tool keeps its files within it.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::error::usage;
use crate::location::{FileName, file_name};

pub const CONFIG_FILE: &str = "inforence.toml";
pub const STATE_FOLDER: &str = ".inforence";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Project {
    /// Absolute, with symbolic links resolved.
    pub root: PathBuf,
}

impl Project {
    pub fn at(folder: &Path) -> Result<Self> {
        match folder.canonicalize() {
            Ok(root) if root.is_dir() => Ok(Self { root }),
            Ok(_) => Err(usage(format!(
                "{} is not a folder; name the project's folder",
                folder.display()
            ))),
            Err(cause) => {
                Err(usage(format!("cannot open the project {}: {cause}", folder.display())))
            }
        }
    }

    /// The nearest folder upward with a configuration, else `start` itself.
    pub fn around(start: &Path) -> Result<Self> {
        let start = Self::at(start)?;
        let configured = start.root.ancestors().find(|folder| folder.join(CONFIG_FILE).is_file());
        Ok(configured.map_or_else(|| start.clone(), |root| Self { root: root.to_owned() }))
    }

    pub fn state(&self) -> PathBuf {
        self.root.join(STATE_FOLDER)
    }

    pub fn results(&self) -> PathBuf {
        self.state().join("results")
    }

    /// Holds what is known of the sources that results are about.
    pub fn revisions(&self) -> PathBuf {
        self.state().join("revisions")
    }

    /// Creates the state folder, which keeps itself out of git.
    pub fn create_state(&self) -> Result<()> {
        let create = || {
            fs::create_dir_all(self.results())?;
            let ignore = self.state().join(".gitignore");
            let is_written = ignore.metadata().is_ok_and(|file| file.len() > 0);
            if is_written { Ok(()) } else { fs::write(ignore, "*\n") }
        };
        create().with_context(|| {
            format!(
                "cannot write to {}; check its permissions and the free space",
                self.state().display()
            )
        })
    }
}

/// Replaces a file in one step, so that readers and crashes see the old or the new content.
pub fn write_atomically(path: &Path, content: &[u8]) -> Result<()> {
    replace_file(path, |file| file.write_all(content))
}

/// The same for content that `fill` writes piece by piece.
pub fn replace_file(path: &Path, fill: impl FnOnce(&mut fs::File) -> io::Result<()>) -> Result<()> {
    let write = || -> io::Result<()> {
        let (mut builder, prefix) = (tempfile::Builder::new(), draft_prefix(path));
        builder.prefix(&prefix).suffix(".tmp");
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let mut file = builder.tempfile_in(path.parent().unwrap_or(Path::new(".")))?;
        fill(file.as_file_mut())?;
        file.persist(path)?;
        Ok(())
    };
    write().with_context(|| {
        format!(
            "cannot write {}; check its folder's permissions and the free space",
            path.display()
        )
    })
}

fn draft_prefix(path: &Path) -> String {
    format!(".{}.", path.file_name().unwrap_or_default().to_string_lossy())
}

/// Deletes what killed writers of this file left behind. No other may be at work.
#[cfg(target_os = "linux")]
pub fn remove_drafts(path: &Path) {
    let (prefix, beside) = (draft_prefix(path), path.parent().into_iter().flat_map(fs::read_dir));
    let is_draft = |name: &str| name.starts_with(&prefix) && name.ends_with(".tmp");
    let drafts =
        beside.flatten().flatten().filter(|it| is_draft(&it.file_name().to_string_lossy()));
    drafts.for_each(|draft| drop(fs::remove_file(draft.path())));
}

/// Whether this process's stdout or stderr goes to the file.
#[cfg(target_os = "linux")]
pub fn is_own_output(path: &Path) -> bool {
    static OUTPUT: std::sync::LazyLock<[Option<PathBuf>; 2]> = std::sync::LazyLock::new(|| {
        ["/proc/self/fd/1", "/proc/self/fd/2"].map(|it| fs::read_link(it).ok())
    });
    OUTPUT.iter().flatten().any(|output| output == path)
}

/// Through the files that git would see, alike on every machine.
pub fn walk(root: &Path) -> ignore::WalkBuilder {
    let mut walk = ignore::WalkBuilder::new(root);
    walk.parents(false).git_global(false).require_git(false);
    walk
}

/// The plain files that git would see, outside build folders.
pub fn files(root: &Path) -> impl Iterator<Item = FileName> {
    let mut walk = walk(root);
    walk.filter_entry(|entry| {
        !(entry.file_type().is_some_and(|kind| kind.is_dir()) && is_build_folder(entry.path()))
    });
    let entries = walk.build().flatten();
    let files = entries.filter(|entry| entry.file_type().is_some_and(|kind| kind.is_file()));
    files.filter_map(move |entry| file_name(root, entry.path()))
}

/// Whether CMake or Meson configured this folder for an out-of-tree build.
pub fn is_build_folder(path: &Path) -> bool {
    let has = |name| path.join(name).exists();
    (has("CMakeCache.txt") && !has("CMakeLists.txt")) || has("meson-private")
}
