//! TCM: the sections `#tests`, `#uuts` and `#matrix` in one file.

use std::collections::HashMap;

use rayon::prelude::*;

use super::matrix::{self, Element, Test};
use super::reading::{Reading, is_hit, lines};
use crate::text::{count, take_number};

const SECTIONS: [&str; 5] = ["#tests", "#uuts", "#matrix", "#groups", "#metadata"];

pub fn read(text: &str, reading: &mut Reading) {
    let mut sections = HashMap::<_, Vec<_>>::new();
    let mut current = "";
    for (number, line) in lines(text) {
        match SECTIONS.into_iter().find(|name| name.eq_ignore_ascii_case(line)) {
            Some(name) if sections.insert(name, Vec::new()).is_some() => {
                return reading.damaged(
                    number,
                    format!("a second {name} section; keep each matrix in a file of its own"),
                );
            }
            Some(name) => current = name,
            None => sections.entry(current).or_default().push((number, line)),
        }
    }
    if let Some(name) = SECTIONS[..3].iter().find(|name| !sections.contains_key(*name)) {
        return reading.problem(format!("it has no {name} section; write the file again"));
    }
    let filled = |name| sections[name].iter().copied().filter(|(_, line)| !line.is_empty());
    let tests: Vec<_> = filled("#tests").collect();
    let elements = matrix::elements(filled("#uuts"), reading);

    // A blank row is a test that executed nothing, unless every test has a row without it.
    let mut rows: Vec<_> = filled("#matrix").collect();
    if rows.len() != tests.len() {
        rows.clone_from(&sections["#matrix"]);
    }
    if rows.iter().skip(tests.len()).any(|(_, row)| !row.is_empty()) {
        let tests = count(tests.len(), "test");
        return reading
            .problem(format!("#matrix has more rows than its {tests}; give each test one row"));
    }
    let record = |(index, &(number, line)): (usize, _)| match (test(line), rows.get(index)) {
        (None, _) => Err((number, "expected a name and PASSED, FAILED or ERROR".to_owned())),
        (_, None) => Err((number, "#matrix ends before this test's row".to_owned())),
        (Some(test), Some(&(number, row))) => {
            let executed = plainly_executed(row, &elements).or_else(|| executed(row, &elements));
            executed.map(|executed| matrix::record(test, &executed)).ok_or_else(|| {
                (number, format!("expected pairs of an index below {} and a count", elements.len()))
            })
        }
    };
    for found in tests.par_iter().enumerate().map(record).collect::<Vec<_>>() {
        match found {
            Ok(record) => reading.records.push(record),
            Err((number, cause)) => {
                reading.damaged(number, format!("{cause}; this test is left out"))
            }
        }
    }
    reading.number_namesakes();
}

/// The name may hold spaces, and a remark may follow the outcome.
fn test(line: &str) -> Option<Test<'_>> {
    let (name, rest) = line.split_once(char::is_whitespace)?;
    let second = rest.split_whitespace().next()?;
    let after_one_word = || Some((name, matrix::outcome(second)?));
    let (name, last) = line.rsplit_once(char::is_whitespace)?;
    let at_the_end = || Some((name.trim(), matrix::outcome(last)?));
    match ["PASSED", "FAILED", "ERROR"].contains(&second) {
        true => after_one_word(),
        false => at_the_end().or_else(after_one_word),
    }
}

/// The quick way, for whole numbers with one space between them.
fn plainly_executed(row: &str, elements: &[Option<Element>]) -> Option<Vec<Element>> {
    let (mut rest, mut executed) = (row.as_bytes(), Vec::with_capacity(row.len() / 4));
    loop {
        let element = elements.get(take_number(&mut rest)? as usize)?;
        rest = rest.strip_prefix(b" ")?;
        if let (1.., Some(element)) = (take_number(&mut rest)?, element) {
            executed.push(*element);
        }
        let Some(more) = rest.strip_prefix(b" ") else {
            return rest.is_empty().then_some(executed);
        };
        rest = more;
    }
}

fn executed(row: &str, elements: &[Option<Element>]) -> Option<Vec<Element>> {
    let (mut fields, mut executed) = (row.split_whitespace(), Vec::new());
    while let Some(index) = fields.next() {
        let element = elements.get(index.parse::<usize>().ok()?)?;
        if is_hit(fields.next()?)? {
            executed.extend(element);
        }
    }
    Some(executed)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::packed::Name;

    #[test]
    fn fuzzed_rows_that_are_read_quickly_are_read_alike() {
        let elements =
            Vec::from_iter((0..99).map(|line| (line > 0).then(|| (Name::new("a"), line))));
        let row = "0 1 1 0 2 15 30 1 98 100";
        assert_eq!(plainly_executed(row, &elements).map(|found| found.len()), Some(3));
        crate::testing::fuzz(&[row], |bytes| {
            let row = String::from_utf8_lossy(bytes);
            let quick = plainly_executed(&row, &elements);
            assert!(quick.is_none() || quick == executed(&row, &elements));
        });
    }
}
