//! Arrays of little-endian numbers, of which the body of an index consists.

use std::ops::Range;

use super::content::Content;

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
    pub fn get(&self, file: impl Content, position: u64) -> Option<u64> {
        let position = (position < self.len()).then_some(position as usize)?;
        let start = self.bytes.start + position * self.width as usize;
        Some(match self.width {
            Width::Narrow => u32::from_le_bytes(file.word(start)?).into(),
            Width::Wide => u64::from_le_bytes(file.word(start)?),
        })
    }

    /// From one number to another, if they ascend and stay within `limit`.
    #[inline]
    pub fn between(
        &self,
        file: impl Content,
        positions: Range<u64>,
        limit: u64,
    ) -> Option<Range<u64>> {
        let (start, end) = (self.get(file, positions.start)?, self.get(file, positions.end)?);
        (start <= end && end <= limit).then_some(start..end)
    }

    /// In an ascending array, the position of the last number that is at most `number`.
    ///
    /// In a large file each step of a binary search is a page fault. These arrays rise about evenly,
    /// so a few steps along their mean slope, each a little too far, first close in on the place.
    pub fn locate(&self, file: impl Content, mut within: Range<u64>, number: u64) -> Option<u64> {
        const PAGE: u64 = 1024;
        let (start, mut at) = (within.start, within.start);
        if within.end - start > PAGE {
            let rise = self.get(file, within.end - 1)?.abs_diff(self.get(file, start)?);
            let slope = (within.end - start) as f64 / rise.max(1) as f64;
            for beyond in (6..14).map(|power| 1 << power) {
                let found = self.get(file, at)?;
                let step = ((found.abs_diff(number) as f64 * slope) as u64).saturating_add(beyond);
                (within, at) = match found > number {
                    true => (within.start..at, at.saturating_sub(step)),
                    false => (at + 1..within.end, at.saturating_add(step)),
                };
                if within.end - within.start <= PAGE {
                    break;
                }
                at = at.clamp(within.start, within.end - 1);
            }
        }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Dice;

    #[test]
    fn locates_as_a_binary_search_does_however_uneven_the_rise() {
        let dice = &mut Dice::new(1);
        for round in 0..60 {
            let mut sum = 0;
            let rise = |_| {
                sum += if dice.chance(0.0005) {
                    dice.below(1 << (round / 2))
                } else {
                    dice.below(round % 4)
                };
                sum
            };
            let numbers: Vec<u64> = (0..20_000).map(rise).collect();
            let file: Vec<u8> = numbers.iter().flat_map(|number| number.to_le_bytes()).collect();
            let array = Array { bytes: 0..file.len(), width: Width::Wide };
            for _ in 0..200 {
                let (start, end) = (dice.index(3000), 20_000 - dice.index(17_000));
                let number = numbers[dice.index(20_000)] + dice.below(2);
                let passed = numbers[start..end].partition_point(|&found| found <= number);
                let expected = (passed > 0).then(|| (start + passed - 1) as u64);
                assert_eq!(array.locate(&file[..], start as u64..end as u64, number), expected);
            }
        }
    }
}
