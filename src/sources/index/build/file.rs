//! A file that several threads read and write at once, each at its own places.

use std::fs::File;
use std::io;

pub struct SharedFile {
    pub file: File,
    /// Without positional reads and writes, threads take turns with the one cursor.
    #[cfg(not(unix))]
    turn: std::sync::Mutex<()>,
}

#[cfg(unix)]
impl SharedFile {
    pub fn new(file: File) -> Self {
        Self { file }
    }

    pub fn read_at(&self, offset: u64, out: &mut [u8]) -> io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(&self.file, out, offset)
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        std::os::unix::fs::FileExt::write_all_at(&self.file, bytes, offset)
    }
}

#[cfg(not(unix))]
impl SharedFile {
    pub fn new(file: File) -> Self {
        Self { file, turn: Default::default() }
    }

    pub fn read_at(&self, offset: u64, out: &mut [u8]) -> io::Result<()> {
        self.at(offset, |mut file| io::Read::read_exact(&mut file, out))
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.at(offset, |mut file| io::Write::write_all(&mut file, bytes))
    }

    fn at(&self, offset: u64, work: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
        let _turn = self.turn.lock();
        io::Seek::seek(&mut &self.file, io::SeekFrom::Start(offset))?;
        work(&self.file)
    }
}
