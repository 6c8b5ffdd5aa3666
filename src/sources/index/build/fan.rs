//! Deals records out to many tapes.
//!
//! The ends of so many tapes do not fit in the cache. So records of one word first gather in small
//! trays, which do.

use std::io;

use super::tape::{Scratch, Tape};

const TRAY: usize = 32;

pub struct Fan {
    tapes: Vec<Tape>,
    trays: Vec<Tray>,
}

#[derive(Clone, Default)]
struct Tray {
    filled: usize,
    words: [[u8; 8]; TRAY],
}

impl Fan {
    pub fn new(parts: usize, scratch: &Scratch, chunk: usize) -> Self {
        let tapes = (0..parts).map(|_| scratch.tape(chunk)).collect();
        Self { tapes, trays: vec![Tray::default(); parts] }
    }

    /// Appends a record of one little-endian word.
    #[inline]
    pub fn word(&mut self, part: usize, word: u64) -> io::Result<()> {
        let tray = &mut self.trays[part];
        let filled = tray.filled;
        tray.words[filled] = word.to_le_bytes();
        tray.filled = filled + 1;
        if filled + 1 == TRAY { self.empty_tray(part) } else { Ok(()) }
    }

    /// Appends the one record that `write` appends.
    #[inline]
    pub fn record(&mut self, part: usize, write: impl FnOnce(&mut Vec<u8>)) -> io::Result<()> {
        if self.trays[part].filled > 0 {
            self.empty_tray(part)?;
        }
        self.tapes[part].record(write)
    }

    #[inline(never)]
    fn empty_tray(&mut self, part: usize) -> io::Result<()> {
        let Tray { filled, words } = &mut self.trays[part];
        let words = words[..std::mem::take(filled)].as_flattened();
        self.tapes[part].record(|out| out.extend_from_slice(words))
    }

    pub fn finish(mut self) -> io::Result<Vec<Tape>> {
        (0..self.tapes.len()).try_for_each(|part| self.empty_tray(part))?;
        Ok(self.tapes)
    }
}
