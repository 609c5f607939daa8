//! What a build and its tests can read besides the C sources, known by content.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::build::Build;
use super::scratch::{self, is_compiled};
use super::stop;
use crate::location::{FileName, is_c, name_within};
use crate::project::{self, Project};
use crate::stamp::{Stamp, fingerprint};
use crate::text;

/// A larger file is known by its stamp.
const LARGEST_READ: u64 = 64 << 20;
/// What the user's own builds and tools keep rewriting. It counts only if git would see it.
const BY_PRODUCTS: &[&str] =
    &["d", "log", "trs", "gcda", "gcno", "gcov", "Po", "Plo", "lo", "la", "pyc"];
const TOOLS_FILES: &[&str] = &[
    ".cache",
    ".ccls-cache",
    ".idea",
    ".vscode",
    ".libs",
    "compile_commands.json",
    "tags",
    "TAGS",
];

#[derive(Clone, Serialize, Deserialize)]
pub struct Input {
    /// Of the copy, to spare reading it again.
    stamp: Stamp,
    /// `None` for a product of a build. That of a C file is the hash of its text.
    pub content: Option<SmolStr>,
}

pub type Inputs = BTreeMap<FileName, Input>;

/// Reads the scratch copy, which is what the tests get, whatever the user edits meanwhile.
pub fn of(build: &Build, project: &Project, known: &Inputs) -> Result<Inputs> {
    let (tree, listed) = (build.layout.tree(), BTreeSet::from_iter(project::files(&project.root)));
    let walk = ignore::WalkBuilder::new(&tree).standard_filters(false).build().flatten();
    let generated =
        walk.filter_map(|entry| name_within(&tree, entry.path())).filter(|name| is_c(name));
    let copied = build.copied.iter().map(|name| FileName::from(name.to_string_lossy()));
    let (mut inputs, top) = (Inputs::new(), build.layout.top().canonicalize()?);
    for name in BTreeSet::from_iter(generated.chain(copied)) {
        stop::check()?;
        let (path, is_listed) = (tree.join(&*name), listed.contains(&name));
        let Some(metadata) = path.metadata().ok().filter(|it| it.is_file()) else { continue };
        if is_noise(project, &name, is_listed) {
            continue;
        }
        let stamp = Stamp::of(&metadata);
        // Nothing outside the copy is read.
        let is_outside = || !path.canonicalize().is_ok_and(|real| real.starts_with(&top));
        let by_stamp = || Some(fingerprint(format!("{stamp:?}").as_bytes()));
        let content = || match (!is_outside()).then(|| is_compiled(&path).unwrap_or(false)) {
            None => by_stamp(),
            // One that the build left alone may be prebuilt.
            Some(true)
                if !scratch::is_backdated(&metadata) || !(is_listed || is_library(&name)) =>
            {
                None
            }
            _ if metadata.len() > LARGEST_READ => by_stamp(),
            _ => content(&path, is_c(&name)),
        };
        let known = known.get(&name).filter(|known| known.stamp == stamp);
        let input = known.cloned().unwrap_or_else(|| Input { stamp, content: content() });
        inputs.insert(name, input);
    }
    Ok(inputs)
}

/// Whether a file changes all the time and matters to no test. `is_listed` says that git would see it.
pub fn is_noise(project: &Project, name: &str, is_listed: bool) -> bool {
    let base = name.rsplit('/').next().unwrap_or(name);
    let extension = base.rsplit_once('.').map_or("", |it| it.1);
    let is_an_editor_s = base.ends_with('~')
        || base.trim_start_matches('.').starts_with('#')
        || (base.starts_with('.') && extension.starts_with("sw"));
    let is_a_tool_s =
        BY_PRODUCTS.contains(&extension) || name.split('/').any(|it| TOOLS_FILES.contains(&it));
    is_an_editor_s
        || (is_a_tool_s && !is_listed)
        || project::is_own_output(&project.root.join(name))
}

fn is_library(name: &str) -> bool {
    name.ends_with(".a") || name.ends_with(".so") || name.contains(".so.")
}

fn content(path: &Path, is_source: bool) -> Option<SmolStr> {
    if is_source {
        return Some(fingerprint(text::read(path).ok()?.as_bytes()));
    }
    let mut hasher = blake3::Hasher::new();
    Some(hasher.update_reader(File::open(path).ok()?).ok()?.finalize().to_hex()[..20].into())
}
