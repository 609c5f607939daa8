//! Ends the server when the editor has died, even if something else holds its stdin open.

use std::sync::Arc;
use std::time::Duration;

use super::session::Session;

const POLL: Duration = Duration::from_millis(500);

pub fn follow(session: Arc<Session>, process: u32) {
    // It has just sent a request, so it is out of sight, as from within a container.
    if !is_alive(process) {
        return;
    }
    std::thread::spawn(move || {
        while is_alive(process) {
            std::thread::sleep(POLL);
        }
        session.runs.stop();
        std::process::exit(1);
    });
}

/// Without `/proc` there is no telling, and the end of stdin has to do.
fn is_alive(process: u32) -> bool {
    match std::fs::read(format!("/proc/{process}/stat")) {
        // The state comes after the name, which may hold anything.
        Ok(stat) => {
            !stat.rsplit(|&byte| byte == b')').next().is_some_and(|it| it.starts_with(b" Z"))
        }
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => {
            !std::path::Path::new("/proc/self/stat").exists()
        }
        Err(_) => true,
    }
}
