//! Reading and writing result files. A damaged line costs only itself.
//!
//! A file may be far larger than its records, so it is read in blocks, on every core. When it is
//! read again, only the lines that changed are parsed.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::Deserialize;
use xxhash_rust::xxh3::xxh3_128;

use super::paths::Mapper;
use super::reading::Reading;
use super::{input, json, quick};
use crate::location::file_name;
use crate::packed::{Lines, Move, Name};
use crate::results::{Record, ResultFile, VERSION};
use crate::text;

const LONGEST_LINE: usize = 128 << 20;
const BLOCK_SIZE: u64 = 512 << 10;
const RECORDS_AT_ONCE: usize = 64;

/// The records of a file's lines, by the hash of each.
pub type Known = FxHashMap<u128, Record>;

/// `known` is from the last reading of this file, and is brought up to date. `label` is how
/// messages name the file.
pub fn read(path: &Path, label: &str, root: &Path, known: &mut Known) -> io::Result<ResultFile> {
    let lines = read_lines(BufReader::new(File::open(path)?), root, known)?;
    if lines.iter().all(|line| !matches!(line, Line::Damaged { may_be_encoded: true, .. })) {
        return Ok(gather(lines, label, root, known));
    }
    let input = match input::read(path) {
        Ok(input) => input,
        // It may be too large to decode as a whole, and its plain lines still count.
        Err(_) if lines.iter().any(|line| matches!(line, Line::Record(..))) => {
            return Ok(gather(lines, label, root, known));
        }
        Err(cause) => return Err(cause),
    };
    let mut file = parse(&input::uncoloured(&input.text), label, root);
    file.problems.extend(input.doubt(label, &file.records));
    Ok(file)
}

pub fn parse(text: &str, label: &str, root: &Path) -> ResultFile {
    let known = &mut Known::default();
    let lines = read_lines(text.as_bytes(), root, known).expect("memory can be read");
    gather(lines, label, root, known)
}

enum Line {
    Blank,
    /// With its hash, if every path is spelt the project's way.
    Record(Box<Record>, Option<u128>),
    /// If it may be encoded, the file has to be decoded as a whole.
    Damaged {
        cause: String,
        may_be_encoded: bool,
    },
}

fn read_lines(
    mut source: impl BufRead + Send,
    root: &Path,
    known: &Known,
) -> io::Result<Vec<Line>> {
    let blocks = std::iter::from_fn(|| next_block(&mut source).transpose());
    let mut has_failed = false;
    let blocks = blocks.take_while(|block| !std::mem::replace(&mut has_failed, block.is_err()));
    let lines_of = |block: Vec<u8>| {
        let (mut names, mut start) = (FxHashMap::default(), 0);
        let ends = memchr::memchr_iter(b'\n', &block);
        let lines = ends.map(|end| &block[std::mem::replace(&mut start, end + 1)..end]);
        lines.map(|bytes| line(bytes, root, known, &mut names)).collect::<Vec<_>>()
    };
    let numbered = blocks.enumerate().par_bridge();
    let read = numbered.map(|(number, block)| Ok((number, lines_of(block?))));
    let mut blocks = read.collect::<io::Result<Vec<_>>>()?;
    blocks.sort_by_key(|&(number, _)| number);
    Ok(blocks.into_iter().flat_map(|(_, lines)| lines).collect())
}

/// Whole lines, each with its line break. Of one that is too long, only enough to tell.
fn next_block(source: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    if source.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let mut block = Vec::with_capacity(BLOCK_SIZE as usize * 5 / 4);
    source.take(BLOCK_SIZE).read_to_end(&mut block)?;
    source.take(LONGEST_LINE as u64 + 1).read_until(b'\n', &mut block)?;
    if !block.ends_with(b"\n") {
        source.skip_until(b'\n')?;
        block.push(b'\n');
    }
    Ok(Some(block))
}

/// `names` remembers which ones are spelt the project's way.
fn line(bytes: &[u8], root: &Path, known: &Known, names: &mut FxHashMap<Name, bool>) -> Line {
    let hash = xxh3_128(bytes);
    if let Some(record) = known.get(&hash) {
        return Line::Record(record.clone().into(), Some(hash));
    }
    let Ok(text) = std::str::from_utf8(bytes) else {
        return Line::Damaged { cause: "it is not UTF-8".to_owned(), may_be_encoded: true };
    };
    // Files joined by `cat` have byte-order marks in the middle.
    let text = text.trim_start_matches('\u{feff}').trim();
    match record(text) {
        _ if text.is_empty() => Line::Blank,
        Err(cause) => Line::Damaged { cause, may_be_encoded: text.contains(['\r', '\0', '\x1b']) },
        Ok(record) => {
            let is_tidy = |name: Name| {
                *names.entry(name).or_insert_with(|| spelling(name, root) == Some(name))
            };
            let hash = record.all_files().all(is_tidy).then_some(hash);
            Line::Record(record.into(), hash)
        }
    }
}

