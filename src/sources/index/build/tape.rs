//! Sequences of records that are written once, read in order, and kept on disk in between.

use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::file::SharedFile;

/// A file that many tapes share. It has no name, so it goes with the last of them or with a kill.
#[derive(Clone)]
pub struct Scratch {
    file: Arc<SharedFile>,
    length: Arc<AtomicU64>,
}

impl Scratch {
    pub fn new(folder: &Path) -> io::Result<Self> {
        let file = Arc::new(SharedFile::new(tempfile::tempfile_in(folder)?));
        Ok(Self { file, length: Arc::default() })
    }

    /// A tape that writes its records whenever it holds `chunk` bytes of them.
    pub fn tape(&self, chunk: usize) -> Tape {
        Tape { scratch: self.clone(), chunk, written: Vec::new(), end: Vec::new() }
    }

    fn append(&self, bytes: &[u8]) -> io::Result<Range<u64>> {
        let start = self.length.fetch_add(bytes.len() as u64, Relaxed);
        self.file.write_at(start, bytes).map(|()| start..start + bytes.len() as u64)
    }

    fn read(&self, range: &Range<u64>, out: &mut Vec<u8>) -> io::Result<()> {
        out.resize((range.end - range.start) as usize, 0);
        self.file.read_at(range.start, out)
    }
}

/// Drops tapes while other work goes on, since freeing a large file takes a while.
pub fn discard(tapes: impl Send + 'static) {
    // If there is no thread to be had, they are dropped here.
    _ = std::thread::Builder::new().spawn(move || drop(tapes));
}

/// No record lies across two chunks.
pub struct Tape {
    scratch: Scratch,
    chunk: usize,
    written: Vec<Range<u64>>,
    /// The last chunk, which is still in memory.
    end: Vec<u8>,
}

impl Tape {
    /// Appends the one record that `write` appends.
    #[inline]
    pub fn record(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> io::Result<()> {
        write(&mut self.end);
        if self.end.len() >= self.chunk { self.flush() } else { Ok(()) }
    }

    #[cold]
    fn flush(&mut self) -> io::Result<()> {
        self.written.push(self.scratch.append(&self.end)?);
        self.end.clear();
        // One long record must not keep its room.
        self.end.shrink_to(2 * self.chunk);
        Ok(())
    }

    pub fn bytes(&self) -> u64 {
        self.written.iter().map(|chunk| chunk.end - chunk.start).sum::<u64>()
            + self.end.len() as u64
    }

    pub fn reader(&self) -> Reader<'_> {
        Reader { tape: self, chunks: 0, buffer: Vec::new(), position: 0 }
    }

    /// Calls `each` with every chunk, in order.
    pub fn for_chunks<E: From<io::Error>>(
        &self,
        mut each: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut buffer = Vec::new();
        for chunk in &self.written {
            self.scratch.read(chunk, &mut buffer)?;
            each(&buffer)?;
        }
        each(&self.end)
    }
}

/// Reads a tape a piece at a time, for when several are read side by side.
pub struct Reader<'a> {
    tape: &'a Tape,
    /// How many chunks have been in the buffer.
    chunks: usize,
    buffer: Vec<u8>,
    position: usize,
}

impl Reader<'_> {
    /// The next bytes, which lie within one record, or `None` at the end.
    #[inline]
    pub fn take<const N: usize>(&mut self) -> io::Result<Option<[u8; N]>> {
        if self.position == self.buffer.len() {
            self.refill()?;
        }
        let bytes = self.buffer[self.position..].first_chunk().copied();
        self.position += bytes.map_or(0, |_| N);
        Ok(bytes)
    }

    #[cold]
    fn refill(&mut self) -> io::Result<()> {
        match self.tape.written.get(self.chunks) {
            Some(chunk) => self.tape.scratch.read(chunk, &mut self.buffer)?,
            None if self.chunks == self.tape.written.len() => {
                self.buffer.clone_from(&self.tape.end)
            }
            None => self.buffer.clear(),
        }
        (self.chunks, self.position) = (self.chunks + 1, 0);
        Ok(())
    }
}

/// Appends a number, seven bits to a byte.
#[inline]
pub fn push_number(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// Takes what [`push_number`] appended.
#[inline]
pub fn take_number(bytes: &mut &[u8]) -> u64 {
    let (mut number, mut shift) = (0, 0);
    while let Some(&byte) = bytes.split_off_first() {
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            break;
        }
        shift += 7;
    }
    number
}

/// The error for a tape that does not hold what was written to it.
#[cold]
pub fn garbled() -> io::Error {
    io::Error::other("a scratch file did not read back as it was written")
}
