//! Watches a command of many cases for its first failure, so that it can be ranked before the end.

use std::os::fd::BorrowedFd;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::cases::{self, Run, Splitter};
use super::process::Listener;
use crate::config::Cases;

/// A command that ends sooner has its answer soon enough.
const PAUSE: Duration = Duration::from_millis(250);

pub struct Lookout<'a, 'b> {
    splitter: &'a mut Splitter<'b>,
    settings: Option<&'a Cases>,
    /// Gets the run so far, and says whether it has found a failure there.
    report: Option<&'a dyn Fn(&Run) -> bool>,
    /// How much of each stream has been searched.
    searched: [usize; 2],
    due: Instant,
    pause: Duration,
}

impl<'a, 'b> Lookout<'a, 'b> {
    pub fn new(
        splitter: &'a mut Splitter<'b>,
        settings: Option<&'a Cases>,
        report: Option<&'a dyn Fn(&Run) -> bool>,
    ) -> Self {
        let due = Instant::now() + PAUSE;
        Self { splitter, settings, report, searched: [0; 2], due, pause: PAUSE }
    }
}

impl Listener for Lookout<'_, '_> {
    fn requests(&self) -> BorrowedFd<'_> {
        self.splitter.requests()
    }

    fn has_enough(&self) -> bool {
        self.splitter.has_enough()
    }

    fn answer(&mut self, output: [&[u8]; 2]) -> Result<bool> {
        let is_cut = self.splitter.answer(output)?;
        let Some(report) = self.report.filter(|_| is_cut && Instant::now() >= self.due) else {
            return Ok(is_cut);
        };
        let news = [0, 1].map(|stream| &output[stream][self.searched[stream]..]);
        self.searched = output.map(<[u8]>::len);
        if cases::shows_a_diff(news) || cases::tells_of_failure(news, self.settings) {
            self.report.take_if(|_| self.splitter.so_far(output, report));
            // Some suites speak of failures all the time.
            self.pause *= 2;
        }
        self.due = Instant::now() + self.pause;
        Ok(true)
    }
}
