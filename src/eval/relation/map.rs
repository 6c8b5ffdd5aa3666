//! A map from values that turns into an array as it fills up.

use std::ops::Index;

use rustc_hash::FxHashMap;

use crate::store::Value;

/// The entries of the array that one value pays for.
const ROOM: usize = 64;

#[derive(Clone)]
pub struct ValueMap<T> {
    dense: Vec<Option<T>>,
    sparse: FxHashMap<Value, T>,
    count: usize,
}

impl<T> Default for ValueMap<T> {
    fn default() -> Self {
        Self { dense: Vec::new(), sparse: FxHashMap::default(), count: 0 }
    }
}

impl<T: Copy> ValueMap<T> {
    #[inline]
    pub fn get(&self, value: Value) -> Option<T> {
        match self.dense.get(value.index()) {
            Some(entry) => *entry,
            None => self.sparse.get(&value).copied(),
        }
    }

    /// The same if the array has it, which takes no branch that waits for memory.
    #[inline]
    pub fn glance(&self, value: Value) -> Option<T> {
        self.dense.get(value.index()).copied().flatten()
    }

    /// For a value that it does not have.
    pub fn insert(&mut self, value: Value, item: T) {
        self.count += 1;
        if (self.dense.len()..ROOM * self.count).contains(&value.index()) && self.count > ROOM {
            self.dense.resize((value.index() + 1).max(2 * self.dense.len()), None);
            let dense = &mut self.dense;
            self.sparse.retain(|value, item| {
                dense.get_mut(value.index()).map(|entry| *entry = Some(*item)).is_none()
            });
        }
        match self.dense.get_mut(value.index()) {
            Some(entry) => *entry = Some(item),
            None => _ = self.sparse.insert(value, item),
        }
    }
}

/// For a value that it has.
impl<T> Index<Value> for ValueMap<T> {
    type Output = T;

    #[inline]
    fn index(&self, value: Value) -> &T {
        match self.dense.get(value.index()) {
            Some(Some(item)) => item,
            _ => &self.sparse[&value],
        }
    }
}
