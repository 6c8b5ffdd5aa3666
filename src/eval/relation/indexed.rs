//! The rows of a relation in memory, with the tries that have been asked for.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::answers::AnswerSet;
use super::table::Table;
use super::trie::Trie;
use crate::store::{Bits, Tuple, Value};

/// A relation, by its position among those of one evaluation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot(pub usize);

#[derive(Default)]
pub struct Relation {
    rows: AnswerSet,
    /// Whether no row is there twice.
    is_set: bool,
    /// How often each row counts. It is empty if each counts once.
    weights: Vec<u64>,
    indexes: Vec<Index>,
    /// The different values that were last counted in some columns, each in some rows.
    counted: Vec<(usize, Range<usize>, usize)>,
}

/// Tries of consecutive rows from the first on, by some columns in some order. Each has under half the
/// rows of the one before, so that a few new rows never make all the others be sorted again.
struct Index {
    columns: Vec<usize>,
    is_weighted: bool,
    tries: Vec<Arc<Trie>>,
    /// The row after the last of each.
    ends: Vec<usize>,
}

impl Relation {
    /// One without rows, which can [grow](Self::insert).
    pub fn new(arity: usize) -> Self {
        Self { rows: AnswerSet::new(arity), is_set: true, ..Self::default() }
    }

    /// One that has all its rows. They may repeat.
    pub fn finished(rows: Table, weights: Vec<u64>) -> Self {
        Self { rows: AnswerSet::closed(rows), weights, ..Self::default() }
    }

    /// One that has all its rows, each once.
    pub fn of_set(rows: Table) -> Self {
        Self { is_set: true, ..Self::finished(rows, Vec::new()) }
    }

    pub fn is_set(&self) -> bool {
        self.is_set
    }

    pub fn rows(&self) -> &Table {
        &self.rows
    }

    /// That of a row, unless all are one.
    pub fn weight(&self, row: usize) -> Option<u64> {
        self.weights.get(row).copied()
    }

    pub fn insert(&mut self, rows: &Table) {
        self.rows.insert_all(rows);
    }

    /// Adds rows that it does not have. After that it cannot tell whether others are new.
    pub fn append_last(&mut self, rows: Table) {
        let mut all = std::mem::take(&mut self.rows).into_table();
        all.append(rows);
        self.rows = AnswerSet::closed(all);
    }

    /// Frees what only growing needs.
    pub fn finish(&mut self) {
        self.rows = AnswerSet::closed(std::mem::take(&mut self.rows).into_table());
        self.indexes.retain(|index| index.ends == [self.rows.len()]);
    }

    pub fn into_rows(self) -> Table {
        self.rows.into_table()
    }

    /// The different values of a column in some rows.
    pub fn values(&self, column: usize, rows: Range<usize>) -> Table {
        let mut values = AnswerSet::new(1);
        self.rows.column(column, rows).for_each(|value| values.insert_one(value));
        values.into_table()
    }

    /// Their number.
    pub fn distinct(&mut self, column: usize, rows: Range<usize>) -> usize {
        if let Some(known) = self.counted.iter().find(|it| (it.0, &it.1) == (column, &rows)) {
            return known.2;
        }
        let (values, mut seen) = (|| self.rows.column(column, rows.clone()), Bits::default());
        let count = match values().all(|value| value.index() < 64 * rows.len()) {
            true => values().filter(|value| seen.insert(value.0)).count(),
            false => self.values(column, rows.clone()).len(),
        };
        self.counted.retain(|it| it.0 != column);
        self.counted.push((column, rows, count));
        count
    }

    /// A trie of some rows, made from some of their columns or from what stands for those.
    pub fn trie_of(&self, columns: Vec<Vec<Value>>, rows: Range<usize>, is_weighted: bool) -> Trie {
        let weights = is_weighted.then(|| self.weights.get(rows.clone()).unwrap_or_default());
        Trie::new(columns, rows.len(), weights)
    }

    /// A trie of some rows that is not kept.
    pub fn trie(&self, columns: &[usize], rows: Range<usize>, is_weighted: bool) -> Trie {
        let columns = columns.iter().map(|&it| self.rows.column(it, rows.clone()).collect());
        self.trie_of(columns.collect(), rows, is_weighted)
    }

    /// Tries that together have at least the first `len` rows. A finished relation has one at most.
    pub fn tries(&mut self, columns: &[usize], len: usize, is_weighted: bool) -> &[Arc<Trie>] {
        let is_it = |it: &Index| it.is_weighted == is_weighted && it.columns.iter().eq(columns);
        let at = self.indexes.iter().position(is_it).unwrap_or_else(|| {
            let (tries, ends) = Default::default();
            self.indexes.push(Index { columns: columns.to_vec(), is_weighted, tries, ends });
            self.indexes.len() - 1
        });
        let Index { tries, ends, .. } = &mut self.indexes[at];
        let end = |ends: &[usize]| ends.last().copied().unwrap_or(0);
        if end(ends) < len {
            while let [before @ .., last] = &ends[..]
                && last - end(before) <= 2 * (len - last)
            {
                ends.pop();
                tries.pop();
            }
            let fresh = end(ends)..len;
            let trie = Arc::new(self.trie(columns, fresh, is_weighted));
            self.indexes[at].tries.push(trie);
            self.indexes[at].ends.push(len);
        }
        &self.indexes[at].tries
    }

    /// Visits the rows that have some values. If it has no repeats, each is visited once.
    pub fn visit(&mut self, call: &[Option<Value>], visit: &mut dyn FnMut(&[Value])) {
        if call.iter().all(Option::is_none) {
            return self.rows.iter().for_each(visit);
        }
        let mut columns: SmallVec<[usize; 4]> = (0..call.len()).collect();
        columns.sort_by_key(|&column| call[column].is_none());
        let mut row: Tuple = smallvec::smallvec![Value(0); call.len()];
        for trie in self.tries(&columns, self.rows.len(), false) {
            for at in trie.find(call.iter().flatten().copied()) {
                (0..).zip(&columns).for_each(|(own, &column)| row[column] = trie.column(own)[at]);
                visit(&row);
            }
        }
    }
}
