//! The job that is running in each project, and the one that is to follow it.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Condvar, Mutex};
use std::time::Duration;

use tower_lsp_server::ls_types::ProgressToken;

use crate::jobs::child::Leash;
use crate::threads::lock;

/// A job that is told to stop has ended by then.
const STOPPING: Duration = Duration::from_secs(2);

/// Of two that wait, the later one here takes the place of both.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Task {
    /// These two never wait their turn.
    Why,
    Debug,
    Confirm,
    /// The commands with these names.
    RunOnly(BTreeSet<String>),
    RunFailed,
    RunAffected,
    RunAll,
}

impl Task {
    fn and(self, other: Self) -> Self {
        match (self.clone().min(other.clone()), self.max(other)) {
            (Self::RunOnly(some), Self::RunOnly(others)) => Self::RunOnly(&some | &others),
            (Self::RunOnly(_), _) => Self::RunAll,
            (_, larger) => larger,
        }
    }
}

#[derive(Default)]
pub struct Runs {
    by_root: Mutex<HashMap<PathBuf, Run>>,
    child_ended: Condvar,
    started: AtomicU64,
}

#[derive(Default)]
struct Run {
    current: Option<(Task, ProgressToken)>,
    leash: Option<Leash>,
    has_child: bool,
    is_cancelled: bool,
    /// What has been asked for and not yet begun.
    next: Option<Task>,
}

impl Run {
    fn cancel(&mut self) {
        (self.is_cancelled, self.leash) = (true, None);
    }
}

impl Runs {
    pub fn is_running(&self, root: &Path) -> bool {
        lock(&self.by_root).contains_key(root)
    }

    pub fn is_debugging(&self, root: &Path) -> bool {
        lock(&self.by_root)
            .get(root)
            .is_some_and(|run| matches!(run.current, Some((Task::Debug, _))))
    }

    /// Whether nobody waits for the project's run to end.
    pub fn may_linger(&self, root: &Path) -> bool {
        lock(&self.by_root).get(root).is_some_and(|run| run.next.is_none() && !run.is_cancelled)
    }

    /// Requests that come during a run add up to one more run after it. Returns whether the project
    /// was idle, so that the caller has to [`advance`](Self::advance) it.
    pub fn request(&self, root: &Path, task: Task) -> bool {
        let mut runs = lock(&self.by_root);
        let was_idle = !runs.contains_key(root);
        let run = runs.entry(root.to_owned()).or_default();
        // New results may make its evidence stale, so they need not wait for it.
        if matches!(run.current, Some((Task::Confirm | Task::Why, _))) && task != Task::Confirm {
            run.cancel();
        }
        run.next = Some(run.next.take().into_iter().fold(task, Task::and));
        was_idle
    }

    /// Begins what was asked for next, or else forgets the project.
    pub fn advance(&self, root: &Path) -> Option<(Task, ProgressToken)> {
        let mut runs = lock(&self.by_root);
        let task = runs.remove(root)?.next?;
        Some((task.clone(), self.begin(&mut runs, root, task)))
    }

    /// Afterwards the caller has to [`advance`](Self::advance) the project.
    pub fn begin_if_idle(&self, root: &Path, task: Task) -> Option<ProgressToken> {
        let mut runs = lock(&self.by_root);
        (!runs.contains_key(root)).then(|| self.begin(&mut runs, root, task))
    }

    fn begin(&self, runs: &mut HashMap<PathBuf, Run>, root: &Path, task: Task) -> ProgressToken {
        let number = self.started.fetch_add(1, Ordering::Relaxed);
        let token = ProgressToken::String(format!("inforence/run/{number}"));
        runs.insert(
            root.to_owned(),
            Run { current: Some((task, token.clone())), ..Run::default() },
        );
        token
    }

    /// Keeps the project's child going, unless its run has been cancelled.
    pub fn hold(&self, root: &Path, leash: Leash) {
        if let Some(run) = lock(&self.by_root).get_mut(root) {
            (run.has_child, run.leash) = (true, Some(leash).filter(|_| !run.is_cancelled));
        }
    }

    /// For when the child has ended. Returns whether its run was cancelled.
    pub fn release(&self, root: &Path) -> bool {
        let mut runs = lock(&self.by_root);
        let Some(run) = runs.get_mut(root) else { return false };
        (run.has_child, run.leash) = (false, None);
        self.child_ended.notify_all();
        run.is_cancelled
    }

    /// Stops the run with this token, or all of them.
    pub fn cancel(&self, token: Option<&ProgressToken>) {
        for run in lock(&self.by_root).values_mut() {
            if token.is_none() || token == run.current.as_ref().map(|(_, token)| token) {
                run.next = None;
                run.cancel();
            }
        }
    }

    /// Returns when no child is left.
    pub fn stop(&self) {
        self.cancel(None);
        let is_busy = |runs: &mut HashMap<_, Run>| runs.values().any(|run| run.has_child);
        drop(self.child_ended.wait_timeout_while(lock(&self.by_root), STOPPING, is_busy));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_waiting_runs_become_one_that_has_the_tests_of_both() {
        let only = |names: &[&str]| Task::RunOnly(names.iter().map(|&it| it.to_owned()).collect());
        assert!(only(&["a"]).and(only(&["b"])) == only(&["a", "b"]));
        assert!(Task::RunFailed.and(only(&["a"])) == Task::RunAll);
        assert!(Task::RunAffected.and(Task::RunFailed) == Task::RunAffected);
        assert!(Task::Confirm.and(only(&["a"])) == only(&["a"]));
    }
}
