//! The connection of a build, and the lock that keeps other builds out of its schema.
//!
//! A pooler such as PgBouncer may give each transaction another session, which others use next. So
//! nothing here belongs to a session: the connection is always in a transaction, each commit starts
//! the next, and each takes the lock anew. In the instant between two, another build may take it.
//! This one then fails, and so no step may count on its tables being as the last step left them.

use super::Schema;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::sources::postgres::Connection;
use crate::sources::postgres::connection::CANCEL_WAIT;
use crate::sources::postgres::query::{Query, cell, only};
use crate::syntax::printable;

pub struct Writer {
    pub connection: Connection,
    schema: Schema,
    /// Whether a transaction is open that has the lock and has done nothing else.
    is_ready: bool,
}

impl Writer {
    pub fn new(connection: Connection, schema: &Schema) -> Result<Self> {
        let mut writer = Self { connection, schema: schema.clone(), is_ready: false };
        writer.begin()?;
        Ok(writer)
    }

    /// Does some work as one transaction, under the lock.
    pub fn step<T>(&mut self, work: impl FnOnce(&mut Connection) -> Result<T>) -> Result<T> {
        if !self.is_ready {
            self.connection.run(Query::new("ROLLBACK"))?;
            self.begin()?;
        }
        self.is_ready = false;
        let result = work(&mut self.connection)?;
        self.lock_after("COMMIT AND CHAIN")?;
        Ok(result)
    }

    fn begin(&mut self) -> Result<()> {
        self.lock_after("BEGIN ISOLATION LEVEL READ COMMITTED")?;
        if self.is_ready {
            return Ok(());
        }
        let (name, server) = (printable(&self.schema.0), &self.connection.shown);
        let message = format!("another `mdl index` is building `{name}` in {server}");
        Err(Diagnostic::new(Code::DatabaseFailed, message).hint("wait for it to end"))
    }

    fn lock_after(&mut self, start: &str) -> Result<()> {
        let lock = Query::new("SELECT pg_try_advisory_xact_lock(hashtextextended($1, 0))");
        // The transaction is idle while facts are read. With no snapshot, it holds up no vacuum.
        let patience = Query::new("SET LOCAL idle_in_transaction_session_timeout = 0");
        let queries = [Query::new(start), lock.with(self.schema.builds()), patience];
        self.is_ready = cell(only(&self.connection.send(&queries, None)?[1])?, 0)?;
        Ok(())
    }
}

impl Drop for Writer {
    /// If this fails, the end of the connection frees the lock.
    fn drop(&mut self) {
        _ = self.connection.send(&[Query::new("ROLLBACK")], Some(CANCEL_WAIT));
    }
}
