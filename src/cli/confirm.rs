//! `inforence confirm`.

use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use super::Format;
use super::progress::Progress;
use super::terminal::{self, Page, STRONG};
use crate::collect::{Collector, Ending, Inquiry};
use crate::config::Config;
use crate::rank::{self, Clue, Layer, Method, Options};
use crate::report::repairs;
use crate::results::Tested;
use crate::workspace::{Analysis, Workspace};

/// They are all built in, so this bounds the size of the changed sources.
const MOST_SUSPECTS: usize = 300;
const LONGEST_BUDGET: f64 = 1e6;

#[derive(clap::Args)]
pub struct Arguments {
    /// The time to spend. A slow build takes at most half of it from the trials
    #[arg(long, default_value = "60", value_name = "SECONDS", value_parser = seconds)]
    budget: Duration,
    /// How many tests run at once [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Build from nothing
    #[arg(long)]
    clean: bool,
    /// How progress is written to stderr
    #[arg(long, value_enum, default_value_t, value_name = "FORMAT")]
    progress: Format,
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|&it| it > 0.0 && it <= LONGEST_BUDGET);
    seconds.map(Duration::from_secs_f64).ok_or("expected seconds above 0, such as 60".to_owned())
}

pub fn execute(workspace: &mut Workspace, arguments: &Arguments) -> Result<()> {
    let start = Instant::now();
    let project = workspace.project.clone();
    let config = super::run::runnable_config(workspace)?;
    let collector = Collector::open(&project, &config)?;
    let analysis = workspace.analyze(Method::Default)?;
    if !analysis.status.has_suspects() {
        return super::run::report(workspace);
    }
    if !analysis.present.drift.is_empty() {
        bail!("the sources have changed since the tests ran; `inforence run` renews the results");
    }

    let progress = Progress::building(arguments.progress);
    let changed = collector.build_changes(inquiry(&analysis, &config), arguments.clean)?;
    drop(progress);
    changed.build.warnings.iter().for_each(|warning| terminal::warning(warning));

    let time = arguments.budget.saturating_sub(start.elapsed()).max(arguments.budget / 2);
    let progress = Progress::confirming(arguments.progress, changed.suspects());
    let mut trials = analysis.evidence.trials.clone();
    let found = |tested: &[Tested]| {
        progress.reach(tested.len());
        trials.statements = tested.iter().filter(|it| it.changes > 0).cloned().collect();
        trials.statements.sort_by(|a, b| a.at.cmp(&b.at));
        // A run that learnt nothing leaves what an earlier one did.
        if trials.statements.is_empty() { Ok(()) } else { trials.store(&project) }
    };
    let ending = collector.try_changes(changed, super::run::jobs(arguments.jobs), time, found)?;
    drop((progress, collector));
    match ending {
        Ending::Interrupted => bail!("interrupted; the evidence so far is kept"),
        Ending::OutOfTime => terminal::note("the time ran out; a larger --budget tries more"),
        Ending::Finished => {}
    }

    let analysis = workspace.analyze(Method::Default)?;
    let mut page = Page::default();
    page.line(&[(STRONG, &repairs::summary(&trials))]);
    super::rank::list(
        &mut page,
        &analysis,
        super::rank::top(&analysis, super::run::SUSPECTS_SHOWN),
    );
    page.print()?;
    super::rank::explain_status(&analysis)
}

fn inquiry<'a>(analysis: &'a Analysis, config: &Config) -> Inquiry<'a> {
    let (tests, code) = (analysis.evidence.usable(), &analysis.evidence.code);
    // What was found last time must not steer the search.
    let options = Options { without: &[Clue::Repairs], ..config.rank_options() };
    let ranking = rank::rank(&analysis.spectra, Method::Default, &options);
    let top = || ranking.suspects.iter().take(MOST_SUSPECTS).map(|suspect| suspect.id);
    let columns = analysis.spectra.columns(Layer::Covered, top());
    let executing = |id| columns[&id].ones().map(|test| tests[test]).collect();
    let suspects: Vec<_> = top().map(|id| (analysis.recorded(id).clone(), executing(id))).collect();
    let files = suspects.iter().filter_map(|(at, _)| {
        let text = code.sources.files.get(&at.file)?;
        Some((at.file.clone(), (text.hash.as_str(), text.content.as_str())))
    });
    Inquiry {
        files: files.collect(),
        suspects,
        records: &analysis.evidence.records,
        pdg: &code.pdg,
    }
}
