//! The warnings that bear on a report, as the report itself carries them.

use serde_json::{Value, json};

use super::diagnostic::diagnostic;
use super::style::Style;
use crate::diagnostic::{Diagnostic, Sources, plural};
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
