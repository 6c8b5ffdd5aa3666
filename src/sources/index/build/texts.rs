//! Constants on their way through the scratch files.
//!
//! Most constants are short, and one of up to eight bytes travels as a word: a number that is
//! compared and hashed without a loop. It is padded with `FF`, which UTF-8 never has. A longer one
//! follows a word that starts with `FE`, which UTF-8 has not either, and that gives its length.

use std::io;
use std::ops::Range;

use super::failure::Failure;
use super::fan::Fan;
use super::tape::{Scratch, Tape, garbled};
use crate::sources::index::constants::{bucket, hash, hash_short};
use crate::store::little_endian;
use crate::store::{Dictionary, Value};

/// The ranges of hashes. A part's number fits a byte.
pub const PARTS: usize = 256;

const LONG: u8 = 0xfe;

/// Deals each constant to the tape of its range of hashes.
pub struct Dealer {
    fan: Fan,
    counts: [u64; PARTS],
}

/// Every occurrence of the constants of one part.
pub struct Texts {
    pub tape: Tape,
    pub count: u64,
}

impl Dealer {
    pub fn new(scratch: &Scratch, chunk: usize) -> Self {
        Self { fan: Fan::new(PARTS, scratch, chunk), counts: [0; PARTS] }
    }

    /// Deals constants that are ranges of some UTF-8, and returns the part of each.
    pub fn deal(&mut self, all: &[u8], constants: &[Range<usize>]) -> io::Result<Vec<u8>> {
        // In one loop, each write to a tray would hold up the next hash.
        let (words, parts): (Vec<u64>, Vec<u8>) =
            constants.iter().map(|range| word_and_part(all, range)).unzip();
        for ((word, &part), range) in words.into_iter().zip(&parts).zip(constants) {
            let part = usize::from(part);
            self.counts[part] += 1;
            if word as u8 != LONG {
                self.fan.word(part, word)?;
                continue;
            }
            self.fan.record(part, |out| {
                out.extend_from_slice(&word.to_le_bytes());
                out.extend_from_slice(&all[range.clone()]);
            })?;
        }
        Ok(parts)
    }

    pub fn finish(self) -> io::Result<Vec<Texts>> {
        let tapes = self.fan.finish()?.into_iter();
        Ok(tapes.zip(self.counts).map(|(tape, count)| Texts { tape, count }).collect())
    }
}

#[inline]
fn word_and_part(all: &[u8], range: &Range<usize>) -> (u64, u8) {
    let length = range.end - range.start;
    let (word, hash) = if length <= 8 {
        let padding = (u128::from(u64::MAX) << (8 * length)) as u64;
        let word = first_word(&all[range.start..]);
        (word | padding, hash_short(word & !padding, length))
    } else {
        ((length as u64) << 8 | u64::from(LONG), hash(&all[range.clone()]))
    };
    (word, bucket(hash, PARTS as u64) as u8)
}

#[inline]
fn first_word(bytes: &[u8]) -> u64 {
    match bytes.first_chunk() {
        Some(word) => u64::from_le_bytes(*word),
        None => little_endian(bytes),
    }
}

/// A constant among those of one part: twice its position among the short ones, or one more than
/// twice that among the long ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Label(pub u32);

/// The distinct constants of one part.
#[derive(Default)]
pub struct Distinct {
    short: Vec<[u8; 8]>,
    /// The short ones again, by open addressing. The length is zero or a power of two.
    slots: Vec<(u64, Label)>,
    long: Dictionary,
}

const FREE: u64 = LONG as u64;

/// So many slots fit in the cache of one core.
const CACHED_SLOTS: usize = 1 << 15;

