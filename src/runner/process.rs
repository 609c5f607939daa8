//! Runs one shell command, so that it does not outlive its time, the job's, or a Ctrl-C.

use std::io::{PipeReader, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::io::Errno;
use rustix::process::{self, Pid, Signal, WaitId, WaitIdOptions};

use super::stop::{self, Stop};
use super::watchdog;

/// How long a command's background processes may go on writing after it has ended.
const GRACE: Duration = Duration::from_secs(1);
const LONGEST_NAP: Duration = Duration::from_millis(20);

#[derive(Clone, Default)]
pub struct Finished {
    /// `None` when the time ran out.
    pub status: Option<ExitStatus>,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

impl Finished {
    /// Both streams.
    pub fn printed(&self) -> String {
        String::from_utf8_lossy(&[&self.stdout[..], &self.stderr].concat()).into_owned()
    }

    /// As a shell reports it, where death by a signal is 128 plus the signal.
    pub fn exit(&self) -> Option<i32> {
        self.status.map(|status| status.code().unwrap_or(128 + status.signal().unwrap_or(0)))
    }
}

#[derive(Clone, Copy, Default)]
pub struct Limits {
    pub timeout: Option<Duration>,
    /// Of each stream. The rest is read and dropped.
    pub most_bytes: usize,
}

/// Answers a running command's requests.
pub trait Listener {
    fn requests(&self) -> BorrowedFd<'_>;

    /// Sees all the output so far. Returns whether a new test starts, with its time renewed.
    fn answer(&mut self, output: [&[u8]; 2]) -> Result<bool>;

    /// Whether the rest of the command is of no use. It is then interrupted, and has no status.
    fn has_enough(&self) -> bool;
}

/// Gives the command a pipe for its stdout and one for its stderr.
pub fn capture(command: &mut Command) -> std::io::Result<[Option<PipeReader>; 2]> {
    let ((stdout, stdout_end), (stderr, stderr_end)) = (std::io::pipe()?, std::io::pipe()?);
    command.stdout(stdout_end).stderr(stderr_end);
    Ok([Some(stdout), Some(stderr)])
}

pub fn shell(script: &str, folder: &Path) -> Command {
    let mut command = Command::new("/bin/sh");
    command.arg("-c").arg(script).current_dir(folder).process_group(0);
    watchdog::mark(&mut command);
    command
}

/// Runs a command from [`shell`], with the `pipes` from [`capture`] if it has any.
pub fn run(
    command: Command,
    pipes: [Option<PipeReader>; 2],
    limits: Limits,
    listener: Option<&mut dyn Listener>,
) -> Result<Finished> {
    run_until(command, pipes, limits, listener, &|| false)
}

/// The same, but once `is_enough` holds the command is interrupted, and has no status.
pub fn run_until(
    mut command: Command,
    pipes: [Option<PipeReader>; 2],
    limits: Limits,
    listener: Option<&mut dyn Listener>,
    is_enough: &dyn Fn() -> bool,
) -> Result<Finished> {
    stop::check()?;
    let mut child = command.spawn().context("cannot start /bin/sh")?;
    // The command holds the pipes' other ends, and they would never close.
    drop(command);
    let mut streams =
        pipes.map(|pipe| Stream { pipe, bytes: Vec::new(), most_bytes: limits.most_bytes });
    let has_ended = watch(&child, &mut streams, limits.timeout, listener, is_enough);
    let status = end(&mut child)?;
    let [stdout, stderr] = streams.map(|stream| stream.bytes);
    Ok(Finished { status: has_ended?.then_some(status), stdout, stderr })
}

/// For a command with no pipes. If the job is stopped, it gets a Ctrl-C and a moment to clean up,
/// and `on_tidy_stop` is called if all of it has ended by then.
pub fn run_tidily(mut command: Command, on_tidy_stop: impl FnOnce()) -> Result<ExitStatus> {
    stop::check()?;
    let mut child = command.spawn().context("cannot start /bin/sh")?;
    let mut streams = [(); 2].map(|()| Stream { pipe: None, bytes: Vec::new(), most_bytes: 0 });
    let Err(cause) = watch(&child, &mut streams, None, None, &|| false) else {
        return Ok(end(&mut child)?);
    };
    let (group, deadline) = (Pid::from_child(&child), Instant::now() + GRACE);
    process::kill_process_group(group, Signal::INT).ok();
    // Orphans become this process's children, so with none of those left the group is gone.
    let at_once = WaitIdOptions::EXITED | WaitIdOptions::NOHANG;
    while cause.downcast_ref() == Some(&Stop::Interrupted) && Instant::now() < deadline {
        match process::waitid(WaitId::Pgid(Some(group)), at_once) {
            Ok(Some(_)) | Err(Errno::INTR) => {}
            Ok(None) => std::thread::sleep(LONGEST_NAP),
            Err(_) => {
                on_tidy_stop();
                return Err(cause);
            }
        }
    }
    process::kill_process_group(group, Signal::KILL).ok();
    reap(group);
    Err(cause)
}

fn end(child: &mut Child) -> std::io::Result<ExitStatus> {
    // The leader is not reaped yet, so its id still names this group and no other.
    let group = Pid::from_child(child);
    process::kill_process_group(group, Signal::KILL).ok();
    child.kill().ok();
    let status = child.wait()?;
    reap(group);
    Ok(status)
}

fn reap(group: Pid) {
    while process::waitid(WaitId::Pgid(Some(group)), WaitIdOptions::EXITED).is_ok() {}
}

struct Stream {
    pipe: Option<PipeReader>,
    bytes: Vec<u8>,
    most_bytes: usize,
}

/// Collects output until the command is over. Returns whether it ended by itself.
fn watch(
    child: &Child,
    streams: &mut [Stream; 2],
    timeout: Option<Duration>,
    mut listener: Option<&mut dyn Listener>,
    is_enough: &dyn Fn() -> bool,
) -> Result<bool> {
    let renewed = || timeout.map(|timeout| Instant::now() + timeout);
    let mut deadline = renewed();
    let (mut has_ended, mut nap) = (false, Duration::from_micros(50));
    loop {
        stop::check()?;
        let peek = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        if !has_ended && process::waitid(WaitId::Pid(Pid::from_child(child)), peek)?.is_some() {
            (has_ended, deadline) = (true, Some(Instant::now() + GRACE));
        }
        let is_silent = streams.iter().all(|stream| stream.pipe.is_none());
        if (has_ended && is_silent) || deadline.is_some_and(|deadline| Instant::now() > deadline) {
            return Ok(has_ended);
        }
        if !has_ended && is_enough() {
            return interrupt(child, streams).map(|()| false);
        }
        // With the pipes closed, nothing tells when the command ends, so look often at first.
        let patience = if is_silent { nap } else { LONGEST_NAP };
        nap = if is_silent { LONGEST_NAP.min(nap * 2) } else { nap };
        let pipes = streams.each_ref().map(|stream| stream.pipe.as_ref().map(AsFd::as_fd));
        let [stdout, stderr, request] = ready(
            [pipes[0], pipes[1], listener.as_ref().map(|listener| listener.requests())],
            patience,
        )?;
        for (stream, _) in
            streams.iter_mut().zip([stdout, stderr]).filter(|(_, is_ready)| *is_ready)
        {
            stream.read()?;
        }
        // A request is answered only once all that was written before it has been read.
        if let Some(listener) = listener.as_mut().filter(|_| request) {
            let pipes = streams.each_ref().map(|stream| stream.pipe.as_ref().map(AsFd::as_fd));
            if ready(pipes, Duration::ZERO)? == [false; 2]
                && listener.answer([&streams[0].bytes, &streams[1].bytes])?
                && !has_ended
            {
                if listener.has_enough() {
                    return interrupt(child, streams).map(|()| false);
                }
                deadline = renewed();
            }
        }
    }
}

/// As Ctrl-C would, with a moment to clean up. What it prints meanwhile is dropped.
fn interrupt(child: &Child, streams: &mut [Stream; 2]) -> Result<()> {
    process::kill_process_group(Pid::from_child(child), Signal::INT).ok();
    let end = Instant::now() + GRACE;
    streams.iter_mut().for_each(|stream| stream.most_bytes = stream.bytes.len());
    while streams.iter().any(|stream| stream.pipe.is_some()) && Instant::now() < end {
        let pipes = streams.each_ref().map(|stream| stream.pipe.as_ref().map(AsFd::as_fd));
        let are_ready = ready(pipes, LONGEST_NAP)?;
        streams.iter_mut().zip(are_ready).filter(|it| it.1).try_for_each(|it| it.0.read())?;
    }
    Ok(())
}

/// Which of the files can be read, after waiting at most `patience` for the first.
fn ready<const N: usize>(files: [Option<BorrowedFd>; N], patience: Duration) -> Result<[bool; N]> {
    let mut waiting: Vec<_> =
        files.iter().flatten().map(|file| PollFd::new(file, PollFlags::IN)).collect();
    match rustix::event::poll(&mut waiting, Some(&Timespec::try_from(patience)?)) {
        Err(Errno::INTR) => return Ok([false; N]),
        polled => polled?,
    };
    let mut ready = waiting.iter().map(|file| !file.revents().is_empty());
    Ok(files.map(|file| file.is_some() && ready.next() == Some(true)))
}

impl Stream {
    fn read(&mut self) -> std::io::Result<()> {
        let mut buffer = [0; 65536];
        match self.pipe.as_mut().map_or(Ok(0), |pipe| pipe.read(&mut buffer))? {
            0 => self.pipe = None,
            size => self.bytes.extend(&buffer[..size.min(self.most_bytes - self.bytes.len())]),
        }
        Ok(())
    }
}
