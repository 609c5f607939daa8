//! Whether a test passed, and if not, why in one line.

use std::time::Duration;

use rustix::process::Signal;

use super::ending::ending;
use super::process::Finished;
use super::spec::Rules;
use crate::results::{Excerpt, Mismatch, Outcome, Verdict};
use crate::text;

const LONGEST_QUOTE: usize = 60;

#[derive(Clone)]
pub struct Expected {
    pub stdout: Option<Vec<u8>>,
    pub stderr: Option<Vec<u8>>,
    pub exit: i32,
    pub timeout: Duration,
}

pub fn judge(expected: &Expected, rules: &Rules, finished: &Finished) -> Verdict {
    // The cause of a failure is looked for in stderr.
    let apart = (rules.is_merged && finished.exit() != Some(0))
        .then(|| Finished { stderr: finished.stdout.clone(), ..finished.clone() });
    super::rules::apply(
        rules,
        finished,
        by_expectation(expected, apart.as_ref().unwrap_or(finished)),
    )
}

fn by_expectation(expected: &Expected, finished: &Finished) -> Verdict {
    let streams =
        [(1, &expected.stdout, &finished.stdout), (2, &expected.stderr, &finished.stderr)];
    let mismatch = streams
        .into_iter()
        .find_map(|(stream, expected, found)| first_difference(stream, expected.as_ref()?, found));
    let wrong_exit = finished.exit().filter(|&exit| exit != expected.exit);
    let (outcome, message) = match (finished.exit(), wrong_exit, &mismatch) {
        (None, ..) => (
            Outcome::Timeout,
            Some(format!("still running after {} s", expected.timeout.as_secs_f64())),
        ),
        (_, Some(exit), _) if exit == 128 + Signal::PROF.as_raw() => {
            (Outcome::Timeout, Some("out of processor time".to_owned()))
        }
        (_, Some(exit), _) => ending(exit, expected.exit, finished),
        (_, None, Some(mismatch)) => (Outcome::Fail, Some(mismatch.message.clone())),
        (_, None, None) => (Outcome::Pass, None),
    };
    let is_assertion = outcome == Outcome::Crash
        && String::from_utf8_lossy(&finished.stderr).contains("Assertion ");
    Verdict { mismatch, wrong_exit, is_assertion, ..Verdict::plain(outcome, message) }
}

fn first_difference(stream: u32, expected: &[u8], found: &[u8]) -> Option<Mismatch> {
    if expected == found {
        return None;
    }
    let same = expected.iter().zip(found).take_while(|(a, b)| a == b).count();
    let line_start =
        expected[..same].iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
    let line = 1 + expected[..same].iter().filter(|&&byte| byte == b'\n').count();
    // In a long line, the quote starts shortly before the difference.
    let start = line_start.max(same.saturating_sub(LONGEST_QUOTE / 2));
    let quote = |bytes: &[u8]| match bytes[start..].split_inclusive(|&byte| byte == b'\n').next() {
        Some(rest) => format!(
            "{}{:?}",
            if start > line_start { "…" } else { "" },
            text::shortened(&String::from_utf8_lossy(rest), LONGEST_QUOTE)
        ),
        None => "nothing".to_owned(),
    };
    let name = if stream == 1 { "stdout" } else { "stderr" };
    let message = format!("{name} line {line}: expected {}, got {}", quote(expected), quote(found));
    Some(Mismatch {
        stream,
        offset: same,
        expected_length: expected.len(),
        found_length: found.len(),
        message,
        excerpt: Some(Excerpt::around(expected, found, same).into()),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_differing_line_is_quoted() {
        let difference = |expected: &str, found: &str| {
            first_difference(1, expected.as_bytes(), found.as_bytes())
                .map(|mismatch| mismatch.message)
        };
        assert_eq!(difference("a\nb\n", "a\nb\n"), None);
        assert_eq!(
            difference("a\nb\nc", "a\nx\nc").unwrap(),
            r#"stdout line 2: expected "b\n", got "x\n""#
        );
        assert_eq!(
            difference("a\nb", "a\n").unwrap(),
            r#"stdout line 2: expected "b", got nothing"#
        );
        assert_eq!(difference("a", "a\n").unwrap(), r#"stdout line 1: expected "a", got "a\n""#);
        let long = "x".repeat(99);
        assert!(difference(&format!("{long}1"), &format!("{long}2")).unwrap().ends_with("xx2\""));
    }
}
