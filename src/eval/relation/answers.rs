//! A growing set of tuples that remembers their order.

use std::hash::Hasher;

use hashbrown::HashTable;
use rustc_hash::FxHasher;

use super::pairs::Pairs;
use super::table::Table;
use crate::store::{Bits, Value};

/// A set of single values switches from hashing to a bitmap once it has this many, and the bitmap
/// would have no more than `BITS_EACH` for each. So a small search stays small on any data.
const DENSE_FROM: usize = 1024;
const BITS_EACH: usize = 512;

#[derive(Debug, Default)]
pub struct AnswerSet {
    table: Table,
    /// The tuples of up to two values that the bitmap does not cover.
    pairs: Pairs,
    /// The positions of longer ones.
    hashed: HashTable<usize>,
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

    pub fn insert_all(&mut self, tuples: &Table) {
        match tuples.arity {
            1 => tuples.values.iter().for_each(|&value| self.insert_one(value)),
            2 => {
                self.pairs.insert_all(tuples.values.as_chunks().0, &mut self.table.values);
                self.table.len = self.table.values.len() / 2;
            }
            _ => tuples.iter().for_each(|tuple| _ = self.insert(tuple)),
        }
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
        match as_pair(tuple) {
            Some(pair) => self.pairs.contains(pair),
            // Comparing slices would call `memcmp`, which is slow for a few values.
            None => self.hashed.find(hash(tuple), |&at| self.get(at).iter().eq(tuple)).is_some(),
        }
    }

    #[inline]
    fn add_hashed(&mut self, tuple: &[Value]) -> bool {
        if let Some(pair) = as_pair(tuple) {
            return self.pairs.insert(pair);
        }
        let (table, is_it) = (&self.table, |&at: &usize| self.table.get(at).iter().eq(tuple));
        let entry = self.hashed.entry(hash(tuple), is_it, |&at| hash(table.get(at)));
        *entry.or_insert(table.len).get() == table.len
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

/// What stands for a tuple, if it is short enough.
#[inline]
fn as_pair(tuple: &[Value]) -> Option<[Value; 2]> {
    match *tuple {
        [] => Some([Value(0); 2]),
        [only] => Some([Value(0), only]),
        [first, last] => Some([first, last]),
        _ => None,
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
        for (arity, range) in [(0, 1), (1, 3_000), (2, 100), (3, 20)] {
            let (mut set, mut plain) = (AnswerSet::new(arity), BTreeSet::new());
            for _ in 0..10_000 {
                let tuple = Vec::from_iter((0..arity).map(|_| Value(dice.below(range) as u32)));
                assert_eq!(set.contains(&tuple), plain.contains(&tuple));
                assert_eq!(set.insert(&tuple), plain.insert(tuple));
            }
            let mut more = Table::new(arity);
            (0..9_000)
                .for_each(|_| more.push((0..arity).map(|_| Value(dice.below(2 * range) as u32))));
            set.insert_all(&more);
            plain.extend(more.iter().map(<[Value]>::to_vec));
            assert_eq!(set.len(), plain.len());
            assert_eq!(BTreeSet::from_iter(set.iter().map(<[Value]>::to_vec)), plain);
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
