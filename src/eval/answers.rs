//! A list of tuples, and a growing set of them that remembers their order.

use std::hash::Hasher;

use hashbrown::HashTable;
use rustc_hash::FxHasher;

use crate::store::Value;

/// A set of single values switches from hashing to a bitmap once it has this many, and the bitmap
/// would have no more than `BITS_EACH` for each. So a small search stays small on any data.
const DENSE_FROM: usize = 1024;
const BITS_EACH: usize = 512;

#[derive(Debug, Default)]
pub struct Table {
    arity: usize,
    len: usize,
    values: Vec<Value>,
}

impl Table {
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

    #[inline]
    pub fn push(&mut self, tuple: impl IntoIterator<Item = Value>) {
        self.values.extend(tuple);
        self.len += 1;
    }

    pub fn append(&mut self, mut other: Table) {
        self.values.append(&mut other.values);
        self.len += other.len;
    }
}

#[derive(Debug, Default)]
pub struct AnswerSet {
    table: Table,
    /// The positions of the tuples that the bitmap does not cover.
    positions: HashTable<usize>,
    /// Empty until the set is dense; then it covers every value of a store.
    bitmap: Vec<u64>,
}

impl std::ops::Deref for AnswerSet {
    type Target = Table;

    fn deref(&self) -> &Table {
        &self.table
    }
}

impl AnswerSet {
    pub fn new(arity: usize) -> Self {
        Self { table: Table::new(arity), ..Self::default() }
    }

    pub fn into_table(self) -> Table {
        self.table
    }

    #[inline]
    pub fn contains(&self, tuple: &[Value]) -> bool {
        match *tuple {
            [value] if self.covers(value) => self.is_marked(value),
            _ => self.is_hashed(tuple),
        }
    }

    #[inline]
    fn covers(&self, value: Value) -> bool {
        !self.bitmap.is_empty() && value.0 < Value::LIMIT
    }

    #[inline]
    fn is_marked(&self, value: Value) -> bool {
        self.bitmap.get(value.index() / 64).is_some_and(|word| word >> (value.0 % 64) & 1 == 1)
    }

    /// Whether the tuple is new.
    #[inline]
    pub fn insert(&mut self, tuple: &[Value]) -> bool {
        let is_new = match *tuple {
            [value] if self.covers(value) => self.mark(value),
            _ => self.add_hashed(tuple),
        };
        if is_new {
            self.table.push(tuple.iter().copied());
            if self.len.is_power_of_two() && self.len >= DENSE_FROM {
                self.consider_bitmap();
            }
        }
        is_new
    }

    /// Inserts a tuple of one value.
    #[inline]
    pub fn insert_one(&mut self, value: Value) {
        // In a large search nearly every value is known, which the bitmap says at once.
        if !self.is_marked(value) {
            self.insert(&[value]);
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

    fn is_hashed(&self, tuple: &[Value]) -> bool {
        // Comparing slices would call `memcmp`, which is slow for a value or two.
        let is_it = |&position: &usize| self.get(position).iter().eq(tuple);
        self.positions.find(hash(tuple), is_it).is_some()
    }

    fn add_hashed(&mut self, tuple: &[Value]) -> bool {
        let is_new = !self.is_hashed(tuple);
        if is_new {
            let table = &self.table;
            self.positions
                .insert_unique(hash(tuple), table.len, |&position| hash(table.get(position)));
        }
        is_new
    }

    #[cold]
    fn consider_bitmap(&mut self) {
        if self.arity != 1 || !self.bitmap.is_empty() {
            return;
        }
        let mut stored = self.values.clone();
        stored.retain(|value| value.0 < Value::LIMIT);
        if stored.iter().all(|value| value.index() < BITS_EACH * self.len) {
            stored.into_iter().for_each(|value| _ = self.mark(value));
        }
    }
}

#[inline]
fn hash(tuple: &[Value]) -> u64 {
    let mut hasher = FxHasher::default();
    tuple.iter().for_each(|value| hasher.write_u32(value.0));
    hasher.finish()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::store::Dice;

    #[test]
    fn agrees_with_a_plain_set_however_sparse_the_values() {
        let dice = &mut Dice::new(1);
        for (range, is_dense) in [(3_000, true), (3_000_000, true), (3_000_000_000, false)] {
            let (mut set, mut plain) = (AnswerSet::new(1), BTreeSet::new());
            for _ in 0..20_000 {
                let foreign = Value::LIMIT + dice.below(100) as u32;
                let value =
                    Value(if dice.chance(0.1) { foreign } else { dice.below(range) as u32 });
                assert_eq!(set.contains(&[value]), plain.contains(&value));
                assert_eq!(set.insert(&[value]), plain.insert(value));
            }
            assert!(plain.iter().all(|&value| set.contains(&[value])));
            assert_eq!((set.len(), !set.bitmap.is_empty()), (plain.len(), is_dense));
        }
    }
}
