//! The JSON of `llvm-cov export`, which counts stretches of text and not lines.

use std::collections::HashMap;

use serde::Deserialize;
use serde_json::Value;

use super::json;
use super::reading::{Coverage, Reading};
use crate::location::FileName;

/// A few bytes can claim billions of lines.
const MOST_LINES: u64 = 10_000_000;

#[derive(Deserialize)]
struct Export {
    data: Vec<Data>,
}

#[derive(Deserialize)]
struct Data {
    files: Vec<File>,
}

#[derive(Deserialize)]
struct File {
    filename: FileName,
    segments: Option<Vec<Segment>>,
    /// Start and end as line and column, then the counts for true and for false.
    #[serde(default)]
    branches: Vec<Vec<Value>>,
}

/// A count that holds from here to the next segment.
#[derive(Deserialize)]
struct Segment {
    line: u32,
    _column: u32,
    count: f64,
    has_count: bool,
    starts_region: bool,
    /// Absent before LLVM 11.
    #[serde(default)]
    is_gap: bool,
}

impl Segment {
    fn ran(&self) -> bool {
        self.has_count && self.count > 0.0
    }
}

pub fn read(text: &str, reading: &mut Reading) {
    let exports = json::documents::<Export>(text, reading);
    let mut spanned = 0;
    for file in exports.iter().flat_map(|export| &export.data).flat_map(|data| &data.files) {
        let Some(segments) = &file.segments else {
            return reading.problem("it has totals only; export without -summary-only");
        };
        let steps = segments.windows(2).map(|pair| pair[1].line.saturating_sub(pair[0].line));
        spanned += steps.map(u64::from).sum::<u64>();
        if spanned > MOST_LINES {
            reading.discard();
            return reading
                .problem(format!("it spans more than {MOST_LINES} lines; export fewer sources"));
        }
        let coverage = reading.coverage("");
        cover_lines(coverage, &file.filename, segments);
        let mut outcomes = HashMap::new();
        for branch in &file.branches {
            let line = branch.first().and_then(Value::as_u64).and_then(|n| u32::try_from(n).ok());
            let Some(line) = line.filter(|&line| line > 0) else { continue };
            for count in branch.iter().skip(4).take(2) {
                let outcome = outcomes.entry(line).and_modify(|n| *n += 1).or_insert(0);
                if count.as_f64().is_some_and(|count| count > 0.0) {
                    coverage.take_branch(&file.filename, line, *outcome);
                }
            }
        }
    }
}

/// A line ran if a region that ran starts on it or reaches into it from above.
fn cover_lines(coverage: &mut Coverage, file: &FileName, segments: &[Segment]) {
    let mut above = None::<&Segment>;
    for on_line in segments.chunk_by(|a, b| a.line == b.line) {
        let first = &on_line[0];
        let reaching = above.filter(|above| above.ran());
        for line in reaching.iter().flat_map(|above| above.line.saturating_add(1)..first.line) {
            coverage.cover(file, line);
        }
        let is_compiled_out = first.starts_region && !first.has_count;
        let starts = |segment: &Segment| segment.starts_region && !segment.is_gap && segment.ran();
        if first.line > 0 && !is_compiled_out && (reaching.is_some() || on_line.iter().any(starts))
        {
            coverage.cover(file, first.line);
        }
        above = on_line.last();
    }
}
