//! Arguments and terminal output. No analysis happens here.

mod chain;
#[cfg(target_os = "linux")]
mod confirm;
mod deps;
mod doctor;
mod eval;
mod export;
mod import;
mod init;
#[cfg(target_os = "linux")]
mod job;
mod progress;
mod rank;
#[cfg(target_os = "linux")]
mod run;
mod slice;
mod story;
mod target;
mod terminal;
#[cfg(target_os = "linux")]
mod watch;
mod why;

use std::io::Write;
use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand, ValueEnum};

use crate::error::UsageError;
use crate::jobs::child;
use crate::project::Project;
use crate::workspace::Workspace;

/// Shows which lines made your C tests fail, and why
#[derive(Parser)]
#[command(name = "inforence", version)]
struct Arguments {
    /// The project [default: the nearest folder upward with an inforence.toml]
    #[arg(short = 'C', value_name = "DIR")]
    folder: Option<PathBuf>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Detect the build and the tests, and write inforence.toml
    Init,
    /// Build with instrumentation, run the tests and print the top suspects
    #[cfg(target_os = "linux")]
    Run(run::Arguments),
    /// Run the tests that each saved edit can affect, and print the top suspects
    #[cfg(target_os = "linux")]
    Watch(watch::Arguments),
    /// Rank statements from the stored results
    Rank(rank::Arguments),
    /// Test the top suspects by changing them a little in a scratch copy
    #[cfg(target_os = "linux")]
    Confirm(confirm::Arguments),
    /// Tell what happened in one failing test, with values; runs it again
    Why(why::Arguments),
    /// Print the cause-effect chain through a line
    Chain(chain::Arguments),
    /// Print what a line depends on; needs no results
    Deps(deps::Arguments),
    /// Print one test's outcome, coverage and slice
    Slice(slice::Arguments),
    /// Store other tools' results: JUnit XML, TAP, Meson's log, lcov, gcov, llvm-cov, TCM, GZoltar
    Import(import::Arguments),
    /// Write the stored results for other tools
    Export(export::Arguments),
    /// Score the methods on projects whose faults are known
    Eval(eval::Arguments),
    /// Say what is installed, and what that enables
    Doctor,
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
    /// Serve editors over the Language Server Protocol, on stdio
    Lsp {
        /// Accepted because some clients always pass it
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Do the job on stdin, for the server or `eval`
    #[command(name = child::COMMAND, hide = true)]
    Job,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
}

pub fn main() -> ExitCode {
    let Err(error) = execute(Arguments::parse()) else {
        return ExitCode::SUCCESS;
    };
    // A reader such as `head` has seen all that it wants.
    if error
        .downcast_ref::<std::io::Error>()
        .is_some_and(|cause| cause.kind() == std::io::ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    terminal::error(&format!("{error:#}"));
    ExitCode::from(if error.is::<UsageError>() { 2 } else { 1 })
}

fn execute(arguments: Arguments) -> Result<()> {
    let project = match &arguments.folder {
        Some(folder) => Project::at(folder)?,
        // A new project may lie within one that has a configuration.
        None if matches!(arguments.command, Command::Init) => Project::at(".".as_ref())?,
        None => Project::around(".".as_ref())?,
    };
    // The process ends next, which frees it faster.
    let mut workspace = ManuallyDrop::new(Workspace::new(project));
    match arguments.command {
        Command::Init => init::execute(&workspace.project),
        #[cfg(target_os = "linux")]
        Command::Run(arguments) => run::execute(&mut workspace, arguments),
        #[cfg(target_os = "linux")]
        Command::Watch(arguments) => watch::execute(&mut workspace, arguments),
        Command::Rank(arguments) => rank::execute(&mut workspace, &arguments),
        #[cfg(target_os = "linux")]
        Command::Confirm(arguments) => confirm::execute(&mut workspace, arguments),
        Command::Why(arguments) => why::execute(&mut workspace, &arguments),
        Command::Chain(arguments) => chain::execute(&mut workspace, &arguments),
        Command::Deps(arguments) => deps::execute(&mut workspace, &arguments),
        Command::Slice(arguments) => slice::execute(&mut workspace, &arguments),
        Command::Import(arguments) => import::execute(&mut workspace, &arguments),
        Command::Export(arguments) => export::execute(&mut workspace, &arguments),
        Command::Eval(arguments) => eval::execute(&arguments),
        Command::Job => child::serve(&mut workspace),
        Command::Doctor => doctor::execute(&mut workspace),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "inforence", &mut script);
            Ok(std::io::stdout().write_all(&script)?)
        }
        Command::Lsp { .. } => {
            crate::lsp::serve(workspace.project.clone(), arguments.folder.is_some())
        }
    }
}
