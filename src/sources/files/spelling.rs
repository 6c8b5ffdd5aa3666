//! Notices cells that are probably not meant as they are written: `\N` for no value, and `2.0` for
//! the id `2`. Either makes facts join that should not, or keeps apart those that should.

use std::ops::Range;

use super::fault::excerpt;
use crate::diagnostic::{Code, Diagnostic, plural};
use crate::syntax::{Field, quoted};

/// What tools write for no value, who does, and how many it takes for a warning. Those that are
/// also names of things need two.
const MARKERS: [(&str, &str, u64); 10] = [
    ("\\N", "PostgreSQL, MySQL and Hive write", 1),
    ("NULL", "SQL clients write", 1),
    ("NaN", "data frames write", 1),
    ("<NA>", "pandas writes", 1),
    ("#N/A", "spreadsheets write", 1),
    ("N/A", "people write", 1),
    ("NA", "R writes", 2),
    ("null", "many tools write", 2),
    ("None", "Python writes", 2),
    ("nan", "NumPy writes", 2),
];

/// Whether a cell would be suspected of standing for no value, unless it is in quotes.
pub fn is_null_marker(text: &str) -> bool {
    marker(text.as_bytes()).is_some()
}

#[inline]
fn marker(text: &[u8]) -> Option<usize> {
    if !matches!(text, [b'N' | b'n' | b'\\' | b'<' | b'#', _, ..]) || text.len() > 4 {
        return None;
    }
    MARKERS.iter().position(|(marker, ..)| marker.as_bytes() == text)
}

/// The `2` of `2.0`.
pub fn whole_part(text: &str) -> Option<&str> {
    let whole = text.strip_suffix(".0")?;
    let digits = whole.strip_prefix('-').unwrap_or(whole);
    (!digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())).then_some(whole)
}

/// What the points in the cells of a column have been so far.
#[derive(Clone, PartialEq, Eq)]
enum Points {
    Unseen,
    /// Each is that of a whole number. The first of those is kept, with its place.
    Whole {
        first: String,
        place: String,
    },
    Other,
}

/// The doubtful cells of one load. A place is given as that of a file, and a line.
pub struct Suspicions {
    /// For each marker: its cells, and the place of the first.
    markers: [(u64, String); MARKERS.len()],
    columns: Vec<Points>,
}

impl Suspicions {
    /// A column with a type is meant as that says.
    pub fn new(fields: &[Field]) -> Self {
        let points =
            |it: &Field| if it.declared.kind.is_some() { Points::Other } else { Points::Unseen };
        Self { markers: Default::default(), columns: fields.iter().map(points).collect() }
    }

    /// Looks at a cell that has no quotes.
    #[inline]
    pub fn bare(&mut self, text: &[u8], place: &str, line: impl FnOnce() -> u64) {
        if let Some(marker) = marker(text) {
            let (cells, first) = &mut self.markers[marker];
            if *cells == 0 {
                *first = format!("{place} {}", line());
            }
            *cells += 1;
        }
    }

    /// Looks at the constant in a column of a fact.
    #[inline]
    pub fn constant(&mut self, column: usize, text: &str, place: &str, line: u64) {
        if self.columns.len() <= column {
            self.columns.resize(column + 1, Points::Unseen);
        }
        let points = &mut self.columns[column];
        if matches!(points, Points::Other) || !text.bytes().any(|byte| byte == b'.') {
            return;
        }
        if whole_part(text).is_none() {
            *points = Points::Other;
        } else if matches!(points, Points::Unseen) {
            *points = Points::Whole { first: text.to_owned(), place: format!("{place} {line}") };
        }
    }

    /// As [`Self::bare`] for all cells of some rows, one on each line from `first` on.
    pub fn bare_rows(&mut self, rows: Rows, place: &str, first: u64) {
        // Every marker has one of these letters, so a table of numbers is done with at once.
        if memchr::memchr2(b'N', b'n', rows.text.as_bytes()).is_some() {
            for (index, cell) in rows.cells.iter().enumerate().filter(|(_, cell)| cell.len() <= 4) {
                let line = || first + (index / rows.arity) as u64;
                self.bare(&rows.text.as_bytes()[cell.clone()], place, line);
            }
        }
    }

    /// As [`Self::constant`], likewise.
    pub fn constant_rows(&mut self, rows: Rows, place: &str, first: u64) {
        if memchr::memchr(b'.', rows.text.as_bytes()).is_none() {
            return;
        }
        let has_whole = memchr::memmem::find(rows.text.as_bytes(), b".0").is_some();
        for column in 0..rows.arity {
            match self.columns.get(column) {
                Some(Points::Other) => continue,
                // Ids beside a column of fractions are not searched for points again and again.
                Some(Points::Unseen) if !has_whole => continue,
                _ => {}
            }
            for (line, row) in (first..).zip(rows.cells.chunks(rows.arity)) {
                self.constant(column, &rows.text[row[column].clone()], place, line);
            }
        }
    }

    /// `target` is what the rows became, as a message shows it.
    pub fn warnings(&self, target: &str) -> impl Iterator<Item = Diagnostic> {
        let seen = MARKERS.iter().zip(&self.markers);
        let markers = seen.filter(|((.., least), (cells, _))| cells >= least).map(
            |((marker, writers, _), (cells, first))| {
                let at = if *cells == 1 { "at" } else { "the first at" };
                let cells = plural(cells, "cell");
                let message = format!(
                    "read `{marker}` as a constant in {cells}, {at} {first}, but {writers} it for no value"
                );
                Diagnostic::new(Code::ReadingGuessed, message).hint(format!(
                    "add `null = {}` to leave such rows out, or `null = \"\"` if it is a constant",
                    quoted(marker)
                ))
            },
        );
        let numbers = (1..).zip(&self.columns).filter_map(move |(column, points)| {
            let Points::Whole { first, place } = points else { return None };
            let (written, whole) = (excerpt(first), excerpt(whole_part(first)?));
            let message = format!(
                "column {column} of {target} has whole numbers written like {written}, as at {place}, \
                 which do not join {whole}"
            );
            let hint = format!("add `integers = true` to read it as {whole}, or `integers = false`");
            Some(Diagnostic::new(Code::ReadingGuessed, message).hint(hint))
        });
        markers.chain(numbers)
    }
}

/// Facts whose constants are ranges of a text, row after row.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub text: &'a str,
    pub cells: &'a [Range<usize>],
    pub arity: usize,
}
