//! Two ways to read an index: through its mapping, or by a system call for each small block.
//!
//! Scattered probes of a large file never touch a page twice. Each then costs a page fault, which takes
//! about four times as long as a call that copies a block from the page cache.

use std::cell::RefCell;
use std::fs::File;
use std::ops::{Deref, Range};

use smallvec::{SmallVec, smallvec};

const BLOCK: usize = 512;
const BLOCKS: usize = 256;

/// The bytes of a file. `None` means that they are not there.
pub trait Content: Copy {
    type Piece: Deref<Target = [u8]>;

    fn piece(self, range: Range<usize>) -> Option<Self::Piece>;

    #[inline]
    fn word<const N: usize>(self, start: usize) -> Option<[u8; N]> {
        self.piece(start..start.checked_add(N)?)?.first_chunk().copied()
    }

    /// Reads a byte if that brings it into the processor's cache.
    fn touch(self, _position: usize) -> u8 {
        0
    }
}

impl<'a> Content for &'a [u8] {
    type Piece = &'a [u8];

    #[inline]
    fn piece(self, range: Range<usize>) -> Option<&'a [u8]> {
        self.get(range)
    }

    #[inline]
    fn touch(self, position: usize) -> u8 {
        self.get(position).copied().unwrap_or(0)
    }
}

/// A file, and the blocks of it that were read last.
#[derive(Debug)]
pub struct Blocks {
    file: File,
    length: usize,
    /// Each block has one place, where it stands with its number.
    cache: RefCell<Vec<(Option<usize>, [u8; BLOCK])>>,
}

impl Blocks {
    pub fn new(file: File, length: usize) -> Self {
        Self { file, length, cache: RefCell::new(vec![(None, [0; BLOCK]); BLOCKS]) }
    }

    fn fill(&self, bytes: &mut [u8], start: usize) -> Option<()> {
        cfg_select! {
            unix => { std::os::unix::fs::FileExt::read_exact_at(&self.file, bytes, start as u64).ok() }
            _ => {
                use std::io::{Read, Seek, SeekFrom};
                (&self.file).seek(SeekFrom::Start(start as u64)).ok()?;
                (&self.file).read_exact(bytes).ok()
            }
        }
    }
}

impl Content for &Blocks {
    type Piece = SmallVec<[u8; 64]>;

    fn piece(self, range: Range<usize>) -> Option<Self::Piece> {
        let (number, offset) = (range.start / BLOCK, range.start % BLOCK);
        if range.start > range.end || range.end > self.length {
            return None;
        }
        if range.is_empty() || offset + range.len() > BLOCK {
            let mut bytes = smallvec![0; range.len()];
            return self.fill(&mut bytes, range.start).map(|()| bytes);
        }
        let (known, block) = &mut self.cache.borrow_mut()[number % BLOCKS];
        if known.take() != Some(number) {
            let start = number * BLOCK;
            self.fill(&mut block[..BLOCK.min(self.length - start)], start)?;
        }
        *known = Some(number);
        Some(SmallVec::from_slice(&block[offset..][..range.len()]))
    }
}
