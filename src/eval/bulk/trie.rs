//! A relation in memory, sorted by its columns, in which a join narrows one column at a time.

use std::ops::Range;

use crate::store::Value;

/// Positions of rows.
pub type Span = Range<usize>;

pub struct Trie {
    /// The distinct rows in order, one column after another.
    columns: Vec<Vec<Value>>,
    len: usize,
    /// Where each value starts in the first column. It is empty if the values are too sparse.
    starts: Vec<u32>,
}

impl Trie {
    /// `columns` have `len` values each, in any order and with repeats. Positions must fit 32 bits.
    pub fn new(mut columns: Vec<Vec<Value>>, len: usize) -> Self {
        let Some(first) = columns.first() else {
            return Self { columns, len: len.min(1), starts: Vec::new() };
        };
        let universe = first.iter().max().map_or(0, |last| last.index() + 1);
        let is_dense = universe <= 16 * len;
        if let [only] = &mut columns[..] {
            only.dedup();
        }
        if !is_strictly_sorted(&columns) {
            let order = distinct_in_order(&columns, is_dense.then_some(universe));
            for column in &mut columns {
                *column = order.iter().map(|&row| column[row as usize]).collect();
            }
        }
        let starts = if is_dense { starts(&columns[0], universe) } else { Vec::new() };
        Self { len: columns[0].len(), columns, starts }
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

    pub fn contains(&self, row: impl Iterator<Item = Value>) -> bool {
        !row.enumerate()
            .fold(self.all(), |span, (column, value)| self.narrow(column, span, value))
            .is_empty()
    }
}

fn is_strictly_sorted(columns: &[Vec<Value>]) -> bool {
    match columns {
        [only] => only.is_sorted_by(|a, b| a < b),
        [first, second] => first.iter().zip(second).is_sorted_by(|a, b| a < b),
        _ => (1..columns[0].len()).all(|at| row(columns, at - 1).lt(row(columns, at))),
    }
}

fn row(columns: &[Vec<Value>], at: usize) -> impl Iterator<Item = Value> {
    columns.iter().map(move |column| column[at])
}

/// For each value up to `universe`, how many of a column's values are less.
fn starts(column: &[Value], universe: usize) -> Vec<u32> {
    let mut starts = vec![0; universe + 1];
    column.iter().for_each(|value| starts[value.index() + 1] += 1);
    (1..=universe).for_each(|at| starts[at] += starts[at - 1]);
    starts
}

/// One position for each distinct row. With a `universe` for the first column it counts, which leaves
/// little to compare, since a store's rows come sorted by their other columns.
fn distinct_in_order(columns: &[Vec<Value>], universe: Option<usize>) -> Vec<u32> {
    let compare = |a: &u32, b: &u32| row(columns, *a as usize).cmp(row(columns, *b as usize));
    let mut order: Vec<u32> = (0..columns[0].len() as u32).collect();
    if let Some(universe) = universe {
        let mut next = starts(&columns[0], universe);
        for (position, value) in (0..).zip(&columns[0]) {
            order[next[value.index()] as usize] = position;
            next[value.index()] += 1;
        }
        let mut start = 0;
        for &end in &next[..universe] {
            order[start..end as usize].sort_unstable_by(compare);
            start = end as usize;
        }
    } else {
        order.sort_unstable_by(compare);
    }
    order.dedup_by(|a, b| compare(a, b).is_eq());
    order
}
