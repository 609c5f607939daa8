//! `inforence import`.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::terminal::{self, PLAIN, Page};
use crate::error::usage;
use crate::exchange::{Batch, Options, input};
use crate::project::Project;
use crate::report::words;
use crate::results::{Outcome, Record};
use crate::text::count;
use crate::workspace::{Tally, Workspace};

#[derive(clap::Args)]
pub struct Arguments {
    /// Files, or folders to search; the content tells the format
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The test that the coverage is of [default: from the file's or its folder's name]
    #[arg(long, value_name = "NAME", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    test: Option<String>,
    /// The outcome of the tests that have none: pass, fail, crash, timeout or skip
    #[arg(long, value_parser = |word: &str| Outcome::try_from(word.to_owned()))]
    outcome: Option<Outcome>,
    /// Where the project was when the files were written [default: inferred from their paths]
    #[arg(long, value_name = "DIR")]
    source_root: Option<String>,
}

pub fn execute(workspace: &mut Workspace, arguments: &Arguments) -> Result<()> {
    let project = workspace.project.clone();
    let (test, source_root) = (arguments.test.as_deref(), arguments.source_root.as_deref());
    let mut batch = Batch::new(&project, Options { test, source_root });
    for path in &arguments.paths {
        batch.add_named(&locate(&project, path)?);
    }
    let formats =
        batch.tally().into_iter().map(|(name, files)| format!("{name} ({})", count(files, "file")));
    let formats = Vec::from_iter(formats).join(", ");
    let mut found = batch.finish();
    found.problems.iter().for_each(|problem| terminal::warning(problem));
    if found.records.is_empty() {
        bail!("found no test to import, so nothing was stored");
    }
    for record in &mut found.records {
        record.outcome = record.outcome.or(arguments.outcome);
    }

    let (path, stored) = workspace.store_import(found.records.clone())?;

    let mut page = Page::default();
    let mut say = |line: String| page.line(&[(PLAIN, &line)]);
    let tests = count(found.records.len(), "test");
    say(format!("Imported {tests} from {formats} into {}", input::label(&project, &path)));
    batch
        .mapper
        .roots
        .iter()
        .for_each(|root| say(format!("  {root}/ is taken for the project's folder")));
    let with = |records: &[Record], has: fn(&Record) -> bool| {
        records.iter().filter(|own| has(own)).count()
    };
    if with(&found.records, |record| record.outcome.is_some()) > 0 {
        say(format!("  outcomes of {}", words::tally(Tally::of(&found.records))));
    }
    if let covered @ 1.. = with(&found.records, |record| record.covered.is_some()) {
        say(format!("  coverage of {}", count(covered, "test")));
    }
    page.print()?;
    note_gaps(&stored);
    Ok(())
}

/// A path is relative to the current folder or, failing that, to the project.
fn locate(project: &Project, path: &Path) -> Result<PathBuf> {
    [path.to_owned(), project.root.join(path)].into_iter().find(|path| path.exists()).ok_or_else(
        || usage(format!("cannot find {}; name a result file or a folder of them", path.display())),
    )
}

/// Ranking needs both halves of a test, and they usually come from different tools.
fn note_gaps(stored: &[Record]) {
    let note = |lacks: fn(&Record) -> bool, what: &str, advice: &str| {
        let lacking = Vec::from_iter(stored.iter().filter(|record| lacks(record)));
        if let Some(first) = lacking.first() {
            let tests = count(lacking.len(), "test");
            terminal::note(&format!(
                "no {what} yet for {tests}, such as {:?}; {advice}",
                first.test
            ));
        }
    };
    note(
        |test| test.outcome.is_none(),
        "outcome",
        "import a test report with the same names, or pass --outcome",
    );
    note(
        |test| {
            test.covered.is_none() && test.slice.is_none() && test.outcome != Some(Outcome::Skip)
        },
        "coverage",
        "import each test's coverage under its name",
    );
}
