//! Writes an index under a temporary name, and puts it in place only when it is whole and on disk.

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::{self, JoinHandle};

use tempfile::TempPath;

use super::context::Context;
use super::destination::Destination;
use super::file::SharedFile;
use crate::sources::index::array::{Array, Width};
use crate::sources::index::header::{self, Header};
use crate::sources::replace;

/// The file is written in aligned blocks of a huge page. Linux then caches each as one page, and a
/// later run takes one page fault where it would take dozens.
const BLOCK: u64 = 1 << 21;

/// With little memory, a block is this part of it.
const BLOCKS_IN_MEMORY: u64 = 128;

/// Sections lie end to end. Several may be open at once, and close in the order of their opening.
pub struct Output {
    file: Arc<SharedFile>,
    block: u64,
    /// Asks the thread to bring what was written to the disk, so that little is left for the end.
    nudge: SyncSender<()>,
    syncing: JoinHandle<io::Result<()>>,
    /// Removes the file when it is dropped.
    path: TempPath,
    /// Where the next section starts.
    end: u64,
    /// That of the closed sections.
    checksum: crc32fast::Hasher,
}

impl Output {
    pub fn new(context: &Context) -> io::Result<Self> {
        let (file, path) = replace::successor(context.destination.path(), ".mdlx-")?;
        let (file, (nudge, nudges)) = (Arc::new(SharedFile::new(file)), sync_channel(1));
        let shared = file.clone();
        let sync = move || nudges.iter().try_for_each(|()| shared.file.sync_data());
        Ok(Self {
            file,
            block: (context.memory / BLOCKS_IN_MEMORY + 1).next_power_of_two().min(BLOCK),
            nudge,
            syncing: thread::Builder::new().spawn(sync)?,
            path,
            end: header::LENGTH as u64,
            checksum: Default::default(),
        })
    }

    /// A section of so many bytes. It may take more if it closes before the next one opens.
    pub fn section(&mut self, bytes: u64) -> Section {
        let start = self.end;
        self.end += bytes;
        let (file, block, nudge) = (self.file.clone(), self.block, self.nudge.clone());
        let (buffer, checksum) = Default::default();
        Section { file, block, nudge, written: start..start, buffer, checksum }
    }

    pub fn end(&self) -> u64 {
        self.end
    }

    /// Gives up the sections since an earlier [`end`](Self::end), none of which may be closed.
    pub fn rewind(&mut self, end: u64) {
        self.end = end;
    }

    pub fn close(&mut self, mut section: Section) -> io::Result<Range<usize>> {
        section.write(section.buffer.len())?;
        self.checksum.combine(&section.checksum);
        self.end = self.end.max(section.written.end);
        let offset = |offset: u64| offset.try_into().or(Err(io::ErrorKind::FileTooLarge));
        Ok(offset(section.written.start)?..offset(section.written.end)?)
    }

    pub fn close_array(&mut self, section: Section, width: Width) -> io::Result<Array> {
        Ok(Array { bytes: self.close(section)?, width })
    }

    /// Returns the length of the file.
    pub fn finish(self, catalogue: &[u8], destination: &Destination) -> io::Result<u64> {
        let length = self.end + catalogue.len() as u64;
        let header =
            Header { body_checksum: self.checksum.finalize(), catalogue: self.end, length };
        self.file.write_at(self.end, catalogue)?;
        self.file.write_at(0, &header.write(catalogue))?;
        drop(self.nudge);
        // The system reports a failed write only once, and that thread may have heard of it.
        self.syncing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        self.file.file.set_len(length)?;
        // Other runs may have the old index mapped, so it is not overwritten even to keep its owner.
        _ = replace::inherit(&self.file.file, destination.path());
        // Without this, a crash could leave the new name on a file that never reached the disk.
        self.file.file.sync_all()?;
        drop(self.file);
        self.path.persist(destination.path())?;
        replace::sync_folder(destination.path())?;
        Ok(length)
    }
}

pub struct Section {
    file: Arc<SharedFile>,
    block: u64,
    nudge: SyncSender<()>,
    written: Range<u64>,
    buffer: Vec<u8>,
    checksum: crc32fast::Hasher,
}

impl Section {
    /// Adds what `write` appends.
    #[inline]
    pub fn append(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> io::Result<()> {
        write(&mut self.buffer);
        let boundary = (self.written.end + self.buffer.len() as u64) & !(self.block - 1);
        if boundary > self.written.end { self.write_blocks(boundary) } else { Ok(()) }
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut blocks = bytes.chunks(self.block as usize);
        blocks.try_for_each(|block| self.append(|out| out.extend_from_slice(block)))
    }

    #[inline]
    pub fn number(&mut self, number: u64, width: Width) -> io::Result<()> {
        self.append(|out| match width {
            Width::Narrow => out.extend_from_slice(&(number as u32).to_le_bytes()),
            Width::Wide => out.extend_from_slice(&number.to_le_bytes()),
        })
    }

    #[cold]
    fn write_blocks(&mut self, boundary: u64) -> io::Result<()> {
        if boundary.is_multiple_of(4 * BLOCK) {
            _ = self.nudge.try_send(());
        }
        self.write((boundary - self.written.end) as usize)
    }

    fn write(&mut self, bytes: usize) -> io::Result<()> {
        self.file.write_at(self.written.end, &self.buffer[..bytes])?;
        self.checksum.update(&self.buffer[..bytes]);
        self.written.end += bytes as u64;
        self.buffer.drain(..bytes);
        Ok(())
    }
}

/// Writes where each bucket starts among items that come in the order of their buckets.
pub struct Directory {
    section: Section,
    width: Width,
    buckets: u64,
    /// The buckets that have started, and the items so far.
    started: u64,
    items: u64,
}

impl Directory {
    pub fn new(output: &mut Output, buckets: u64, items: u64) -> Self {
        let width = Width::holding(items);
        let section = output.section((buckets + 1) * width as u64);
        Self { section, width, buckets, started: 0, items: 0 }
    }

    /// Adds items, by their buckets.
    #[inline]
    pub fn extend(&mut self, buckets: impl IntoIterator<Item = u64>) -> io::Result<()> {
        let (mut started, mut items) = (self.started, self.items);
        for bucket in buckets {
            while started <= bucket {
                self.section.number(items, self.width)?;
                started += 1;
            }
            items += 1;
        }
        (self.started, self.items) = (started, items);
        Ok(())
    }

    pub fn close(mut self, output: &mut Output) -> io::Result<Array> {
        self.extend([self.buckets])?;
        output.close_array(self.section, self.width)
    }
}
