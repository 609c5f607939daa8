//! `inforence rank`.

use std::io::Write;
use std::path::Path;

use anyhow::{Result, bail};

use super::terminal::{self, BAD, FAINT, PLAIN, Page, STRONG};
use crate::rank::{Method, StatementId, Suspect};
use crate::report::confidence::Verdict;
use crate::report::{html, json, sarif, words};
use crate::text::count;
use crate::workspace::{Analysis, Status, Workspace};

const LONGEST_ROUTE: usize = 6;

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(long, value_enum, default_value_t, value_name = "NAME")]
    method: Method,
    /// How many statements to list
    #[arg(long, default_value_t = 10, value_name = "N")]
    top: usize,
    /// List every statement that a failing test executed
    #[arg(long)]
    all: bool,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
    /// SARIF 2.1.0, for code scanning in CI
    Sarif,
    /// One self-contained page with shaded source
    Html,
}

/// The way from the top of its repository to `folder`. Empty if it is in none.
fn within_repository(folder: &Path) -> &Path {
    let is_top = |it: &&Path| [".git", ".hg", ".jj"].iter().any(|name| it.join(name).exists());
    let top = folder.ancestors().find(is_top);
    top.and_then(|top| folder.strip_prefix(top).ok()).unwrap_or(Path::new(""))
}

pub fn execute(workspace: &mut Workspace, arguments: &Arguments) -> Result<()> {
    let analysis = workspace.analyze(arguments.method)?;
    explain_status(&analysis)?;
    let shown = top(&analysis, if arguments.all { usize::MAX } else { arguments.top });
    if arguments.format != Format::Text && analysis.status == Status::NoFailingTest {
        analysis.status.advice().into_iter().for_each(terminal::note);
    }
    match arguments.format {
        Format::Json => terminal::print_json(&json::ranking(&analysis, shown)),
        Format::Sarif => {
            let folder = workspace.project.root.as_path();
            terminal::print_json(&sarif::log(&analysis, shown, within_repository(folder)))
        }
        Format::Html => {
            let name = workspace.project.root.file_name().unwrap_or_default().to_string_lossy();
            Ok(std::io::stdout().write_all(html::page(&name, &analysis, shown).as_bytes())?)
        }
        Format::Text => {
            let mut page = Page::default();
            page.line(&[(STRONG, &words::tally(analysis.tally))]);
            list(&mut page, &analysis, shown);
            page.print()
        }
    }
}

/// Prints the warnings, and fails if a ranking is wanted but cannot be made.
pub fn explain_status(analysis: &Analysis) -> Result<()> {
    analysis.warnings().iter().for_each(|warning| terminal::warning(warning));
    if analysis.is_partial() {
        terminal::warning(
            "the ranking is partial: its run has not ended, so results are missing or older and the failures are not verified; `inforence run --affected` completes it",
        );
    }
    if !analysis.present.drift.is_empty() {
        terminal::note(
            "the sources have changed since the tests ran; lines are numbered as they are now",
        );
    }
    match analysis.status.advice() {
        Some(advice) if analysis.status.is_error() => bail!(advice),
        Some(advice) if analysis.status.has_suspects() => terminal::warning(advice),
        _ => {}
    }
    Ok(())
}

pub fn top(analysis: &Analysis, most: usize) -> &[Suspect] {
    let suspects = &analysis.ranking.suspects;
    &suspects[..most.min(suspects.len())]
}

