//! Notices ids that have been stored as floats, and are too large for that. Such ids merge.

use super::fault::excerpt;
use crate::diagnostic::{Code, Diagnostic};
use crate::sources::datum::{Datum, LARGEST_ID};

/// What the floats of a column have been so far.
#[derive(Clone, Default)]
pub enum Rounding {
    #[default]
    Exact,
    /// All are whole, and this is the text of the first that several integers would round to.
    Likely(String),
    /// They are measurements: one has a fraction, or is too large for an id.
    Harmless,
}

impl Rounding {
    #[inline]
    pub fn see(&mut self, datum: &Datum) {
        let (size, digits) = match *datum {
            Datum::Float64(number) => (number.abs(), f64::MANTISSA_DIGITS),
            Datum::Float32(number) => (number.abs().into(), f32::MANTISSA_DIGITS),
            _ => return,
        };
        if !size.is_finite() {
            return;
        }
        if size.fract() != 0.0 || size > LARGEST_ID {
            *self = Rounding::Harmless;
        } else if size >= (1_u64 << digits) as f64 && matches!(self, Rounding::Exact) {
            *self = Rounding::Likely(datum.text());
        }
    }

    /// `owner` is the file or frame that has the column, as a message shows it.
    pub fn warning(&self, column: &str, owner: &str) -> Option<Diagnostic> {
        let Rounding::Likely(first) = self else { return None };
        let message = format!(
            "the column {} of {owner} holds floats as large as {first}, which cannot tell \
             neighbouring integers apart",
            excerpt(column)
        );
        Some(Diagnostic::new(Code::ReadingGuessed, message).hint(
            "if they are ids, some may have merged; keep them as integers or text from the start, \
             as pandas does with the type `Int64`",
        ))
    }
}
