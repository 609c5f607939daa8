//! Keeps the scratch copy of the project current, touching as little as it can.
//!
//! The user's own objects and programs have no probes. They are copied, since some cannot be
//! rebuilt, but dated so long ago that any build which can replace them does.

use std::collections::BTreeMap;
use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::originals::Originals;
use super::stop;
use crate::instrument::layout::{self, Layout};
use crate::instrument::naming;
use crate::location::name_within;
use crate::project::{self, Project};
use crate::stamp::Stamp;
use crate::text;

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Copied {
    original: Stamp,
    /// As the last build left it. A test that changes it gets it back on the next run.
    copy: Option<Stamp>,
}

pub struct Scratch<'a> {
    project: &'a Project,
    layout: &'a Layout,
    tree: PathBuf,
    /// The real path of each thing that comes from outside, with its path from the project.
    outside: Vec<(PathBuf, PathBuf)>,
    files: BTreeMap<PathBuf, Copied>,
    pub warnings: Vec<String>,
}

impl<'a> Scratch<'a> {
    pub fn update(project: &'a Project, layout: &'a Layout) -> Result<Self> {
        let originals = Originals::find(project)?;
        let top = project.root.ancestors().nth(originals.depth).unwrap_or(&project.root);
        layout.nest(project.root.strip_prefix(top)?).with_context(|| {
            format!("cannot prepare {}; check the free space, or delete it", layout.top().display())
        })?;
        let lists = [layout.written_sources(), layout.made_sources()];
        for (list, names) in lists.iter().zip(originals.sources(project)) {
            let lines: String = names.iter().flat_map(|name| [name, "\n"]).collect();
            project::write_atomically(list, lines.as_bytes())?;
        }
        for name in originals.borrowed_headers() {
            let original = project.root.join(&*name).canonicalize();
            original.iter().for_each(|original| _ = naming::admit(project, &name, original));
        }
        let manifest = fs::read(layout.manifest())
            .ok()
            .and_then(|bytes| serde_json::from_slice::<Vec<(Vec<u8>, Copied)>>(&bytes).ok());
        let is_first = manifest.is_none();
        let to_path = |bytes| {
            PathBuf::from(<std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes))
        };
        let mut earlier: BTreeMap<_, _> =
            manifest.into_iter().flatten().map(|(path, copied)| (to_path(path), copied)).collect();
        let mut scratch = Self {
            project,
            layout,
            tree: layout.tree(),
            outside: originals.outside,
            files: BTreeMap::new(),
            warnings: originals.warnings,
        };

