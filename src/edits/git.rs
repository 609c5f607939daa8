//! Reads the project's files as a commit has them. These commands of git change nothing, and run
//! no hook or filter.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Seek, Write};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail};

use crate::error::usage;
use crate::location::FileName;
use crate::project::{self, Project};
use crate::sources::{Sources, Text};
use crate::stamp::fingerprint;
use crate::text;

pub struct Commit {
    pub id: String,
    project: Project,
    /// The object of each plain file within the project.
    files: BTreeMap<FileName, String>,
    submodules: Vec<String>,
}

impl Commit {
    pub fn named(project: &Project, name: &str) -> Result<Self> {
        let wanted = format!("{name}^{{commit}}");
        let id =
            git(project, &["rev-parse", "--verify", "--end-of-options", &wanted], Stdio::null());
        let id = id.map_err(|cause| {
            usage(format!("--since: cannot find the commit {name:?} ({cause:#}); name a commit, a tag or a branch of the project's git repository"))
        })?;
        let id = String::from_utf8_lossy(&id).trim().to_owned();
        let (mut files, mut submodules) = (BTreeMap::new(), Vec::new());
        let listing = git(project, &["ls-tree", "-r", "-z", &id], Stdio::null())?;
        for (about, file) in
            String::from_utf8_lossy(&listing).split('\0').flat_map(|it| it.split_once('\t'))
        {
            match Vec::from_iter(about.split(' '))[..] {
                [_, "commit", _] => submodules.push(format!("{file}/")),
                [mode, "blob", object] if mode.starts_with("100") => {
                    _ = files.insert(file.into(), object.to_owned())
                }
                _ => {}
            }
        }
        Ok(Self { id, project: project.clone(), files, submodules })
    }

    /// `None` without git, a repository or a commit.
    pub fn head(project: &Project) -> Option<Self> {
        let is_in_repository = project.root.ancestors().any(|folder| folder.join(".git").exists());
        is_in_repository.then(|| Self::named(project, "HEAD").ok())?
    }

    pub fn has(&self, file: &str) -> bool {
        self.files.contains_key(file)
    }

    /// The files of `now` as they were, with a new one empty. `None` if it has none of them.
    pub fn sources(&self, now: &Sources) -> Result<Option<Sources>> {
        let known = self.read(now.files.keys())?;
        if known.is_empty() {
            return Ok(None);
        }
        let mut files = BTreeMap::new();
        for name in self.tracked().filter(|name| now.files.contains_key(name)) {
            let text = Text::new(text::decode(known.get(&name).map_or(&[], |bytes| bytes)));
            files.insert(name, text);
        }
        let listing =
            String::from_iter(files.iter().map(|(name, it)| format!("{} {name}\n", it.hash)));
        // No run's revision has this name, so the two never share a manifest.
        let revision = fingerprint(format!("commit\n{listing}").as_bytes());
        Ok(Some(Sources::new(revision, files)))
    }

    /// Those of the files that are new or other on disk, unless git would not see them.
    pub fn changed(&self, files: &BTreeSet<&FileName>) -> Result<BTreeSet<FileName>> {
        let known = self.read(files.iter().copied())?;
        let differs = |name: &FileName| {
            let now = std::fs::read(self.project.root.join(&**name)).ok();
            now.as_ref() != known.get(name)
        };
        Ok(self.tracked().filter(|name| files.contains(name) && differs(name)).collect())
    }

    /// The files on disk that this repository has, or would take.
    fn tracked(&self) -> impl Iterator<Item = FileName> {
        let is_own = |name: &FileName| !self.submodules.iter().any(|it| name.starts_with(it));
        project::files(&self.project.root).filter(is_own)
    }

    fn read<'a>(
        &self,
        names: impl Iterator<Item = &'a FileName>,
    ) -> Result<BTreeMap<FileName, Vec<u8>>> {
        let wanted = Vec::from_iter(names.filter_map(|name| self.files.get_key_value(name)));
        let mut request = tempfile::tempfile_in(self.project.state())?;
        request
            .write_all(String::from_iter(wanted.iter().flat_map(|it| [it.1, "\n"])).as_bytes())?;
        request.rewind()?;
        let answer = git(&self.project, &["cat-file", "--batch"], request.into())?;
        // Each is a line that ends in its size, then the content and a line end.
        let mut rest = &answer[..];
        let mut next = || {
            let end = memchr::memchr(b'\n', rest)?;
            let size: usize =
                str::from_utf8(&rest[..end]).ok()?.rsplit(' ').next()?.parse().ok()?;
            let (content, after) = rest[end + 1..].split_at_checked(size)?;
            rest = after.get(1..)?;
            Some(content.to_vec())
        };
        let content = |(name, _): (&FileName, _)| {
            Ok((
                name.clone(),
                next().with_context(|| {
                    format!("git has no copy of {name} in {}; fetch that commit", self.id)
                })?,
            ))
        };
        wanted.into_iter().map(content).collect()
    }
}

fn git(project: &Project, arguments: &[&str], input: Stdio) -> Result<Vec<u8>> {
    let mut command = Command::new("git");
    command.args(arguments).current_dir(&project.root).stdin(input).env("GIT_NO_LAZY_FETCH", "1");
    let output = command.output().context("cannot start git")?;
    if !output.status.success() {
        bail!(
            "git says: {}",
            String::from_utf8_lossy(&output.stderr).lines().next().unwrap_or_default()
        );
    }
    Ok(output.stdout)
}
