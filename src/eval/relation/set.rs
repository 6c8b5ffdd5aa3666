//! A growing set of values.

use crate::store::{Bits, Value};

#[derive(Default)]
pub struct Set {
    /// In the order in which they came.
    pub members: Vec<Value>,
    pub stored: Bits,
    /// The values from [`Value::LIMIT`] on.
    foreign: Bits,
}

impl Set {
    #[inline]
    pub fn contains(&self, value: Value) -> bool {
        match value.0.checked_sub(Value::LIMIT) {
            None => self.stored.contains(value.0),
            Some(number) => self.foreign.contains(number),
        }
    }

    #[inline]
    pub fn insert(&mut self, value: Value) {
        let is_new = match value.0.checked_sub(Value::LIMIT) {
            None => self.stored.insert(value.0),
            Some(number) => self.foreign.insert(number),
        };
        if is_new {
            self.members.push(value);
        }
    }

    /// Adds values of a store.
    pub fn merge(&mut self, found: &[Bits]) {
        self.stored.merge(found, |number| self.members.push(Value(number)));
    }
}
