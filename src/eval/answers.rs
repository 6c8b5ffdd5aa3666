//! A growing set of tuples that remembers their order.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::store::Value;

/// A set of single values switches from hashing to a bitmap at this size.
const DENSE_FROM: usize = 1024;

#[derive(Debug, Default)]
pub struct AnswerSet {
    arity: usize,
    len: usize,
    values: Vec<Value>,
    /// The positions of the tuples that the bitmap does not cover.
    positions: HashTable<usize>,
    /// Empty until the set is dense; then it covers every value of a store.
    bitmap: Vec<u64>,
}

impl AnswerSet {
    pub fn new(arity: usize) -> Self {
        Self { arity, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn get(&self, position: usize) -> &[Value] {
        &self.values[position * self.arity..][..self.arity]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Value]> {
        (0..self.len).map(|position| self.get(position))
    }

    /// Whether a set of single values has one.
    #[inline]
    pub fn contains(&self, value: Value) -> bool {
        if self.bitmap.is_empty() || value.0 >= Value::LIMIT {
            let is_it = |&position: &usize| self.values[position] == value;
            return self.positions.find(FxBuildHasher.hash_one(&[value][..]), is_it).is_some();
        }
        self.is_marked(value)
    }

    #[inline]
    fn is_marked(&self, value: Value) -> bool {
        self.bitmap.get(value.index() / 64).is_some_and(|word| word >> (value.0 % 64) & 1 == 1)
    }

    /// Whether the tuple is new.
    #[inline]
    pub fn insert(&mut self, tuple: &[Value]) -> bool {
        let is_new = match *tuple {
            [value] if !self.bitmap.is_empty() && value.0 < Value::LIMIT => self.mark(value),
            _ => self.hash(tuple),
        };
        if is_new {
            self.values.extend_from_slice(tuple);
            self.len += 1;
            if self.arity == 1 && self.len == DENSE_FROM {
                self.become_dense();
            }
        }
        is_new
    }

    /// Inserts tuples of one value each.
    #[inline]
    pub fn extend(&mut self, values: impl Iterator<Item = Value>) {
        for value in values {
            // In a large search nearly every value is known, which the bitmap says at once.
            if !self.is_marked(value) {
                self.insert(&[value]);
            }
        }
    }

    #[inline]
    fn mark(&mut self, value: Value) -> bool {
        let (word, bit) = (value.index() / 64, 1 << (value.0 % 64));
        if word >= self.bitmap.len() {
            self.bitmap.resize(word + 1, 0);
        }
        let is_new = self.bitmap[word] & bit == 0;
        self.bitmap[word] |= bit;
        is_new
    }

    fn hash(&mut self, tuple: &[Value]) -> bool {
        let at = |position: usize| &self.values[position * self.arity..][..self.arity];
        let hash = |tuple: &[Value]| FxBuildHasher.hash_one(tuple);
        let is_new = self.positions.find(hash(tuple), |&position| at(position) == tuple).is_none();
        if is_new {
            self.positions.insert_unique(hash(tuple), self.len, |&position| hash(at(position)));
        }
        is_new
    }

    fn become_dense(&mut self) {
        for value in self.values.clone().into_iter().filter(|value| value.0 < Value::LIMIT) {
            self.mark(value);
        }
    }
}
