//! Sorts records of a fixed number of words, on disk if they do not fit in memory.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::io;

use smallvec::SmallVec;

use super::Site;
use super::tape::{Reader, Scratch, Tape};

type Record = SmallVec<[u64; 2]>;

pub struct Sorter<'a> {
    site: &'a Site,
    /// The words of a record.
    width: usize,
    /// The threads that it may keep busy.
    threads: usize,
    /// It never grows.
    words: Vec<u64>,
    runs: Vec<Tape>,
    scratch: Option<Scratch>,
}

/// The bytes that it takes to sort one record. A wide one is sorted by reference and then copied.
pub fn footprint(width: usize) -> u64 {
    8 * if width > 4 { 2 * width + 2 } else { width } as u64
}

impl<'a> Sorter<'a> {
    pub fn new(width: usize, records: u64, threads: usize, site: &'a Site) -> io::Result<Self> {
        let mut words = Vec::new();
        words.try_reserve_exact(width * records.min(site.memory / footprint(width)) as usize)?;
        Ok(Self { site, width, threads, words, runs: Vec::new(), scratch: None })
    }

    /// Adds so many records, which `write` appends.
    pub fn extend(&mut self, records: usize, write: impl FnOnce(&mut Vec<u64>)) -> io::Result<()> {
        if self.words.len() + records * self.width > self.words.capacity() {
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
        self.spill().map(|()| self.words = Vec::new())
    }

    fn sort_words(&mut self) {
        match self.width {
            1 => sort(&mut self.words, self.threads),
            2 => sort(self.words.as_chunks_mut::<2>().0, self.threads),
            3 => sort(self.words.as_chunks_mut::<3>().0, self.threads),
            4 => sort(self.words.as_chunks_mut::<4>().0, self.threads),
            width => {
                let mut records: Vec<&[u64]> = self.words.chunks_exact(width).collect();
                sort(&mut records, self.threads);
                let sorted = records.concat();
                self.words.copy_from_slice(&sorted);
            }
        }
    }

    fn spill(&mut self) -> io::Result<()> {
        self.sort_words();
        let scratch = match &self.scratch {
            Some(scratch) => scratch,
            None => self.scratch.insert(self.site.scratch()?),
        };
        let mut run = scratch.tape(self.site.chunk);
        for word in self.words.drain(..) {
            run.record(|out| out.extend_from_slice(&word.to_le_bytes()))?;
        }
        self.runs.push(run);
        Ok(())
    }

    /// Calls `each` with the sorted records, many at a time. This can be done more than once.
    pub fn for_pieces<E: From<io::Error>>(
        &self,
        mut each: impl FnMut(&[u64]) -> Result<(), E>,
    ) -> Result<(), E> {
        let length = self.width * 4096;
        if self.runs.is_empty() {
            return self.words.chunks(length).try_for_each(each);
        }
        let mut readers: Vec<Reader> = self.runs.iter().map(Tape::reader).collect();
        let (mut heads, mut piece) = (BinaryHeap::new(), Vec::new());
        for (run, reader) in readers.iter_mut().enumerate() {
            let mut record = Record::from_elem(0, self.width);
            if read(reader, &mut record)? {
                heads.push(Reverse((record, run)));
            }
        }
        while let Some(mut head) = heads.peek_mut() {
            let Reverse((record, run)) = &mut *head;
            piece.extend(record.iter());
            if !read(&mut readers[*run], record)? {
                PeekMut::pop(head);
            }
            if piece.len() == length {
                each(&piece)?;
                piece.clear();
            }
        }
        each(&piece)
    }
}

/// Splits at medians until each thread has a share. The standard sort is faster than rayon's.
fn sort<T: Ord + Send>(items: &mut [T], threads: usize) {
    if threads < 2 || items.len() < 256 {
        return items.sort_unstable();
    }
    let (low, _, high) = items.select_nth_unstable(items.len() / threads * (threads / 2));
    rayon::join(|| sort(low, threads / 2), || sort(high, threads.div_ceil(2)));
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
