//! A list of tuples, and a growing set of them that remembers their order.

use std::hash::{BuildHasher, Hasher};

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHasher};

use crate::store::{Bits, Value};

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

    pub fn of_values(values: Vec<Value>) -> Self {
        Self { arity: 1, len: values.len(), values }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn arity(&self) -> usize {
        self.arity
    }

    #[inline]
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

    /// Adds so many tuples, which lie end to end.
    pub fn extend(&mut self, values: &[Value], len: usize) {
        self.values.extend_from_slice(values);
        self.len += len;
    }

    pub fn append(&mut self, mut other: Table) {
        if self.len == 0 {
            *self = other;
            return;
        }
        self.values.append(&mut other.values);
        self.len += other.len;
    }
}

#[derive(Debug, Default)]
pub struct AnswerSet {
    table: Table,
    /// The tuples that the bitmap does not cover: [packed](packed), or else by their position.
    hashed: HashTable<u64>,
    /// Once the set is dense, this covers every value of a store.
    bitmap: Option<Bits>,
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

    /// One that is only ever read as a table, and so needs no index of its tuples.
    pub fn closed(table: Table) -> Self {
        Self { table, ..Self::default() }
    }

    pub fn into_table(self) -> Table {
        self.table
    }

    #[inline]
    pub fn contains(&self, tuple: &[Value]) -> bool {
        match (tuple, &self.bitmap) {
            ([value], Some(bitmap)) if value.0 < Value::LIMIT => bitmap.contains(value.0),
            _ => self.is_hashed(tuple),
        }
    }

    /// Whether the tuple is new.
    #[inline]
    pub fn insert(&mut self, tuple: &[Value]) -> bool {
        let is_new = match (tuple, &mut self.bitmap) {
            ([value], Some(bitmap)) if value.0 < Value::LIMIT => bitmap.insert(value.0),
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
        if !self.bitmap.as_ref().is_some_and(|bitmap| bitmap.contains(value.0)) {
            self.insert(&[value]);
        }
    }

    fn is_hashed(&self, tuple: &[Value]) -> bool {
        match packed(tuple) {
            Some(own) => self.hashed.find(hash_packed(own), |&entry| entry == own).is_some(),
            // Comparing slices would call `memcmp`, which is slow for a few values.
            None => self
                .hashed
                .find(hash(tuple), |&at| self.get(at as usize).iter().eq(tuple))
                .is_some(),
        }
    }

    fn add_hashed(&mut self, tuple: &[Value]) -> bool {
        let (is_new, table) = (!self.is_hashed(tuple), &self.table);
        match packed(tuple) {
            _ if !is_new => {}
            Some(own) => {
                _ = self.hashed.insert_unique(hash_packed(own), own, |&it| hash_packed(it))
            }
            None => {
                let rehash = |&at: &u64| hash(table.get(at as usize));
                self.hashed.insert_unique(hash(tuple), table.len as u64, rehash);
            }
        }
        is_new
    }

    #[cold]
    fn consider_bitmap(&mut self) {
        if self.arity != 1 || self.bitmap.is_some() {
            return;
        }
        let stored = self.table.values.iter().filter(|value| value.0 < Value::LIMIT);
        if stored.clone().all(|value| value.index() < BITS_EACH * self.table.len) {
            let bitmap = self.bitmap.insert(Bits::default());
            stored.for_each(|value| _ = bitmap.insert(value.0));
        }
    }
}

/// A tuple of up to two values as one number, which can be compared without a look at the table.
#[inline]
fn packed(tuple: &[Value]) -> Option<u64> {
    (tuple.len() <= 2).then(|| tuple.iter().fold(0, |all, value| all << 32 | u64::from(value.0)))
}

#[inline]
fn hash_packed(packed: u64) -> u64 {
    FxBuildHasher.hash_one(packed)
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
            assert_eq!((set.len(), set.bitmap.is_some()), (plain.len(), is_dense));
        }
    }
}
