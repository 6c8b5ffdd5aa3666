//! Cuts one row of a delimited file into cells.
//!
//! The `csv` crate cannot serve here: it does not tell `""` from an empty cell, nor quoted spaces
//! from padding, and it accepts stray quotes, which merge rows in silence.

use std::borrow::Cow;

use super::cell::Cell;
use super::delimiter::Delimiter;
use super::text::{break_length, line_count};

/// No value, in a file with backslash escapes.
pub const ESCAPED_NULL: &str = "\\N";

#[derive(Clone, Debug)]
pub struct Dialect {
    pub delimiter: Delimiter,
    pub quotes: bool,
    /// Whether a backslash takes the meaning from the character after it.
    pub escapes: bool,
    /// Whether spaces and tabs around a cell are padding.
    pub trims: bool,
    /// The file's line break. Inside quotes it stands for LF, and any other kind for itself.
    pub line_break: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Split {
    /// A row, which takes up so much of the text, its line break included.
    Row { bytes: usize, lines: u64 },
    /// The text ends inside quotes.
    Open,
    /// Something other than a delimiter follows a closing quote.
    Stray,
}

impl Dialect {
    /// Replaces `cells` with those of the row that `text` starts with.
    #[inline]
    pub fn split<'a>(&self, text: &'a str, cells: &mut Vec<Cell<'a>>) -> Split {
        let bytes = text.as_bytes();
        let (delimiter, stops) = match &self.delimiter {
            Delimiter::Text(text) => (text.as_bytes(), [text.as_bytes()[0]; 2]),
            Delimiter::Blanks => (&[][..], [b' ', b'\t']),
        };
        let is_delimiter = |at: usize| delimiter.len() < 2 || bytes[at..].starts_with(delimiter);
        let is_padding = |at: usize| {
            matches!(bytes.get(at), Some(&byte @ (b' ' | b'\t'))
                if self.trims && (delimiter.is_empty() || byte != stops[0] || !is_delimiter(at)))
        };
        let ends_cell = |at: usize| match bytes.get(at) {
            None | Some(b'\n' | b'\r') => true,
            Some(&byte) => (byte == stops[0] || byte == stops[1]) && is_delimiter(at),
        };
        let past_padding = |mut at: usize| {
            while is_padding(at) {
                at += 1;
            }
            at
        };

        cells.clear();
        // Files that were joined end to end keep their byte-order marks.
        let mut at = if text.starts_with('\u{feff}') { '\u{feff}'.len_utf8() } else { 0 };
        let mut lines = 1;
        loop {
            let start = past_padding(at);
            if self.quotes && bytes.get(start) == Some(&b'"') {
                let Some(close) = self.closing_quote(bytes, start + 1) else { return Split::Open };
                let inside = &text[start + 1..close];
                cells.push(Some(self.unquoted(inside, &mut lines)));
                at = if delimiter.is_empty() { close + 1 } else { past_padding(close + 1) };
                if !ends_cell(at) {
                    return Split::Stray;
                }
            } else if self.escapes {
                // An escaped space is no padding.
                let (mut end, mut has_escape) = (start, false);
                at = start;
                while !ends_cell(at) {
                    let is_escape = bytes[at] == b'\\' && at + 1 < bytes.len();
                    let step =
                        if is_escape { 1 + break_length(&bytes[at + 1..]).max(1) } else { 1 };
                    end = if is_padding(at) { end } else { at + step };
                    (at, has_escape) = (at + step, has_escape || is_escape);
                }
                if has_escape && at == bytes.len() && text.ends_with(['\n', '\r']) {
                    return Split::Open;
                }
                cells.push(match &text[start..end] {
                    "" => None,
                    // It stays as it is written, so that it can be told from an escaped one.
                    cell if !has_escape || cell == ESCAPED_NULL => Some(cell.into()),
                    cell => Some(self.unescaped(cell, false, &mut lines).into()),
                });
            } else {
                at = start;
                while !ends_cell(at) {
                    at += 1;
                }
                let mut end = at;
                while end > start && is_padding(end - 1) {
                    end -= 1;
                }
                cells.push((end > start).then(|| Cow::Borrowed(&text[start..end])));
            }
            if delimiter.is_empty() {
                at = past_padding(at);
            }
            if matches!(bytes.get(at), None | Some(b'\n' | b'\r')) {
                return Split::Row { bytes: at + break_length(&bytes[at..]), lines };
            }
            at += delimiter.len();
        }
    }

    fn unquoted<'a>(&self, inside: &'a str, lines: &mut u64) -> Cow<'a, str> {
        if self.escapes && inside.contains('\\') {
            return self.unescaped(inside, true, lines).into();
        }
        if !inside.bytes().any(|byte| matches!(byte, b'"' | b'\n' | b'\r')) {
            return inside.into();
        }
        *lines += line_count(inside.as_bytes());
        inside.replace("\"\"", "\"").replace(self.line_break, "\n").into()
    }

    /// The escapes are those that PostgreSQL and MySQL write.
    fn unescaped(&self, cell: &str, is_quoted: bool, lines: &mut u64) -> String {
        *lines += line_count(cell.as_bytes());
        let cell = cell.replace(self.line_break, "\n");
        let (mut rest, mut text) = (cell.chars(), String::new());
        while let Some(c) = rest.next() {
            let is_pair = c == '\\' || c == '"' && is_quoted;
            text.push(match if is_pair { rest.next() } else { None } {
                Some('n') => '\n',
                Some('r') => '\r',
                Some('t') => '\t',
                Some('b') => '\u{8}',
                Some('f') => '\u{c}',
                Some('v') => '\u{b}',
                Some('0') => '\0',
                second => second.unwrap_or(c),
            });
        }
        text
    }

    /// The first quote from `at` on that is neither doubled nor escaped.
    fn closing_quote(&self, bytes: &[u8], mut at: usize) -> Option<usize> {
        loop {
            let rest = bytes.get(at..)?;
            at += if self.escapes {
                memchr::memchr2(b'"', b'\\', rest)
            } else {
                memchr::memchr(b'"', rest)
            }?;
            if bytes[at] == b'"' && bytes.get(at + 1) != Some(&b'"') {
                return Some(at);
            }
            at += 2;
        }
    }

    /// Whether each line of a row would be a row of this width, if quotes were data.
    pub fn hides_rows(&self, row: &str, width: usize) -> bool {
        let (literal, mut cells) = (Self { quotes: false, ..self.clone() }, Vec::new());
        let lines: Vec<&str> = row.split(['\n', '\r']).filter(|line| !line.is_empty()).collect();
        let mut is_row = |line| {
            matches!(literal.split(line, &mut cells), Split::Row { .. }) && cells.len() == width
        };
        self.quotes && width > 1 && lines.len() > 1 && lines.into_iter().all(&mut is_row)
    }
}

/// The text of a cell of `row`, if it was written without quotes and escapes.
#[inline]
pub fn bare<'a>(cell: &Cell<'a>, row: &str) -> Option<&'a str> {
    let Some(Cow::Borrowed(text)) = cell else { return None };
    let start = text.as_ptr().addr().checked_sub(row.as_ptr().addr())?;
    (!row.as_bytes().get(..start)?.ends_with(b"\"")).then_some(text)
}

/// The cells up to the last one that has a value.
pub fn filled(cells: &[Cell]) -> usize {
    cells.iter().rposition(Option::is_some).map_or(0, |last| last + 1)
}

/// Whether a row holds no value. Spaces alone are none, even where they are not padding.
pub fn is_blank(cells: &[Cell], row: &str) -> bool {
    filled(cells) == 0 || row.trim_ascii_start().is_empty()
}
