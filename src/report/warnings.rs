//! The warnings that bear on a report, as the report itself carries them.

use serde_json::{Value, json};

use super::diagnostic::diagnostic;
use super::style::Style;
use crate::diagnostic::{Code, Diagnostic, Sources, plural};
use crate::syntax::{joined, with_passwords_masked};

/// Each of them once, in order.
pub fn distinct<'a>(all: impl IntoIterator<Item = &'a Diagnostic>) -> Vec<&'a Diagnostic> {
    let mut distinct = Vec::new();
    for warning in all {
        if !distinct.contains(&warning) {
            distinct.push(warning);
        }
    }
    distinct
}

/// The same warnings for a person to read, with one box for those that several sources share and that are settled alike.
pub fn grouped(all: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let mut groups: Vec<Vec<Diagnostic>> = Vec::new();
    for warning in all {
        let is_alike = |group: &&mut Vec<Diagnostic>| {
            matches!(warning.kind(), Code::RowsSkipped | Code::LoadEmpty | Code::ReadingGuessed)
                && (group[0].kind(), group[0].advice()) == (warning.kind(), warning.advice())
                && group
                    .iter()
                    .all(|other| other.place().zip(warning.place()).is_some_and(|(a, b)| a != b))
        };
        match groups.iter_mut().find(is_alike) {
            Some(group) => group.push(warning),
            None => groups.push(vec![warning]),
        }
    }
    let merged = |mut group: Vec<Diagnostic>| match &group[..] {
        [first, _, ..] => {
            let shared = Diagnostic::new(
                first.kind(),
                format!("{} have the same trouble", plural(group.len(), "source")),
            );
            let labelled = group
                .iter()
                .fold(shared, |all, it| all.label(it.place().unwrap_or_default(), it.to_string()));
            Some(labelled.hint(first.advice().unwrap_or_default()))
        }
        _ => group.pop(),
    };
    groups.into_iter().filter_map(merged).collect()
}

/// What ends a summary: "; 2 warnings (W302, W602)".
pub fn tally(warnings: &[&Diagnostic]) -> String {
    if warnings.is_empty() {
        return String::new();
    }
    let mut codes: Vec<&str> = warnings.iter().map(|it| it.kind().as_str()).collect();
    codes.sort_unstable();
    codes.dedup();
    format!("; {} ({})", plural(warnings.len(), "warning"), joined(codes, ", "))
}

/// As standard error shows it.
pub fn text(warning: &Diagnostic) -> String {
    diagnostic(warning, warning.sources().unwrap_or(&Sources::default()), Style::Plain)
}

/// Gives an object the field `warnings`, if there are any.
pub fn add_json(warnings: &[Diagnostic], object: &mut Value) {
    let one = |warning: &Diagnostic| {
        let place = warning.places().first().zip(warning.sources());
        json!({
            "code": warning.kind().as_str(),
            "message": with_passwords_masked(&warning.to_string()),
            "place": place.and_then(|((span, _), sources)| sources.place(*span)),
            "help": warning.advice().map(with_passwords_masked),
        })
    };
    if !warnings.is_empty() {
        object["warnings"] = warnings.iter().map(one).collect();
    }
}
