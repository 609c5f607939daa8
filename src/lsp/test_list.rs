//! A project's tests: those that have results, and those that the configuration names.

use std::collections::HashMap;
use std::path::Path;

use serde::{Deserialize, Serialize};
use tower_lsp_server::ls_types::Uri;

use super::definitions::{self, Functions};
use super::failures::Failure;
use super::session::Session;
use super::view::{Line, View};
use crate::location::{Location, name_within};
use crate::project::CONFIG_FILE;
use crate::results::{Outcome, Record};
use crate::sources::Text;
use crate::text::{self, printable};

#[derive(Deserialize)]
pub struct Params {
    /// The project, or any file in it.
    uri: Uri,
}

#[derive(Serialize)]
pub struct Test {
    /// Exact, for commands and requests.
    name: String,
    /// Of a case, without its command's name.
    label: String,
    /// For a case: the test that it is listed under, and that runs it.
    command: Option<String>,
    definition: Option<Line>,
    outcome: Option<Outcome>,
    /// It ran against older sources than the ranking is about.
    outdated: bool,
    failure: Option<Failure>,
}

fn case<'a>(name: &'a str, command: &str) -> &'a str {
    name.strip_prefix(command).and_then(|rest| rest.strip_prefix("::")).unwrap_or(name)
}

impl Test {
    pub fn new(name: &str, command: &str, outcome: Option<Outcome>) -> Self {
        Self {
            name: name.to_owned(),
            label: printable(case(name, command)),
            command: (name != command).then(|| command.to_owned()),
            definition: None,
            outcome,
            outdated: false,
            failure: None,
        }
    }
}

/// A command comes before its cases.
#[derive(Default)]
struct List {
    tests: Vec<Test>,
    positions: HashMap<String, usize>,
}

impl List {
    fn entry(&mut self, name: &str, command: &str) -> &mut Test {
        let position = *self.positions.entry(name.to_owned()).or_insert(self.tests.len());
        if position == self.tests.len() {
            self.tests.push(Test::new(name, command, None));
        }
        &mut self.tests[position]
    }

    fn add(&mut self, view: &View, functions: &Functions, record: &Record) {
        let (name, command) = (record.test.as_str(), record.command());
        let whole = self.entry(command, command);
        if whole.definition.is_none() {
            whole.definition = functions.of_program(record).and_then(|at| view.follow(&at));
        }
        let test = self.entry(name, command);
        if name != command {
            test.definition =
                functions.of_case(case(name, command), record).and_then(|at| view.follow(&at));
        }
        test.outcome = record.outcome;
        test.outdated = view.analysis.evidence.is_outdated(record);
        test.failure = record.has_failed().then(|| Failure::of(view, record));
    }
}

pub fn list(session: &Session, params: &Params) -> Option<Vec<Test>> {
    let (root, entry) = {
        let state = session.state();
        let root = state.root_of(&params.uri)?;
        (root.clone(), state.projects.get(&root)?.clone())
    };
    let line = |at: Location, text: &str| {
        let uri = Uri::from_file_path(entry.spelling.join(&*at.file))?;
        Some(Line::new(uri, &at, text, session.encoding()))
    };
    let mut list = List::default();
    let config = Text::new(text::read(&root.join(CONFIG_FILE)).unwrap_or_default());
    for (name, number) in definitions::configured(&config.content) {
        let text = config.line(number).unwrap_or_default();
        list.entry(&name, &name).definition = line(Location::new(CONFIG_FILE, number), text);
    }
    if let Some(view) = &entry.view {
        let functions = Functions::of(&view.analysis.evidence.code);
        view.analysis.evidence.records.iter().for_each(|it| list.add(view, &functions, it));
    }
    // A suite of input files names its tests after them.
    for test in list.tests.iter_mut().filter(|test| test.definition.is_none()) {
        let file =
            name_within(&root, Path::new(&test.name)).filter(|it| root.join(&**it).is_file());
        test.definition = file.and_then(|file| line(Location::new(file, 1), ""));
    }
    Some(list.tests)
}
