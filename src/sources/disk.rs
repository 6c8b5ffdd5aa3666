//! The one place where a file that a user names is opened for reading.
//!
//! SQLite keeps a reader's snapshot safe by POSIX locks. Those belong to the process, and closing
//! *any* descriptor of a file drops them all. So a file that SQLite has open is never opened here,
//! under whatever name, and no descriptor of any other SQLite file outlives a look at its header.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

pub const SQLITE_MAGIC: &[u8] = b"SQLite format 3\0";

/// The files that SQLite has open, for all sessions of the process.
static CLAIMED: Mutex<Vec<(PathBuf, FileId)>> = Mutex::new(Vec::new());

fn claimed() -> MutexGuard<'static, Vec<(PathBuf, FileId)>> {
    CLAIMED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What all names of one file have in common.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileId(#[cfg(unix)] (u64, u64), #[cfg(not(unix))] PathBuf);

impl FileId {
    pub fn of(path: &Path) -> io::Result<Self> {
        cfg_select! {
            unix => {
                use std::os::unix::fs::MetadataExt;
                fs::metadata(path).map(|file| Self((file.dev(), file.ino())))
            }
            _ => { fs::canonicalize(path).map(Self) }
        }
    }
}

/// Keeps a SQLite file from being opened here. It must outlive the connection to that file.
pub struct Claim((PathBuf, FileId));

impl Claim {
    /// `path` is canonical.
    pub fn new(path: &Path) -> io::Result<Self> {
        let entry = (path.to_owned(), FileId::of(path)?);
        claimed().push(entry.clone());
        Ok(Self(entry))
    }

    /// Whether another connection of the process has the same file open.
    pub fn is_shared(&self) -> bool {
        claimed().iter().filter(|(_, id)| *id == self.0.1).count() > 1
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let mut claimed = claimed();
        if let Some(position) = claimed.iter().position(|entry| *entry == self.0) {
            claimed.swap_remove(position);
        }
    }
}

/// The name of an existing file, without links or dots.
pub fn canonical(path: &Path) -> Option<PathBuf> {
    path.canonicalize().ok()
}

/// Opens a file, unless it [is SQLite's](is_sqlite).
pub fn open(path: &Path) -> io::Result<File> {
    // Opening a pipe may wait for a long time, and a look at it would consume its bytes.
    if !path.is_file() {
        return File::open(path);
    }
    open_regular(path)?.ok_or_else(|| io::Error::other("it belongs to a SQLite database"))
}

/// All the bytes of a file.
pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    open(path)?.read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Whether a file is a SQLite database, or the shared memory of one that is open.
pub fn is_sqlite(path: &Path) -> bool {
    path.is_file() && matches!(open_regular(path), Ok(None))
}

/// `None` for a file of SQLite's.
fn open_regular(path: &Path) -> io::Result<Option<File>> {
    // While this is held, no other thread can start to use the file as a database.
    let claimed = claimed();
    let id = FileId::of(path)?;
    let is_it = |other: &Path| FileId::of(other).is_ok_and(|other| other == id);
    if claimed.iter().any(|(path, held)| *held == id || is_it(&with_suffix(path, "-shm"))) {
        return Ok(None);
    }
    let (mut file, mut head) = (File::open(path)?, Vec::new());
    let start = file.stream_position()?;
    (&file).take(SQLITE_MAGIC.len() as u64).read_to_end(&mut head)?;
    file.seek(SeekFrom::Start(start))?;
    Ok((head != SQLITE_MAGIC).then_some(file))
}

/// The name of a file that SQLite keeps beside a database.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}
