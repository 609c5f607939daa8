//! Gives a debugger a test that waits at one execution of a statement.
//!
//! The test runs as it always does, under its own runner, so the debugger attaches to it. All that
//! it then has to do is set one breakpoint and continue, which any debugger can.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::process::Command;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

use crate::results::Record;
use crate::runner::stop::Deadline;
use crate::runner::{Batch, Foreground, Journaling};
use crate::trace::journal::{Plan, Stop, Stopped};
use crate::trace::memory::Memory;

const POLL: Duration = Duration::from_millis(5);
/// An editor's debugger may first ask the user for something.
const PATIENCE: Duration = Duration::from_secs(120);
const MISSING: &str = "cannot start gdb; install it, as with `apt install gdb`";

pub enum Debugger<'a> {
    /// In this terminal.
    Gdb,
    /// Somebody else's, who is given the process and the breakpoint's address.
    Invited(&'a (dyn Fn(u64, u64) + Sync)),
}

pub fn check_installed() -> Result<()> {
    Command::new("gdb").arg("--version").output().context(MISSING).map(drop)
}

/// Holds the test until the breakpoint shows in its code.
struct Gate {
    stopped: Stopped,
    memory: File,
    /// The byte that the breakpoint will replace. `None` once the gate is open.
    code: Option<u8>,
}

impl Gate {
    fn new(stopped: Stopped) -> Result<Self> {
        let path = format!("/proc/{}/mem", stopped.process);
        let memory = File::options().read(true).write(true).open(path).context(
            "cannot reach the waiting test; the system must allow debuggers to attach (ptrace)",
        )?;
        let mut gate = Self { stopped, memory, code: None };
        gate.code = Some(gate.read_code().context("the test ended while it waited")?);
        Ok(gate)
    }

    fn read_code(&self) -> Option<u8> {
        let mut byte = [0];
        self.memory.read_exact_at(&mut byte, self.stopped.resume).ok().map(|()| byte[0])
    }

    fn tend(&mut self) -> Result<()> {
        if self.code.is_some() && self.read_code().is_some_and(|now| Some(now) != self.code) {
            self.code = None;
            let opened = self.memory.write_all_at(&1_u32.to_ne_bytes(), self.stopped.gate);
            opened.context("cannot let the waiting test go on")?;
        }
        std::thread::sleep(if self.code.is_some() { POLL } else { 10 * POLL });
        Ok(())
    }

    fn has_debugger(&self) -> bool {
        let status = fs::read_to_string(format!("/proc/{}/status", self.stopped.process));
        let status = status.unwrap_or_default();
        status.lines().filter_map(|it| it.strip_prefix("TracerPid:")).any(|it| it.trim() != "0")
    }
}

impl Debugger<'_> {
    /// Returns when the debugger has left.
    fn attach(&self, stopped: Stopped, has_ended: &AtomicBool) -> Result<()> {
        let (process, address) = (stopped.process, stopped.resume);
        let mut gate = Gate::new(stopped)?;
        let Self::Invited(invite) = self else {
            let mut gdb = Command::new("gdb");
            gdb.args(["-q", "-p", &process.to_string()]);
            gdb.args(["-ex", &format!("tbreak *{address:#x}"), "-ex", "continue"]);
            let _foreground = Foreground::give();
            let mut gdb = gdb.spawn().context(MISSING)?;
            let mut tended = Ok(());
            while tended.is_ok() && gate.code.is_some() && matches!(gdb.try_wait(), Ok(None)) {
                tended = gate.tend();
            }
            return gdb.wait().context(MISSING).and(tended);
        };
        invite(process, address);
        let (start, mut has_come) = (Instant::now(), false);
        while !has_ended.load(Ordering::Relaxed) {
            match gate.has_debugger() {
                true => has_come = true,
                false if has_come => break,
                false if start.elapsed() > PATIENCE => bail!("no debugger attached to the test"),
                false => {}
            }
            gate.tend()?;
        }
        Ok(())
    }
}

/// Returns when the user has left the debugger.
pub fn debug(tests: &Batch, test: &Record, stop: Stop, debugger: Debugger) -> Result<()> {
    let (memory, has_ended) = (OnceLock::new(), AtomicBool::new(false));
    let plan = Plan { stop: Some(stop), ..Plan::default() };
    let starting = |started: &Memory| _ = started.try_clone().map(|it| memory.set(it));
    std::thread::scope(|scope| {
        let attaching = scope.spawn(|| {
            while !has_ended.load(Ordering::Relaxed) {
                if let Some(stopped) = memory.get().and_then(Memory::stopped) {
                    // The deadline ends the test, which may be in a loop.
                    return Some((
                        debugger.attach(stopped, &has_ended),
                        Deadline::set(Instant::now()),
                    ));
                }
                std::thread::sleep(POLL);
            }
            None
        });
        let replayed = tests.replay(test, Journaling { plan: &plan, starting: &starting });
        has_ended.store(true, Ordering::Relaxed);
        match attaching.join().ok().flatten() {
            Some((debugged, _deadline)) => debugged,
            None => {
                replayed?;
                bail!(
                    "{:?} did not get to that step this time; it runs differently each time",
                    test.test
                )
            }
        }
    })
}
