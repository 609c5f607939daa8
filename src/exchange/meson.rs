//! Meson's `testlog.json`: one JSON object a line.

use serde::Deserialize;

use super::json;
use super::reading::{Reading, filled_lines};
use crate::results::Outcome;

#[derive(Deserialize)]
struct Test {
    name: String,
    result: String,
    returncode: Option<i64>,
    stderr: Option<String>,
    stdout: Option<String>,
}

pub fn read(text: &str, reading: &mut Reading) {
    for (number, line) in filled_lines(text) {
        if let Err(cause) = test(line, reading) {
            reading.damaged(number, format!("{cause}; this test is left out"));
        }
    }
    reading.number_namesakes();
}

fn test(line: &str, reading: &mut Reading) -> Result<(), String> {
    json::check_nesting(line)?;
    let test: Test = serde_json::from_str(line).map_err(|cause| {
        let cause = cause.to_string().replace(" at line 1 column ", " at column ");
        format!("expected one whole JSON object a line, as Meson writes them ({cause})")
    })?;
    let outcome = match test.result.trim().to_uppercase().as_str() {
        "EXPECTEDFAIL" => Outcome::Pass,
        "UNEXPECTEDPASS" => Outcome::Fail,
        "INTERRUPT" | "IGNORED" => Outcome::Skip,
        "FAIL" if test.returncode.is_some_and(|status| status < 0) => Outcome::Crash,
        _ => Outcome::try_from(test.result)?,
    };
    let mut outputs = test.stderr.iter().chain(&test.stdout);
    let message = outputs.find(|output| !output.trim().is_empty());
    reading.outcome(test.name.trim(), outcome, message.map_or("", String::as_str));
    Ok(())
}
