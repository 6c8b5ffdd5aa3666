//! Between offsets in bytes and an editor's lines and columns.

use std::ops::Range;
use std::sync::Arc;

use lsp_types::Position;

/// The units in which an editor counts columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    Utf16,
}

impl Encoding {
    fn units(self, c: char) -> u32 {
        match self {
            Encoding::Utf8 => c.len_utf8() as u32,
            Encoding::Utf16 => c.len_utf16() as u32,
        }
    }

    pub fn length(self, text: &str) -> u32 {
        text.chars().map(|c| self.units(c)).sum()
    }
}

/// A text whose lines end in LF, CRLF or CR.
pub struct Lines {
    text: Arc<str>,
    starts: Vec<usize>,
    encoding: Encoding,
}

impl Lines {
    pub fn new(text: Arc<str>, encoding: Encoding) -> Self {
        let bytes = text.as_bytes();
        let ends = memchr::memchr2_iter(b'\n', b'\r', bytes);
        let ends = ends.filter(|&at| !bytes[at..].starts_with(b"\r\n"));
        let starts = [0].into_iter().chain(ends.map(|at| at + 1)).collect();
        Self { text, starts, encoding }
    }

    /// The number of the line that holds an offset, and the offset at which that starts.
    pub fn line_at(&self, offset: usize) -> (u32, usize) {
        let line = self.starts.partition_point(|&start| start <= offset) - 1;
        (line as u32, self.starts[line])
    }

    pub fn position(&self, offset: usize) -> Position {
        let offset = self.text.floor_char_boundary(offset);
        let (line, start) = self.line_at(offset);
        Position::new(line, self.encoding.length(&self.text[start..offset]))
    }

    pub fn range(&self, bytes: Range<usize>) -> lsp_types::Range {
        lsp_types::Range::new(self.position(bytes.start), self.position(bytes.end))
    }

    /// A position past the end of its line, or of the text, stands for that end. One inside a
    /// character stands for its start.
    pub fn offset(&self, Position { line, character }: Position) -> usize {
        let Some(&start) = self.starts.get(line as usize) else { return self.text.len() };
        let mut column = 0;
        let end = self.text[start..].find(|c| {
            column += self.encoding.units(c);
            column > character || matches!(c, '\n' | '\r')
        });
        end.map_or(self.text.len(), |end| start + end)
    }

    pub fn bytes(&self, range: lsp_types::Range) -> Range<usize> {
        let start = self.offset(range.start);
        start..self.offset(range.end).max(start)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Dice;
    use crate::testing::random::pick;
    use crate::testing::seeds;

    #[test]
    fn positions_are_those_of_counting_from_the_start() {
        for seed in seeds(200) {
            let dice = &mut Dice::new(seed);
            let parts = ["a", "é", "東", "😀", "\n", "\r\n", "\r\t", "\u{2028}"];
            let parts: Vec<&str> = (0..12).map(|_| pick(&parts, dice)).collect();
            let encoding = pick(&[Encoding::Utf8, Encoding::Utf16], dice);
            let lines = Lines::new(parts.concat().into(), encoding);
            for count in 0..=parts.len() {
                let before = parts[..count].concat();
                let unified = before.replace("\r\n", "\n").replace('\r', "\n");
                let last = unified.rsplit('\n').next().unwrap();
                let column = if encoding == Encoding::Utf8 {
                    last.len()
                } else {
                    last.encode_utf16().count()
                };
                let position = Position::new(unified.matches('\n').count() as u32, column as u32);
                assert_eq!(lines.position(before.len()), position, "{parts:?}");
                assert_eq!(lines.offset(position), before.len(), "{parts:?}");
            }
        }
    }

    #[test]
    fn a_position_that_does_not_exist_has_a_near_one() {
        let lines = Lines::new("a😀\r\nb".into(), Encoding::Utf16);
        let offsets =
            [(0, 2), (0, 9), (1, 9), (7, 0)].map(|(l, c)| lines.offset(Position::new(l, c)));
        assert_eq!(offsets, [1, 5, 8, 8]);
    }
}