/// The project's name for a path, unless it lies outside.
fn spelling(path: Name, root: &Path) -> Option<Name> {
    let name = file_name(root, Path::new(&path.trim().replace('\\', "/")))?;
    Some(if name == *path { path } else { Name::new(&name) })
}

fn gather(lines: Vec<Line>, label: &str, root: &Path, known: &mut Known) -> ResultFile {
    let (mut reading, mut mapper) = (Reading::new(label), Mapper::new(root, None));
    let mut outside = BTreeSet::new();
    let mut earlier = std::mem::take(known);
    for (number, line) in (1..).zip(lines) {
        match line {
            Line::Blank => {}
            Line::Record(record, Some(hash)) => {
                known.insert(hash, earlier.remove(&hash).unwrap_or_else(|| (*record).clone()));
                reading.records.push(*record);
            }
            Line::Record(mut record, None) => {
                mapper.map_absolute(&mut record);
                let paths = BTreeSet::from_iter(record.all_files()).into_iter();
                let names: FxHashMap<_, _> = paths.map(|it| (it, spelling(it, root))).collect();
                outside.extend(names.iter().filter(|(_, name)| name.is_none()).map(|it| *it.0));
                record.relocate(|path| names[&path].map_or(Move::Drop, Move::To));
                reading.records.push(*record);
            }
            Line::Damaged { cause, .. } => {
                reading.damaged(number, format!("{cause}; this line is left out"));
            }
        }
    }
    if let Some(first) = outside.first() {
        let paths = text::count(outside.len(), "path");
        reading.problem(format!("{paths} outside the project left out, such as {first:?}; write paths relative to the project"));
    }
    reading.finish()
}

fn record(line: &str) -> Result<Record, String> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    if line.len() > LONGEST_LINE {
        return Err(format!("a record may have {} MiB at most", LONGEST_LINE >> 20));
    }
    let record = quick::record(line).map_or_else(|| serde_json::from_str(line), Ok);
    let record = record.or_else(|_| serde_json::from_str(&json::with_whole_numbers(line)));
    // A later format may not fit today's fields, and its version is then the better message.
    let version = match &record {
        Ok(record) => record.version,
        Err(_) => serde_json::from_str::<Versioned>(line).map_or(VERSION, |found| found.version),
    };
    if version > VERSION {
        return Err(format!(
            "format version {version} is newer than this program's {VERSION}; upgrade inforence"
        ));
    }
    if !line.starts_with('{') {
        return Err(
            "expected one JSON object a line, such as {\"test\":\"t1\",\"outcome\":\"pass\"}"
                .to_owned(),
        );
    }
    let record = record.map_err(|cause| match cause.is_eof() {
        true => "the record is cut short; write each one whole on a line of its own".to_owned(),
        false => (cause.to_string().replace(" at line 1 column ", " at column "))
            .replace("expected u32", "expected a whole number with no quotes"),
    })?;
    let files = record.covered.iter().chain(&record.slice).flat_map(Lines::files);
    let from_zero = files.filter(|(_, lines)| lines.clone().next() == Some(0));
    if let Some(file) = from_zero.map(|(file, _)| file).next() {
        return Err(format!("{file:?} has a line 0; number lines from 1"));
    }
    Ok(record)
}

/// Nearly all that is written is a comma or a few digits, too short to be worth a call to copy.
struct Bytewise<'a>(&'a mut Vec<u8>);

impl Write for Bytewise<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    #[inline(always)]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        bytes.iter().for_each(|&byte| self.0.push(byte));
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn write(records: &[Record], output: &mut dyn Write) -> io::Result<()> {
    // The buffers are used again, since fresh memory costs more than filling it.
    let mut buffers = vec![Vec::new(); 2 * rayon::current_num_threads()];
    let fill = |(records, buffer): (&[Record], &mut Vec<u8>)| {
        let line =
            |record| serde_json::to_writer(Bytewise(buffer), record).map(|()| buffer.push(b'\n'));
        records.iter().try_for_each(line)
    };
    for batch in records.chunks(buffers.len() * RECORDS_AT_ONCE) {
        batch.par_chunks(RECORDS_AT_ONCE).zip(&mut buffers).try_for_each(fill)?;
        for buffer in &mut buffers {
            output.write_all(buffer)?;
            buffer.clear();
        }
    }
    Ok(())
}
