//! The connection to one file, and the transaction that the stores of a run share.
//!
//! Between runs a file may be replaced, overwritten or linked elsewhere, none of which SQLite
//! notices. So each run starts by looking at what the name stands for now.

use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, Params};

use super::access::{Access, State};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::interrupt::Interrupt;
use crate::sources::disk::Claim;
use crate::sources::sql::interrupted;
use crate::syntax::printable;

/// Differs whenever the data may.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Version {
    connection: u64,
    data: i64,
}

pub struct Database {
    path: PathBuf,
    /// The file, as messages show it.
    pub shown: String,
    pub interrupt: Interrupt,
    open: Option<Open>,
    /// The stores that are in a run.
    readers: usize,
}

struct Open {
    connection: Connection,
    claim: Claim,
    access: Access,
    /// No other connection of the process has this number.
    number: u64,
    /// The file just before it was opened.
    seen: State,
}

impl Drop for Database {
    fn drop(&mut self) {
        self.close();
    }
}

impl Database {
    /// `path` is canonical. The file is opened when it is first needed.
    pub fn new(path: PathBuf, shown: String, interrupt: Interrupt) -> Self {
        Self { path, shown, interrupt, open: None, readers: 0 }
    }

    pub fn is_idle(&self) -> bool {
        self.readers == 0
    }

    /// Does nothing during a run.
    pub fn reopen_if_changed(&mut self) -> Result<()> {
        static OPENED: AtomicU64 = AtomicU64::new(0);
        if self.readers > 0 {
            return Ok(());
        }
        let shown = self.shown.clone();
        let missing = |error| unreadable(&shown, &error);
        let seen = State::of(&self.path).map_err(missing)?;
        // A writer may have come since a file was opened without locks, and have written to the log.
        let is_current = |open: &Open| {
            open.seen == seen
                && (open.access == Access::Locked || open.access == Access::choose(&self.path))
        };
        if !self.open.as_ref().is_some_and(is_current) {
            // The old and the new file share a `-shm` file, so closing later would drop its locks.
            self.close();
            let claim = Claim::new(&self.path).map_err(missing)?;
            let access = Access::choose(&self.path);
            if access != Access::Locked {
                seen.settle();
            }
            let connection = self.connect(&access).map_err(|error| failure(&shown, &error))?;
            let number = OPENED.fetch_add(1, Ordering::Relaxed);
            self.open = Some(Open { connection, claim, access, number, seen });
        }
        Ok(())
    }

    pub fn close(&mut self) {
        let Some(Open { connection, claim, access, .. }) = self.open.take() else { return };
        // SQLite puts off closing a file while another connection has locks on it, but not in the
        // VFS without locks. To lose a descriptor is better than to drop those.
        if matches!(access, Access::WithLog(_)) && claim.is_shared() {
            std::mem::forget(connection);
        } else {
            drop(connection);
        }
    }

    fn connect(&self, access: &Access) -> rusqlite::Result<Connection> {
        let mut connection = access.open(&self.path)?;
        connection.busy_timeout(Duration::from_secs(10))?;
        connection.set_prepared_statement_cache_capacity(256);
        // Otherwise the quoted name of a column that has gone would be read as a string.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DQS_DML, false)?;
        let interrupt = self.interrupt.clone();
        connection.progress_handler(1 << 20, Some(move || interrupt.is_raised()))?;
        Ok(connection)
    }

    fn open(&self) -> Result<&Open> {
        let closed = || Diagnostic::new(Code::DatabaseFailed, format!("{} is closed", self.shown));
        self.open.as_ref().ok_or_else(closed)
    }

    pub fn with<T>(&self, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T> {
        let Open { connection, access, seen, .. } = self.open()?;
        let result = work(connection);
        if !access.is_sound(&self.path, seen) {
            let message = format!("{} was written while it was read without locks", self.shown);
            return Err(Diagnostic::new(Code::DatabaseFailed, message)
                .hint("run it again; its owner can read it while it is written"));
        }
        result.map_err(|error| failure(&self.shown, &error))
    }

    /// The first column of a query's rows.
    pub fn names(&self, sql: &str, parameters: impl Params) -> Result<Vec<String>> {
        self.with(|c| c.prepare(sql)?.query_map(parameters, |row| row.get(0))?.collect())
    }

    pub fn columns(&self, table: &str) -> Result<Vec<String>> {
        self.names("SELECT name FROM pragma_table_xinfo(?) WHERE hidden != 1", [table])
    }

    pub fn join(&mut self) -> Result<Version> {
        self.reopen_if_changed()?;
        let number = self.open()?.number;
        self.readers += 1;
        let data = self.with(|connection| {
            if self.readers == 1 {
                // The first read takes the snapshot.
                connection.execute_batch("BEGIN")?;
                connection.query_row("SELECT count(*) FROM sqlite_schema", [], |_| Ok(()))?;
            }
            connection.query_row("PRAGMA data_version", [], |row| row.get(0))
        });
        Ok(Version { connection: number, data: data.inspect_err(|_| self.leave())? })
    }

    pub fn leave(&mut self) {
        self.readers -= 1;
        if self.readers == 0 {
            // This fails only if an error has ended the transaction already.
            _ = self.with(|connection| connection.execute_batch("ROLLBACK"));
        }
    }
}

pub fn unreadable(shown: &str, error: &io::Error) -> Diagnostic {
    Diagnostic::new(Code::FileUnreadable, format!("cannot read {shown}: {error}"))
}

fn failure(shown: &str, error: &rusqlite::Error) -> Diagnostic {
    let cause = match error {
        _ if error.sqlite_error_code() == Some(ErrorCode::OperationInterrupted) => {
            return interrupted(shown);
        }
        rusqlite::Error::SqlInputError { msg, .. } => msg.clone(),
        other => other.to_string(),
    };
    Diagnostic::new(Code::DatabaseFailed, format!("cannot read {shown}: {}", printable(&cause)))
}
