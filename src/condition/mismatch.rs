//! Why an expression has no value, or a comparison no outcome.

use super::scalar::is_word;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::text::Text;

/// Each phrase shows the values at fault. The match fails, unless a limit ends the whole run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mismatch {
    /// As where a pattern captures nothing. That is an answer, and needs no warning.
    NoValue,
    /// The values were understood, as in a division by zero.
    Undefined(String),
    /// Some values are not of the kind that is needed.
    Kind(String, Vec<Text>),
    /// A text is no version, or no licence.
    Unknown(String, Text),
    /// With a hint that states the limit.
    TooLarge(String, String),
}

impl Mismatch {
    /// Whether another reading of the values could give an outcome.
    pub fn is_doubt(&self) -> bool {
        match self {
            Mismatch::Kind(_, values) => !values.iter().any(|value| is_word(value)),
            other => matches!(other, Mismatch::Unknown(..)),
        }
    }

    /// That of its warning.
    pub fn code(&self) -> Code {
        if self.is_doubt() { Code::ValueDoubted } else { Code::ValueSkipped }
    }

    /// The warning or the error for the literal at a place.
    pub fn at(self, place: Span) -> Option<Diagnostic> {
        let code = self.code();
        match self {
            Mismatch::NoValue => None,
            Mismatch::Undefined(why) | Mismatch::Kind(why, _) | Mismatch::Unknown(why, _) => Some(
                Diagnostic::new(code, format!("a match does not count where {why}"))
                    .label(place, "here")
                    .hint("declare the type of the column, or rule out such a value by name, as in `A != pending`"),
            ),
            Mismatch::TooLarge(what, limit) => {
                Some(Diagnostic::new(Code::LimitExceeded, what).label(place, "computed here").hint(limit))
            }
        }
    }
}
