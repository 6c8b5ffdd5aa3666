//! What a session holds.

use unicode_width::UnicodeWidthStr;

use super::style::{Style, Tone};
use crate::diagnostic::plural;
use crate::session::Summary;
use crate::syntax::{
    Prefixes, RelationName, Statement, abbreviated, applied, joined, printable,
    with_passwords_masked,
};

/// One line for each relation.
pub fn relations(summaries: &[Summary], prefixes: &Prefixes, style: Style) -> String {
    let head = |summary: &Summary| {
        let name = abbreviated(&RelationName(&summary.name).to_string(), prefixes);
        applied(name, summary.columns.iter().map(|column| printable(column)))
    };
    let width = summaries.iter().map(|summary| head(summary).width()).max().unwrap_or(0);
    let line = |summary: &Summary| {
        let parts = [
            summary.copies.map(|copies| plural(copies, "fact")),
            (summary.rules > 0).then(|| plural(summary.rules, "rule")),
            summary.is_path.then(|| "a path".to_owned()),
        ];
        let (head, parts) = (head(summary), joined(parts.into_iter().flatten(), ", "));
        format!(
            "{head}{:gap$}  {}\n",
            "",
            style.paint(Tone::Faint, parts),
            gap = width - head.width()
        )
    };
    summaries.iter().map(line).collect()
}

/// The first `most` statements, as source.
pub fn statements<'a>(mut statements: impl Iterator<Item = &'a Statement>, most: usize) -> String {
    let shown = statements
        .by_ref()
        .take(most)
        .map(|statement| format!("{}\n", with_passwords_masked(&statement.to_string())));
    let text: String = shown.collect();
    match statements.count() {
        0 => text,
        more => format!("{text}… and {}\n", plural(more, "more statement")),
    }
}
