//! Errors and warnings, each in the file that it is about.

use lsp_types::{DiagnosticRelatedInformation, DiagnosticSeverity, Location, NumberOrString, Uri};

use super::analysis::Analysis;
use crate::diagnostic::{Diagnostic, Span};
use crate::syntax::with_passwords_masked;

pub type Placed = (Uri, lsp_types::Diagnostic);

/// A diagnostic at its place. An error in an imported file also shows at the `@import`.
pub fn placed(analysis: &Analysis, diagnostic: &Diagnostic) -> impl Iterator<Item = Placed> {
    // A mistake that shows in a template of the standard library lies in how that is used.
    let mut places = diagnostic.places().iter().map(|(span, _)| *span);
    let place = places.find(|&span| !analysis.is_standard(span)).unwrap_or(Span::NOWHERE);
    let import = import_of(analysis, place).filter(|_| diagnostic.is_error()).map(|import| {
        let file = analysis.file(place).identity.file_name().unwrap_or_default().display();
        (import, diagnostic.clone().prefixed(&format!("in {file}")))
    });
    let both = [(place, diagnostic.clone())].into_iter().chain(import);
    both.filter_map(|(place, diagnostic)| at(analysis, place, &diagnostic))
}

/// The document's own `@import` by which another file was reached.
fn import_of(analysis: &Analysis, place: Span) -> Option<Span> {
    let importer = |&span: &Span| {
        let identity = &analysis.file(span).identity;
        let mut imports =
            analysis.draft.imports.iter().filter(|_| *identity != analysis.own().identity);
        imports.find(|(_, imported)| imported == identity).map(|(span, _)| *span)
    };
    std::iter::successors(importer(&place), importer).last()
}

fn at(analysis: &Analysis, place: Span, diagnostic: &Diagnostic) -> Option<Placed> {
    let Location { uri, range } = analysis.location(place)?;
    let (mut message, mut related) = (diagnostic.to_string(), Vec::new());
    for (span, label) in diagnostic.places().iter().filter(|(_, label)| !label.is_empty()) {
        if *span == place {
            message += &format!("\n{label}");
        } else if analysis.workspace.editor.shows_related_places
            && let Some(location) = analysis.location(*span)
        {
            let message = with_passwords_masked(label).into_owned();
            related.push(DiagnosticRelatedInformation { location, message });
        }
    }
    message.extend(diagnostic.advice().map(|help| format!("\nhelp: {help}")));
    let severity = match diagnostic.is_error() {
        true => DiagnosticSeverity::ERROR,
        false => DiagnosticSeverity::WARNING,
    };
    let diagnostic = lsp_types::Diagnostic {
        range,
        severity: Some(severity),
        code: Some(NumberOrString::String(diagnostic.kind().to_string())),
        source: Some("mdl".to_owned()),
        message: with_passwords_masked(&message).into_owned(),
        related_information: (!related.is_empty()).then_some(related),
        ..Default::default()
    };
    Some((uri, diagnostic))
}
