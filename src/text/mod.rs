//! The text of names and constants: one spelling inside, safe spellings outside.

mod labels;
mod prefixed;
mod spelling;
mod token;

pub use labels::{Cell, Labels};
pub use prefixed::{is_plain_local, local_piece, prefix_of};
pub use spelling::{Constant, RelationName, applied, joined, sole_token};
pub use token::{Token, tokens};

use std::borrow::Cow;
use std::fmt::Write;
use std::sync::Arc;

use unicode_normalization::{UnicodeNormalization, is_nfc};

/// A name or a constant, cheap to clone.
pub type Text = Arc<str>;

/// Composes accents (NFC), so that text that looks the same is the same constant.
pub fn normalized(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc(text) {
        text.into()
    } else {
        text.nfc().collect::<String>().into()
    }
}

/// Whether a terminal would act on a character, or reorder the line, instead of showing it.
pub fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{feff}')
}

fn push_printable(out: &mut String, c: char) {
    match c {
        '\n' => out.push_str("\\n"),
        '\r' => out.push_str("\\r"),
        '\t' => out.push_str("\\t"),
        // Writing to a `String` cannot fail.
        c if is_unprintable(c) => _ = write!(out, "\\u{:04x}", u32::from(c)),
        c => out.push(c),
    }
}

/// Text with its control characters escaped.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unprintable) {
        return text.into();
    }
    let mut out = String::new();
    text.chars().for_each(|c| push_printable(&mut out, c));
    out.into()
}

/// A piece of data, safe and short enough for a message.
pub fn excerpt(text: &str) -> String {
    format!("`{}`", printable(&shortened(text)))
}

/// The start of a long text.
pub fn shortened(text: &str) -> Cow<'_, str> {
    text.char_indices().nth(60).map_or(text.into(), |(end, _)| format!("{}…", &text[..end]).into())
}

/// Text as a string literal, which is also a JSON string.
pub fn quoted(text: &str) -> String {
    let mut out = String::from('"');
    for c in text.chars() {
        if matches!(c, '"' | '\\') {
            out.push('\\');
        }
        push_printable(&mut out, c);
    }
    out + "\""
}
