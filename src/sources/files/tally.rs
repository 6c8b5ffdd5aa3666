//! Counts the rows of a load that are no errors, but that the user should know of.

use crate::diagnostic::{Code, Diagnostic, plural};
use crate::sources::dropped::MISSING_HINT;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Irregularity {
    Bad,
    EmptyCell,
    HeaderRepeated,
    LikeComment,
    Padded,
    Swallowing,
}

#[derive(Default)]
pub struct Tallies(Vec<Tally>);

struct Tally {
    irregularity: Irregularity,
    rows: u64,
    /// The place of the first.
    first: String,
}

impl Tallies {
    pub fn note(&mut self, irregularity: Irregularity, place: impl FnOnce() -> String) {
        match self.0.iter_mut().find(|tally| tally.irregularity == irregularity) {
            Some(tally) => tally.rows += 1,
            None => self.0.push(Tally { irregularity, rows: 1, first: place() }),
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        self.0.iter().map(Tally::warning)
    }
}

impl Tally {
    fn warning(&self) -> Diagnostic {
        let rows = plural(self.rows, "row");
        let (code, what, hint) = match self.irregularity {
            Irregularity::Bad => (
                Code::RowsSkipped,
                format!("skipped {}", plural(self.rows, "bad row")),
                "without `on_error = skip`, a bad row stops the load; `allow = W302` ends this warning",
            ),
            Irregularity::EmptyCell => (
                Code::RowsSkipped,
                format!("skipped {rows} with no value in a chosen column"),
                MISSING_HINT,
            ),
            Irregularity::HeaderRepeated => (
                Code::RowsSkipped,
                format!("skipped {rows} equal to the header"),
                "to keep such rows, add `header = false` and `skip` the lines above the data; \
                 `allow = W302` ends this warning",
            ),
            Irregularity::Padded => (
                Code::ReadingGuessed,
                format!("kept the spaces around a cell in {rows}"),
                "add `trim = false` if they are data, or `trim = true`",
            ),
            Irregularity::Swallowing => (
                Code::ReadingGuessed,
                format!("in {rows}, a quoted cell runs over lines that each look like a row"),
                "add `quotes = false` if quotes are data, or `quotes = true`",
            ),
            Irregularity::LikeComment => (
                Code::ReadingGuessed,
                format!("read {rows} starting with `#` as data"),
                "add `comments = false` if that is right, or `comments = true`",
            ),
        };
        let first = if self.rows == 1 { "at" } else { "the first at" };
        Diagnostic::new(code, format!("{what}, {first} {}", self.first)).hint(hint)
    }
}