        for (relative, metadata) in &originals.entries {
            stop::check()?;
            match scratch.refresh(relative, metadata, earlier.remove(relative), is_first) {
                Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied => {
                    scratch.warnings.push(format!(
                        "left out of the scratch copy: {}: {cause}",
                        relative.display()
                    ));
                }
                copied => copied.with_context(|| {
                    format!("cannot copy {} into {}", relative.display(), layout.tree().display())
                })?,
            }
        }
        for deleted in earlier.keys().map(|relative| below(&scratch.tree, relative)) {
            // Its folder may have become a link that leads out of the copy.
            if deleted.starts_with(layout.top())
                && deleted
                    .parent()
                    .is_some_and(|folder| folder.canonicalize().is_ok_and(|real| real == folder))
            {
                layout::remove(&deleted)?;
            }
        }
        scratch.record()?;
        Ok(scratch)
    }

    /// Each file, by its path from the project.
    pub fn copied(&self) -> Vec<PathBuf> {
        self.files.keys().cloned().collect()
    }

    /// Gives a copy other text, until the next update.
    pub fn replace(&mut self, file: &str, text: &str) -> Result<()> {
        let copy = below(&self.tree, Path::new(file));
        // Through a linked folder, the write could reach the user's own file. A link to a file is
        // replaced, and not followed.
        let is_direct = |folder: &Path| folder.canonicalize().is_ok_and(|real| real == folder);
        if copy.starts_with(self.layout.top())
            && copy.parent().is_some_and(is_direct)
            && copy.is_file()
        {
            self.files.remove(Path::new(file));
            self.record()?;
            project::write_atomically(&copy, &text::encode_like(&fs::read(&copy)?, text))?;
        }
        Ok(())
    }

    /// Notes the copies as they are now.
    pub fn record(&mut self) -> Result<()> {
        for (relative, copied) in &mut self.files {
            copied.copy = stamp(&below(&self.tree, relative));
        }
        let manifest: Vec<_> = self
            .files
            .iter()
            .map(|(path, copied)| (path.as_os_str().as_encoded_bytes(), copied))
            .collect();
        project::write_atomically(&self.layout.manifest(), &serde_json::to_vec(&manifest)?)
    }

    fn refresh(
        &mut self,
        relative: &Path,
        metadata: &Metadata,
        earlier: Option<Copied>,
        is_first: bool,
    ) -> io::Result<()> {
        let (original, copy) = (self.project.root.join(relative), below(&self.tree, relative));
        if relative.starts_with("..") && self.outside.iter().any(|(_, name)| name == relative) {
            copy.parent().map(fs::create_dir_all).transpose()?;
        }
        if metadata.is_dir() {
            if !fs::symlink_metadata(&copy).is_ok_and(|found| found.is_dir()) {
                layout::remove(&copy)?;
                fs::create_dir(&copy)?;
            }
            return Ok(());
        }
        if !metadata.is_file() && !metadata.is_symlink() {
            return Ok(());
        }
        let now = Copied { original: Stamp::of(metadata), copy: stamp(&copy) };
        let is_current = earlier.is_some_and(|then| {
            then.original == now.original && then.copy == now.copy && now.copy.is_some()
        });
        if !is_current {
            layout::remove(&copy)?;
            if metadata.is_symlink() {
                symlink(self.link_target(&original)?, &copy)?;
            } else {
                let modified = match is_compiled(&original)? {
                    true => long_ago(),
                    // Generated files must stay newer than their inputs, or they are made again.
                    false if is_first => metadata.modified()?.min(SystemTime::now()),
                    false => SystemTime::now(),
                };
                fs::copy(&original, &copy)?;
                fs::set_permissions(
                    &copy,
                    fs::Permissions::from_mode(metadata.permissions().mode() | 0o600),
                )?;
                File::open(&copy)?.set_modified(modified)?;
            }
        }
        self.files.insert(relative.to_owned(), now);
        Ok(())
    }

    /// A link to something that is copied leads to the copy; any other still leads where it did.
    fn link_target(&self, link: &Path) -> io::Result<PathBuf> {
        let written = link.with_file_name(fs::read_link(link)?);
        let target = written.canonicalize().unwrap_or(written);
        let copied = self.outside.iter().find_map(|(real, name)| {
            Some(name.iter().chain(target.strip_prefix(real).ok()?).collect::<PathBuf>())
        });
        Ok(match (name_within(&self.project.root, &target), copied) {
            (Some(name), _) => self.tree.join(&*name),
            (None, _) if target == self.project.root => self.tree.clone(),
            (None, Some(name)) => below(&self.tree, &name),
            (None, None) => target,
        })
    }
}

fn long_ago() -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_secs(86_400)
}

/// Whether a compiled file in the copy is still the user's own.
pub fn is_backdated(copy: &Metadata) -> bool {
    copy.modified().is_ok_and(|modified| modified == long_ago())
}

/// `relative` from `tree`, with no `..` left in it.
fn below(tree: &Path, relative: &Path) -> PathBuf {
    let mut path = tree.to_owned();
    relative.iter().for_each(|part| if part == ".." { _ = path.pop() } else { path.push(part) });
    path
}

fn stamp(path: &Path) -> Option<Stamp> {
    fs::symlink_metadata(path).ok().map(|metadata| Stamp::of(&metadata))
}

/// Whether it is an object, a library or a program.
pub fn is_compiled(path: &Path) -> io::Result<bool> {
    let mut start = Vec::new();
    File::open(path)?.take(8).read_to_end(&mut start)?;
    Ok([&b"\x7fELF"[..], b"!<arch>\n", b"!<thin>\n", b"BC\xc0\xde"]
        .iter()
        .any(|magic| start.starts_with(magic)))
}
