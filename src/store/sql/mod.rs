//! Stores that leave the facts in an SQL database.
//!
//! Three kinds of [`backend::Backend`] turn batches of lookups into SQL: a SQLite table, a
//! PostgreSQL table, and the probe tables that `mdl index` builds in PostgreSQL. One
//! [`cache::Cached`] in front of any of them is a [`Store`]. `docs/databases.md` has the arguments
//! for why their draws are uniform.

mod backend;
mod cache;
mod postgres;
mod relation;
mod sqlite;

pub use postgres::{Built, ProbeBuilder, is_url as is_server};

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use super::{Request, Store};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::interrupt::Interrupt;
use cache::Cached;

/// Matches of one pattern up to this many are fetched together. More are a *hub*.
const FEW: usize = 256;

/// Whether an `@attach` names an SQL database.
pub fn is_database(request: &Request) -> bool {
    is_server(&request.source.location.text) || sqlite::is_database(request)
}

/// The databases that a session has open. Tables of one database share a connection, and so a
/// snapshot. It closes when the last of them is dropped.
pub struct Databases {
    servers: Pool<postgres::Settings, postgres::Connection>,
    files: Pool<PathBuf, sqlite::Database>,
    few: usize,
}

impl Default for Databases {
    fn default() -> Self {
        Self { servers: Pool(Vec::new()), files: Pool(Vec::new()), few: FEW }
    }
}

impl Databases {
    pub fn attach(&mut self, request: &Request, interrupt: &Interrupt) -> Result<Box<dyn Store>> {
        let location = &request.source.location;
        let store = if is_server(&location.text) {
            postgres::attach(request, self, interrupt)
        } else {
            sqlite::attach(request, self, interrupt)
        };
        store.map_err(|error| error.or_label(location.span, "attached here"))
    }
}

struct Pool<K, C>(Vec<(K, Weak<Mutex<C>>)>);

impl<K: PartialEq, C> Pool<K, C> {
    fn share(&mut self, key: K, open: impl FnOnce(&K) -> Result<C>) -> Result<Shared<C>> {
        self.0.retain(|(_, connection)| connection.strong_count() > 0);
        let known = self.0.iter().find(|(known, _)| *known == key);
        if let Some(connection) = known.and_then(|(_, connection)| connection.upgrade()) {
            return Ok(Shared(connection));
        }
        let connection = Arc::new(Mutex::new(open(&key)?));
        self.0.push((key, Arc::downgrade(&connection)));
        Ok(Shared(connection))
    }
}

/// A connection that several stores use in turn. The mutex is only there to make them `Send`.
struct Shared<C>(Arc<Mutex<C>>);

impl<C> Shared<C> {
    fn get(&self) -> MutexGuard<'_, C> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn interrupted(database: &str) -> Diagnostic {
    Diagnostic::new(Code::Interrupted, format!("interrupted while waiting for {database}"))
}

/// A name as an SQL identifier.
fn identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

#[cfg(test)]
mod testing;
