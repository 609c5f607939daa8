//! `inforence why`.

use std::num::NonZeroUsize;

use anyhow::{Context, Result, bail};

use super::progress::Display;
use super::target::{self, Target};
use super::terminal::{self, FAINT, Page};
use super::{Format, chain, slice, story};
use crate::error::usage;
use crate::jobs::{self, Done, Job, Why};
use crate::rank::{Method, StatementId};
use crate::report::story::POSSIBLE;
use crate::report::story_json;
use crate::results::Record;
use crate::story::Story;
use crate::workspace::{Analysis, Workspace};

#[derive(clap::Args)]
pub struct Arguments {
    /// A failing test [default: the simplest]
    test: Option<String>,
    /// Go through this line [default: the best suspect that reaches the failure]
    #[arg(long, value_name = "FILE:LINE", value_parser = Target::parse_line)]
    through: Option<Target>,
    /// Fold no steps
    #[arg(long)]
    all: bool,
    /// Start gdb on the test, stopped at the step with this number
    #[arg(long, value_name = "STEP", conflicts_with = "format")]
    gdb: Option<NonZeroUsize>,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

pub fn execute(workspace: &mut Workspace, arguments: &Arguments) -> Result<()> {
    let analysis = workspace.analyze(Method::Default)?;
    super::rank::explain_status(&analysis)?;
    let through =
        arguments.through.as_ref().map(|it| target::failing_statement(it, workspace, &analysis));
    let through = through.transpose()?;
    let test = match &arguments.test {
        Some(name) => named(&analysis, name, through)?,
        None => analysis
            .simplest_failure(through)
            .context("no test failed, so there is nothing to explain")?,
    };
    let job = Job::Why(Why {
        test: test.test.clone(),
        through: through.map(|id| analysis.recorded(id).clone()),
        may_build: true,
        all: arguments.all,
        debug: arguments.gdb,
        has_debugger: false,
    });
    let display = Display::new(Format::Text);
    let done = jobs::perform(&job, workspace, &|event| display.show(event));
    drop(display);
    match done? {
        Done::Story(story) => observed(&analysis, &story, arguments.format),
        Done::NoStory { cause } => possible(&analysis, test, through, &cause, arguments.format),
        _ => Ok(()),
    }
}

/// A command's name stands for the first of its cases that failed.
fn named<'a>(
    analysis: &'a Analysis,
    name: &str,
    through: Option<StatementId>,
) -> Result<&'a Record> {
    let records = &analysis.evidence.records;
    let test = match records
        .iter()
        .find(|it| it.has_failed() && (it.test == name || it.command() == name))
    {
        Some(test) => test,
        None => {
            let outcome =
                slice::find(records, name)?.outcome.map_or("has no outcome", |it| it.past_tense());
            bail!(
                "{name:?} {outcome}, so there is nothing to explain; name a failing test, or none"
            );
        }
    };
    match through.filter(|&id| !analysis.has_run(id)(test)) {
        Some(id) => Err(usage(format!(
            "{:?} did not execute {}; leave out the test to get one that did",
            test.test,
            analysis.location(id)
        ))),
        None => Ok(test),
    }
}

fn observed(analysis: &Analysis, story: &Story, format: Format) -> Result<()> {
    if format == Format::Json {
        story.notes.iter().for_each(|note| terminal::note(note));
        return terminal::print_json(&story_json::observed(analysis, story));
    }
    let mut page = Page::default();
    story::print(&mut page, analysis, story, story::Links::Gaps);
    let is_folded = story.steps.iter().flat_map(|it| &it.link).any(|link| link.folded > 0);
    let unfold = if is_folded { "--all to unfold the steps, or " } else { "" };
    page.blank();
    page.line(&[(FAINT, &format!("Add {unfold}--gdb STEP to stop at one in the debugger."))]);
    page.print()
}

fn possible(
    analysis: &Analysis,
    test: &Record,
    through: Option<StatementId>,
    cause: &str,
    format: Format,
) -> Result<()> {
    let note = [format!("this is {POSSIBLE}; the test cannot be watched, as {cause}")];
    let best = || analysis.suspects_of(test).first().copied();
    let id = through.or_else(best).with_context(|| {
        format!(
            "{:?} cannot be watched, as {cause}, and no suspect leads to its failure",
            test.test
        )
    })?;
    if format == Format::Json {
        terminal::note(&note[0]);
        return terminal::print_json(&story_json::possible(analysis, &test.test, id, &note));
    }
    let mut page = Page::default();
    slice::outcome(&mut page, test);
    chain::path(&mut page, analysis, id);
    page.blank();
    page.line(&[(terminal::NOTICE, "note: "), (terminal::PLAIN, &note[0])]);
    page.print()
}
