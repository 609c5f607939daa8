//! The collector's files, all under `.inforence/build`. Deleting them costs only a rebuild.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::project::{self, Project, STATE_FOLDER};

const TREE: &str = "tree";
const AROUND: &str = "around";
const REVISION: &str = "revision";
const LEAST_ROOM: u64 = 2 << 20;

/// What a build records. Each has a folder of its own, so switching rebuilds nothing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Tracing {
    /// The user's own build, to check failures against.
    Nothing,
    Coverage,
    Dependences,
    /// Coverage by the tracer's compiler, for the tests that are spared the tracer.
    Spared,
    /// Coverage, in sources that hold `confirm`'s changes.
    Changes,
    /// Coverage and the same limits, in sources that hold one edit just as it would be offered.
    Edit,
}

pub struct Layout {
    root: PathBuf,
}

impl Layout {
    pub fn of(project: &Project, tracing: Tracing) -> Self {
        let name = match tracing {
            Tracing::Nothing => "plain",
            Tracing::Coverage => "coverage",
            Tracing::Dependences => "exact",
            Tracing::Spared => "spared",
            Tracing::Changes => "changed",
            Tracing::Edit => "edited",
        };
        Self { root: project.state().join("build").join(name) }
    }

    /// The project and the layout that a path within a layout belongs to.
    pub fn around(path: &Path) -> Option<(Project, Self)> {
        let builds = Path::new(STATE_FOLDER).join("build");
        let root =
            path.ancestors().find(|it| it.parent().is_some_and(|it| it.ends_with(&builds)))?;
        let project = Project { root: root.ancestors().nth(3)?.to_owned() };
        Some((project, Self { root: root.to_owned() }))
    }

    /// The scratch copy of the project.
    pub fn tree(&self) -> PathBuf {
        let tree = self.root.join(TREE);
        let nested = fs::read_link(&tree).ok().filter(|it| {
            it.starts_with(AROUND) && it.components().all(|it| matches!(it, Component::Normal(_)))
        });
        nested.map_or(tree, |nested| self.root.join(nested))
    }

    /// The highest folder of the copy: the tree, unless the build reaches out of the project.
    pub fn top(&self) -> PathBuf {
        let around = self.root.join(AROUND);
        if self.tree().starts_with(&around) { around } else { self.tree() }
    }

    /// Puts the tree at this path below the top, so that `..` leads to copies too. A tree that
    /// has to move starts empty.
    pub fn nest(&self, below_top: &Path) -> std::io::Result<()> {
        let (link, nested) = (self.root.join(TREE), Path::new(AROUND).join(below_top));
        let is_plain = below_top.as_os_str().is_empty();
        let wanted = if is_plain { link.clone() } else { self.root.join(&nested) };
        if self.tree() != wanted {
            [&link, &self.root.join(AROUND), &self.manifest()]
                .into_iter()
                .try_for_each(|it| remove(it))?;
            fs::create_dir_all(wanted)?;
            if !is_plain {
                std::os::unix::fs::symlink(nested, link)?;
            }
        }
        Ok(())
    }

    /// The C files that people wrote, one name a line.
    pub fn written_sources(&self) -> PathBuf {
        self.temporary().join("written")
    }

    /// The other C files of the project, which its build seems to make.
    pub fn made_sources(&self) -> PathBuf {
        self.temporary().join("made")
    }

    /// What was copied into the tree.
    pub fn manifest(&self) -> PathBuf {
        self.root.join("manifest.json")
    }

    /// The wrapper's names.
    pub fn bin(&self) -> PathBuf {
        self.root.join("bin")
    }

    pub fn tables(&self) -> PathBuf {
        self.root.join("tables")
    }

    /// Emptied at the start of each run.
    pub fn temporary(&self) -> PathBuf {
        self.root.join("tmp")
    }

    pub fn log(&self) -> PathBuf {
        self.root.join("build.log")
    }

    /// What the wrapper has to tell the user, one note a line.
    pub fn notes(&self) -> PathBuf {
        self.temporary().join("notes")
    }

    /// The numbers of the changes that were compiled in, one a line.
    pub fn compiled_changes(&self) -> PathBuf {
        self.temporary().join("changes")
    }

    pub fn no_previews(&self) -> PathBuf {
        self.root.join("no-previews")
    }

    /// What the last finished build was made with.
    fn recipe(&self) -> PathBuf {
        self.root.join("recipe")
    }

    /// Notes which revision of the sources is built here.
    pub fn set_revision(&self, revision: Option<&str>) -> Result<()> {
        let path = self.root.join(REVISION);
        match revision {
            Some(revision) => project::write_atomically(&path, revision.as_bytes()),
            None => Ok(remove(&path)?),
        }
    }

    pub fn holds(&self, recipe: &str, revision: Option<&str>) -> bool {
        let says = |path, wanted: &str| fs::read_to_string(path).is_ok_and(|it| it == wanted);
        says(self.recipe(), recipe) && revision.is_none_or(|it| says(self.root.join(REVISION), it))
    }

    /// Creates the folders. A build `recipe` unlike the last one's starts from nothing.
    pub fn prepare(&self, recipe: &str, from_nothing: bool) -> Result<()> {
        let is_reusable = !from_nothing && self.holds(recipe, None);
        let prepare = || {
            remove(&if is_reusable { self.temporary() } else { self.root.clone() })?;
            [self.tree(), self.bin(), self.tables(), self.temporary()]
                .iter()
                .try_for_each(fs::create_dir_all)
        };
        prepare().with_context(|| {
            format!("cannot prepare {}; check the free space, or delete it", self.root.display())
        })
    }

    /// Unless it is finished, the next build starts from nothing: half-written files would look
    /// up to date.
    pub fn begin(&self) -> Result<()> {
        Ok(remove(&self.recipe())?)
    }

    pub fn finish(&self, recipe: &str) -> Result<()> {
        self.check_room()?;
        project::write_atomically(&self.recipe(), recipe.as_bytes())
    }

    /// On a full disk, compilers and tests fail or lose coverage through no fault of the code.
    pub fn check_room(&self) -> Result<()> {
        let Ok(disk) = rustix::fs::statvfs(&self.root) else { return Ok(()) };
        let free = if rustix::process::geteuid().is_root() { disk.f_bfree } else { disk.f_bavail };
        ensure!(
            disk.f_blocks == 0 || free.saturating_mul(disk.f_frsize) >= LEAST_ROOM,
            "the disk of {} is full; free some space. The earlier results are unchanged",
            self.root.display()
        );
        Ok(())
    }
}

/// Adds to a file that several compilers may write at once.
pub fn append(path: &Path, lines: &str) -> std::io::Result<()> {
    fs::File::options().create(true).append(true).open(path)?.write_all(lines.as_bytes())
}

/// Removes whatever is at `path`, without following a link.
pub fn remove(path: &Path) -> std::io::Result<()> {
    match fs::symlink_metadata(path) {
        Ok(found) if found.is_dir() => fs::remove_dir_all(path),
        Ok(_) => fs::remove_file(path),
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(())
        }
        Err(cause) => Err(cause),
    }
}
