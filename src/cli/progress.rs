//! A job's events on stderr. Progress is a bar on a terminal, one line anywhere else, or JSON lines
//! for programs.

use std::sync::Mutex;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::{Format, terminal};
use crate::jobs::{Event, Glimpse, Progress, Stage};
use crate::text::{count, shortened};
use crate::threads;

pub struct Display {
    format: Format,
    /// The bar clears itself when it is dropped.
    current: Mutex<Option<(Stage, ProgressBar)>>,
    /// The last partial ranking.
    shown: Mutex<Vec<Glimpse>>,
}

impl Display {
    pub fn new(format: Format) -> Self {
        Self { format, current: Mutex::default(), shown: Mutex::default() }
    }

    pub fn show(&self, event: Event) {
        let mut current = threads::lock(&self.current);
        let mut say = |print: fn(&str), message: String| match &mut *current {
            Some((_, bar)) => bar.suspend(|| print(&message)),
            None => print(&message),
        };
        match event {
            Event::Tested { .. } | Event::Waiting(_) => {}
            Event::Partial { done, suspects } => {
                let mut shown = threads::lock(&self.shown);
                if self.format == Format::Text && *shown != suspects {
                    say(
                        terminal::status,
                        format!("Partial ranking, after {}:", count(done, "test")),
                    );
                    for Glimpse { at, source, reason } in &suspects {
                        let line = format!(
                            "  {at}  {}  {}",
                            shortened(source, 60),
                            reason.as_deref().unwrap_or_default()
                        );
                        say(terminal::status, line.trim_end().to_owned());
                    }
                    *shown = suspects;
                }
            }
            Event::Leaving => *current = None,
            Event::Note(message) => say(terminal::note, message),
            Event::Warning(message) => say(terminal::warning, message),
            Event::Progress(progress @ Progress { done, failed, total, .. })
                if self.format == Format::Json =>
            {
                let line = serde_json::json!({"title": progress.title(), "done": done, "failed": failed, "total": total});
                terminal::status(&line.to_string());
            }
            Event::Progress(progress) => {
                current.take_if(|(stage, _)| *stage != progress.stage);
                let (_, bar) = current.get_or_insert_with(|| (progress.stage, bar(&progress)));
                bar.set_position(progress.done as u64);
                if progress.failed > 0 {
                    bar.set_message(format!(", {} failed", progress.failed));
                }
            }
        }
    }
}

fn bar(progress: &Progress) -> ProgressBar {
    let template = match progress.stage {
        Stage::Building | Stage::Verifying | Stage::Flipping | Stage::Replaying => {
            "{spinner} {prefix} {elapsed}"
        }
        Stage::Testing => "{prefix} [{bar:30}] {pos} done{msg}",
        Stage::Undoing | Stage::Confirming => "{spinner} {prefix}: {pos} done, {elapsed}",
    };
    let style = ProgressStyle::with_template(template)
        .expect("the templates above are valid")
        .progress_chars("=> ");
    let bar =
        ProgressBar::new(progress.total as u64).with_style(style).with_prefix(progress.title());
    match bar.is_hidden() {
        true => terminal::status(&progress.title()),
        false => bar.enable_steady_tick(Duration::from_millis(100)),
    }
    bar.with_finish(ProgressFinish::AndClear)
}
