//! Stores and ranks the results of a run that has not ended.

use std::collections::{BTreeMap, HashMap};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::events::{Event, Events, Glimpse};
use super::keeper::{Keeper, Keeping};
use crate::rank::Method;
use crate::results::Record;
use crate::runner::stop::Stop;
use crate::threads;
use crate::workspace::Workspace;

/// A run that ends sooner has its answer soon enough.
const FIRST_AFTER: Duration = Duration::from_millis(500);
const SHORTEST_PAUSE: Duration = Duration::from_secs(1);
/// Ranking takes no more than one part in so many of the tests' time.
const IDLE_PARTS: u32 = 5;
const SUSPECTS_SHOWN: usize = 3;

/// Takes the records of one or more commands, in the place of any that it had of them. They are
/// early if their command has not ended.
pub type Offer<'a> = &'a (dyn Fn(Vec<Record>) + Sync);

pub struct Early<'a> {
    pub keeper: &'a Keeper,
    /// The results that hold without a run.
    pub carried: &'a [Record],
    pub events: Events<'a>,
}

pub type Offered = BTreeMap<String, Vec<Record>>;

pub fn by_command(records: &[Record]) -> impl Iterator<Item = (String, Vec<Record>)> {
    let groups = records.chunk_by(|a, b| a.command() == b.command());
    groups.map(|own| (own[0].command().to_owned(), own.to_vec()))
}

impl Early<'_> {
    /// Does the `work`, and meanwhile ranks what it offers beside the `previewed` records. Unless
    /// that `is_wanted`, results are stored only if the run is interrupted.
    pub fn during<T>(
        &self,
        workspace: &mut Workspace,
        previewed: &[Record],
        is_wanted: bool,
        work: impl FnOnce(Offer) -> Result<T>,
    ) -> Result<T> {
        let (sender, receiver) = mpsc::channel();
        let (result, (finished, has_stored)) = std::thread::scope(|scope| {
            let workspace = &mut *workspace;
            let follower = threads::builder().spawn_scoped(scope, move || {
                self.follow(workspace, previewed, is_wanted, &receiver)
            });
            let result = work(&move |records| _ = sender.send(records));
            let followed = follower
                .map(|it| it.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            (result, followed.unwrap_or_default())
        });
        if result.as_ref().is_err_and(is_interruption)
            && (self.store(workspace, &finished)? || has_stored)
        {
            return result.map_err(kept);
        }
        result
    }

    /// Returns whether it stored anything. Whatever is in the way, the end of the run will meet it
    /// too and say so.
    pub fn publish(&self, workspace: &mut Workspace, finished: &Offered) -> bool {
        let done = finished.values().map(Vec::len).sum();
        self.store(workspace, finished).inspect(|_| _ = self.show(workspace, done)).unwrap_or(false)
    }

    /// Until the work has ended. Returns what was offered, and whether any of it is stored.
    fn follow(
        &self,
        workspace: &mut Workspace,
        previewed: &[Record],
        is_wanted: bool,
        offers: &Receiver<Vec<Record>>,
    ) -> (Offered, bool) {
        let (mut finished, mut has_stored) = (Offered::from_iter(by_command(previewed)), false);
        let (mut due, mut has_failure, mut has_news) = (Instant::now() + FIRST_AFTER, false, false);
        loop {
            let is_waiting = is_wanted && has_failure && has_news;
            let patience = if is_waiting {
                due.saturating_duration_since(Instant::now())
            } else {
                Duration::MAX
            };
            match offers.recv_timeout(patience) {
                Ok(records) => {
                    has_failure |= records.iter().any(|it| it.has_failed() && it.has_lines());
                    has_news = true;
                    finished.extend(by_command(&records));
                }
                Err(RecvTimeoutError::Disconnected) => return (finished, has_stored),
                Err(RecvTimeoutError::Timeout) => {
                    let start = Instant::now();
                    has_stored |= self.publish(workspace, &finished);
                    (due, has_news) =
                        (Instant::now() + SHORTEST_PAUSE.max(start.elapsed() * IDLE_PARTS), false);
                }
            }
        }
    }

    /// Returns whether it did, which is only if the stored results say something else.
    fn store(&self, workspace: &mut Workspace, finished: &Offered) -> Result<bool> {
        let revision = &self.keeper.code.sources.revision;
        let known =
            self.keeper.earlier().iter().filter(|it| it.revision.as_ref() == Some(revision));
        let known: HashMap<_, _> = known.map(|it| (&it.test, it.outcome)).collect();
        let is_known =
            finished.values().flatten().all(|it| known.get(&it.test) == Some(&it.outcome));
        if is_known || self.keeper.file.check_whole().is_err() {
            return Ok(false);
        }
        // Passes too, or a run that is stopped before its first failure would look green.
        let early = finished.values().flatten().map(|it| Record { is_early: true, ..it.clone() });
        let records = early.chain(self.carried.iter().cloned()).collect();
        let unfinished = finished.iter().filter(|(_, records)| records[0].is_early);
        let unfinished = Vec::from_iter(unfinished.map(|(command, _)| command.as_str()));
        self.keeper
            .store(workspace, records, Keeping::All { unfinished: &unfinished })
            .map(|()| true)
    }

    fn show(&self, workspace: &mut Workspace, done: usize) -> Result<()> {
        let analysis = workspace.analyze(Method::Default)?;
        let suspects =
            analysis.ranking.suspects.iter().take(SUSPECTS_SHOWN).map(|suspect| Glimpse {
                at: analysis.location(suspect.id),
                source: analysis.source(suspect.id).unwrap_or_default().trim().to_owned(),
                reason: analysis
                    .findings(suspect.id)
                    .next()
                    .map(|it| it.sentence.quoted(|code| format!("`{code}`"))),
            });
        (self.events)(Event::Partial { done, suspects: suspects.collect() });
        Ok(())
    }
}

fn is_interruption(cause: &anyhow::Error) -> bool {
    cause.downcast_ref() == Some(&Stop::Interrupted)
}

/// The error of a run that has stored some results.
pub fn kept(cause: anyhow::Error) -> anyhow::Error {
    match is_interruption(&cause) {
        true => anyhow::anyhow!(
            "interrupted; the results of the tests that had finished are kept, beside the earlier ones of the rest"
        ),
        false => cause,
    }
}
