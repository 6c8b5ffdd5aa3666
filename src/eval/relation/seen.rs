//! A set of a few values each, which is filled and cleared again and again.

use rustc_hash::FxHashSet;

use crate::store::{Bits, Value};

pub struct Seen {
    /// Keys below this go into the bitmap, which is as large as the greatest of them.
    small: u128,
    bits: Bits,
    /// The first `count` are the keys that may be in the bitmap. The rest is room for more.
    marked: Vec<Value>,
    count: usize,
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
            count: 0,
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
        match u32::try_from(key) {
            Ok(value) => !self.insert_all(&[Value(value)]).is_empty(),
            Err(_) => self.hashed.insert(key),
        }
    }

    /// Takes each of some values as a key, and returns those that are new.
    #[inline(always)]
    pub fn insert_all(&mut self, values: &[Value]) -> &[Value] {
        let start = self.count;
        if self.marked.len() < start + values.len() {
            self.marked.resize(2 * (start + values.len()), Value(0));
        }
        // Whether a value is new is as good as random, so nothing here branches on it.
        let mut count = start;
        for &value in values {
            self.marked[count] = value;
            count += usize::from(match u128::from(value.0) < self.small {
                true => self.bits.insert(value.0),
                false => self.hashed.insert(value.0.into()),
            });
        }
        self.count = count;
        &self.marked[start..count]
    }

    /// It takes time in proportion to what was inserted, however large the set once was.
    #[inline]
    pub fn clear(&mut self) {
        self.marked[..std::mem::take(&mut self.count)]
            .iter()
            .for_each(|key| self.bits.remove(key.0));
        match self.hashed.len() {
            0 => {}
            len if self.hashed.capacity() > 64 * len => self.hashed = FxHashSet::default(),
            _ => self.hashed.clear(),
        }
    }
}