pub fn list(page: &mut Page, analysis: &Analysis, suspects: &[Suspect]) {
    let Some(last) = suspects.last() else {
        let advice = analysis.status.advice().filter(|_| analysis.status == Status::NoFailingTest);
        return advice.into_iter().for_each(|advice| page.line(&[(PLAIN, advice)]));
    };
    words::baselines(analysis).iter().for_each(|sentence| page.line(&[(PLAIN, sentence)]));
    for sentence in Verdict::of(analysis).iter().flat_map(|verdict| &verdict.sentences) {
        page.line(&[(PLAIN, sentence)]);
    }
    for suspect in suspects {
        let at = analysis.location(suspect.id);
        let mut notes = words::reasons(analysis, suspect);
        let fix = analysis.findings(suspect.id).find_map(|finding| finding.fix.as_ref());
        if let Some(fixed) = fix.map(|fix| &fix.lines).filter(|lines| !lines.trim().is_empty()) {
            notes.insert(1, format!("try: {}", Vec::from_iter(fixed.split_whitespace()).join(" ")));
        }
        notes.extend(words::staleness(analysis, suspect.id).map(str::to_owned));
        notes.extend(
            words::effect(suspect).filter(|_| analysis.ranking.method == Method::Inforence),
        );
        notes.extend(route(analysis, suspect.id, suspect.chain.is_some()));
        page.blank();
        page.line(&[
            (BAD, &words::rank(suspect)),
            (STRONG, &format!(" {at}")),
            (FAINT, &format!("  score {:.2}", suspect.score)),
        ]);
        page.excerpt(at.line, analysis.source(suspect.id), &notes);
    }
    page.blank();
    if last.worst_rank > suspects.len() {
        let unlisted = count(last.worst_rank - suspects.len(), "more line");
        page.line(&[(
            PLAIN,
            &format!(
                "The tie {} has {unlisted}; see them with `inforence rank --top {}`.",
                words::rank(last),
                last.worst_rank
            ),
        )]);
    }
    groups(page, analysis);
    let first = analysis.location(suspects[0].id).to_string();
    let first = shlex::try_quote(&first).unwrap_or_default();
    let is_traced = analysis.evidence.records.iter().any(|it| it.has_failed() && it.is_traced());
    let command = if is_traced { "why --through" } else { "chain" };
    page.line(&[(
        FAINT,
        &format!("Follow a suspect to the failure with `inforence {command} {first}`."),
    )]);
}

fn groups(page: &mut Page, analysis: &Analysis) {
    let groups = &analysis.ranking.groups;
    if groups.is_empty() {
        return;
    }
    page.line(&[(
        STRONG,
        &format!("The failures fall into {} groups, which may be separate bugs:", groups.len()),
    )]);
    for group in groups {
        let (tests, at) = (analysis.tests_of(group), analysis.location(group.lead));
        let rank = analysis.ranking.suspect(group.lead).map(words::rank).unwrap_or_default();
        let names = match tests.len() - 1 {
            0 => format!("{:?}", tests[0]),
            others => format!("{:?} and {}", tests[0], count(others, "other test")),
        };
        page.blank();
        page.line(&[(BAD, &rank), (STRONG, &format!(" {at}"))]);
        let notes = [format!("the first suspect for {names}")].into_iter();
        let notes: Vec<_> = notes.chain(route(analysis, group.lead, true)).collect();
        page.excerpt(at.line, analysis.source(group.lead), &notes);
    }
    page.blank();
}

/// "chain: a.c:3 → 9 → b.c:4". Without a story, it is a guess that is made only `if_possible`.
fn route(analysis: &Analysis, id: StatementId, if_possible: bool) -> Option<String> {
    let (label, mut trail): (_, Vec<_>) = match analysis.story(id, None) {
        Some(story) => {
            ("chain", story.steps.iter().map(|it| analysis.present.location(&it.at)).collect())
        }
        None if if_possible => {
            ("possible chain", analysis.trail(id).iter().map(|&id| analysis.location(id)).collect())
        }
        None => return None,
    };
    trail.dedup();
    let mut stops = Vec::new();
    let mut file = Default::default();
    for (index, at) in trail.iter().cloned().enumerate() {
        if index + 1 < LONGEST_ROUTE || index + 1 == trail.len() {
            stops.push(if at.file == file { at.line.to_string() } else { at.to_string() });
            file = at.file;
        } else if index + 1 == LONGEST_ROUTE {
            stops.push("…".to_owned());
        }
    }
    (stops.len() > 1).then(|| format!("{label}: {}", stops.join(" → ")))
}
