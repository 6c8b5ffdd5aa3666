//! Numbers constants in the order in which they are first seen.
//!
//! Loading is bound by the cache misses of this table. So a slot holds a short text itself, which
//! saves two misses of three, and [`Dictionary::intern_all`] waits for many misses at once.

use std::hash::BuildHasher;
use std::hint::black_box;

use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::Value;
use crate::diagnostic::{Code, Diagnostic, Result, grouped};

/// A two-way map between texts and values. The texts lie end to end in one allocation.
#[derive(Clone, Debug, Default)]
pub struct Dictionary {
    bytes: String,
    ends: Vec<usize>,
    /// Open addressing with linear probing. The length is zero or a power of two.
    slots: Vec<Slot>,
}

/// A text of up to eleven bytes with its length, or else the text's hash. It is never all zeros.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Key {
    head: u64,
    tail: u32,
}

impl Key {
    const HASHED: u32 = u32::MAX;

    #[inline]
    fn new(text: &[u8]) -> Self {
        let (head, tail) = match text.split_first_chunk() {
            None => (little_endian(text), 0),
            Some((head, tail)) if tail.len() < 4 => {
                (u64::from_le_bytes(*head), little_endian(tail))
            }
            Some(_) => return Self { head: FxBuildHasher.hash_one(text), tail: Self::HASHED },
        };
        Self { head, tail: tail as u32 | (text.len() as u32 + 1) << 24 }
    }

    /// The slot where the search starts.
    #[inline]
    fn home(self, slots: usize) -> usize {
        let left = self.head ^ 0x243f_6a88_85a3_08d3;
        let product =
            u128::from(left) * u128::from(0xb7e1_5162_8aed_2a6b ^ u64::from(self.tail) << 8);
        let mixed = ((product >> 64) as u64 ^ product as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        ((u128::from(mixed) * slots as u128) >> 64) as usize
    }
}

/// Up to eight bytes as a number. Overlapping reads spare a loop, whose end would be mispredicted.
#[inline]
pub fn little_endian(bytes: &[u8]) -> u64 {
    let number = |bytes: &[u8; 4]| u64::from(u32::from_le_bytes(*bytes));
    let byte = |at: usize| u64::from(bytes[at]) << (8 * at);
    match bytes.first_chunk().zip(bytes.last_chunk()) {
        Some((low, high)) => number(low) | number(high) << (8 * (bytes.len() - 4)),
        None if bytes.is_empty() => 0,
        None => byte(0) | byte(bytes.len() / 2) | byte(bytes.len() - 1),
    }
}

/// A key and its value in 16 bytes, which a nested `Key` would pad to 24.
#[derive(Clone, Copy, Debug, Default)]
struct Slot {
    head: u64,
    tail: u32,
    value: u32,
}

impl Slot {
    fn key(self) -> Key {
        Key { head: self.head, tail: self.tail }
    }

    fn is_free(self) -> bool {
        self.tail == 0
    }
}

impl Dictionary {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The length of all texts together.
    pub fn bytes(&self) -> usize {
        self.bytes.len()
    }

    pub fn value(&self, text: &str) -> Option<Value> {
        let slot = self.slots.get(self.find(Key::new(text.as_bytes()), text.as_bytes()))?;
        (!slot.is_free()).then_some(Value(slot.value))
    }

    pub fn text(&self, value: Value) -> Option<&str> {
        let end = *self.ends.get(value.index())?;
        let start = value.index().checked_sub(1).map_or(0, |previous| self.ends[previous]);
        Some(&self.bytes[start..end])
    }

    pub fn intern(&mut self, text: &str) -> Result<Value> {
        self.intern_key(Key::new(text.as_bytes()), text.as_bytes())
    }

    /// Appends the values of some texts, which are UTF-8.
    pub fn intern_all<'a>(
        &mut self,
        mut texts: impl Iterator<Item = &'a [u8]>,
        out: &mut Vec<Value>,
    ) -> Result<()> {
        const GROUP: usize = 128;
        let mut group = SmallVec::<[_; GROUP]>::new();
        loop {
            group.extend(texts.by_ref().take(GROUP).map(|text| (Key::new(text), text)));
            if group.is_empty() {
                return Ok(());
            }
            // No read in one of these loops waits for another, so their misses overlap.
            let homes =
                || group.iter().filter_map(|(key, _)| self.slots.get(key.home(self.slots.len())));
            if black_box(homes().fold(0, |tails, slot| tails | slot.tail)) == Key::HASHED {
                let ends = || homes().filter_map(|slot| self.ends.get(slot.value as usize));
                black_box(ends().fold(0, |all, end| all ^ end));
                let last = ends().filter_map(|end| self.bytes.as_bytes().get(end.wrapping_sub(1)));
                black_box(last.fold(0, |all, byte| all ^ byte));
            }
            for &(key, text) in &group {
                out.push(self.intern_key(key, text)?);
            }
            group.clear();
        }
    }

