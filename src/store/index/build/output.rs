//! Writes an index under a temporary name, and puts it in place only when it is whole and on disk.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use tempfile::TempPath;

use super::Failure;
use crate::diagnostic::{Code, Diagnostic};
use crate::store::index::array::{Array, Width};
use crate::store::index::header::{self, Header};
use crate::store::index::shown;

const BUFFER: usize = 1 << 18;

/// The canonical path of the index to be.
pub struct Destination(PathBuf);

impl Destination {
    /// Refuses to replace anything that is not an index, since a slip would destroy data.
    pub fn new(path: &Path) -> Result<Self, Failure> {
        if let Ok(existing) = path.canonicalize() {
            let is_named = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("mdlx"));
            let mut head = Vec::new();
            if existing.is_file() {
                File::open(&existing)?.take(header::MAGIC.len() as u64).read_to_end(&mut head)?;
            }
            if !existing.is_file() || !(is_named || header::MAGIC.starts_with(&head)) {
                let message = format!("{} exists and is not an index", shown(path));
                let refusal = Diagnostic::new(Code::FileUnwritable, message);
                return Err(refusal.hint("give the index a name that ends in `.mdlx`").into());
            }
            return Ok(Self(existing));
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let name = path.file_name().ok_or(io::Error::from(io::ErrorKind::InvalidFilename))?;
        Ok(Self(folder.unwrap_or(Path::new(".")).canonicalize()?.join(name)))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn folder(&self) -> &Path {
        self.0.parent().unwrap_or(&self.0)
    }
}

/// Sections lie end to end. Several may be open at once, and close in the order of their opening.
pub struct Output {
    file: Arc<Mutex<File>>,
    /// Removes the file when it is dropped.
    path: TempPath,
    /// Where the next section starts.
    end: u64,
    /// That of the closed sections.
    checksum: crc32fast::Hasher,
}

impl Output {
    pub fn new(destination: &Destination) -> io::Result<Self> {
        // Opened by hand, because a temporary file would be readable by its owner alone.
        let create = |path: &Path| File::create_new(path);
        let mut names = tempfile::Builder::new();
        let temporary =
            names.prefix(".mdlx-").suffix(".tmp").make_in(destination.folder(), create)?;
        let (file, path) = temporary.into_parts();
        if let Ok(old) = fs::metadata(&destination.0) {
            file.set_permissions(old.permissions())?;
        }
        Ok(Self {
            file: Arc::new(file.into()),
            path,
            end: header::LENGTH as u64,
            checksum: Default::default(),
        })
    }

    /// A section of so many bytes. It may take more if it closes before the next one opens.
    pub fn section(&mut self, bytes: u64) -> Section {
        let start = self.end;
        self.end += bytes;
        let (file, checksum) = (self.file.clone(), Default::default());
        Section { file, written: start..start, buffer: Vec::new(), checksum }
    }

    pub fn close(&mut self, mut section: Section) -> io::Result<Range<usize>> {
        section.flush()?;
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
        write_at(&self.file, self.end, catalogue)?;
        write_at(&self.file, 0, &header.write(catalogue))?;
        // Without this, a crash could leave the new name on a file that never reached the disk.
        self.file.lock().unwrap_or_else(PoisonError::into_inner).sync_all()?;
        drop(self.file);
        self.path.persist(&destination.0)?;
        Ok(length)
    }
}

fn write_at(file: &Mutex<File>, offset: u64, bytes: &[u8]) -> io::Result<()> {
    let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
    file.seek(SeekFrom::Start(offset))?;
    file.write_all(bytes)
}

pub struct Section {
    file: Arc<Mutex<File>>,
    written: Range<u64>,
    buffer: Vec<u8>,
    checksum: crc32fast::Hasher,
}

impl Section {
    #[inline]
    pub fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= BUFFER { self.flush() } else { Ok(()) }
    }

    #[inline]
    pub fn number(&mut self, number: u64, width: Width) -> io::Result<()> {
        match width {
            Width::Narrow => self.bytes(&(number as u32).to_le_bytes()),
            Width::Wide => self.bytes(&number.to_le_bytes()),
        }
    }

    #[cold]
    fn flush(&mut self) -> io::Result<()> {
        write_at(&self.file, self.written.end, &self.buffer)?;
        self.checksum.update(&self.buffer);
        self.written.end += self.buffer.len() as u64;
        self.buffer.clear();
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

    #[inline]
    pub fn push(&mut self, bucket: u64) -> io::Result<()> {
        while self.started <= bucket {
            self.section.number(self.items, self.width)?;
            self.started += 1;
        }
        self.items += 1;
        Ok(())
    }

    pub fn close(mut self, output: &mut Output) -> io::Result<Array> {
        self.push(self.buckets)?;
        output.close_array(self.section, self.width)
    }
}
