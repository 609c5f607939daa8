//! `inforence import` and `inforence export`.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::terminal::{self, PLAIN, Page};
use crate::error::usage;
use crate::exchange::export::Matrix;
use crate::exchange::{Batch, Options, input};
use crate::location::Location;
use crate::project::{self, Project};
use crate::report::words;
use crate::results::{Outcome, Record, jsonl};
use crate::text::count;
use crate::workspace::{Status, Tally, Workspace};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Store other tools' results: JUnit XML, TAP, Meson's log, lcov, gcov, llvm-cov, TCM, GZoltar
    Import(Import),
    /// Write the stored results for other tools
    Export(Export),
}

#[derive(clap::Args)]
pub struct Import {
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

#[derive(clap::Args)]
pub struct Export {
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// The file, or for gzoltar the folder [default: stdout, or .inforence/gzoltar]
    #[arg(long, short, value_name = "PATH")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Format {
    #[default]
    Jsonl,
    Tcm,
    Gzoltar,
}

pub fn execute(workspace: &mut Workspace, command: &Command) -> Result<()> {
    match command {
        Command::Import(arguments) => import(workspace, arguments),
        Command::Export(arguments) => export(workspace, arguments),
    }
}

fn import(workspace: &mut Workspace, arguments: &Import) -> Result<()> {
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

fn export(workspace: &mut Workspace, arguments: &Export) -> Result<()> {
    let (evidence, present) = workspace.evidence();
    evidence.problems.iter().for_each(|problem| terminal::warning(problem));
    let mut records = evidence.records.clone();
    if let Some(advice) = Status::NoResults.advice().filter(|_| records.is_empty()) {
        bail!(advice);
    }
    if !present.drift.is_empty() {
        terminal::note(
            "the sources have changed since the tests ran; lines are numbered as they are now, and changed ones are left out",
        );
        records.iter_mut().for_each(|record| present.drift.carry(record));
    }
    // Lines that were moved no longer belong to the revision that the test ran against.
    for record in &mut records {
        record.revision.take_if(|revision| *revision != present.sources.revision);
    }
    let output = arguments.output.as_deref();
    if arguments.format == Format::Jsonl {
        return write(output, |file| jsonl::write(&records, file));
    }

    let matrix = Matrix::new(&records);
    match records.len() - matrix.test_count() {
        0 => {}
        all if all == records.len() => {
            bail!(
                "no test has both an outcome and coverage; import the missing half, or export as jsonl"
            )
        }
        some => terminal::note(&format!(
            "{} left out, being skipped or lacking an outcome or coverage",
            count(some, "test")
        )),
    }
    if arguments.format == Format::Tcm {
        return write(output, |file| file.write_all(matrix.tcm().as_bytes()));
    }
    let folder = output.map_or_else(|| workspace.project.state().join("gzoltar"), Path::to_owned);
    fs::create_dir_all(&folder).with_context(|| {
        format!("cannot create the folder {}; name another with --output", folder.display())
    })?;
    let code = workspace.parse(present.sources);
    let function = |at: &Location| {
        let mut functions = code.pdg.unit(&at.file).into_iter().flat_map(|unit| &unit.functions);
        let around = functions.find(|own| (own.header.first..=own.last_line).contains(&at.line));
        format!("{}()", around.map_or("", |function| &function.name))
    };
    for (name, text) in matrix.gzoltar(function) {
        project::write_atomically(&folder.join(name), text.as_bytes())?;
    }
    let mut page = Page::default();
    page.line(&[(PLAIN, &folder.display().to_string())]);
    page.print()
}

fn write(output: Option<&Path>, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    match output {
        Some(path) => {
            fs::File::create(path).and_then(|mut file| fill(&mut file)).with_context(|| {
                format!(
                    "cannot write {}; check that its folder exists and is writable",
                    path.display()
                )
            })
        }
        None => Ok(fill(&mut io::stdout())?),
    }
}
