//! Sorts a relation in one order, by dealing it into ranges of its leading value.
//!
//! Values follow hashes, so the parts fill evenly, and each is sorted within the cache. A record
//! holds a row's values in the order's sequence, two to a word with the first in the high half, and
//! then its copies if the relation is weighted.

use rayon::prelude::*;

use super::context::{Context, Dimensions};
use super::failure::Failure;
use super::fan::Fan;
use super::sort::Sorter;
use super::tape::{Scratch, Tape};
use crate::diagnostic::Result;

/// The words that a part should have, and the most parts whose trays fit in the cache.
const PART_WORDS: u64 = 1 << 15;
const MOST_PARTS: u64 = 1 << 10;

/// What one order may use while others are sorted beside it.
#[derive(Clone, Copy)]
pub struct Share<'a> {
    pub context: &'a Context,
    pub memory: u64,
    pub threads: usize,
}

pub struct Parts<'a> {
    tapes: Vec<Tape>,
    /// The words of a record.
    width: usize,
    share: Share<'a>,
}

impl<'a> Parts<'a> {
    /// Deals the rows of a relation's tape, and tells `dealt` how many at a time.
    pub fn new(
        (dimensions, rows): (Dimensions, &Tape),
        columns: &[usize],
        constants: u32,
        scratch: &Scratch,
        share: Share<'a>,
        dealt: impl Fn(usize) -> Result<()>,
    ) -> Result<Self, Failure> {
        let (width, chunk) = (dimensions.words(), share.context.chunk);
        // The ends of the tapes take half of the memory at most. Sorting and writing share the rest.
        let affordable = share.memory / (4 * chunk as u64 + 1024);
        let most =
            (dimensions.rows * width as u64 / PART_WORDS).min(affordable).clamp(1, MOST_PARTS);
        let shift = u64::from(constants).div_ceil(most).next_power_of_two().ilog2();
        let mut fan = Fan::new((u64::from(constants) >> shift) as usize + 1, scratch, chunk);

        let stride = dimensions.arity + 2 * usize::from(dimensions.is_weighted());
        let cell = |row: &[[u8; 4]], at: usize| u64::from(u32::from_le_bytes(row[at]));
        let word = |row: &_, pair: &[usize]| {
            cell(row, pair[0]) << 32 | pair.get(1).map_or(0, |&at| cell(row, at))
        };
        rows.for_chunks(|chunk| {
            let rows = chunk.as_chunks::<4>().0.chunks_exact(stride);
            dealt(rows.len())?;
            for row in rows {
                let part = (cell(row, columns[0]) >> shift) as usize;
                if width == 1 {
                    fan.word(part, word(row, columns))?;
                    continue;
                }
                let copies = dimensions.is_weighted().then(|| word(row, &[stride - 1, stride - 2]));
                let words = columns.chunks(2).map(|pair| word(row, pair)).chain(copies);
                fan.record(part, |out| words.for_each(|word| out.extend(word.to_le_bytes())))?;
            }
            Ok::<_, Failure>(())
        })?;
        Ok(Self { tapes: fan.finish()?, width, share })
    }

    pub fn into_tapes(self) -> Vec<Tape> {
        self.tapes
    }

    /// Calls `each` with the sorted records, many at a time. Each call sorts them anew.
    pub fn for_pieces(
        &self,
        mut each: impl FnMut(&[u64]) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let Share { context, memory, threads } = self.share;
        let sorter = |_| Sorter::new(self.width, memory / 4 / threads as u64, context);
        let mut sorters: Vec<Sorter> = (0..threads).map(sorter).collect();
        for wave in self.tapes.chunks(threads) {
            sorters.par_iter_mut().zip(wave).try_for_each(|(sorter, part)| sorter.sort(part))?;
            sorters[..wave.len()].iter().try_for_each(|sorter| sorter.for_pieces(&mut each))?;
        }
        Ok(())
    }
}
