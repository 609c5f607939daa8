//! Tests that drive the real program, with real compilers and editors.

mod accuracy;
mod builds;
mod cases;
mod collecting;
mod confirm;
mod edits;
mod eval;
mod exact;
mod examples;
mod exchange;
mod installing;
mod lsp;
mod neovim;
mod project;
mod reliability;
mod results;
mod running;
mod scratch;
mod suites;
