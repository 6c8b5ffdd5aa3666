//! A set of a few values each, which is filled and cleared again and again.

use rustc_hash::FxHashSet;

use crate::store::{Bits, Value};

pub struct Seen {
    /// Keys below this go into the bitmap, which is as large as the greatest of them.
    small: u128,
    bits: Bits,
    marked: Vec<u32>,
    hashed: FxHashSet<u128>,
}

impl Seen {
    /// The most values in a key.
    pub const WIDTH: usize = 4;

    pub fn new(small: u32) -> Self {
        Self {
            small: small.into(),
            bits: Bits::default(),
            marked: Vec::new(),
            hashed: FxHashSet::default(),
        }
    }

    #[inline]
    pub fn key(variables: &[usize], values: &[Value]) -> u128 {
        variables.iter().fold(0, |key, &variable| key << 32 | u128::from(values[variable].0))
    }

    #[inline]
    pub fn contains(&self, key: u128) -> bool {
        if key < self.small { self.bits.contains(key as u32) } else { self.hashed.contains(&key) }
    }

    /// Whether the key is new.
    #[inline]
    pub fn insert(&mut self, key: u128) -> bool {
        if key >= self.small {
            return self.hashed.insert(key);
        }
        let is_new = self.bits.insert(key as u32);
        if is_new {
            self.marked.push(key as u32);
        }
        is_new
    }

    /// It takes time in proportion to what was inserted, however large the set once was.
    #[inline]
    pub fn clear(&mut self) {
        self.marked.drain(..).for_each(|key| self.bits.remove(key));
        match self.hashed.len() {
            0 => {}
            len if self.hashed.capacity() > 64 * len => self.hashed = FxHashSet::default(),
            _ => self.hashed.clear(),
        }
    }
}