    /// The slot of a text, or the free one where it would go.
    #[inline(always)]
    fn find(&self, key: Key, text: &[u8]) -> usize {
        let mut at = key.home(self.slots.len());
        while let Some(slot) = self.slots.get(at).filter(|slot| !slot.is_free()) {
            let is_same = || self.text(Value(slot.value)).map(str::as_bytes) == Some(text);
            if slot.key() == key && (key.tail != Key::HASHED || is_same()) {
                break;
            }
            at = self.after(at);
        }
        at
    }

    fn after(&self, slot: usize) -> usize {
        (slot + 1) & (self.slots.len() - 1)
    }

    #[inline(always)]
    fn intern_key(&mut self, key: Key, text: &[u8]) -> Result<Value> {
        match self.slots.get(self.find(key, text)) {
            Some(slot) if !slot.is_free() => Ok(Value(slot.value)),
            _ => self.insert(key, text),
        }
    }

    #[inline(never)]
    fn insert(&mut self, Key { head, tail }: Key, text: &[u8]) -> Result<Value> {
        if self.len() >= Value::LIMIT as usize {
            return Err(too_many_constants());
        }
        if 2 * self.len() >= self.slots.len() {
            let larger = vec![Slot::default(); (2 * self.slots.len()).max(8)];
            let old = std::mem::replace(&mut self.slots, larger);
            old.into_iter().filter(|slot| !slot.is_free()).for_each(|slot| self.place(slot));
        }
        let value = self.len() as u32;
        self.place(Slot { head, tail, value });
        self.bytes.push_str(&String::from_utf8_lossy(text));
        self.ends.push(self.bytes.len());
        Ok(Value(value))
    }

    fn place(&mut self, slot: Slot) {
        let mut at = slot.key().home(self.slots.len());
        while !self.slots[at].is_free() {
            at = self.after(at);
        }
        self.slots[at] = slot;
    }

    /// Forgets all but the first `length` constants.
    pub fn truncate(&mut self, length: usize) {
        for value in (length..self.len()).map(|index| Value(index as u32)) {
            let text = self.text(value).unwrap_or_default().as_bytes();
            let gap = self.find(Key::new(text), text);
            self.slots[gap] = Slot::default();
            // The gap would hide the slots that were placed past it.
            let mut at = self.after(gap);
            while !self.slots[at].is_free() {
                let slot = std::mem::take(&mut self.slots[at]);
                self.place(slot);
                at = self.after(at);
            }
        }
        self.ends.truncate(length);
        self.bytes.truncate(self.ends.last().copied().unwrap_or(0));
    }
}

pub fn too_many_constants() -> Diagnostic {
    let message = format!("there are more than {} constants", grouped(Value::LIMIT));
    Diagnostic::new(Code::LimitExceeded, message)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Dice;

    #[test]
    fn agrees_with_a_list() {
        let dice = &mut Dice::new(1);
        let text = |dice: &mut Dice| -> String {
            let (length, odd) = (dice.index(20), dice.index(20));
            (0..length)
                .map(|at| if at == odd { ['\0', 'é'][dice.index(2)] } else { '\0' })
                .collect()
        };
        let (mut dictionary, mut list) = (Dictionary::default(), Vec::new());
        let position = |list: &[String], text: &str| list.iter().position(|known| known == text);
        for _ in 0..300 {
            let texts: Vec<String> = (0..dice.index(300)).map(|_| text(dice)).collect();
            let mut values = Vec::new();
            dictionary.intern_all(texts.iter().map(String::as_bytes), &mut values).unwrap();
            assert_eq!(values.len(), texts.len());
            for (text, value) in texts.iter().zip(values) {
                list.extend(position(&list, text).is_none().then(|| text.clone()));
                assert_eq!(Some(value.index()), position(&list, text));
                assert_eq!(dictionary.text(value), Some(&**text));
            }
            list.truncate(dice.index(list.len() + 1));
            dictionary.truncate(list.len());
            for text in &texts {
                assert_eq!(dictionary.value(text).map(Value::index), position(&list, text));
            }
        }
    }
}
