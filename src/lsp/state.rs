//! The projects and the open documents.
//!
//! An edit is applied here before its handler returns, so the next request already sees it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tower_lsp_server::ls_types::Uri;

use super::convert;
use super::run_error::RunError;
use super::settings::Settings;
use super::view::View;
use super::walk::{Shown, Walk};
use crate::location::{FileName, file_name};
use crate::project::{CONFIG_FILE, Project};
use crate::sources::Text;
use crate::text;

#[derive(Default)]
pub struct State {
    pub settings: Settings,
    /// The workspace folders, as the client spells them.
    folders: BTreeSet<PathBuf>,
    /// Configured projects further down, each found when one of its files was opened.
    nested: BTreeSet<PathBuf>,
    /// By root.
    pub projects: BTreeMap<PathBuf, Entry>,
    /// By real path.
    pub documents: BTreeMap<PathBuf, Document>,
    pub walk: Option<Walk>,
}

#[derive(Clone, Default)]
pub struct Entry {
    /// The root as the client spells it.
    pub spelling: PathBuf,
    /// Of the files on disk. `None` without results.
    saved: Option<Arc<View>>,
    /// The same, with the open documents in place of their files.
    pub view: Option<Arc<View>>,
    pub problems: Vec<String>,
    /// Why the last run gave no results.
    pub run_error: Option<Arc<RunError>>,
    /// What the last run had to say besides its results.
    pub notes: Vec<String>,
    /// Goes up whenever the results, the saved sources or the configuration may have changed.
    pub version: u64,
}

#[derive(Clone)]
pub struct Document {
    pub uri: Uri,
    pub text: Arc<Text>,
}

impl State {
    pub fn change_folders(&mut self, added: Vec<PathBuf>, removed: &[PathBuf]) {
        self.folders.retain(|folder| !removed.contains(folder));
        self.folders.extend(added);
        self.nested.retain(|root| self.folders.iter().any(|folder| root.starts_with(folder)));
        let mut earlier = std::mem::take(&mut self.projects);
        for folder in self.folders.iter().chain(&self.nested) {
            let Ok(Project { root }) = Project::around(folder) else { continue };
            let is_root = |folder: &&Path| folder.canonicalize().is_ok_and(|real| real == root);
            let spelling = folder.ancestors().find(is_root).unwrap_or(&root).to_owned();
            let entry = earlier.remove(&root).unwrap_or(Entry { spelling, ..Entry::default() });
            self.projects.entry(root).or_insert(entry);
        }
        self.walk.take_if(|walk| !self.projects.contains_key(&walk.root));
    }

    pub fn open(&mut self, uri: Uri, text: &str) {
        let path = convert::path(&uri).unwrap_or_default();
        let is_in_workspace = |path: &&Path| self.folders.iter().any(|at| path.starts_with(at));
        let mut parents = path.ancestors().take_while(is_in_workspace);
        if let Some(root) = parents.find(|folder| folder.join(CONFIG_FILE).is_file())
            && self.nested.insert(root.to_owned())
        {
            self.change_folders(Vec::new(), &[]);
        }
        self.edit(uri, text);
    }

    pub fn edit(&mut self, uri: Uri, text: &str) {
        let Some(path) = convert::real_path(&uri) else { return };
        let document = Document { uri, text: Text::new(text::decode(text.as_bytes())) };
        for (root, entry) in &mut self.projects {
            if let (Some(view), Some(file)) = (&mut entry.view, file_name(root, &path)) {
                Arc::make_mut(view).edit(&file, &document.uri, &document.text);
            }
        }
        self.documents.insert(path, document);
    }

    pub fn close(&mut self, uri: &Uri) {
        // A deleted file has no real path any more, so the URI decides.
        let path = convert::path(uri);
        self.documents.retain(|_, document| convert::path(&document.uri) != path);
        for (root, entry) in &mut self.projects {
            entry.overlay(root, &self.documents);
        }
    }

    /// Nothing happens if the client has closed the project meanwhile.
    pub fn change(&mut self, root: &Path, change: impl FnOnce(&mut Entry)) {
        self.projects.get_mut(root).map(change);
    }

    /// Returns the last view, which may be too large to free while the state is locked.
    pub fn replace_view(
        &mut self,
        root: &Path,
        saved: Option<View>,
        problems: Vec<String>,
    ) -> Option<Arc<View>> {
        let entry = self.projects.get_mut(root)?;
        let earlier = entry.view.take();
        (entry.saved, entry.problems) = (saved.map(Arc::new), problems);
        entry.version += 1;
        entry.overlay(root, &self.documents);
        if let Some(walk) = self.walk.take_if(|walk| walk.root == root) {
            let views = earlier.as_ref().zip(entry.view.as_ref());
            self.walk = views.and_then(|(earlier, view)| walk.carried_over(earlier, view));
        }
        earlier
    }

    /// The root of the innermost project that holds the file or the folder.
    pub fn root_of(&self, uri: &Uri) -> Option<PathBuf> {
        let path = convert::real_path(uri)?;
        path.ancestors().find(|folder| self.projects.contains_key(*folder)).map(Path::to_owned)
    }

    pub fn view(&self, root: &Path) -> Option<Arc<View>> {
        self.projects.get(root)?.view.clone()
    }

    pub fn shown(&self, walk: &Walk) -> Option<Shown> {
        walk.shown(&*self.view(&walk.root)?)
    }

    /// The view that shows a document, and the document's name there.
    pub fn locate(&self, uri: &Uri) -> Option<(Arc<View>, FileName)> {
        let root = self.root_of(uri)?;
        Some((self.view(&root)?, file_name(&root, &convert::real_path(uri)?)?))
    }
}

impl Entry {
    fn overlay(&mut self, root: &Path, documents: &BTreeMap<PathBuf, Document>) {
        self.view = self.saved.clone();
        for (path, document) in documents {
            if let (Some(view), Some(file)) = (&mut self.view, file_name(root, path)) {
                Arc::make_mut(view).edit(&file, &document.uri, &document.text);
            }
        }
    }
}
