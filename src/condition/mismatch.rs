//! Why an expression has no value, or a comparison no outcome.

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
    /// The warning or the error for the literal at a place.
    pub fn at(self, place: Span) -> Option<Diagnostic> {
        match self {
            Mismatch::NoValue => None,
            Mismatch::Undefined(why) | Mismatch::Kind(why, _) | Mismatch::Unknown(why, _) => Some(
                Diagnostic::new(Code::ValueSkipped, format!("a condition counts as false where {why}"))
                    .label(place, "this condition")
                    .hint("if such values are expected, rule them out first, as in `A ~ \"^[0-9]\", A > 10`"),
            ),
            Mismatch::TooLarge(what, limit) => {
                Some(Diagnostic::new(Code::LimitExceeded, what).label(place, "computed here").hint(limit))
            }
        }
    }
}
