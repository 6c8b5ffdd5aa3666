//! The dictionary of an index.
//!
//! Constants are numbered in the order of their hashes. So a lookup needs only the first value of
//! each range of hashes, the builder can number each range apart from the others, and values do not
//! depend on the order of the input.

use std::ops::Range;

use super::array::Array;
use crate::store::Value;
use crate::store::little_endian;

#[derive(Clone, Debug)]
pub struct Constants {
    pub count: u32,
    /// The texts, end to end.
    pub texts: Range<usize>,
    /// Where each text starts, and at the end where the last one ends.
    pub starts: Array,
    /// The first value of each bucket, and at the end the count.
    pub directory: Array,
}

impl Constants {
    /// `None` if the file is damaged, and `Some(None)` if no fact has the constant.
    pub fn value(&self, file: &[u8], text: &str) -> Option<Option<Value>> {
        let bucket = bucket(hash(text.as_bytes()), self.directory.len().checked_sub(1)?);
        for value in self.directory.between(file, bucket..bucket + 1, self.count.into())? {
            let value = Value(value as u32);
            if self.text(file, value)? == text.as_bytes() {
                return Some(Some(value));
            }
        }
        Some(None)
    }

    pub fn text<'a>(&self, file: &'a [u8], value: Value) -> Option<&'a [u8]> {
        let (texts, value) = (file.get(self.texts.clone())?, u64::from(value.0));
        let text = self.starts.between(file, value..value + 1, texts.len() as u64)?;
        Some(&texts[text.start as usize..text.end as usize])
    }
}

/// Which of so many equal ranges a hash is in.
#[inline]
pub fn bucket(hash: u32, buckets: u64) -> u64 {
    ((u128::from(hash) * u128::from(buckets)) >> 32) as u64
}

/// The hash is a part of the format, so it cannot come from a crate that may improve it.
#[inline]
pub fn hash(text: &[u8]) -> u32 {
    let (words, tail) = text.as_chunks();
    let start = mix(!(text.len() as u64));
    let state = words.iter().fold(start, |state, word| mix(state ^ u64::from_le_bytes(*word)));
    (mix(mix(state ^ little_endian(tail))) >> 32) as u32
}

/// The same without a branch, for a text of up to eight bytes that is padded with zeros.
#[inline]
pub fn hash_short(word: u64, length: usize) -> u32 {
    let state = mix(mix(!(length as u64)) ^ word);
    (mix(std::hint::select_unpredictable(length == 8, mix(state), state)) >> 32) as u32
}

#[inline]
fn mix(state: u64) -> u64 {
    let product = u128::from(state) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}
