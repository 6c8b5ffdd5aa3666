//! What stands between the cells of a delimited file.

use std::borrow::Cow;
use std::fmt::{self, Display};

use crate::syntax::quoted;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Delimiter {
    /// Not empty, and free of quotes and line breaks.
    Text(Cow<'static, str>),
    /// Any run of spaces and tabs.
    Blanks,
}

impl Delimiter {
    pub const COMMA: Self = Self::Text(Cow::Borrowed(","));
    pub const TAB: Self = Self::Text(Cow::Borrowed("\t"));
    pub const SEMICOLON: Self = Self::Text(Cow::Borrowed(";"));
    pub const BAR: Self = Self::Text(Cow::Borrowed("|"));

    pub fn new(text: &str) -> Option<Self> {
        match text {
            " " => Some(Self::Blanks),
            "tab" => Some(Self::TAB),
            _ if text.is_empty() || text.contains(['"', '\n', '\r']) => None,
            _ => Some(Self::Text(text.to_owned().into())),
        }
    }
}

/// As the `delimiter` option takes it.
impl Display for Delimiter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&quoted(if let Self::Text(text) = self { text } else { " " }))
    }
}
