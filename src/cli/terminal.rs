//! Styled output. All text passes through here, so none of it can drive the terminal.

use std::io::Write;

use anstyle::{AnsiColor, Style};
use anyhow::Result;
use serde::Serialize;

use crate::text::{printable, printable_block, shortened};

pub const PLAIN: Style = Style::new();
pub const STRONG: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const NOTICE: Style = AnsiColor::Yellow.on_default().bold();
pub const GUTTER: Style = AnsiColor::Blue.on_default().bold();
const WIDEST_SOURCE: usize = 120;

pub fn error(message: &str) {
    report(BAD, "error", message);
}

pub fn warning(message: &str) {
    report(NOTICE, "warning", &printable(message));
}

pub fn note(message: &str) {
    report(STRONG, "note", &printable(message));
}

fn report(style: Style, label: &str, message: &str) {
    writeln!(anstream::stderr(), "{style}{label}:{style:#} {}", printable_block(message)).ok();
}

pub fn print_json(value: &impl Serialize) -> Result<()> {
    Ok(writeln!(std::io::stdout(), "{}", serde_json::to_string(value)?)?)
}

/// Text for stdout, gathered and then printed at once.
#[derive(Default)]
pub struct Page(String);

impl Page {
    pub fn line(&mut self, parts: &[(Style, &str)]) {
        for (style, text) in parts {
            self.0 += &format!("{style}{}{style:#}", printable(text));
        }
        self.0.push('\n');
    }

    pub fn blank(&mut self) {
        self.0.push('\n');
    }

    /// The source line, underlined and labelled with the first note. The others follow.
    pub fn excerpt(&mut self, line: u32, source: Option<&str>, notes: &[String]) {
        let mut notes = notes.iter();
        if let Some(source) = source.map(|source| shown(source.trim())) {
            self.line(&[(GUTTER, &format!("{line:>5} | ")), (PLAIN, &source)]);
            if let Some(label) = notes.next() {
                self.line(&[(GUTTER, "      | "), (NOTICE, "^ "), (PLAIN, label)]);
            }
        }
        notes.for_each(|note| self.line(&[(GUTTER, "      = "), (PLAIN, note)]));
    }

    /// A line of a listing, with its indentation kept and a mark in the margin.
    pub fn listing(&mut self, line: u32, source: Option<&str>, mark: &str, style: Style) {
        let source = shown(source.unwrap_or_default().trim_end());
        self.line(&[(NOTICE, mark), (GUTTER, &format!("{line:>5} | ")), (style, &source)]);
    }

    pub fn print(self) -> Result<()> {
        Ok(anstream::stdout().write_all(self.0.as_bytes())?)
    }
}

fn shown(source: &str) -> String {
    shortened(&source.replace('\t', "    "), WIDEST_SOURCE)
}

pub fn status(message: &str) {
    writeln!(anstream::stderr(), "{}", printable(message)).ok();
}

/// Empties the screen of the terminal that stdout goes to.
#[cfg(target_os = "linux")]
pub fn clear() {
    let mut stdout = std::io::stdout();
    stdout.write_all(b"\x1b[H\x1b[2J").and_then(|()| stdout.flush()).ok();
}
