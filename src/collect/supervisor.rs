//! What holds for a whole run: its answer to Ctrl-C, its limits, and that no process outlives it.

use std::fs;
use std::path::PathBuf;
use std::process::Child;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, bail};
use rustix::process::{self, Pid, Signal, WaitId, WaitIdOptions};

use super::watchdog;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub fn check_interrupt() -> Result<()> {
    if INTERRUPTED.load(Ordering::Relaxed) {
        bail!("interrupted; the earlier results are unchanged");
    }
    Ok(())
}

/// While it lives, Ctrl-C and SIGTERM stop the commands instead of this process. When it is
/// dropped, it ends any descendant that left its process group.
pub struct Supervisor {
    _watchdog: Child,
}

impl Supervisor {
    /// `lock` is held for as long as any command may be running.
    pub fn start(lock: fs::File) -> Result<Self> {
        ctrlc::set_handler(|| INTERRUPTED.store(true, Ordering::Relaxed))?;
        // Orphans become this process's children, where they can be found.
        process::set_child_subreaper(Some(process::getpid()))?;
        // Crashes are expected here, and their dumps would fill the scratch copy.
        let core = process::getrlimit(process::Resource::Core);
        process::setrlimit(process::Resource::Core, process::Rlimit { current: Some(0), ..core })?;
        Ok(Self { _watchdog: watchdog::start(lock).context("cannot start the watchdog")? })
    }
}

/// While it lives, commands get a larger stack. Traced functions have larger frames, and a test
/// must not overflow for that alone.
pub struct LargerStacks(process::Rlimit);

impl LargerStacks {
    pub fn start() -> Result<Self> {
        const FACTOR: u64 = 8;
        let stack = process::getrlimit(process::Resource::Stack);
        let current = stack
            .current
            .map(|size| size.saturating_mul(FACTOR).min(stack.maximum.unwrap_or(u64::MAX)));
        process::setrlimit(process::Resource::Stack, process::Rlimit { current, ..stack })?;
        Ok(Self(stack))
    }
}

impl Drop for LargerStacks {
    fn drop(&mut self) {
        process::setrlimit(process::Resource::Stack, self.0).ok();
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        // Each death can hand over more orphans.
        while children().into_iter().filter(|&child| kill_and_reap(child)).count() > 0 {}
    }
}

fn kill_and_reap(child: Pid) -> bool {
    process::kill_process(child, Signal::KILL).is_ok()
        && process::waitid(WaitId::Pid(child), WaitIdOptions::EXITED).is_ok()
}

/// Every process, with its folder in `/proc`.
pub fn all() -> impl Iterator<Item = (Pid, PathBuf)> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    entries
        .filter_map(|it| Some((Pid::from_raw(it.file_name().to_str()?.parse().ok()?)?, it.path())))
}

fn children() -> Vec<Pid> {
    let own = process::getpid().as_raw_nonzero().to_string();
    let children = all().filter_map(|(pid, folder)| {
        let status = fs::read(folder.join("stat")).ok()?;
        // The parent is the second field after the name, which may itself hold anything.
        let parent = String::from_utf8_lossy(&status)
            .rsplit_once(')')?
            .1
            .split_whitespace()
            .nth(1)?
            .to_owned();
        (parent == own).then_some(pid)
    });
    children.collect()
}