impl Distinct {
    /// Appends the label of each constant in a chunk of a tape.
    pub fn label_all(&mut self, mut chunk: &[u8], labels: &mut Vec<Label>) -> Result<(), Failure> {
        if self.slots.len() > CACHED_SLOTS {
            // No read waits for another, so their misses overlap.
            let words = chunk.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word));
            std::hint::black_box(words.fold(0, |all, word| all ^ self.slots[self.home(word)].0));
        }
        // Long ones wait, so that the dictionary can overlap their cache misses.
        let (mut places, mut texts, mut values) = (Vec::new(), Vec::new(), Vec::new());
        while let Some((word, rest)) = chunk.split_first_chunk() {
            let word = u64::from_le_bytes(*word);
            chunk = rest;
            if word as u8 == LONG {
                texts.push(chunk.split_off(..(word >> 8) as usize).ok_or_else(garbled)?);
                places.push(labels.len());
                labels.push(Label::default());
            } else {
                labels.push(self.label_short(word));
            }
        }
        self.long.intern_all(texts.into_iter(), &mut values)?;
        for (place, value) in places.into_iter().zip(values) {
            labels[place] = Label(2 * value.0 + 1);
        }
        Ok(())
    }

    #[inline]
    fn label_short(&mut self, word: u64) -> Label {
        match self.slots.get(self.find(word)) {
            Some(&(found, label)) if found == word => label,
            _ => self.insert_short(word),
        }
    }

    /// The slot where the search for a word starts.
    #[inline]
    fn home(&self, word: u64) -> usize {
        let mixed = (word ^ word >> 29).wrapping_mul(0xb7e1_5162_8aed_2a6b);
        ((u128::from(mixed) * self.slots.len() as u128) >> 64) as usize
    }

    /// The slot of a word, or the free one where it would go.
    #[inline]
    fn find(&self, word: u64) -> usize {
        let mut at = self.home(word);
        while self.slots.get(at).is_some_and(|&(found, _)| found != word && found != FREE) {
            at = (at + 1) & (self.slots.len() - 1);
        }
        at
    }

    #[inline(never)]
    fn insert_short(&mut self, word: u64) -> Label {
        // Collisions are mispredicted branches, so a table that is small anyway stays emptier.
        let spread = if self.slots.len() < CACHED_SLOTS { 4 } else { 2 };
        if spread * self.short.len() >= self.slots.len() {
            let larger = vec![(FREE, Label::default()); (2 * self.slots.len()).max(8)];
            let old = std::mem::replace(&mut self.slots, larger);
            old.into_iter().filter(|&(word, _)| word != FREE).for_each(|slot| self.place(slot));
        }
        let label = Label(2 * self.short.len() as u32);
        self.short.push(word.to_le_bytes());
        self.place((word, label));
        label
    }

    fn place(&mut self, slot: (u64, Label)) {
        let at = self.find(slot.0);
        self.slots[at] = slot;
    }

    /// Forgets all constants. It keeps its slots, since the next part needs about as many.
    pub fn clear(&mut self) {
        self.short.clear();
        self.slots.fill((FREE, Label::default()));
        self.long = Dictionary::default();
    }

    pub fn len(&self) -> usize {
        self.short.len() + self.long.len()
    }

    /// The length of the long texts together.
    pub fn bytes(&self) -> usize {
        self.long.bytes()
    }

    pub fn labels(&self) -> impl Iterator<Item = Label> {
        let short = (0..self.short.len() as u32).map(|position| Label(2 * position));
        short.chain((0..self.long.len() as u32).map(|position| Label(2 * position + 1)))
    }

    /// A number above every label.
    pub fn bound(&self) -> usize {
        2 * self.short.len().max(self.long.len())
    }

    #[inline]
    pub fn text(&self, Label(label): Label) -> &[u8] {
        if label % 2 == 1 {
            return self.long.text(Value(label / 2)).unwrap_or_default().as_bytes();
        }
        let word = &self.short[label as usize / 2];
        &word[..8 - u64::from_le_bytes(*word).leading_ones() as usize / 8]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Dice;

    #[test]
    fn each_text_comes_back_from_the_part_of_its_hash() {
        let (dice, folder) = (&mut Dice::new(1), tempfile::tempdir().unwrap());
        let mut dealer = Dealer::new(&Scratch::new(folder.path()).unwrap(), 100);
        let mut dealt = vec![Vec::new(); PARTS];
        for _ in 0..30_000 {
            let length = dice.index(11);
            let letter = |_| ["\0", "a", "\u{7f}", "ÿ", "\u{10ffff}"][dice.index(5)];
            let text: String = (0..length).map(letter).collect();
            let all = format!("x{text}{}", &"following"[..dice.index(10)]);
            let range = 1..1 + text.len();
            let part = dealer.deal(all.as_bytes(), &[range]).unwrap()[0];
            assert_eq!(u64::from(part), bucket(hash(text.as_bytes()), PARTS as u64));
            dealt[usize::from(part)].push(text);
        }
        let mut distinct = Distinct::default();
        for (Texts { tape, count }, mut texts) in dealer.finish().unwrap().into_iter().zip(dealt) {
            let mut labels = Vec::new();
            distinct.clear();
            tape.for_chunks(|chunk| distinct.label_all(chunk, &mut labels)).unwrap();
            let read = labels.iter().map(|&label| distinct.text(label));
            assert!(read.eq(texts.iter().map(String::as_bytes)) && count == texts.len() as u64);
            texts.sort();
            texts.dedup();
            assert_eq!(distinct.len(), texts.len());
        }
    }
}
