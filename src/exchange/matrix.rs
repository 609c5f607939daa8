//! What TCM and GZoltar share: a list of tests, a list of elements, and rows that join them.
//!
//! Rows refer to both lists by position, so a damaged entry keeps its place as `None`.

use super::reading::{Reading, line_number};
use crate::packed::{Name, Packer};
use crate::results::{Outcome, Record};

/// Between cells, as spreadsheets save them.
pub const SEPARATORS: [char; 3] = [',', ';', '\t'];

pub type Test<'a> = (&'a str, Outcome);

/// A file and a line.
pub type Element = (Name, u32);

pub fn outcome(word: &str) -> Option<Outcome> {
    Outcome::try_from(word.to_owned()).ok()
}

pub fn elements<'a>(
    lines: impl Iterator<Item = (usize, &'a str)>,
    reading: &mut Reading,
) -> Vec<Option<Element>> {
    let read = |(number, line)| {
        element(line).or_else(|| {
            reading.damaged(number, "expected an element such as `src/a.c:12`; it is left out");
            None
        })
    };
    lines.map(read).collect()
}

/// `FILE:LINE`, `FILE:FUNCTION:LINE` or `STEM$EXTENSION#FUNCTION:LINE`. Benchmarks add the
/// numbers of known faults after ` | ` or after further colons.
fn element(text: &str) -> Option<Element> {
    let text = text.split(" | ").next()?.trim_matches('"');
    let drive =
        if text.get(1..3).is_some_and(|after| [":\\", ":/"].contains(&after)) { 2 } else { 0 };
    let (file, rest) = text.split_at(drive + text[drive..].find(':')?);
    let line = rest
        .split(':')
        .find_map(|part| line_number(part.split(SEPARATORS).next()?.trim_end_matches('"')))?;
    let file = match file.rsplit_once('#').map(|(class, _)| (class, class.rsplit_once('$'))) {
        Some((_, Some(("", name)))) => name.to_owned(),
        Some((_, Some((folder, name)))) if name.contains('.') => format!("{folder}/{name}"),
        Some((_, Some((stem, extension)))) => format!("{stem}.{extension}"),
        Some((class, None)) if class.contains('.') => class.to_owned(),
        _ => file.to_owned(),
    };
    (!file.trim().is_empty()).then(|| (Name::new(file.trim()), line))
}

pub fn record(test: Test, executed: &[Element]) -> Record {
    let mut covered = Packer::default();
    for in_file in executed.chunk_by(|a, b| a.0 == b.0) {
        covered.add(in_file[0].0, in_file.iter().map(|&(_, line)| line));
    }
    Record { outcome: Some(test.1), covered: Some(covered.finish()), ..Record::new(test.0) }
}
