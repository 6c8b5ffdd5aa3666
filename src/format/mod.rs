//! The formatter. It changes only white space, so every comment and every spelling stays.
//!
//! It works on the tokens that the parser gets, since the tree has neither. [`style`] says what
//! goes between two tokens, and [`page`] writes the lines, with the comments where they were.

mod page;
mod piece;
mod style;

use crate::diagnostic::{Code, Diagnostic, Source, Span};
use crate::session::parse_without_data;
use crate::syntax::{Prefixes, with_comments};

/// A text in the one style.
pub struct Formatted {
    pub text: String,
    /// What the parser had to say of the text as it was.
    pub warnings: Vec<Diagnostic>,
}

/// Formats a text that has no syntax error. All its lines end as the first one does.
pub fn format(source: &Source) -> Result<Formatted, Vec<Diagnostic>> {
    let (parsed, borrowed) = parse_without_data(source);
    if !parsed.errors.is_empty() {
        return Err(parsed.errors);
    }
    let original = &*source.text;
    let mut text = style::lay_out(&piece::pieces(original, &borrowed));
    if original.split_once('\n').is_some_and(|(first, _)| first.ends_with('\r')) {
        text = text.replace('\n', "\r\n");
    }
    if original.starts_with('\u{feff}') {
        text.insert(0, '\u{feff}');
    }
    match first_difference(source, &text, &borrowed) {
        None => Ok(Formatted { text, warnings: parsed.warnings }),
        Some(span) => Err(vec![
            Diagnostic::new(Code::SelfCheckFailed, "formatting would change how this is read")
                .label(span, "it depends on the white space around it")
                .hint("nothing was changed; in a prefixed name, write `\\%` for a percent sign"),
        ]),
    }
}

/// The first token or comment of a source that another text lacks. White space can matter: whether
/// the `%` of `ex:a%20b` starts a comment depends on how the next line starts.
fn first_difference(source: &Source, text: &str, prefixes: &Prefixes) -> Option<Span> {
    let end = source.start + source.text.len();
    let mut others = with_comments(text, prefixes);
    for (token, range) in with_comments(&source.text, prefixes) {
        let words = source.text[range.clone()].split_whitespace();
        let is_kept = others
            .next()
            .is_some_and(|(other, at)| other == token && text[at].split_whitespace().eq(words));
        if !is_kept {
            return Some(Span::new(source.start + range.start, source.start + range.end));
        }
    }
    others.next().map(|_| Span::new(end, end))
}

#[cfg(test)]
mod tests;
