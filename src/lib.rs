//! Fault localization for C. `docs/architecture.md` maps the modules.
//!
//! The product is the `inforence` program; this library has no other use.

// Much of the code has its only user in `collect`.
#![cfg_attr(not(target_os = "linux"), allow(dead_code, unused_imports))]

mod cli;
#[cfg(target_os = "linux")]
mod collect;
mod config;
mod error;
mod eval;
mod exchange;
mod init;
mod location;
mod lsp;
mod packed;
mod pdg;
mod project;
mod rank;
mod report;
mod results;
mod stamp;
mod syntax;
#[cfg(test)]
mod testing;
mod text;
mod workspace;

use std::process::ExitCode;

/// Enough for the deepest nesting that the parser accepts.
const STACK_SIZE: usize = 64 << 20;

/// Runs the program with this process's arguments.
pub fn main() -> ExitCode {
    #[cfg(target_os = "linux")]
    if let Some(status) = collect::serve_if_invoked() {
        return status;
    }
    rayon::ThreadPoolBuilder::new().stack_size(STACK_SIZE).build_global().ok();
    match std::thread::Builder::new().stack_size(STACK_SIZE).spawn(cli::main) {
        Ok(thread) => thread.join().unwrap_or(ExitCode::FAILURE),
        Err(_) => cli::main(),
    }
}
