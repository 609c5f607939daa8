//! One project's analysis, ready to be shown.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tower_lsp_server::ls_types::{self as lsp, Range, Uri};

use super::convert::Encoding;
use super::settings::Settings;
use crate::location::{FileName, Location};
use crate::rank::{StatementId, Suspect};
use crate::results::Record;
use crate::sources::Text;
use crate::story::Story;
use crate::text::{printable, shortened};
use crate::workspace::{Analysis, Status};

/// A tie is marked whole unless it runs this far past the number of suspects that was asked for.
const MOST_EXTRA_MARKS: usize = 15;
const WIDEST_SOURCE: usize = 120;

/// Cheap to clone.
#[derive(Clone)]
pub struct View {
    /// The project's folder as the client spells it, which may be through a link.
    folder: PathBuf,
    /// The client's own names for the files that it has open.
    uris: HashMap<FileName, Uri>,
    pub encoding: Encoding,
    pub settings: Settings,
    pub analysis: Analysis,
    /// It rests on a run that has not ended.
    pub is_partial: bool,
}

/// A line as a command's argument. It starts at 0, as everywhere in the protocol.
#[derive(Clone, Serialize, Deserialize)]
pub struct Target {
    pub uri: Uri,
    pub line: u32,
}

/// A recorded line at its present place, as the plugins list it.
#[derive(Clone, Serialize)]
pub struct Line {
    pub uri: Uri,
    pub range: Range,
    /// "file:line", for people.
    pub label: String,
    pub source: String,
    /// The text has changed since the tests ran.
    pub stale: bool,
}

impl Line {
    pub fn new(uri: Uri, at: &Location, text: &str, encoding: Encoding) -> Self {
        let source = Vec::from_iter(text.split_whitespace()).join(" ");
        Self {
            uri,
            range: encoding.range(at.line, text),
            label: printable(&at.to_string()),
            source: printable(&shortened(&source, WIDEST_SOURCE)),
            stale: false,
        }
    }

    pub fn place(&self) -> lsp::Location {
        lsp::Location::new(self.uri.clone(), self.range)
    }

    pub fn target(&self) -> Target {
        Target { uri: self.uri.clone(), line: self.range.start.line }
    }
}

impl View {
    pub fn new(
        folder: PathBuf,
        encoding: Encoding,
        settings: Settings,
        analysis: Analysis,
    ) -> Self {
        let is_partial = analysis.is_partial();
        Self { folder, uris: HashMap::new(), encoding, settings, analysis, is_partial }
    }

    /// Shows a file as the editor has it.
    pub fn edit(&mut self, file: &FileName, uri: &Uri, text: &Arc<Text>) {
        let Some(recorded) = self.analysis.evidence.code.sources.files.get(file) else { return };
        let text = if has_same_lines(recorded, text) { recorded } else { text };
        self.analysis.present.edit(file, text.clone());
        self.uris.insert(file.clone(), uri.clone());
    }

    /// The suspects that get a diagnostic and a hint.
    pub fn marked(&self) -> impl Iterator<Item = &Suspect> {
        let wanted = self.settings.suspects;
        let ranking = &self.analysis.ranking;
        let top = ranking.suspects.partition_point(|suspect| suspect.rank <= wanted);
        let (top, rest) =
            ranking.suspects.split_at(top.min(wanted.saturating_add(MOST_EXTRA_MARKS)));
        // One bug's suspects must not crowd out the next one's.
        let is_lead =
            |suspect: &&Suspect| ranking.groups.iter().any(|group| group.lead == suspect.id);
        let rest = if wanted == 0 || ranking.groups.is_empty() { &[] } else { rest };
        top.iter().chain(rest.iter().filter(is_lead))
    }

    /// The marked suspects of one file that still have a line.
    pub fn marked_in(&self, file: &FileName) -> impl Iterator<Item = (&Suspect, Line)> {
        let in_file =
            self.marked().filter(|suspect| self.analysis.recorded(suspect.id).file == *file);
        in_file.filter_map(|suspect| Some((suspect, self.line(suspect.id)?)))
    }

    /// The statement on a line that starts at 0, if a failing test executed it.
    pub fn statement(&self, file: &FileName, line: u32) -> Option<StatementId> {
        self.analysis.failing_statement(&Location::new(file.clone(), line.checked_add(1)?))
    }

    /// The suspect on a line, if it is marked or in a chain. Any other would be noise.
    pub fn notable(&self, file: &FileName, line: u32) -> Option<&Suspect> {
        let suspect = self.analysis.ranking.suspect(self.statement(file, line)?)?;
        (suspect.chain.is_some() || self.marked().any(|it| it.id == suspect.id)).then_some(suspect)
    }

    /// `None` when the file or the line no longer exists.
    pub fn line(&self, id: StatementId) -> Option<Line> {
        self.follow(self.analysis.recorded(id))
    }

    pub fn follow(&self, recorded: &Location) -> Option<Line> {
        let present = &self.analysis.present;
        let fate = present.drift.follow(recorded);
        let at = Location::new(recorded.file.clone(), fate.line()?);
        let text = present.sources.line(&at)?;
        let uri = self.uris.get(&at.file).cloned();
        let uri = uri.or_else(|| Uri::from_file_path(self.folder.join(&*at.file)))?;
        Some(Line { stale: fate.kept().is_none(), ..Line::new(uri, &at, text, self.encoding) })
    }

    pub fn record(&self, test: &str) -> Option<&Record> {
        let records = &self.analysis.evidence.records;
        records.get(records.binary_search_by(|it| it.test.as_str().cmp(test)).ok()?)
    }

    /// The stored story through a statement. Of several about it, that of the simplest test.
    pub fn story(&self, id: StatementId, test: Option<&str>) -> Option<&Story> {
        let (at, stories) = (self.analysis.recorded(id), self.analysis.evidence.stories.iter());
        let about = stories.filter(|story| test.is_none() && story.suspect.as_ref() == Some(at));
        let size = |story: &&Story| {
            let covered = self.record(&story.test).and_then(|it| it.covered.as_ref());
            covered.iter().flat_map(|it| it.files()).map(|it| it.1.count()).sum::<usize>()
        };
        about.min_by_key(size).or_else(|| self.analysis.story(id, test))
    }

    /// Of a test's stored stories, the one about its best suspect.
    pub fn story_of(&self, test: &str) -> Option<&Story> {
        let Analysis { evidence, ranking, spectra, .. } = &self.analysis;
        let rank =
            |story: &Story| Some(ranking.suspect(spectra.find(story.suspect.as_ref()?)?)?.rank);
        let own = evidence.stories.iter().filter(|story| story.test == test);
        own.min_by_key(|story| rank(story).unwrap_or(usize::MAX))
    }

    /// What the user should be told about the results.
    pub fn problems(&self) -> Vec<String> {
        let status = self.analysis.status;
        let advice = status
            .advice()
            .filter(|_| !matches!(status, Status::NoResults | Status::NoFailingTest));
        let problems = self.analysis.warnings().into_iter().chain(advice.map(str::to_owned));
        problems.map(|problem| printable(&problem)).collect()
    }
}

/// Editors add or drop the last line break without being asked.
pub fn has_same_lines(a: &Text, b: &Text) -> bool {
    a.content.lines().eq(b.content.lines())
}
