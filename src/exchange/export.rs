//! Records as the matrices that other fault localizers read.

use std::collections::{BTreeMap, BTreeSet};

use super::gzoltar;
use super::reading::Reading;
use crate::location::Location;
use crate::packed::Lines;
use crate::results::{Outcome, Record};

pub struct Matrix {
    /// Every line that a test executed, in order.
    elements: Vec<Location>,
    /// Each with the indices of the elements that it executed.
    tests: Vec<(Record, BTreeSet<usize>)>,
}

impl Matrix {
    /// Neither format has a place for a test without a verdict or without coverage.
    pub fn new(records: &[Record]) -> Self {
        let fits = |record: &&Record| {
            record.covered.is_some() && record.outcome.is_some_and(|own| own != Outcome::Skip)
        };
        let lines =
            |record: &Record| Vec::from_iter(record.covered.iter().flat_map(Lines::locations));
        let elements: BTreeSet<_> = records.iter().filter(fits).flat_map(lines).collect();
        let indices: BTreeMap<_, _> = elements.iter().zip(0..).collect();
        let mut named = Reading::default();
        for record in records.iter().filter(fits) {
            // Neither format quotes, so its separators cannot be in a name.
            let name =
                record.test.replace(|c: char| c.is_whitespace() || c.is_control() || c == ',', "_");
            named.records.push(Record { outcome: record.outcome, ..Record::new(&name) });
        }
        named.number_namesakes_as(|name, number| format!("{name}_{number}"));
        let rows = records
            .iter()
            .filter(fits)
            .map(|record| lines(record).iter().map(|at| indices[at]).collect());
        let tests = named.records.into_iter().zip(rows).collect();
        Self { elements: elements.into_iter().collect(), tests }
    }

    pub fn test_count(&self) -> usize {
        self.tests.len()
    }

    pub fn tcm(&self) -> String {
        let tests = self.tests.iter().map(|(test, _)| {
            let outcome = match test.outcome {
                Some(Outcome::Pass) => "PASSED",
                Some(Outcome::Fail) => "FAILED",
                _ => "ERROR",
            };
            format!("{} {outcome}", test.test)
        });
        let rows = self.tests.iter().map(|(_, executed)| {
            Vec::from_iter(executed.iter().map(|index| format!("{index} 1"))).join(" ")
        });
        let elements = self.elements.iter().map(Location::to_string);
        format!("#tests\n{}\n#uuts\n{}\n#matrix\n{}", joined(tests), joined(elements), joined(rows))
    }

    /// Each file's name and text. `function` names the function that a line is in.
    pub fn gzoltar(&self, function: impl Fn(&Location) -> String) -> [(&'static str, String); 3] {
        let rows = self.tests.iter().map(|(test, executed)| {
            let hit = |index| if executed.contains(&index) { "1 " } else { "0 " };
            let sign = if test.has_failed() { "-" } else { "+" };
            (0..self.elements.len()).map(hit).chain([sign]).collect()
        });
        // Readers expect Java's `package$Class`, and join the two with a dot.
        let elements = self.elements.iter().map(|at| {
            let class = match at.file.rsplit_once('.') {
                Some((stem, extension)) => format!("{stem}${extension}"),
                None => format!("${}", at.file),
            };
            format!("{class}#{}:{}", function(at), at.line)
        });
        let tests = self.tests.iter().map(|(test, _)| {
            format!("{},{},0,", test.test, if test.has_failed() { "FAIL" } else { "PASS" })
        });
        let [matrix_file, elements_file, tests_file] = gzoltar::FILES;
        [
            (matrix_file, joined(rows)),
            (elements_file, format!("name\n{}", joined(elements))),
            (tests_file, format!("name,outcome,runtime,stacktrace\n{}", joined(tests))),
        ]
    }
}

fn joined(lines: impl Iterator<Item = String>) -> String {
    lines.map(|line| crate::text::printable(&line) + "\n").collect()
}
