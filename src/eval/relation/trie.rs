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

    /// The total weight of some rows.
    #[inline]
    pub fn total(&self, rows: Span) -> u64 {
        match self.has_weights() {
            true => self.weights[rows].iter().fold(0, |total, &it| total.saturating_add(it)),
            false => rows.len() as u64,
        }
    }

    /// Whether a value of the first column is found without a search.
    pub fn is_direct(&self) -> bool {
        !self.starts.is_empty()
    }

    /// The rows of a span whose values in a column, by which it is sorted, have some numbers.
    #[inline]
    pub fn between(&self, column: usize, span: Span, numbers: Range<usize>) -> Span {
        let first_from = |number: usize| match column == 0 && self.is_direct() {
            true => self.start_of(number, &span),
            false => {
                span.start
                    + self.columns[column][span.clone()].partition_point(|it| it.index() < number)
            }
        };
        first_from(numbers.start)..first_from(numbers.end.max(numbers.start))
    }

    #[inline(always)]
    fn start_of(&self, number: usize, within: &Span) -> usize {
        self.starts
            .get(number)
            .map_or(self.len, |&it| it as usize)
            .max(within.start)
            .min(within.end)
    }

    pub fn all(&self) -> Span {
        0..self.len
    }

    pub fn column(&self, column: usize) -> &[Value] {
        &self.columns[column]
    }

    /// The rows of a span that have a value in a column, by which the span is sorted. If there is none, it
    /// is the empty span where they would be.
    #[inline(always)]
    pub fn narrow(&self, column: usize, span: Span, value: Value) -> Span {
        if column == 0 && self.is_direct() {
            return self.start_of(value.index(), &span)..self.start_of(value.index() + 1, &span);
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
        let mut span = self.all();
        for (column, value) in values.enumerate() {
            span = self.narrow(column, span, value);
        }
        span
    }
}
