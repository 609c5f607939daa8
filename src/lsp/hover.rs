//! The case against one suspect.

use tower_lsp_server::ls_types::{Hover, HoverContents, MarkupContent, MarkupKind};

use super::chain::Chain;
use super::view::View;
use crate::location::FileName;
use crate::rank::{Counts, Suspect};
use crate::report::confidence::Verdict;
use crate::report::words;
use crate::results::Record;
use crate::text::{count, printable, shortened};

const MOST_NAMES: usize = 5;
const WIDEST_NAME: usize = 60;

pub fn hover(view: &View, file: &FileName, line: u32, is_markdown: bool) -> Option<Hover> {
    let suspect = view.notable(file, line)?;
    let analysis = &view.analysis;
    let quote = |text: &str| if is_markdown { code(text) } else { format!("\"{text}\"") };

    let mut facts: Vec<_> =
        words::staleness(analysis, suspect.id).map(str::to_owned).into_iter().collect();
    facts.extend(words::findings(analysis, suspect, &quote));
    facts.extend(words::observations(analysis, suspect));
    facts.extend(words::effect(suspect));
    let (tests, has_run) = (analysis.evidence.usable(), analysis.has_run(suspect.id));
    let Counts { failed, passed } = suspect.covered;
    for (heading, has_failed, total) in [("failing", true, failed), ("passing", false, passed)] {
        let own = tests.iter().filter(|test| test.has_failed() == has_failed && has_run(test));
        facts.extend(names(heading, own.copied(), total, quote));
    }
    let outdated = tests.iter().filter(|test| analysis.evidence.is_outdated(test));
    let outdated = outdated.filter(|test| has_run(test)).count();
    if outdated > 0 {
        facts.push(format!("{} last ran against older sources", count(outdated, "test")));
    }
    if view.is_partial {
        facts.push("the ranking is partial, as its run has not ended".to_owned());
    }
    let chain = Chain::through(view, suspect.id, false, None);
    if let Some(index) = chain.own {
        let message = &chain.steps[index].message;
        let (whose, message) = match &chain.test {
            Some(test) => (
                format!("the story of {}", quote(&printable(&shortened(test, WIDEST_NAME)))),
                quote(chain.steps[index].values.as_ref().unwrap_or(message)),
            ),
            None => (
                "a possible chain".to_owned(),
                if is_markdown { prose(message) } else { message.clone() },
            ),
        };
        facts.push(format!("step {} of {} in {whose}: {message}", index + 1, chain.steps.len()));
    }

    let (kind, stress) =
        if is_markdown { (MarkupKind::Markdown, "**") } else { (MarkupKind::PlainText, "") };
    // The only name in it is a C identifier, between backticks.
    let verdict = Verdict::of(analysis).map(|it| format!("\n\n{}", it.text())).unwrap_or_default();
    let value = format!(
        "{stress}Suspect {}{stress} of {}{}, score {:.2}\n\n- {}{verdict}",
        words::rank(suspect),
        analysis.ranking.suspects.len(),
        tie(suspect),
        suspect.score,
        facts.join("\n- ")
    );
    Some(Hover { contents: HoverContents::Markup(MarkupContent { kind, value }), range: None })
}

fn tie(suspect: &Suspect) -> String {
    match suspect.worst_rank - suspect.rank {
        0 => String::new(),
        others => format!(", tied with {}", count(others, "other line")),
    }
}

/// It looks at no more of the `tests` than it lists, as there may be many thousands.
fn names<'a>(
    heading: &str,
    tests: impl Iterator<Item = &'a Record>,
    total: usize,
    quote: impl Fn(&str) -> String,
) -> Option<String> {
    let listed = tests.take(MOST_NAMES.min(total));
    let names: Vec<_> =
        listed.map(|test| quote(&printable(&shortened(&test.test, WIDEST_NAME)))).collect();
    let rest = match total - names.len() {
        0 => String::new(),
        rest => format!(" and {rest} more"),
    };
    (!names.is_empty()).then(|| format!("{heading}: {}{rest}", names.join(", ")))
}

/// A code span that `text` cannot end. It reads well even where Markdown is shown raw.
fn code(text: &str) -> String {
    let longest_run = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest_run + 1);
    let gap = if longest_run > 0 || text.is_empty() { " " } else { "" };
    format!("{fence}{gap}{text}{gap}{fence}")
}

/// A sentence with names and paths in it. A word that Markdown could act on becomes code.
fn prose(text: &str) -> String {
    let word = |word: &str| {
        let bare = word.trim_end_matches([',', ';']);
        let name = bare.strip_prefix('`').and_then(|name| name.strip_suffix('`')).unwrap_or(bare);
        let is_plain = bare.chars().all(char::is_alphanumeric);
        if is_plain { word.to_owned() } else { code(name) + &word[bare.len()..] }
    };
    text.split(' ').map(word).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn users_text_cannot_leave_its_code_span() {
        assert_eq!(code("[a](b)"), "`[a](b)`");
        assert_eq!(code("`a`` <b>"), "``` `a`` <b> ```");
        assert_eq!(
            prose("calls `f`, which runs ![a](b).c:3"),
            "calls `f`, which runs `![a](b).c:3`"
        );
    }
}
