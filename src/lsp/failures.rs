//! What a failing test said, and where.

use std::sync::LazyLock;

use regex::Regex;
use serde::Serialize;

use super::chain::{Chain, Step};
use super::view::{Line, View};
use crate::results::{CriterionKind, Record};
use crate::text::printable;

/// Unity's and CppUTest's. The other frameworks do not say which side is the expected one.
static COMPARISONS: LazyLock<[Regex; 2]> = LazyLock::new(|| {
    [r"\bExpected (.+?) Was (.+?)(?:[.:] .*)?$", r"\bexpected <(.*?)> but was <(.*?)>"]
        .map(|pattern| Regex::new(pattern).expect("the patterns are valid"))
});

#[derive(Serialize)]
pub struct Failure {
    message: String,
    place: Option<Line>,
    expected: Option<String>,
    actual: Option<String>,
    /// Of its story, if one is stored.
    steps: Vec<Step>,
}

impl Failure {
    pub fn of(view: &View, record: &Record) -> Self {
        let printed = record.excerpt.as_ref().map(|it| (it.expected.clone(), it.actual.clone()));
        let (expected, actual) = printed.or_else(|| compared(record.message.as_ref()?)).unzip();
        let story = view.story_of(&record.test).map(|story| Chain::told(view, story, None));
        let steps = story.map(|chain| chain.steps).unwrap_or_default();
        Self { message: message(view, record), place: place(view, record), expected, actual, steps }
    }
}

fn compared(message: &str) -> Option<(String, String)> {
    let found = COMPARISONS.iter().find_map(|pattern| pattern.captures(message))?;
    Some((found[1].to_owned(), found[2].to_owned()))
}

/// The crash, the assertion, or the statement that printed the wrong byte.
pub fn place(view: &View, record: &Record) -> Option<Line> {
    let criterion = record.criterion.as_ref().filter(|it| it.kind != CriterionKind::Outputs);
    view.follow(&record.stopped.clone().or_else(|| criterion?.lines.locations().next())?)
}

pub fn message(view: &View, record: &Record) -> String {
    let outcome = record.outcome.map(|outcome| outcome.past_tense()).unwrap_or_default();
    let stopped = record
        .stopped
        .as_ref()
        .map(|at| format!("{outcome} at {}", view.analysis.present.location(at)));
    printable(&match (stopped, &record.message) {
        (Some(stopped), Some(message)) => format!("{stopped}: {message}"),
        (stopped, message) => stopped.or(message.clone()).unwrap_or(outcome.to_owned()),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comparison_is_read_only_where_it_names_its_sides() {
        let sides =
            |message| compared(message).map(|(expected, actual)| format!("{expected}|{actual}"));
        assert_eq!(sides(": Expected 2.5 Was -1.5. in the sum").unwrap(), "2.5|-1.5");
        assert_eq!(sides("expected <a b> but was <c> difference starts").unwrap(), "a b|c");
        assert_eq!(sides("0x1 != 0x2"), None);
    }
}
