//! Numbers constants in the order in which they are first seen.
//!
//! Loading is bound by the cache misses of this table. So a slot holds a short text itself, which
//! saves two misses of three, and [`Dictionary::intern_all`] waits for many misses at once. Whole numbers that lie
//! close together, as ids do, are not hashed at all.

use std::hash::BuildHasher;
use std::hint::black_box;

use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::Value;
use crate::diagnostic::{Code, Diagnostic, Result, grouped};

/// The entries of [`Dictionary::numbers`] that one constant pays for.
const ROOM: usize = 16;

/// A two-way map between texts and values. The texts lie end to end in one allocation.
#[derive(Clone, Debug, Default)]
pub struct Dictionary {
    bytes: String,
    ends: Vec<usize>,
    /// Open addressing with linear probing. The length is zero or a power of two.
    slots: Vec<Slot>,
    /// The slots that are taken.
    hashed: usize,
    /// For each whole number below its length, one more than its value, or zero. These have no slot.
    numbers: Vec<u32>,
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

    /// The number of a text that has up to eight digits, and no needless zero. For others it is `usize::MAX`.
    #[inline]
    fn number(self) -> usize {
        const EACH: u64 = u64::MAX / 255;
        let length = (self.tail >> 24).wrapping_sub(1);
        if !(1..=8).contains(&length) || length > 1 && self.head as u8 == b'0' {
            return usize::MAX;
        }
        let digits = (self.head ^ (EACH * u64::from(b'0'))) << (64 - 8 * length);
        if (digits | digits.wrapping_add(EACH * 6)) & (EACH * 0xf0) != 0 {
            return usize::MAX;
        }
        let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
        (fours as u32 * 10_000 + (fours >> 32) as u32) as usize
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

    /// Whether some text has one of two ASCII characters.
    pub fn has_either(&self, one: u8, other: u8) -> bool {
        memchr::memchr2(one, other, self.bytes.as_bytes()).is_some()
    }

    pub fn value(&self, text: &str) -> Option<Value> {
        let key = Key::new(text.as_bytes());
        self.lookup(key, key.number(), text.as_bytes())
    }

    pub fn text(&self, value: Value) -> Option<&str> {
        let end = *self.ends.get(value.index())?;
        let start = value.index().checked_sub(1).map_or(0, |previous| self.ends[previous]);
        Some(&self.bytes[start..end])
    }

    pub fn intern(&mut self, text: &str) -> Result<Value> {
        let key = Key::new(text.as_bytes());
        self.intern_key(key, key.number(), text.as_bytes())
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
            let keys = texts.by_ref().take(GROUP).map(|text| (Key::new(text), text));
            group.extend(keys.map(|(key, text)| (key, key.number(), text)));
            if group.is_empty() {
                return Ok(());
            }
            // No read in one of these loops waits for another, so their misses overlap.
            black_box(
                group.iter().filter_map(|it| self.numbers.get(it.1)).fold(0, |all, it| all | it),
            );
            let hashed = || group.iter().filter(|it| it.1 >= self.numbers.len());
            let homes = || hashed().filter_map(|it| self.slots.get(it.0.home(self.slots.len())));
            if black_box(homes().fold(0, |tails, slot| tails | slot.tail)) == Key::HASHED {
                let ends = || homes().filter_map(|slot| self.ends.get(slot.value as usize));
                black_box(ends().fold(0, |all, end| all ^ end));
                let last = ends().filter_map(|end| self.bytes.as_bytes().get(end.wrapping_sub(1)));
                black_box(last.fold(0, |all, byte| all ^ byte));
            }
            for &(key, number, text) in &group {
                out.push(self.intern_key(key, number, text)?);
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
    fn lookup(&self, key: Key, number: usize, text: &[u8]) -> Option<Value> {
        match self.numbers.get(number) {
            Some(entry) => entry.checked_sub(1).map(Value),
            None => self
                .slots
                .get(self.find(key, text))
                .filter(|it| !it.is_free())
                .map(|it| Value(it.value)),
        }
    }

    #[inline(always)]
    fn intern_key(&mut self, key: Key, number: usize, text: &[u8]) -> Result<Value> {
        self.lookup(key, number, text).map_or_else(|| self.insert(key, number, text), Ok)
    }

    #[inline(never)]
    fn insert(&mut self, Key { head, tail }: Key, number: usize, text: &[u8]) -> Result<Value> {
        if self.len() >= Value::LIMIT as usize {
            return Err(too_many_constants());
        }
        if number >= self.numbers.len() && 2 * self.hashed >= self.slots.len() {
            self.make_room();
        }
        let value = self.len() as u32;
        self.enter(Slot { head, tail, value }, number);
        match str::from_utf8(text) {
            Ok(text) => self.bytes.push_str(text),
            Err(_) => self.bytes.push_str(&String::from_utf8_lossy(text)),
        }
        self.ends.push(self.bytes.len());
        Ok(Value(value))
    }

    /// Moves numbers out of the slots if they are dense enough, and doubles the slots if many stay taken.
    fn make_room(&mut self) {
        let taken = || self.slots.iter().filter(|slot| !slot.is_free());
        let small = taken().map(|slot| slot.key().number()).filter(|&it| it < ROOM * self.len());
        let (count, greatest) = small.fold((0, 0), |(count, most), it| (count + 1, it.max(most)));
        let is_dense = greatest < ROOM * (count + self.len() - self.hashed);
        if is_dense && count > 0 {
            self.numbers.resize((greatest + 1).max(self.numbers.len() / 2 * 3), 0);
        }
        let staying = self.hashed - if is_dense { count } else { 0 };
        let slots = self.slots.len().max((4 * staying).next_power_of_two()).max(8);
        self.hashed = 0;
        let old = std::mem::replace(&mut self.slots, vec![Slot::default(); slots]);
        for slot in old.into_iter().filter(|slot| !slot.is_free()) {
            self.enter(slot, slot.key().number());
        }
    }

    #[inline]
    fn enter(&mut self, slot: Slot, number: usize) {
        match self.numbers.get_mut(number) {
            Some(entry) => *entry = slot.value + 1,
            None => {
                self.hashed += 1;
                self.place(slot);
            }
        }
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
            let key = Key::new(text);
            if key.number() < self.numbers.len() {
                self.numbers[key.number()] = 0;
                continue;
            }
            let gap = self.find(key, text);
            self.hashed -= 1;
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
            if dice.chance(0.7) {
                let (digits, sign) = (dice.index(11) / (1 + dice.index(3)), dice.index(30));
                let sign = ["0", "-", "+", ":", "/"].get(sign).unwrap_or(&"");
                return format!("{sign}{}", dice.below(10u64.pow(digits as u32)));
            }
            let (length, odd) = (dice.index(20), dice.index(20));
            (0..length)
                .map(|at| if at == odd { ['\0', 'é'][dice.index(2)] } else { '\0' })
                .collect()
        };
        let (mut dictionary, mut list) = (Dictionary::default(), Vec::new());
        let position = |list: &[String], text: &str| list.iter().position(|known| known == text);
        for round in 0..300 {
            let mut texts: Vec<String> = (0..dice.index(300)).map(|_| text(dice)).collect();
            // These are dense enough to move the numbers among the others out of their slots.
            texts.extend((0..if round % 100 == 50 { 2_000 } else { 0 }).map(|it| it.to_string()));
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
        assert!(dictionary.numbers.len() > 500);
    }

    #[test]
    fn a_key_has_a_number_only_if_that_is_spelt_the_same() {
        let dice = &mut Dice::new(1);
        for _ in 0..100_000 {
            let letter = |dice: &mut Dice| {
                if dice.chance(0.9) { b'0' + dice.below(10) as u8 } else { dice.below(256) as u8 }
            };
            let text = Vec::from_iter((0..dice.index(13)).map(|_| letter(dice)));
            let number = String::from_utf8_lossy(&text).parse::<usize>().ok();
            let number = number.filter(|it| *it < 100_000_000 && it.to_string().as_bytes() == text);
            assert_eq!(Key::new(&text).number(), number.unwrap_or(usize::MAX), "{text:?}");
        }
    }
}
