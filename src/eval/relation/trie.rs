//! A relation in memory, sorted by its columns, in which a join narrows one column at a time.

use std::ops::Range;

use super::sort::{sort_rows, starts};
use crate::store::Value;

/// Positions of rows.
pub type Span = Range<usize>;

pub struct Trie {
    /// The distinct rows in order, one column after another.
    columns: Vec<Vec<Value>>,
    len: usize,
    /// Where each value starts in the first column. It is empty if the values are too sparse.
    starts: Vec<u32>,
    /// For each row, the total of those that it stands for. It is empty if each is one, or none was given.
    weights: Vec<u64>,
}

impl Trie {
    /// `columns` have `len` values each, in any order and with repeats. Positions must fit 32 bits.
    /// If it is to count, `weights` has what each row counts as, or is empty if each counts once.
    pub fn new(mut columns: Vec<Vec<Value>>, len: usize, weights: Option<&[u64]>) -> Self {
        let universe =
            columns.first().and_then(|first| first.iter().max()).map(|it| it.index() + 1);
        let universe = universe.filter(|&universe| universe <= 16 * len);
        let mut weights = sort_rows(&mut columns, len, universe, weights);
        if weights.iter().all(|&weight| weight == 1) {
            weights = Vec::new();
        }
        let starts = universe.map(|universe| starts(&columns[0], universe)).unwrap_or_default();
        Self { len: columns.first().map_or(len.min(1), Vec::len), columns, starts, weights }
    }

    pub fn has_weights(&self) -> bool {
        !self.weights.is_empty()
    }

    #[inline]
    pub fn weight(&self, row: usize) -> u64 {
        self.weights.get(row).copied().unwrap_or(1)
    }

    pub fn all(&self) -> Span {
        0..self.len
    }

    pub fn column(&self, column: usize) -> &[Value] {
        &self.columns[column]
    }

    /// The rows of a span that have a value in a column, by which the span is sorted. If there is none, it
    /// is the empty span where they would be.
    #[inline]
    pub fn narrow(&self, column: usize, span: Span, value: Value) -> Span {
        if column == 0 && !self.starts.is_empty() {
            let at = |value: usize| {
                let start = self.starts.get(value).map_or(self.len, |&start| start as usize);
                start.clamp(span.start, span.end)
            };
            return at(value.index())..at(value.index() + 1);
        }
        let values = &self.columns[column][..span.end];
        let start = span.start + values[span.start..].partition_point(|&other| other < value);
        start..self.end_of(column, start..span.end, value)
    }

    /// Where the rows with a value end, if a span starts with them.
    #[inline]
    pub fn end_of(&self, column: usize, span: Span, value: Value) -> usize {
        let values = &self.columns[column][span.clone()];
        // Most runs are short, so it gallops.
        let mut reach = 1;
        while values.get(reach - 1) == Some(&value) {
            reach *= 2;
        }
        let unsure = &values[reach / 2..(reach - 1).min(values.len())];
        span.start + reach / 2 + unsure.partition_point(|&other| other == value)
    }

    /// The rows that start with some values.
    #[inline]
    pub fn find(&self, values: impl Iterator<Item = Value>) -> Span {
        values
            .enumerate()
            .fold(self.all(), |span, (column, value)| self.narrow(column, span, value))
    }
}
