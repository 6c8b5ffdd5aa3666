//! Sorts records of a fixed number of words, on disk if they do not fit in memory.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::io;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::Site;
use super::tape::{Reader, Scratch, Tape};

type Record = SmallVec<[u64; 2]>;

/// One sorter serves all of a build's sorts, so that its memory is got only once.
pub struct Sorter {
    /// The words of a record.
    width: usize,
    /// The words of a run.
    capacity: usize,
    chunk: usize,
    words: Vec<u64>,
    runs: Vec<Tape>,
    scratch: Option<Scratch>,
}

impl Sorter {
    pub fn new(site: &Site) -> Self {
        let (words, runs) = (Vec::new(), Vec::new());
        Self { width: 1, capacity: 0, chunk: site.chunk, words, runs, scratch: None }
    }

    /// Drops the last sort, and prepares for so many records.
    pub fn start(&mut self, width: usize, records: u64, site: &Site) -> io::Result<()> {
        // Wide records are sorted by reference and then copied.
        let room = (site.memory / 8 / if width > 4 { 2 * width + 2 } else { width }).max(1) as u64;
        (self.width, self.capacity) = (width, width * records.min(room) as usize);
        self.runs.clear();
        self.words.clear();
        if self.words.capacity() < self.capacity || width > 4 {
            self.words = Vec::new();
            self.words.try_reserve_exact(self.capacity)?;
        }
        self.scratch =
            (records > room).then(|| Scratch::new(site.destination.folder())).transpose()?;
        Ok(())
    }

    /// Adds the records that `write` appends, which are at most so many.
    pub fn extend(&mut self, records: usize, write: impl FnOnce(&mut Vec<u64>)) -> io::Result<()> {
        if self.words.len() + records * self.width > self.capacity && !self.words.is_empty() {
            self.spill()?;
        }
        write(&mut self.words);
        Ok(())
    }

    /// Ends the input.
    pub fn sort(&mut self) -> io::Result<()> {
        if self.runs.is_empty() {
            self.sort_words();
            return Ok(());
        }
        self.spill()
    }

    fn sort_words(&mut self) {
        match self.width {
            1 => self.words.par_sort_unstable(),
            2 => self.words.as_chunks_mut::<2>().0.par_sort_unstable(),
            3 => self.words.as_chunks_mut::<3>().0.par_sort_unstable(),
            4 => self.words.as_chunks_mut::<4>().0.par_sort_unstable(),
            width => {
                let mut records: Vec<&[u64]> = self.words.chunks_exact(width).collect();
                records.par_sort_unstable();
                self.words = records.concat();
            }
        }
    }

    fn spill(&mut self) -> io::Result<()> {
        self.sort_words();
        let mut run = self.scratch.as_ref().ok_or_else(super::tape::garbled)?.tape(self.chunk);
        for word in self.words.drain(..) {
            run.record(|out| out.extend_from_slice(&word.to_le_bytes()))?;
        }
        self.runs.push(run);
        Ok(())
    }

    /// Calls `each` with the sorted records. This can be done more than once.
    pub fn for_each<E: From<io::Error>>(
        &self,
        mut each: impl FnMut(&[u64]) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.runs.is_empty() {
            return self.words.chunks_exact(self.width).try_for_each(each);
        }
        let mut readers: Vec<Reader> = self.runs.iter().map(Tape::reader).collect();
        let mut heads = BinaryHeap::new();
        for (run, reader) in readers.iter_mut().enumerate() {
            let mut record = Record::from_elem(0, self.width);
            if read(reader, &mut record)? {
                heads.push(Reverse((record, run)));
            }
        }
        while let Some(mut head) = heads.peek_mut() {
            let Reverse((record, run)) = &mut *head;
            each(record)?;
            if !read(&mut readers[*run], record)? {
                PeekMut::pop(head);
            }
        }
        Ok(())
    }
}

/// Reads the next record of a run, and returns whether there was one.
#[inline]
fn read(run: &mut Reader, record: &mut [u64]) -> io::Result<bool> {
    for word in record {
        let Some(bytes) = run.take()? else { return Ok(false) };
        *word = u64::from_le_bytes(bytes);
    }
    Ok(true)
}
