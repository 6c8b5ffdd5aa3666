//! What the stores that leave their facts in an SQL database share.
//!
//! Three kinds of [`backend::Backend`] turn batches of lookups into SQL: a SQLite table, a
//! PostgreSQL table, and the probe tables that `mdl index` builds in PostgreSQL. One [`Cached`] in
//! front of any of them is a store. `docs/databases.md` has the arguments for why their draws are
//! uniform.

pub mod backend;
mod cache;
pub mod relation;
mod respelt;

pub use cache::Cached;
pub use respelt::Respelt;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use crate::diagnostic::{Code, Diagnostic, Result};

/// Matches of one pattern up to this many are fetched together. More are a *hub*.
pub const FEW: usize = 256;

/// The open databases of one kind. Tables of one database share a connection, and so a snapshot.
/// It closes when the last of them is dropped.
pub struct Pool<K, C> {
    open: Vec<(K, Weak<Mutex<C>>)>,
    /// [`FEW`], except in tests.
    pub few: usize,
}

impl<K, C> Default for Pool<K, C> {
    fn default() -> Self {
        Self { open: Vec::new(), few: FEW }
    }
}

impl<K: PartialEq, C> Pool<K, C> {
    pub fn share(&mut self, key: K, open: impl FnOnce(&K) -> Result<C>) -> Result<Shared<C>> {
        self.open.retain(|(_, connection)| connection.strong_count() > 0);
        let known = self.open.iter().find(|(known, _)| *known == key);
        if let Some(connection) = known.and_then(|(_, connection)| connection.upgrade()) {
            return Ok(Shared(connection));
        }
        let connection = Arc::new(Mutex::new(open(&key)?));
        self.open.push((key, Arc::downgrade(&connection)));
        Ok(Shared(connection))
    }
}

/// Something that several stores use in turn. The mutex is only there to make them `Send`.
#[derive(Default)]
pub struct Shared<C>(Arc<Mutex<C>>);

impl<C> Clone for Shared<C> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<C> Shared<C> {
    pub fn get(&self) -> MutexGuard<'_, C> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[cfg(feature = "sqlite")]
    pub fn downgrade(&self) -> Weak<Mutex<C>> {
        Arc::downgrade(&self.0)
    }
}

pub fn interrupted(database: &str) -> Diagnostic {
    Diagnostic::new(Code::Interrupted, format!("interrupted while waiting for {database}"))
}

/// A name as an SQL identifier.
pub fn identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}
