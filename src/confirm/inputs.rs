//! The files besides the C sources that a build or a test can read, known by their content.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;

use anyhow::Result;
use smol_str::{SmolStr, ToSmolStr};

use crate::location::{FileName, is_c};
use crate::project::{self, CONFIG_FILE, Project};
use crate::runner::{is_compiled, stop};

/// Reading a larger file would use up the budget, so its size has to do.
const LARGEST_READ: u64 = 64 << 20;

pub fn of(project: &Project) -> Result<BTreeMap<FileName, SmolStr>> {
    let mut inputs = BTreeMap::new();
    let others =
        project::files(&project.root).filter(|name| !is_c(name) && !is_aside(project, name));
    for name in others.chain([CONFIG_FILE.into()]) {
        stop::check()?;
        let path = project.root.join(&*name);
        if is_compiled(&path).is_ok_and(|is_compiled| !is_compiled) {
            inputs.extend(content(&path).map(|content| (name, content)));
        }
    }
    Ok(inputs)
}

/// New files do not count: one that matters brings a new test, or a change to another file.
pub fn first_changed<'a>(
    project: &Project,
    inputs: &'a BTreeMap<FileName, SmolStr>,
) -> Option<&'a FileName> {
    let has_changed = |name: &FileName| {
        !is_aside(project, name)
            && content(&project.root.join(&**name)).as_ref() != inputs.get(name)
    };
    inputs.keys().find(|name| has_changed(name))
}

/// The project's own prose, and the file that this command's output goes to.
fn is_aside(project: &Project, name: &str) -> bool {
    ["README", "CHANGELOG", "NEWS", "LICENSE"].iter().any(|start| name.starts_with(start))
        || project::is_own_output(&project.root.join(name))
}

fn content(path: &Path) -> Option<SmolStr> {
    let size = path.metadata().ok().filter(|file| file.is_file())?.len();
    if size > LARGEST_READ {
        return Some(size.to_smolstr());
    }
    let mut hasher = blake3::Hasher::new();
    Some(hasher.update_reader(File::open(path).ok()?).ok()?.finalize().to_hex()[..20].into())
}
