//! The fast path of delimited files: rows with nothing to unquote, trim, compose or report.
//!
//! It only ever declines. Whatever it does not take goes through [`split`](super::split).

use std::ops::Range;

use super::delimiter::Delimiter;
use super::text::break_length;
use crate::store::Batch;

pub struct Scanner<'a> {
    /// Either byte may be the delimiter.
    delimiters: [u8; 2],
    /// A byte below this ends the search for the end of a cell, as a delimiter does.
    lowest: u8,
    picks: &'a [usize],
    /// The header's cell in the first picked column. A row that has it may repeat the header.
    heading: &'a [u8],
    /// Where each cell of a row starts and ends. Whole ranges would be read back slower.
    starts: Vec<usize>,
    ends: Vec<usize>,
    /// The picked cells of the last scan, row after row.
    pub cells: Vec<Range<usize>>,
}

impl<'a> Scanner<'a> {
    pub fn new(
        delimiter: &Delimiter,
        width: usize,
        picks: &'a [usize],
        heading: &'a str,
    ) -> Option<Self> {
        let (delimiters, lowest) = match delimiter {
            Delimiter::Text(text) if text.len() == 1 => ([text.as_bytes()[0]; 2], b'\r' + 1),
            Delimiter::Text(_) => return None,
            Delimiter::Blanks => ([b' ', b'\t'], b' ' + 1),
        };
        let (heading, starts, ends) = (heading.as_bytes(), vec![0; width], vec![0; width]);
        Some(Self { delimiters, lowest, picks, heading, starts, ends, cells: Vec::new() })
    }

    /// Takes the plain rows that a text starts with, and returns their bytes and their number.
    pub fn scan(&mut self, text: &str) -> (usize, usize) {
        self.cells.clear();
        let (mut taken, mut rows, mut stops) = (0, 0, self.stops(text.as_bytes()));
        while rows < Batch::ROWS {
            let Some(next) = self.row(text.as_bytes(), taken, &mut stops) else { break };
            self.picks.iter().for_each(|&column| self.cells.push(self.cell(column)));
            (taken, rows) = (next, rows + 1);
        }
        (taken, rows)
    }

    /// Finds the cells of the row at `start`, and returns where the next one starts.
    #[inline]
    fn row(&mut self, bytes: &[u8], mut start: usize, stops: &mut Stops) -> Option<usize> {
        let [first, second] = self.delimiters;
        for column in 0..self.ends.len() {
            let end = stops.next_from(start)?;
            let is_plain = match bytes[start..end] {
                [] => first == second && !self.picks.contains(&column),
                // Padding, a quote, a comment or a byte-order mark may start so.
                [..=b'#' | 0xef, ..] => false,
                [.., last] => last != b' ',
            };
            let gap = match column + 1 == self.ends.len() {
                true => break_length(&bytes[end..]),
                false => usize::from(bytes[end] == first || bytes[end] == second),
            };
            if !is_plain || gap == 0 {
                return None;
            }
            (self.starts[column], self.ends[column]) = (start, end);
            start = end + gap;
        }
        let leading = &bytes[self.cell(*self.picks.first()?)];
        (leading.first() != self.heading.first() || leading != self.heading).then_some(start)
    }

    #[inline]
    fn cell(&self, column: usize) -> Range<usize> {
        self.starts[column]..self.ends[column]
    }

    fn stops<'t>(&self, bytes: &'t [u8]) -> Stops<'t> {
        let (blocks, delimiter) = (bytes.as_chunks().0, self.delimiters[0]);
        Stops { blocks, read: 0, marks: 0, delimiter, lowest: self.lowest }
    }
}

/// The delimiters and low bytes of a text, in order. They are marked a block at a time, so that
/// finding one need not wait for the one before. Those after the last whole block are left out.
struct Stops<'a> {
    blocks: &'a [[u8; 64]],
    read: usize,
    /// One bit for each stop that is left in the last block read.
    marks: u64,
    delimiter: u8,
    lowest: u8,
}

impl Stops<'_> {
    #[inline]
    fn next_from(&mut self, start: usize) -> Option<usize> {
        loop {
            while self.marks == 0 {
                self.marks = self.marks_of(self.blocks.get(self.read)?);
                self.read += 1;
            }
            let stop = 64 * (self.read - 1) + self.marks.trailing_zeros() as usize;
            self.marks &= self.marks - 1;
            if stop >= start {
                return Some(stop);
            }
        }
    }

    #[inline]
    fn marks_of(&self, block: &[u8; 64]) -> u64 {
        /// Multiplying by this brings the low bits of eight bytes together in the highest.
        const GATHER: u64 = 0x0102_0408_1020_4080;
        let mut flags = [0; 64];
        for (flag, &byte) in flags.iter_mut().zip(block) {
            *flag = u8::from((byte < self.lowest) | (byte == self.delimiter));
        }
        let words = flags.as_chunks().0.iter().rev();
        words.fold(0, |marks, &word| {
            marks << 8 | u64::from_le_bytes(word).wrapping_mul(GATHER) >> 56
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::split::{Dialect, Split};
    use super::*;
    use crate::store::Dice;

    #[test]
    fn takes_a_row_only_as_the_general_path_would() {
        let pieces =
            ["a", "0123456", "é", "-", ",", ",", "\t", " ", "\"", "\n", "\r", "\u{feff}", "\0"];
        let (dice, mut taken) = (&mut Dice::new(1), 0);
        for _ in 0..100_000 {
            let delimiter =
                [Delimiter::COMMA, Delimiter::TAB, Delimiter::Blanks][dice.index(3)].clone();
            let text: String =
                (0..dice.index(8)).map(|_| pieces[dice.index(pieces.len())]).collect();
            // The row starts anywhere in a block, and whole blocks follow it.
            let start = dice.index(70);
            let padded = format!("{}{text}\n{}", "\n".repeat(start), "#".repeat(64));
            let text = &padded[start..];
            let width = 1 + dice.index(3);
            let picks = [dice.index(width)];
            let mut scanner = Scanner::new(&delimiter, width, &picks, "").unwrap();
            let mut stops = scanner.stops(padded.as_bytes());
            if let Some(end) = scanner.row(padded.as_bytes(), start, &mut stops) {
                let dialect = Dialect {
                    delimiter,
                    quotes: true,
                    escapes: false,
                    trims: true,
                    line_break: "\n",
                };
                let mut cells = Vec::new();
                assert_eq!(
                    dialect.split(text, &mut cells),
                    Split::Row { bytes: end - start, lines: 1 },
                    "{text:?}"
                );
                let plain = (0..width).map(|column| &padded[scanner.cell(column)]);
                assert!(
                    plain.eq(cells.iter().map(|cell| cell.as_deref().unwrap_or(""))),
                    "{text:?}"
                );
                taken += 1;
            }
        }
        assert!(taken > 1000);
    }
}
