//! Numbers constants in the order in which they are first seen.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::Value;
use crate::diagnostic::{Code, Diagnostic, Result, grouped};

/// A two-way map between texts and values. The texts lie end to end in one allocation.
#[derive(Clone, Debug, Default)]
pub struct Dictionary {
    texts: Texts,
    values: HashTable<Value>,
}

#[derive(Clone, Debug, Default)]
struct Texts {
    bytes: String,
    ends: Vec<usize>,
}

impl Texts {
    fn get(&self, value: Value) -> Option<&str> {
        let end = *self.ends.get(value.index())?;
        let start = value.index().checked_sub(1).map_or(0, |previous| self.ends[previous]);
        Some(&self.bytes[start..end])
    }
}

fn hash(text: &str) -> u64 {
    FxBuildHasher.hash_one(text)
}

impl Dictionary {
    pub fn len(&self) -> usize {
        self.texts.ends.len()
    }

    pub fn value(&self, text: &str) -> Option<Value> {
        self.values.find(hash(text), |&value| self.texts.get(value) == Some(text)).copied()
    }

    pub fn text(&self, value: Value) -> Option<&str> {
        self.texts.get(value)
    }

    pub fn intern(&mut self, text: &str) -> Result<Value> {
        if let Some(value) = self.value(text) {
            return Ok(value);
        }
        if self.len() >= Value::LIMIT as usize {
            let message = format!("there are more than {} constants", grouped(Value::LIMIT));
            return Err(Diagnostic::new(Code::LimitExceeded, message));
        }
        let value = Value(self.len() as u32);
        self.texts.bytes.push_str(text);
        self.texts.ends.push(self.texts.bytes.len());
        let rehash = |&value: &Value| hash(self.texts.get(value).unwrap_or_default());
        self.values.insert_unique(hash(text), value, rehash);
        Ok(value)
    }

    /// Forgets all but the first `length` constants.
    pub fn truncate(&mut self, length: usize) {
        if length < self.len() {
            for value in (length..self.len()).map(|index| Value(index as u32)) {
                let hash = hash(self.texts.get(value).unwrap_or_default());
                if let Ok(entry) = self.values.find_entry(hash, |&other| other == value) {
                    entry.remove();
                }
            }
            self.texts.ends.truncate(length);
            self.texts.bytes.truncate(self.texts.ends.last().copied().unwrap_or(0));
        }
    }
}
