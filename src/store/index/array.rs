//! Arrays of little-endian numbers, of which the body of an index consists.

use std::ops::Range;

/// The bytes of one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    Narrow = 4,
    Wide = 8,
}

impl Width {
    pub fn holding(largest: u64) -> Self {
        if largest <= u32::MAX.into() { Width::Narrow } else { Width::Wide }
    }
}

/// Where an array lies in the file.
#[derive(Clone, Debug)]
pub struct Array {
    pub bytes: Range<usize>,
    pub width: Width,
}

impl Array {
    #[inline]
    pub fn len(&self) -> u64 {
        (match self.width {
            Width::Narrow => self.bytes.len() / 4,
            Width::Wide => self.bytes.len() / 8,
        }) as u64
    }

    #[inline]
    pub fn get(&self, file: &[u8], position: u64) -> Option<u64> {
        let (bytes, position) = (file.get(self.bytes.clone())?, usize::try_from(position).ok()?);
        Some(match self.width {
            Width::Narrow => u32::from_le_bytes(*bytes.as_chunks().0.get(position)?).into(),
            Width::Wide => u64::from_le_bytes(*bytes.as_chunks().0.get(position)?),
        })
    }

    /// From one number to another, if they ascend and stay within `limit`.
    #[inline]
    pub fn between(&self, file: &[u8], positions: Range<u64>, limit: u64) -> Option<Range<u64>> {
        let (start, end) = (self.get(file, positions.start)?, self.get(file, positions.end)?);
        (start <= end && end <= limit).then_some(start..end)
    }

    /// In an ascending array, the position of the last number that is at most `number`.
    pub fn locate(&self, file: &[u8], within: Range<u64>, number: u64) -> Option<u64> {
        let start = within.start;
        let after = first_where(within, |position| Some(self.get(file, position)? > number))?;
        (after > start).then(|| after - 1)
    }
}

/// The first position that passes a test which, once passed, stays passed. The test may fail to read.
#[inline]
pub fn first_where(mut range: Range<u64>, passes: impl Fn(u64) -> Option<bool>) -> Option<u64> {
    while !range.is_empty() {
        let middle = range.start.midpoint(range.end);
        if passes(middle)? { range.end = middle } else { range.start = middle + 1 }
    }
    Some(range.start)
}
