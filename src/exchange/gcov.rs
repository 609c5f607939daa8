//! gcov's annotated sources and its JSON. Neither names a test.
//!
//! Each reader returns the names that gcov itself would have based the file's name on.

use serde::Deserialize;

use super::json;
use super::paths::is_absolute;
use super::reading::{Reading, filled_lines, is_hit};
use crate::location::FileName;

/// The lines that options add between those of the source.
const ASIDES: [&str; 7] = ["function", "call", "unconditional", "-----", "condition", "path", "BB"];

pub fn read_text(text: &str, reading: &mut Reading) -> Vec<String> {
    let mut sources = Vec::new();
    let (mut file, mut line, mut outcome) = (None::<FileName>, 0, 0);
    for (number, whole) in filled_lines(text) {
        if let Some(branch) = whole.strip_prefix("branch") {
            let count = branch.split_whitespace().nth(2).and_then(executed);
            if let (Some(file), Some(true), 1..) = (&file, count, line) {
                reading.coverage("").take_branch(file, line, outcome);
            }
            outcome += 1;
            continue;
        }
        let mut fields = whole.splitn(3, ':').map(str::trim);
        let (count, at, rest) = (fields.next().unwrap_or(""), fields.next(), fields.next());
        match (executed(count), at.and_then(|at| at.parse::<u32>().ok())) {
            (Some(_), Some(0)) => {
                if let Some(source) = rest.and_then(|rest| rest.strip_prefix("Source:")) {
                    (file, line) = (Some(source.trim().into()), 0);
                    sources.push(source.to_owned());
                    reading.coverage("");
                }
            }
            (Some(is_executed), Some(at)) => {
                (line, outcome) = (at, 0);
                if let Some(file) = file.as_ref().filter(|_| is_executed) {
                    reading.coverage("").cover(file, line);
                }
            }
            // A block's count, or the heading of one copy of a function.
            _ if at.is_some_and(|at| at.contains("-block") || at.is_empty()) => {}
            _ if file.is_none() || ASIDES.iter().any(|aside| whole.starts_with(aside)) => {}
            _ => reading.damaged(number, "expected `COUNT:LINE:SOURCE`; this line is left out"),
        }
    }
    sources
}

fn executed(count: &str) -> Option<bool> {
    match count {
        "-" | "#####" | "=====" => Some(false),
        _ => is_hit(count.trim_end_matches(['*', '%', 'k', 'M', 'G', 'T', 'P', 'E'])),
    }
}

#[derive(Deserialize)]
struct Report {
    #[serde(default)]
    current_working_directory: String,
    #[serde(default)]
    data_file: String,
    files: Vec<File>,
}

#[derive(Deserialize)]
struct File {
    file: String,
    lines: Vec<Line>,
}

#[derive(Deserialize)]
struct Line {
    line_number: u32,
    count: f64,
    #[serde(default)]
    branches: Vec<Branch>,
}

#[derive(Deserialize)]
struct Branch {
    count: f64,
}

pub fn read_json(text: &str, reading: &mut Reading) -> Vec<String> {
    let mut units = Vec::new();
    for report in json::documents::<Report>(text, reading) {
        let (coverage, folder) = (reading.coverage(""), &report.current_working_directory);
        for File { file, lines } in report.files {
            let is_whole = folder.is_empty() || is_absolute(&file);
            let file = FileName::from(if is_whole { file } else { format!("{folder}/{file}") });
            for line in lines.iter().filter(|line| line.count > 0.0 && line.line_number > 0) {
                coverage.cover(&file, line.line_number);
                for (outcome, _) in (0..).zip(&line.branches).filter(|(_, way)| way.count > 0.0) {
                    coverage.take_branch(&file, line.line_number, outcome);
                }
            }
        }
        units.push(report.data_file);
    }
    units
}
