//! What a message says about a bad row.

use std::borrow::Cow;

use crate::syntax::printable;

/// What is wrong with one row.
#[derive(Debug)]
pub struct Fault {
    pub cause: String,
    pub hint: Cow<'static, str>,
}

impl Fault {
    pub fn new(cause: impl Into<String>, hint: impl Into<Cow<'static, str>>) -> Self {
        Self { cause: cause.into(), hint: hint.into() }
    }
}

/// A piece of a file, safe and short enough for a message.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("`{}…`", printable(&text[..end])),
        None => format!("`{}`", printable(text)),
    }
}
