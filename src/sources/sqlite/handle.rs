//! Finds the database that a name stands for, in this process.
//!
//! A forked process inherits SQLite's record of the locks on each file, but not the locks. All
//! connections to a file share that record, so even a new one would read without locks. So before a
//! forked process uses SQLite, it closes every connection that it has inherited, of any session.
//! That leaves the parent alone: its locks are its own, and a reader writes nothing when it closes.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError, Weak};
use std::{fs, mem, process};

use super::database::{Database, Version, unreadable};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::interrupt::Interrupt;
use crate::sources::sql::{Pool, Shared};

/// The open files of a session, by their canonical paths.
pub type Files = Shared<Pool<PathBuf, Database>>;

/// The databases of all sessions.
struct Everyone {
    /// The process that opened those that are open.
    process: Option<u32>,
    databases: Vec<Weak<Mutex<Database>>>,
}

/// Gives the databases, once none of them has a connection of another process.
fn everyone() -> Result<MutexGuard<'static, Everyone>> {
    static EVERYONE: Mutex<Everyone> =
        Mutex::new(Everyone { process: None, databases: Vec::new() });
    let mut everyone = EVERYONE.lock().unwrap_or_else(PoisonError::into_inner);
    if everyone.process != Some(process::id()) {
        let inherited: Vec<_> = everyone.databases.iter().filter_map(Weak::upgrade).collect();
        // That thread is gone, and with it may be one of the mutexes that all of SQLite needs.
        if inherited.iter().any(|it| matches!(it.try_lock(), Err(TryLockError::WouldBlock))) {
            let message = "this process was forked while another thread was reading a SQLite file";
            return Err(Diagnostic::new(Code::DatabaseFailed, message)
                .hint("fork between calls, or start the process without a fork"));
        }
        for database in inherited {
            database.lock().unwrap_or_else(PoisonError::into_inner).close();
        }
        everyone.process = Some(process::id());
    }
    Ok(everyone)
}

/// One store's use of the database that a name stands for.
pub struct Handle {
    files: Files,
    /// Absolute, but with its links unresolved.
    name: PathBuf,
    database: Shared<Database>,
}

impl Handle {
    pub fn new(files: &Files, name: &Path, shown: String, interrupt: &Interrupt) -> Result<Self> {
        let name = std::path::absolute(name).map_err(|error| unreadable(&shown, &error))?;
        let database = find(files, &name, shown, interrupt.clone())?;
        database.get().reopen_if_changed()?;
        Ok(Self { files: files.clone(), name, database })
    }

    pub fn get(&self) -> MutexGuard<'_, Database> {
        self.database.get()
    }

    /// Joins the run's transaction.
    pub fn join(&mut self) -> Result<Version> {
        drop(everyone()?);
        let old = self.get();
        let (is_idle, shown, interrupt) = (old.is_idle(), old.shown.clone(), old.interrupt.clone());
        drop(old);
        if is_idle {
            self.database = find(&self.files, &self.name, shown, interrupt)?;
        }
        self.get().join()
    }
}

impl Drop for Handle {
    /// Where SQLite cannot be used, it cannot be closed either.
    fn drop(&mut self) {
        if everyone().is_err() {
            mem::forget(self.database.clone());
        }
    }
}

fn find(
    files: &Files,
    name: &Path,
    shown: String,
    interrupt: Interrupt,
) -> Result<Shared<Database>> {
    let path = fs::canonicalize(name).map_err(|error| unreadable(&shown, &error))?;
    let databases = &mut everyone()?.databases;
    let database =
        files.get().share(path, |path| Ok(Database::new(path.clone(), shown, interrupt)))?;
    let entry = database.downgrade();
    databases.retain(|other| other.strong_count() > 0 && !other.ptr_eq(&entry));
    databases.push(entry);
    Ok(database)
}
