//! `inforence chain`.

use anyhow::{Result, bail};

use super::target::{self, Target};
use super::terminal::{BAD, FAINT, PLAIN, Page, STRONG};
use crate::location::Location;
use crate::rank::{Chain, Link, Method, StatementId};
use crate::report::words;
use crate::text::count;
use crate::workspace::{Analysis, Workspace};

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(value_name = "FILE:LINE", value_parser = Target::parse_line)]
    target: Target,
    #[arg(long, value_enum, default_value_t, value_name = "NAME")]
    method: Method,
    /// Print every statement of the chain, not only the short way to the failure
    #[arg(long)]
    all: bool,
}

pub fn execute(workspace: &mut Workspace, arguments: &Arguments) -> Result<()> {
    let analysis = workspace.analyze(arguments.method)?;
    super::rank::explain_status(&analysis)?;
    let at = Location::new(
        arguments.target.file(&workspace.project)?,
        arguments.target.line.unwrap_or(1),
    );
    let Some(id) = analysis.failing_statement(&at) else {
        target::check_exists(&analysis.present.sources, &at.file, Some(at.line))?;
        bail!(
            "no failing test executed a statement at {at}, so no chain goes through it; `inforence rank` lists the suspects"
        );
    };
    let chain = analysis
        .ranking
        .suspect(id)
        .and_then(|suspect| suspect.chain)
        .map(|index| &analysis.ranking.chains[index]);
    let mut page = Page::default();
    let effect = chain.map(|chain| match chain.effect() {
        Some(effect) => format!("  combined causal effect {effect:+.2}"),
        None => "  causal effect not estimable: every test runs it".to_owned(),
    });
    page.line(&[
        (STRONG, &format!("Cause-effect chain through {}", analysis.location(id))),
        (FAINT, &effect.unwrap_or_default()),
    ]);
    if let Some(chain) = chain.filter(|_| arguments.all) {
        whole(&mut page, &analysis, chain);
        return page.print();
    }
    let trail = analysis.trail(id);
    for (number, (&step, action)) in (1..).zip(trail.iter().zip(words::narrate(&analysis, &trail)))
    {
        let mut notes = vec![action];
        if let Some(suspect) = analysis.ranking.suspect(step).filter(|_| step == id) {
            notes.extend(
                words::reasons(&analysis, suspect).into_iter().chain(words::effect(suspect)),
            );
        }
        print_step(&mut page, &analysis, number, step, &notes);
    }
    let unlisted =
        chain.map_or(0, |chain| chain.steps.iter().filter(|step| !trail.contains(step)).count());
    if unlisted > 0 {
        page.blank();
        page.line(&[(
            FAINT,
            &format!(
                "The chain has {} off this path; add --all to see them.",
                count(unlisted, "more line")
            ),
        )]);
    }
    page.print()
}

fn whole(page: &mut Page, analysis: &Analysis, chain: &Chain) {
    let edges = chain.edges(&analysis.spectra);
    for (index, &step) in chain.steps.iter().enumerate() {
        let leads = |&(_, to, link): &(usize, usize, &Link)| {
            format!("{} {}", words::relation(link), words::place(analysis, step, chain.steps[to]))
        };
        let mut notes: Vec<_> = edges.iter().filter(|edge| edge.0 == index).map(leads).collect();
        notes.extend(analysis.ranking.suspect(step).and_then(words::effect));
        print_step(page, analysis, index + 1, step, &notes);
    }
}

fn print_step(
    page: &mut Page,
    analysis: &Analysis,
    number: usize,
    id: StatementId,
    notes: &[String],
) {
    let rank = analysis.ranking.suspect(id).map(words::rank);
    let at = analysis.location(id);
    page.blank();
    page.line(&[
        (PLAIN, &format!("{number}. ")),
        (STRONG, &at.to_string()),
        (BAD, &rank.map(|rank| format!("  {rank}")).unwrap_or_default()),
    ]);
    let stale = words::staleness(analysis, id).map(str::to_owned);
    page.excerpt(at.line, analysis.source(id), &[notes, stale.as_slice()].concat());
}
