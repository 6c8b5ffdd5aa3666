//! Many facts at once, so that a sink can overlap their cache misses or pass them to a thread.

use std::ops::Range;

use super::{Copies, TableId};

/// Facts of one arity, whose constants lie in one text.
#[derive(Debug, Default)]
pub struct Batch {
    text: String,
    constants: Vec<Range<usize>>,
    rows: Vec<(TableId, Copies)>,
}

impl Batch {
    /// Enough to make each hand-over cheap, and few enough to stay in cache.
    pub const ROWS: usize = 2048;
    pub const BYTES: usize = 1 << 18;

    /// Each fact's table and its copies, which are never zero.
    pub fn rows(&self) -> &[(TableId, Copies)] {
        &self.rows
    }

    pub fn copies(&self) -> Copies {
        self.rows.iter().map(|&(_, copies)| copies).sum()
    }

    pub fn arity(&self) -> usize {
        self.constants.len().checked_div(self.rows.len()).unwrap_or(0)
    }

    /// The constants of all facts, end to end.
    pub fn constants(&self) -> impl ExactSizeIterator<Item = &str> {
        self.constants.iter().map(|range| &self.text[range.clone()])
    }

    /// The same, without the cost of checking that each is whole characters.
    pub fn bytes(&self) -> impl Iterator<Item = &[u8]> {
        self.constants.iter().map(|range| &self.text.as_bytes()[range.clone()])
    }

    /// The one text, and where each constant lies in it.
    pub fn spans(&self) -> (&str, &[Range<usize>]) {
        (&self.text, &self.constants)
    }

    pub fn is_full(&self) -> bool {
        self.rows.len() >= Self::ROWS || self.text.len() >= Self::BYTES
    }

    pub fn push(&mut self, table: TableId, constants: &[&str], copies: Copies) {
        if copies > Copies::ZERO {
            for constant in constants {
                self.constants.push(self.text.len()..self.text.len() + constant.len());
                self.text.push_str(constant);
            }
            self.rows.push((table, copies));
        }
    }

    /// Adds one copy each of some facts whose constants are ranges of `text`.
    pub fn extend(&mut self, table: TableId, facts: usize, text: &str, constants: &[Range<usize>]) {
        let shift = self.text.len();
        self.text.push_str(text);
        self.constants.extend(constants.iter().map(|range| range.start + shift..range.end + shift));
        self.rows.resize(self.rows.len() + facts, (table, Copies::ONE));
    }

    /// Leaves an empty batch with room for as much again.
    pub fn take(&mut self) -> Self {
        let empty = Self {
            text: String::with_capacity(self.text.len()),
            constants: Vec::with_capacity(self.constants.len()),
            rows: Vec::with_capacity(self.rows.len()),
        };
        std::mem::replace(self, empty)
    }

    pub fn clear(&mut self) {
        self.text.clear();
        self.constants.clear();
        self.rows.clear();
    }
}
