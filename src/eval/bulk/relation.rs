//! The rows of a relation in memory, with the tries that joins have asked for.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::trie::Trie;
use crate::eval::answers::{AnswerSet, Table};
use crate::store::Value;

/// A relation, by its position among those of one evaluation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot(pub usize);

#[derive(Default)]
pub struct Relation {
    rows: AnswerSet,
    /// How often each row counts. It is empty if each counts once.
    weights: Vec<u64>,
    /// For some columns in some order, tries of consecutive rows from the first on. Each has under half
    /// the rows of the one before, so that a few new rows never make all the others be sorted again.
    tries: FxHashMap<(Vec<usize>, bool), Vec<(Range<usize>, Arc<Trie>)>>,
}

impl Relation {
    /// One without rows, which can [grow](Self::insert).
    pub fn new(arity: usize) -> Self {
        Self { rows: AnswerSet::new(arity), ..Self::default() }
    }

    /// One that has all its rows. They may repeat.
    pub fn finished(rows: Table, weights: Vec<u64>) -> Self {
        Self { rows: AnswerSet::closed(rows), weights, ..Self::default() }
    }

    pub fn rows(&self) -> &Table {
        &self.rows
    }

    pub fn weight(&self, row: usize) -> u64 {
        self.weights.get(row).copied().unwrap_or(1)
    }

    pub fn insert(&mut self, rows: &Table) {
        rows.iter().for_each(|row| _ = self.rows.insert(row));
    }

    /// Frees what only growing needs.
    pub fn finish(&mut self) {
        self.rows = AnswerSet::closed(std::mem::take(&mut self.rows).into_table());
        self.tries.retain(|_, runs| runs.len() == 1 && runs[0].0.end == self.rows.len());
    }

    pub fn into_rows(self) -> Table {
        self.rows.into_table()
    }

    pub fn column(&self, column: usize, rows: Range<usize>) -> impl Iterator<Item = Value> {
        rows.map(move |row| self.rows.get(row)[column])
    }

    /// The different values of a column in some rows.
    pub fn values(&self, column: usize, rows: Range<usize>) -> Table {
        let mut values = AnswerSet::new(1);
        self.column(column, rows).for_each(|value| values.insert_one(value));
        values.into_table()
    }

    /// A trie of some rows, made from some of their columns or from what stands for those.
    pub fn trie_of(&self, columns: Vec<Vec<Value>>, rows: Range<usize>, is_weighted: bool) -> Trie {
        let weights = is_weighted.then(|| rows.clone().map(|row| self.weight(row)).collect());
        Trie::new(columns, rows.len(), weights)
    }

    /// A trie of some rows that is not kept.
    pub fn trie(&self, columns: &[usize], rows: Range<usize>, is_weighted: bool) -> Trie {
        let columns = columns.iter().map(|&column| self.column(column, rows.clone()).collect());
        self.trie_of(columns.collect(), rows, is_weighted)
    }

    /// Tries that together have at least the first `len` rows. A finished relation has one at most.
    pub fn tries(&mut self, columns: &[usize], len: usize, is_weighted: bool) -> Vec<Arc<Trie>> {
        let key = (columns.to_vec(), is_weighted);
        let mut runs = self.tries.remove(&key).unwrap_or_default();
        let mut fresh = runs.last().map_or(0, |(rows, _)| rows.end)..len;
        if !fresh.is_empty() {
            while let Some((rows, _)) = runs.pop_if(|(rows, _)| rows.len() <= 2 * fresh.len()) {
                fresh.start = rows.start;
            }
            runs.push((fresh.clone(), Arc::new(self.trie(columns, fresh, is_weighted))));
        }
        let tries = runs.iter().map(|(_, trie)| Arc::clone(trie)).collect();
        self.tries.insert(key, runs);
        tries
    }
}
