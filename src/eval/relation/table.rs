//! A list of tuples, and a growing set of them that remembers their order.

use std::hash::{BuildHasher, Hasher};
use std::ops::Range;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHasher};

use crate::store::{Bits, Copies, Cursor, Rows, Value};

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

    /// Lists some of an oracle's rows, and says where to go on.
    pub fn page(&self, from: Cursor, limit: usize, out: &mut Rows) -> Option<Cursor> {
        let start = (from.0 as usize).min(self.len);
        let end = start.saturating_add(limit).min(self.len);
        (start..end).for_each(|at| out.push(self.get(at), Copies::ONE));
        (end < self.len).then_some(Cursor(end as u64))
    }

    /// Takes all tuples out.
    pub fn take(&mut self) -> Table {
        std::mem::replace(self, Table::new(self.arity))
    }

    pub fn column(&self, column: usize, rows: Range<usize>) -> impl Iterator<Item = Value> {
        let values = &self.values[rows.start * self.arity..rows.end * self.arity];
        values.chunks_exact(self.arity).map(move |row| row[column])
    }

    pub fn append(&mut self, mut other: Table) {
        if self.len == 0 && other.len > 0 {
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
    /// The tuples of up to two values that the bitmap does not cover.
    blocks: HashTable<Block>,
    /// The positions of longer ones.
    hashed: HashTable<usize>,
    /// Once the set is dense, this covers every value of a store.
    bitmap: Option<Bits>,
}

/// Tuples that differ only in the last five bits. A closure has many such, and so stays in the cache.
#[derive(Clone, Copy, Debug)]
struct Block {
    key: [u32; 2],
    members: u32,
}

impl Block {
    /// That of one tuple, if it is short enough.
    #[inline]
    fn of(tuple: &[Value]) -> Option<Self> {
        let (first, last) = match *tuple {
            [] => (0, 0),
            [only] => (0, only.0),
            [first, last] => (first.0, last.0),
            _ => return None,
        };
        Some(Self { key: [first, last / 32], members: 1 << (last % 32) })
    }

    #[inline]
    fn hash(&self) -> u64 {
        FxBuildHasher.hash_one(u64::from(self.key[0]) << 32 | u64::from(self.key[1]))
    }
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
        match Block::of(tuple) {
            Some(own) => (self.blocks.find(own.hash(), |it| it.key == own.key))
                .is_some_and(|block| block.members & own.members != 0),
            // Comparing slices would call `memcmp`, which is slow for a few values.
            None => self.hashed.find(hash(tuple), |&at| self.get(at).iter().eq(tuple)).is_some(),
        }
    }

    #[inline]
    fn add_hashed(&mut self, tuple: &[Value]) -> bool {
        let Some(own) = Block::of(tuple) else {
            let (table, is_it) = (&self.table, |&at: &usize| self.table.get(at).iter().eq(tuple));
            let entry = self.hashed.entry(hash(tuple), is_it, |&at| hash(table.get(at)));
            return *entry.or_insert(table.len).get() == table.len;
        };
        let Some(block) = self.blocks.find_mut(own.hash(), |it| it.key == own.key) else {
            self.blocks.insert_unique(own.hash(), own, Block::hash);
            return true;
        };
        let is_new = block.members & own.members == 0;
        block.members |= own.members;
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

#[inline]
pub fn hash(tuple: &[Value]) -> u64 {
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
    fn tuples_of_any_length_agree_with_a_plain_set() {
        let dice = &mut Dice::new(1);
        for (arity, range) in [(0, 1), (2, 100), (3, 20)] {
            let (mut set, mut plain) = (AnswerSet::new(arity), BTreeSet::new());
            for _ in 0..10_000 {
                let tuple = Vec::from_iter((0..arity).map(|_| Value(dice.below(range) as u32)));
                assert_eq!(set.contains(&tuple), plain.contains(&tuple));
                assert_eq!(set.insert(&tuple), plain.insert(tuple));
            }
        }
    }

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
