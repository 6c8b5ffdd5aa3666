//! The values inside a record whose syntax has been checked.
//!
//! `serde_json` reads through all that a value holds in order to open it, so a path would read
//! its innermost value once for each step. Here, one pass notes where each bracket closes.

use std::cell::OnceCell;

use super::scan::string_length;
use super::value::Value;
use crate::sources::files::fault::Fault;
use crate::sources::files::text::line_starts;
use crate::sources::files::walk::{Node, Opened};

pub struct Record<'a> {
    text: &'a str,
    /// Where each object and array starts and ends, in the order of their starts.
    brackets: OnceCell<Vec<[usize; 2]>>,
    line_starts: OnceCell<Vec<usize>>,
}

#[derive(Clone, Copy)]
pub struct Part<'a> {
    value: Value<'a>,
    record: &'a Record<'a>,
}

impl<'a> Record<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, brackets: OnceCell::new(), line_starts: OnceCell::new() }
    }

    /// Checks the syntax, and gives the whole record and its outermost level.
    pub fn open(&'a self) -> serde_json::Result<(Part<'a>, Opened<'a, Part<'a>>)> {
        let part = |value| Part { value, record: self };
        Ok((part(Value(self.text)), Value(self.text).record_of(part)?))
    }

    fn brackets(&self) -> &[[usize; 2]] {
        self.brackets.get_or_init(|| {
            let text = self.text.as_bytes();
            let mut brackets: Vec<[usize; 2]> = Vec::new();
            let mut unclosed = Vec::new();
            let mut at = 0;
            while let Some(&byte) = text.get(at) {
                match byte {
                    b'"' => at += string_length(&text[at..]) - 1,
                    b'{' | b'[' => {
                        unclosed.push(brackets.len());
                        brackets.push([at, text.len()]);
                    }
                    b'}' | b']' => {
                        unclosed.pop().into_iter().for_each(|it| brackets[it][1] = at + 1)
                    }
                    _ => {}
                }
                at += 1;
            }
            brackets
        })
    }

    /// The end of the key or value that starts at a place.
    fn end(&self, start: usize) -> usize {
        let rest = &self.text.as_bytes()[start..];
        match rest[0] {
            b'"' => start + string_length(rest),
            b'{' | b'[' => {
                let brackets = self.brackets();
                brackets[brackets.partition_point(|&[other, _]| other < start)][1]
            }
            _ => {
                start
                    + rest
                        .iter()
                        .take_while(|&&it| !is_between(it) && it != b']' && it != b'}')
                        .count()
            }
        }
    }
}

fn is_between(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == b',' || byte == b':'
}

impl<'a> Part<'a> {
    fn start(self) -> usize {
        self.value.0.as_ptr().addr() - self.record.text.as_ptr().addr()
    }

    /// The lines of the record that end before it starts.
    pub fn lines_above(self) -> u64 {
        if self.start() == 0 {
            return 0;
        }
        let starts = self.record.line_starts.get_or_init(|| line_starts(self.record.text));
        starts.partition_point(|&start| start <= self.start()) as u64
    }

    /// The items of an array, or the keys and values of an object in turn.
    fn inner(self) -> impl Iterator<Item = Self> {
        let Self { value, record } = self;
        let mut at = self.start() + 1;
        let last = self.start() + value.0.len() - 1;
        std::iter::from_fn(move || {
            let start = (at..last).find(|&at| !is_between(record.text.as_bytes()[at]))?;
            at = record.end(start);
            Some(Self { value: Value(&record.text[start..at]), record })
        })
    }
}

impl<'a> Node<'a> for Part<'a> {
    fn open(self) -> Result<Opened<'a, Self>, Fault> {
        match self.value.0.as_bytes() {
            b"null" => Ok(Opened::Missing),
            [b'[', ..] => Ok(Opened::Items(self.inner().collect())),
            [b'{', ..] => {
                let mut inner = self.inner();
                let members = std::iter::from_fn(|| inner.next().zip(inner.next()));
                let members = members.map(|(key, value)| Ok((key.value.text()?, value)));
                members.collect::<Result<_, _>>().map(Opened::Members)
            }
            _ => self.value.text().map(Opened::Single),
        }
    }

    fn is_nested(self) -> bool {
        self.value.is_nested()
    }

    fn shown(self) -> String {
        self.value.shown()
    }
}
