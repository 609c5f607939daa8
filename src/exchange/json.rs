//! Other tools' JSON, which may be damaged or nested without end.

use serde::de::DeserializeOwned;

use super::input::DEEPEST;
use super::reading::Reading;

/// The JSON parser has a limit of its own, but none inside fields that it skips.
pub fn check_nesting(json: &str) -> Result<(), String> {
    let (mut depth, mut in_string, mut is_escaped) = (0_usize, false, false);
    for byte in json.bytes() {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = in_string,
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > DEEPEST {
            return Err(format!("JSON may nest {DEEPEST} deep at most"));
        }
    }
    Ok(())
}

/// The JSON documents that follow each other in `text`, without the damaged ones.
pub fn documents<T: DeserializeOwned>(text: &str, reading: &mut Reading) -> Vec<T> {
    let (mut found, mut rest, mut lines_before) = (Vec::new(), text, 0);
    if let Err(cause) = check_nesting(text) {
        reading.problem(format!("{cause}; this file is left out"));
        return found;
    }
    loop {
        let mut stream = serde_json::Deserializer::from_str(rest).into_iter();
        let Some(cause) = stream.find_map(|next| next.map(|whole| found.push(whole)).err()) else {
            return found;
        };
        let said = cause.to_string();
        let said = said.rsplit_once(" at line ").map_or(&*said, |(said, _)| said);
        let message = format!("damaged JSON ({said}) is left out; write the report again");
        reading.damaged(lines_before + cause.line(), message);
        // Tools start each document on a line of its own.
        let damaged = rest.len() - rest[stream.byte_offset()..].trim_start().len();
        let Some(next) = rest[damaged..].find("\n{").map(|at| damaged + at + 1) else {
            return found;
        };
        lines_before += rest[..next].matches('\n').count();
        rest = &rest[next..];
    }
}
