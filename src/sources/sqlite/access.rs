//! How to open a file so that reading it harms nobody.
//!
//! To read a database in WAL mode, SQLite creates a `-wal` and a `-shm` file beside it, unless they
//! are there. In a read-only folder that fails. And if a reader creates files that the database's
//! owner cannot write, nobody can write to the database until they are deleted.
//!
//! Where either is missing, nobody has the database open in the usual way. So such a reader goes
//! without them, and therefore without locks, and checks after each query that the files are unchanged.

use std::fmt::Write;
use std::path::Path;
use std::time::{Duration, SystemTime};
use std::{fs, io};

use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags};

use crate::sources::disk::{FileId, with_suffix};

const FLAGS: OpenFlags = OpenFlags::SQLITE_OPEN_READ_ONLY.union(OpenFlags::SQLITE_OPEN_NO_MUTEX);

/// What a write to a file, or its replacement, changes.
#[derive(PartialEq, Eq)]
pub struct State {
    id: FileId,
    length: u64,
    modified: Option<SystemTime>,
}

impl State {
    pub fn of(path: &Path) -> io::Result<Self> {
        let file = fs::metadata(path)?;
        Ok(Self { id: FileId::of(path)?, length: file.len(), modified: file.modified().ok() })
    }

    /// Waits until a further write would get a later time. The clocks of file systems are coarse.
    pub fn settle(&self) {
        let Some(modified) = self.modified else { return };
        let since_epoch = modified.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        let tick = Duration::from_millis(if since_epoch.subsec_nanos() == 0 { 2000 } else { 20 });
        std::thread::sleep(tick.saturating_sub(modified.elapsed().unwrap_or_default()));
    }
}

#[derive(PartialEq, Eq)]
pub enum Access {
    /// In the usual way, in which SQLite's locks keep the snapshot.
    Locked,
    /// The file alone, as there is no log or an empty one.
    Alone,
    /// The file and a log, in this state, that has no `-shm` file.
    WithLog(State),
}

impl Access {
    /// `path` is canonical.
    pub fn choose(path: &Path) -> Self {
        let log = State::of(&with_suffix(path, "-wal")).ok();
        let is_shared = log.is_some() && with_suffix(path, "-shm").exists();
        if is_shared || !is_in_wal_mode(path) || may_create_beside(path) {
            return Access::Locked;
        }
        log.filter(|log| log.length > 0).map_or(Access::Alone, Access::WithLog)
    }

    pub fn open(&self, path: &Path) -> rusqlite::Result<Connection> {
        match self {
            Access::Locked => Connection::open_with_flags(path, FLAGS),
            Access::Alone => open_with(path, "immutable=1"),
            Access::WithLog(log) => {
                log.settle();
                // In exclusive mode the log's index is kept in memory. This VFS takes no lock for it.
                let connection = open_with(path, "vfs=unix-none")?;
                connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
                connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE")?;
                Ok(connection)
            }
        }
    }

    /// Whether all that was read so far is of one snapshot. `seen` is the file as it was opened.
    pub fn is_sound(&self, path: &Path, seen: &State) -> bool {
        let is_as = |path: &Path, state: &State| State::of(path).is_ok_and(|now| now == *state);
        match self {
            Access::Locked => true,
            Access::Alone => is_as(path, seen),
            Access::WithLog(log) => is_as(path, seen) && is_as(&with_suffix(path, "-wal"), log),
        }
    }
}

fn open_with(path: &Path, parameter: &str) -> rusqlite::Result<Connection> {
    let mut uri = "file:".to_owned();
    path.as_os_str().as_encoded_bytes().iter().for_each(|byte| _ = write!(uri, "%{byte:02x}"));
    Connection::open_with_flags(format!("{uri}?{parameter}"), FLAGS | OpenFlags::SQLITE_OPEN_URI)
}

/// Only SQLite may look into the file. Without locks it refuses one in WAL mode, and creates nothing.
fn is_in_wal_mode(path: &Path) -> bool {
    open_with(path, "nolock=1").is_ok_and(|connection| {
        let read = connection.execute_batch("PRAGMA schema_version");
        read.is_err_and(|error| error.sqlite_error_code() == Some(ErrorCode::CannotOpen))
    })
}

/// Whether SQLite could create its files, and the database's owner could then write them. They get
/// the mode of the database, and if root creates them, its owner too.
#[cfg(unix)]
fn may_create_beside(path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let trial = || {
        let created = tempfile::tempfile_in(path.parent()?).ok()?.metadata().ok()?;
        let database = fs::metadata(path).ok()?;
        Some([0, database.uid()].contains(&created.uid()) && database.mode() & 0o200 != 0)
    };
    trial() == Some(true)
}

#[cfg(not(unix))]
fn may_create_beside(_: &Path) -> bool {
    true
}
