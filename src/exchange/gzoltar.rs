//! GZoltar's three files, which lie in one folder.

use std::path::{Path, PathBuf};

use super::input;
use super::matrix::{self, Element, SEPARATORS, Test};
use super::reading::{Reading, filled_lines, is_hit};
use crate::project::Project;
use crate::results::{Outcome, ResultFile};
use crate::text::count;

pub const FILES: [&str; 3] = ["matrix.txt", "spectra.csv", "tests.csv"];

/// The whole set, matrix first, if `path` is named like one of it.
pub fn set_of(path: &Path) -> Option<[PathBuf; 3]> {
    let name = path.file_name()?;
    FILES.iter().any(|known| name == *known).then(|| FILES.map(|name| path.with_file_name(name)))
}

pub fn read(project: &Project, files: &[PathBuf; 3]) -> ResultFile {
    let mut readings = files.each_ref().map(|path| Reading::new(&input::label(project, path)));
    let texts = [0, 1, 2].map(|index| {
        let advice = "GZoltar's matrix.txt, spectra.csv and tests.csv belong in one folder";
        let report = |cause| readings[index].problem(format!("{cause}; {advice}"));
        input::read(&files[index]).map_err(report).ok()
    });
    if let [Some(rows), Some(elements), Some(tests)] = &texts {
        parse([&rows.text, &elements.text, &tests.text], &mut readings);
    }
    let [mut all, elements, tests] = readings.map(Reading::finish);
    all.problems.extend(elements.problems.into_iter().chain(tests.problems));
    for (input, path) in texts.iter().zip(files) {
        let doubt = |input: &input::Input| input.doubt(&input::label(project, path), &all.records);
        all.problems.extend(input.as_ref().and_then(doubt));
    }
    all
}

fn parse([rows, elements, tests]: [&str; 3], [reading, of_elements, of_tests]: &mut [Reading; 3]) {
    if let Some((number, _)) = filled_lines(tests).next().filter(|(_, line)| is_reordered(line)) {
        return of_tests.damaged(number, "the first two columns must be name and outcome");
    }
    let elements = matrix::elements(entries(elements), of_elements);
    let (tests, rows) = (Vec::from_iter(entries(tests)), Vec::from_iter(filled_lines(rows)));
    // Stack traces can spill over lines. A file with no such lines pairs with the rows as it is.
    let tests = match tests.len() > rows.len() {
        true => tests.into_iter().filter(|(_, line)| test(line).is_some()).collect(),
        false => tests,
    };
    if tests.len() != rows.len() {
        let (rows, tests) = (count(rows.len(), "row"), count(tests.len(), "test"));
        return reading.problem(format!(
            "it has {rows} for the {tests} in tests.csv; give each test one row"
        ));
    }
    for ((listed_at, line), (number, row)) in tests.into_iter().zip(rows) {
        match test(line).map(|test| (test, executed(row, &elements, test.1))) {
            None => of_tests
                .damaged(listed_at, "expected `NAME,PASS` or `NAME,FAIL`; this test is left out"),
            Some((_, Err(cause))) => {
                reading.damaged(number, format!("{cause}; this test is left out"))
            }
            Some((test, Ok(executed))) => reading.records.push(matrix::record(test, &executed)),
        }
    }
    reading.number_namesakes();
}

fn is_reordered(header: &str) -> bool {
    let column =
        |name| header.split(SEPARATORS).position(|own| cell(own).eq_ignore_ascii_case(name));
    column("name").zip(column("outcome")).is_some_and(|columns| columns != (0, 1))
}

/// The lines below the header, without a spreadsheet's empty rows.
fn entries(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_header = |line: &str| {
        let mut cells = line.split(SEPARATORS).map(cell);
        cells.next().is_some_and(|first| first.eq_ignore_ascii_case("name"))
            && cells.next().and_then(matrix::outcome).is_none()
    };
    let header = filled_lines(text).position(|(_, line)| is_header(line));
    filled_lines(text)
        .skip(header.map_or(0, |index| index + 1))
        .filter(|(_, line)| !line.split(SEPARATORS).all(|text| cell(text).is_empty()))
}

fn cell(text: &str) -> &str {
    text.trim().trim_matches('"')
}

/// Names are not quoted and may hold commas, so the name ends where an outcome follows.
fn test(line: &str) -> Option<Test<'_>> {
    line.match_indices(SEPARATORS).find_map(|(end, _)| {
        let outcome = matrix::outcome(cell(line[end + 1..].split(SEPARATORS).next()?))?;
        Some((cell(&line[..end]), outcome)).filter(|(name, _)| !name.is_empty())
    })
}

fn executed(
    row: &str,
    elements: &[Option<Element>],
    outcome: Outcome,
) -> Result<Vec<Element>, String> {
    let expected = || format!("expected {}, then + or -", count(elements.len(), "count"));
    let counts = row.strip_suffix(['+', '-']).ok_or_else(expected)?.split_whitespace();
    let hits: Option<Vec<_>> = counts.map(is_hit).collect();
    let hits = hits.filter(|hits| hits.len() == elements.len()).ok_or_else(expected)?;
    if outcome != Outcome::Skip && row.ends_with('-') != outcome.is_failure() {
        return Err("the row's sign contradicts the outcome in tests.csv".to_owned());
    }
    Ok(elements.iter().zip(hits).filter(|(_, hit)| *hit).flat_map(|(at, _)| *at).collect())
}
