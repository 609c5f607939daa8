//! Fault localization for C. `docs/architecture.md` maps the modules.
//!
//! The product is the `inforence` program; this library has no other use.

mod cli;
mod config;
mod confirm;
mod edits;
mod error;
mod eval;
mod exchange;
#[cfg(target_os = "linux")]
mod explain;
mod findings;
mod frameworks;
#[cfg(target_os = "linux")]
mod instrument;
mod jobs;
mod location;
mod lsp;
mod packed;
mod pdg;
mod project;
mod rank;
mod report;
mod results;
#[cfg(target_os = "linux")]
mod runner;
mod sources;
mod stamp;
mod store;
mod story;
mod suites;
mod syntax;
mod test_code;
#[cfg(test)]
mod testing;
mod text;
mod threads;
#[cfg(target_os = "linux")]
mod trace;
mod workspace;

use std::process::ExitCode;

/// Runs the program with this process's arguments.
pub fn main() -> ExitCode {
    #[cfg(target_os = "linux")]
    if let Some(status) =
        instrument::wrapper::run_if_invoked().or_else(runner::watchdog::run_if_invoked)
    {
        return status;
    }
    rayon::ThreadPoolBuilder::new().stack_size(threads::STACK_SIZE).build_global().ok();
    match threads::builder().spawn(cli::main) {
        Ok(thread) => thread.join().unwrap_or(ExitCode::FAILURE),
        Err(_) => cli::main(),
    }
}
