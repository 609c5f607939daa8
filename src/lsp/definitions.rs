//! Where a test is written. Results do not say, so it is found from its name and from what it ran.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use serde::Deserialize;
use toml::Spanned;

use crate::location::{FileName, Location};
use crate::packed::Name;
use crate::results::Record;
use crate::sources::Code;

/// The name and the line of each `[[test]]`, as far as the configuration can be read.
pub fn configured(config: &str) -> Vec<(String, u32)> {
    #[derive(Deserialize)]
    struct Tables {
        test: Vec<Spanned<Table>>,
    }
    #[derive(Deserialize)]
    struct Table {
        name: Option<String>,
        run: String,
    }
    let breaks = Vec::from_iter(config.match_indices('\n').map(|(offset, _)| offset));
    let tables = toml::from_str(config).map(|it: Tables| it.test).unwrap_or_default();
    let named = tables.into_iter().map(|table| {
        let line = 1 + breaks.partition_point(|&offset| offset < table.span().start) as u32;
        let Table { name, run } = table.into_inner();
        (name.unwrap_or(run), line)
    });
    named.collect()
}

#[derive(Clone)]
struct Function<'a> {
    file: &'a FileName,
    lines: RangeInclusive<u32>,
    name: &'a str,
    is_test_code: bool,
    /// Its name, and for a macro such as `TEST(group, name)` the arguments.
    words: Vec<&'a str>,
}

impl Function<'_> {
    fn ran_in(&self, test: &Record) -> bool {
        let (file, files) = (Name::new(self.file), test.covered.iter().flat_map(|it| it.files()));
        files.filter(|it| it.0 == file).flat_map(|it| it.1).any(|line| self.lines.contains(&line))
    }

    fn location(&self) -> Location {
        Location::new(self.file.clone(), *self.lines.start())
    }
}

/// By each word that a test may be named after.
pub struct Functions<'a>(HashMap<&'a str, Vec<Function<'a>>>);

fn words(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

impl<'a> Functions<'a> {
    pub fn of(code: &'a Code) -> Self {
        let mut index = HashMap::<_, Vec<_>>::new();
        for (file, text) in &code.sources.files {
            let is_test_code = code.pdg.is_test_code(file);
            for function in code.pdg.unit(file).iter().flat_map(|unit| &unit.functions) {
                let header = text.line(function.header.first).unwrap_or_default();
                // A function that is written out has a type before its name.
                let is_macro = header.split('(').next().is_some_and(|it| words(it).count() == 1);
                let mut own = vec![function.name.as_str()];
                own.extend(words(header).filter(|_| is_macro && is_test_code));
                own.extend(function.name.strip_prefix("test_").filter(|_| is_test_code));
                let lines = function.header.first..=function.last_line;
                let found =
                    Function { file, lines, name: &function.name, is_test_code, words: own };
                found
                    .words
                    .iter()
                    .for_each(|word| index.entry(*word).or_default().push(found.clone()));
            }
        }
        Self(index)
    }

    /// The function that a case is named after. A skipped case has run nothing to tell by.
    pub fn of_case(&self, case: &str, test: &Record) -> Option<Location> {
        let named = words(case).rev().find_map(|word| {
            let functions = self.0.get(word)?.iter();
            let fitting = functions
                .filter(|it| if test.has_lines() { it.ran_in(test) } else { it.is_test_code });
            fitting.max_by_key(|it| {
                (it.is_test_code, words(case).filter(|word| it.words.contains(word)).count())
            })
        });
        named.filter(|it| it.is_test_code || it.name == case).map(Function::location)
    }

    /// The `main` of a test program.
    pub fn of_program(&self, test: &Record) -> Option<Location> {
        let mut mains = self.0.get("main")?.iter().filter(|it| it.is_test_code && it.ran_in(test));
        mains.next().filter(|_| mains.next().is_none()).map(Function::location)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sources::{Sources, Text};

    #[test]
    fn a_case_is_found_however_its_framework_spells_it() {
        let source = "\
static void plain(void **state) { assert_true(1); }
static void test_prefixed(void **state) { assert_true(1); }
Test(one, same) { cr_assert(1); }
Test(two, same) { cr_assert(1); }
START_TEST(checked) { ck_assert(1); } END_TEST
TEST(group, fixed) { TEST_ASSERT(1); }
static void helper(int other) { assert_true(other); }
";
        let files = [("tests/test_a.c".into(), Text::new(source.to_owned()))];
        let code = Code::parse(Sources::new("r".into(), files.into()), None);
        let line = |case: &str| {
            let covered = (1..=7).map(|line| Location::new("tests/test_a.c", line)).collect();
            let test = Record { covered: Some(covered), ..Record::new(case) };
            Functions::of(&code).of_case(case, &test).map(|at| at.line)
        };
        let cases = [
            "it's plain: ok",
            "prefixed",
            "one::same",
            "two::same",
            "checked",
            "TEST(group, fixed)",
        ];
        assert_eq!(cases.map(line), [1, 2, 3, 4, 5, 6].map(Some));
        assert_eq!(line("other"), None);
    }
}
