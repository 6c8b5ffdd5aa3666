//! Numbers tuples in the order in which they come.

use std::num::NonZeroU32;

use hashbrown::HashTable;

use super::answers::hash;
use super::map::ValueMap;
use super::table::Table;
use crate::store::Value;

pub struct Numbering {
    tuples: Table,
    /// For tuples of one value: one more than each number.
    single: ValueMap<NonZeroU32>,
    hashed: HashTable<u32>,
}

impl Numbering {
    pub fn new(arity: usize) -> Self {
        Self { tuples: Table::new(arity), single: ValueMap::default(), hashed: HashTable::new() }
    }

    pub fn tuples(&self) -> &Table {
        &self.tuples
    }

    pub fn find(&self, tuple: &[Value]) -> Option<usize> {
        let number = match *tuple {
            [value] => self.single.get(value)?.get() - 1,
            _ => *self.hashed.find(hash(tuple), |&at| self.tuples.get(at as usize) == tuple)?,
        };
        Some(number as usize)
    }

    /// A new tuple gets the next number.
    #[inline]
    pub fn number(&mut self, tuple: &[Value]) -> usize {
        let (tuples, next) = (&self.tuples, self.tuples.len() as u32);
        let number = match *tuple {
            [value] => self.single.get(value).map(|it| it.get() - 1).unwrap_or_else(|| {
                self.single.insert(value, NonZeroU32::MIN.saturating_add(next));
                next
            }),
            _ => {
                let is_it = |&at: &u32| tuples.get(at as usize).iter().eq(tuple);
                let entry =
                    self.hashed.entry(hash(tuple), is_it, |&at| hash(tuples.get(at as usize)));
                *entry.or_insert(next).get()
            }
        };
        if number == next {
            self.tuples.push(tuple.iter().copied());
        }
        number as usize
    }
}
