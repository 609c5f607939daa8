use std::collections::BTreeSet;

use super::touched::{How, touched};
use super::{Impact, diff};
use crate::location::Location;
use crate::results::{Baseline, Since};
use crate::sources::{Code, Sources, Text};

const HEADER: &str = "#define LIMIT 10
#define TWICE (2 * LIMIT)
#define HERE __LINE__
typedef int amount;
enum colour { RED, GREEN, BLUE = 7 };
struct box { int width; int height; };
";

const SOURCE: &str = r#"#include "a.h"
static const int table[] = {
    1,
    2,
};
int first(int x, struct box *b) {
    int y = 0;
    amount z = x;
    if (x > TWICE && b)
        y = table[x];
    y += b->width;
    z += GREEN;
    z += BLUE;
    return y + z;
}
int second(int width) {
    switch (width) {
    case 1:
        width++;
        break;
    }
#if LIMIT > 5
    width--;
#endif
    return width;
}
int third(void) {
    return HERE;
}
"#;

/// The sources before and after the edit, which is made wherever its text is.
fn versions(old: &str, new: &str) -> (Sources, Code) {
    assert!(HEADER.contains(old) || SOURCE.contains(old), "{old}");
    let sources = |new| {
        let files = [("a.h", HEADER), ("a.c", SOURCE)];
        Sources::new(
            "".into(),
            files.map(|(name, text)| (name.into(), Text::new(text.replacen(old, new, 1)))).into(),
        )
    };
    (sources(old), Code::parse(sources(new), None))
}

fn baseline() -> Baseline {
    Baseline { since: Since::Passed, revision: "".into(), commit: None, is_same_test: true }
}

/// The lines of `a.c` that are touched.
fn marks(old: &str, new: &str) -> String {
    let (before, code) = versions(old, new);
    let diffs = diff::since(&baseline(), &before, &code.sources);
    let all = touched(&diffs, &code, |_, _| true).into_iter();
    let marks = all.filter(|(at, _)| at.file == "a.c" && at.line > 2).map(|(at, how)| match how {
        How::Edited => at.line.to_string(),
        How::Beside => format!("~{}", at.line),
        How::Uses(name) => format!("{}:{name}", at.line),
    });
    Vec::from_iter(marks).join(" ")
}

#[test]
fn an_edit_touches_its_statement_and_a_deletion_its_neighbours() {
    assert_eq!(marks("y += b", "y -= b"), "11");
    assert_eq!(marks(" && b)", ")"), "9");
    assert_eq!(marks("    z += GREEN;\n", ""), "~11 ~12");
    assert_eq!(marks("    z += GREEN;\n", "    z += GREEN;\n    z++;\n"), "13");
    assert_eq!(marks("case 1", "case 2"), "~17 ~19");
}

#[test]
fn layout_comments_and_moving_a_function_touch_nothing() {
    assert_eq!(marks("b)\n        y = table[x];", "b) /* why */ y =\n table [x];"), "");
    let third = "int third(void) {\n    return HERE;\n}\n";
    let moved = SOURCE.replace(third, "").replace("int first", &format!("{third}int first"));
    assert_eq!(marks(SOURCE, &moved), "");
}

#[test]
fn macros_types_and_tables_count_at_their_uses() {
    assert_eq!(marks("LIMIT 10", "LIMIT 11"), "9:LIMIT 22:LIMIT 23:LIMIT");
    assert_eq!(marks("typedef int", "typedef char"), "8:amount");
    assert_eq!(marks("RED, ", "RED, PINK, "), "12:GREEN");
    assert_eq!(marks("int width;", "char width;"), "11:width");
    assert_eq!(marks("    2,", "    3,"), "4 10:table");
    assert_eq!(marks("int y = 0;", "int y;"), "7 10:y 11:y 14:y");
    assert_eq!(marks("first(int x", "first(char x"), "8:x 9:x 10:x");
}

/// The first line of each function that a test must not have run, or `None` for every test.
fn reached(old: &str, new: &str) -> Option<Vec<u32>> {
    let (before, code) = versions(old, new);
    let impact = Impact::of(&before, &code, &BTreeSet::from(["a.c".into()])).ok()?;
    let is_reached =
        |&line: &u32| impact.reaches(&[Location::new("a.c", line)].into_iter().collect());
    Some([6, 16, 27].into_iter().filter(is_reached).collect())
}

#[test]
fn an_edit_within_functions_reaches_those_and_what_tells_its_moved_line() {
    assert_eq!(reached("y += b", "y -= b"), Some(vec![6]));
    assert_eq!(reached("width++;", "width++;\n"), Some(vec![16, 27]));
    assert_eq!(reached("typedef", "/* Why. */\ntypedef"), Some(vec![]));
    let helper = "static int one(void) { return 1; }\nint third(void) {\n    return one();";
    assert_eq!(reached("int third(void) {\n    return HERE;", helper), Some(vec![27]));
}

#[test]
fn any_other_edit_reaches_every_test() {
    for (old, new) in [
        ("LIMIT 10", "LIMIT 11"),
        ("int height;", "int height, depth;"),
        ("    2,", "    3,"),
        ("int second(int", "int second(char"),
        ("    int y = 0;", "#define width height\n    int y = 0;"),
        ("int third", "int malloc(void) { return 0; }\nint third"),
        ("int third", "static CONSTRUCTOR void early(void) { }\nint third"),
        ("    return y + z;", "    return y; } int g = 1; int h(void) {"),
    ] {
        assert_eq!(reached(old, new), None, "{new}");
    }
    let (before, code) = versions("y += b", "y -= b");
    assert!(Impact::of(&before, &code, &BTreeSet::new()).is_err(), "nothing was seen to run it");
}

#[test]
fn fuzzed_sources_are_compared() {
    let (before, _) = versions("RED", "RED");
    crate::testing::fuzz(&[[HEADER, SOURCE].concat(), SOURCE.to_owned()], |bytes| {
        let mut now = before.clone();
        now.files.insert("a.c".into(), Text::new(crate::text::decode(bytes)));
        let code = Code::parse(now, None);
        let diffs = diff::since(&baseline(), &before, &code.sources);
        assert!(
            touched(&diffs, &code, |_, _| true).keys().all(|at| code.sources.line(at).is_some())
        );
        Impact::of(&before, &code, &BTreeSet::from(["a.c".into()])).ok();
    });
}

#[test]
fn undoing_every_hunk_gives_the_old_code() {
    let text = [HEADER, SOURCE].concat();
    let sources =
        |text: &str| Sources::new("".into(), [("a.c".into(), Text::new(text.to_owned()))].into());
    for seed in 0..300 {
        let (mut random, mut lines) =
            (fastrand::Rng::with_seed(seed), Vec::from_iter(text.lines()));
        for _ in 0..random.usize(1..6) {
            let [one, other] = [(); 2].map(|()| random.usize(..lines.len()));
            match random.usize(..3) {
                0 => _ = lines.remove(one),
                1 => lines.insert(one, lines[other]),
                _ => lines.swap(one, other),
            }
        }
        let (before, now) = (sources(&text), sources(&lines.join(" // Why.\n")));
        for diff in diff::since(&baseline(), &before, &now) {
            let undone = sources(&diff.without(diff.hunks.iter()));
            assert!(diff::since(&baseline(), &before, &undone).is_empty(), "{seed}");
        }
    }
}
