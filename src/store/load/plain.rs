//! The fast path of delimited files: rows with nothing to unquote, trim, compose or report.
//!
//! It only ever declines. Whatever it does not take goes through [`split`](super::split).

use std::ops::Range;

use super::split::Delimiter;
use super::text::break_length;
use crate::store::Batch;

const ONES: u64 = u64::MAX / 0xff;

pub struct Scanner<'a> {
    /// Either byte may be the delimiter.
    delimiters: [u8; 2],
    /// A byte below this ends the search for the end of a cell, as a delimiter does.
    lowest: u8,
    picks: &'a [usize],
    /// The header's cell in the first picked column. A row that has it may repeat the header.
    heading: &'a [u8],
    row: Vec<Range<usize>>,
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
        let (heading, row) = (heading.as_bytes(), vec![0..0; width]);
        Some(Self { delimiters, lowest, picks, heading, row, cells: Vec::new() })
    }

    /// Takes the plain rows that a text starts with, and returns their bytes and their number.
    pub fn scan(&mut self, text: &str) -> (usize, usize) {
        self.cells.clear();
        let (mut taken, mut rows) = (0, 0);
        while rows < Batch::ROWS {
            let Some(next) = self.row(text.as_bytes(), taken) else { break };
            self.cells.extend(self.picks.iter().map(|&column| self.row[column].clone()));
            (taken, rows) = (next, rows + 1);
        }
        (taken, rows)
    }

    /// Finds the cells of the row at `start`, and returns where the next one starts.
    #[inline]
    fn row(&mut self, bytes: &[u8], mut start: usize) -> Option<usize> {
        let [first, second] = self.delimiters;
        for column in 0..self.row.len() {
            let end = self.stop(bytes, start)?;
            let is_plain = match bytes[start..end] {
                [] => first == second && !self.picks.contains(&column),
                // Padding, a quote, a comment or a byte-order mark may start so.
                [..=b'#' | 0xef, ..] => false,
                [.., last] => last != b' ',
            };
            let gap = match column + 1 == self.row.len() {
                true => break_length(&bytes[end..]),
                false => usize::from(bytes[end] == first || bytes[end] == second),
            };
            if !is_plain || gap == 0 {
                return None;
            }
            self.row[column] = start..end;
            start = end + gap;
        }
        let leading = &bytes[self.row[*self.picks.first()?].clone()];
        (leading.first() != self.heading.first() || leading != self.heading).then_some(start)
    }

    /// The first delimiter or low byte, sought eight bytes at a time. A subtraction borrows at such
    /// a byte, and may spoil only the marks of later ones.
    #[inline]
    fn stop(&self, bytes: &[u8], mut at: usize) -> Option<usize> {
        let below = |word: u64, bound: u8| word.wrapping_sub(ONES * u64::from(bound)) & !word;
        loop {
            let word = u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?);
            let others = word ^ (ONES * u64::from(self.delimiters[0]));
            let marks = (below(word, self.lowest) | below(others, 1)) & (ONES << 7);
            if marks != 0 {
                return Some(at + marks.trailing_zeros() as usize / 8);
            }
            at += 8;
        }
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
            let mut text: String =
                (0..dice.index(8)).map(|_| pieces[dice.index(pieces.len())]).collect();
            text += "\n#########";
            let width = 1 + dice.index(3);
            let picks = [dice.index(width)];
            let mut scanner = Scanner::new(&delimiter, width, &picks, "").unwrap();
            if let Some(bytes) = scanner.row(text.as_bytes(), 0) {
                let dialect = Dialect { delimiter, quotes: true, trims: true, line_break: "\n" };
                let mut cells = Vec::new();
                assert_eq!(
                    dialect.split(&text, &mut cells),
                    Split::Row { bytes, lines: 1 },
                    "{text:?}"
                );
                let plain = scanner.row.iter().map(|cell| &text[cell.clone()]);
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
