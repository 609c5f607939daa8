//! A wrong output beside the right one, cut to a size that can be stored.

use serde::{Deserialize, Serialize};

/// Both start at the same place in the output. `…` stands for what is left out.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Excerpt {
    pub expected: String,
    pub actual: String,
}

#[cfg(target_os = "linux")]
impl Excerpt {
    const BYTES_BEFORE: usize = 500;
    const BYTES_AFTER: usize = 1500;

    /// The first `same` bytes of the two are equal.
    pub fn around(expected: &[u8], actual: &[u8], same: usize) -> Self {
        let is_break = |&byte: &u8| byte == b'\n';
        let start = same.checked_sub(Self::BYTES_BEFORE).map_or(0, |earliest| {
            earliest + expected[earliest..same].iter().position(is_break).unwrap_or(0)
        });
        let cut = |output: &[u8]| {
            let mut end = output.len().min(same + Self::BYTES_AFTER);
            if end < output.len() {
                end = output[same..end].iter().rposition(is_break).map_or(end, |it| same + it + 1);
            }
            let [before, after] =
                [start > 0, end < output.len()].map(|it| if it { "…" } else { "" });
            format!("{before}{}{after}", String::from_utf8_lossy(&output[start..end]))
        };
        Self { expected: cut(expected), actual: cut(actual) }
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_short_output_is_whole_and_a_long_one_keeps_whole_lines_around_the_difference() {
        let short = Excerpt::around(b"a\nb\n", b"a\n", 2);
        assert_eq!([short.expected, short.actual], ["a\nb\n", "a\n"]);

        let lines = "same\n".repeat(1000);
        let [expected, actual] = ["right", "wrong"].map(|it| format!("{lines}{it}\n{lines}"));
        let long = Excerpt::around(expected.as_bytes(), actual.as_bytes(), lines.len());
        assert_eq!(long.expected.replace("right", "wrong"), long.actual);
        assert!(long.actual.starts_with("…\nsame\n") && long.actual.ends_with("\nsame\n…"));
        assert!(long.actual.contains("same\nwrong\nsame") && long.actual.len() < 2010);
    }
}
