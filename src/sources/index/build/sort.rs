//! Sorts records of a fixed number of words, on disk if they do not fit in memory.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::io;

use smallvec::SmallVec;

use super::context::Context;
use super::radix;
use super::tape::{Reader, Scratch, Tape};

type Record = SmallVec<[u64; 2]>;

pub struct Sorter<'a> {
    context: &'a Context,
    /// The words of a record.
    width: usize,
    /// The most words that it holds.
    room: usize,
    words: Vec<u64>,
    spare: Vec<u64>,
    runs: Vec<Tape>,
    scratch: Option<Scratch>,
}

impl<'a> Sorter<'a> {
    pub fn new(width: usize, memory: u64, context: &'a Context) -> Self {
        // Sorting takes as much again, and for a wide record a reference.
        let room = usize::try_from(memory / 20).unwrap_or(usize::MAX);
        let (words, spare, runs) = Default::default();
        Self { context, width, room, words, spare, runs, scratch: None }
    }

    /// Replaces its records by those of a tape.
    pub fn sort(&mut self, records: &Tape) -> io::Result<()> {
        (self.runs, self.scratch) = (Vec::new(), None);
        self.words.clear();
        self.words.try_reserve_exact(self.room.min((records.bytes() / 8) as usize))?;
        records.for_chunks(|chunk| {
            let words = chunk.as_chunks().0;
            if self.words.len() + words.len() > self.room && !self.words.is_empty() {
                self.spill()?;
            }
            self.words.extend(words.iter().map(|&word| u64::from_le_bytes(word)));
            io::Result::Ok(())
        })?;
        if self.runs.is_empty() {
            self.sort_words();
            return Ok(());
        }
        self.spill().map(|()| (self.words, self.spare) = Default::default())
    }

    fn sort_words(&mut self) {
        match self.width {
            1 => radix::sort(&mut self.words, &mut self.spare),
            2 => self.words.as_chunks_mut::<2>().0.sort_unstable(),
            3 => self.words.as_chunks_mut::<3>().0.sort_unstable(),
            4 => self.words.as_chunks_mut::<4>().0.sort_unstable(),
            width => {
                let mut records: Vec<&[u64]> = self.words.chunks_exact(width).collect();
                records.sort_unstable();
                self.words = records.concat();
            }
        }
    }

    fn spill(&mut self) -> io::Result<()> {
        self.sort_words();
        let scratch = match &self.scratch {
            Some(scratch) => scratch,
            None => self.scratch.insert(self.context.scratch()?),
        };
        let mut run = scratch.tape(self.context.chunk);
        for word in self.words.drain(..) {
            run.record(|out| out.extend_from_slice(&word.to_le_bytes()))?;
        }
        self.runs.push(run);
        Ok(())
    }

    /// Calls `each` with the sorted records, many at a time.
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

/// Reads the next record of a run, and returns whether there was one.
#[inline]
fn read(run: &mut Reader, record: &mut [u64]) -> io::Result<bool> {
    for word in record {
        let Some(bytes) = run.take()? else { return Ok(false) };
        *word = u64::from_le_bytes(bytes);
    }
    Ok(true)
}
