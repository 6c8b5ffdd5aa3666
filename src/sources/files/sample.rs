//! The first rows of a delimited file, as one dialect splits them.

use std::cmp::Reverse;

use super::cell::Cell;
use super::settings::Settings;
use super::split::{Dialect, Split, is_blank};
use super::text::first_line;

const SAMPLE_ROWS: usize = 200;

pub struct SampleRow<'a> {
    pub cells: Vec<Cell<'a>>,
    /// The row as it was written.
    pub text: &'a str,
    /// The bytes and the lines of the sample that lie before the row.
    pub offset: usize,
    pub line: u64,
    /// The lines that the row takes up.
    pub lines: u64,
}

/// The first rows of a file in one dialect, without blank and malformed ones.
pub struct Sample<'a> {
    pub dialect: Dialect,
    pub rows: Vec<SampleRow<'a>>,
    /// The commonest number of cells, and how many rows have it.
    pub width: usize,
    pub agreeing: usize,
    /// The first malformed row: the lines before it, and its fault.
    pub malformed: Option<(u64, Split)>,
}

impl<'a> Sample<'a> {
    pub fn new(text: &'a str, mut dialect: Dialect, settings: &Settings) -> Self {
        let (mut rows, mut offset, mut line, mut counted) = (Vec::new(), 0, 0, 0);
        let (mut line_break, mut malformed) = (None, None);
        while offset < text.len() && counted < SAMPLE_ROWS {
            let (rest, mut cells) = (&text[offset..], Vec::new());
            let is_marked = rest.starts_with('#');
            let (bytes, lines) = match dialect.split(rest, &mut cells) {
                Split::Row { bytes, lines } if !is_marked || settings.comments != Some(true) => {
                    let text = &rest[..bytes];
                    line_break = line_break
                        .or(["\r\n", "\n", "\r"].into_iter().find(|&end| text.ends_with(end)));
                    if !is_blank(&cells, text) {
                        rows.push(SampleRow { cells, text, offset, line, lines });
                    }
                    (bytes, lines)
                }
                split => {
                    malformed = malformed.or((!is_marked).then_some((line, split)));
                    if split == Split::Open && !is_marked {
                        break;
                    }
                    (first_line(rest.as_bytes()).end, 1)
                }
            };
            counted += usize::from(!is_marked && !rest[..bytes].trim_ascii().is_empty());
            (offset, line) = (offset + bytes, line + lines);
        }
        dialect.line_break = line_break.unwrap_or("\n");

        // What may be a comment has a say only if nothing else has.
        let has_plain = rows.iter().any(|row| !row.text.starts_with('#'));
        let voters = rows.iter().filter(|row| !has_plain || !row.text.starts_with('#'));
        let widths: Vec<usize> = voters.take(SAMPLE_ROWS).map(|row| row.cells.len()).collect();
        let votes = |width| widths.iter().filter(|&&other| other == width).count();
        let rank = |&width: &usize| Reverse((votes(width), Some(width) == settings.least_width()));
        let width = widths.iter().copied().min_by_key(rank).unwrap_or(0);
        Self { dialect, rows, width, agreeing: votes(width), malformed }
    }
}
