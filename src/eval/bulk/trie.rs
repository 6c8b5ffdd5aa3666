//! A relation in memory, sorted by its columns, in which a join narrows one column at a time.

use std::cmp::Ordering;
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
    /// For each row, the total of those that it stands for. It is empty if each is one, or none was given.
    weights: Vec<u64>,
}

impl Trie {
    /// `columns` have `len` values each, in any order and with repeats. Positions must fit 32 bits.
    pub fn new(mut columns: Vec<Vec<Value>>, len: usize, mut weights: Option<Vec<u64>>) -> Self {
        let universe =
            columns.first().and_then(|first| first.iter().max()).map(|it| it.index() + 1);
        let universe = universe.filter(|&universe| universe <= 16 * len);
        match (&mut columns[..], &mut weights) {
            (columns, _) if !columns.is_empty() && is_strictly_sorted(columns) => {}
            ([only], None) => {
                *only = sorted(only, universe, |row| only[row], Value::cmp);
                only.dedup();
            }
            ([first, second], None) => {
                let pair = |row: usize| u64::from(first[row].0) << 32 | u64::from(second[row].0);
                let mut pairs = sorted(first, universe, pair, u64::cmp);
                pairs.dedup();
                (*first, *second) =
                    pairs.iter().map(|&it| (Value((it >> 32) as u32), Value(it as u32))).unzip();
            }
            (columns, weights) => merge_rows(columns, len, universe, weights),
        }
        let starts = universe.map(|universe| starts(&columns[0], universe)).unwrap_or_default();
        let weights =
            weights.filter(|all| all.iter().any(|&weight| weight != 1)).unwrap_or_default();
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

/// Sorts rows of any width, and makes one of those that are equal.
fn merge_rows(
    columns: &mut [Vec<Value>],
    len: usize,
    universe: Option<usize>,
    weights: &mut Option<Vec<u64>>,
) {
    let compare = |a: &u32, b: &u32| row(columns, *a as usize).cmp(row(columns, *b as usize));
    let mut order = match columns.first() {
        Some(first) => sorted(first, universe, |row| row as u32, compare),
        None => (0..len as u32).collect(),
    };
    if let Some(weights) = weights {
        let total = |rows: &[u32]| {
            rows.iter().map(|&row| weights[row as usize]).fold(0, u64::saturating_add)
        };
        *weights = order.chunk_by(|a, b| compare(a, b).is_eq()).map(total).collect();
    }
    order.dedup_by(|a, b| compare(a, b).is_eq());
    for column in columns {
        *column = order.iter().map(|&row| column[row as usize]).collect();
    }
}

/// An item for each row, in an order that goes by the `first` column first. With a `universe` for that
/// it counts, which leaves little to compare, since a store's rows come sorted by their other columns.
fn sorted<T: Copy>(
    first: &[Value],
    universe: Option<usize>,
    item: impl Fn(usize) -> T,
    compare: impl Fn(&T, &T) -> Ordering,
) -> Vec<T> {
    let mut items: Vec<T> = (0..first.len()).map(&item).collect();
    let Some(universe) = universe else {
        items.sort_unstable_by(compare);
        return items;
    };
    let mut next = starts(first, universe);
    for (row, value) in first.iter().enumerate() {
        items[next[value.index()] as usize] = item(row);
        next[value.index()] += 1;
    }
    let mut start = 0;
    for &end in &next[..universe] {
        items[start..end as usize].sort_unstable_by(&compare);
        start = end as usize;
    }
    items
}
