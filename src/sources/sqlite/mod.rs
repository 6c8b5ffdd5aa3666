//! Tables in a SQLite file, which is opened without the right to write.

mod cell;
mod table;

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags, Params};

use super::sql::relation::{Advice, pick_columns, table_name, table_unknown};
use super::sql::{Cached, Pool, interrupted};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::interrupt::Interrupt;
use crate::sources::request::Request;
use crate::sources::request::positions_named;
use crate::store::Store;
use crate::syntax::{printable, quoted};
use table::{Layout, SqliteTable};

/// The open files, by their canonical paths.
pub type Files = Pool<PathBuf, Database>;

/// Whether a source is a SQLite database, or is evidently meant to be one.
pub fn is_database(request: &Request) -> bool {
    let (path, mut magic) = (request.path(), [0; 16]);
    let is_read = path.is_file()
        && File::open(&path).and_then(|mut file| file.read_exact(&mut magic)).is_ok();
    let is_named =
        path.extension().is_some_and(|end| ["sqlite", "sqlite3", "db"].iter().any(|e| end == *e));
    (is_read && &magic == b"SQLite format 3\0") || (is_named && request.source.relation.is_some())
}

pub fn attach(
    request: &Request,
    files: &mut Files,
    interrupt: &Interrupt,
) -> Result<Box<dyn Store>> {
    let location = &request.source.location.text;
    let shown = format!("`{}`", printable(location));
    let Some(relation) = &request.source.relation else {
        let message = "a SQLite table is attached as one relation, which needs a name";
        return Err(Diagnostic::new(Code::OptionInvalid, message)
            .hint(format!("write `@attach NAME {} (table = TABLE).`", quoted(location))));
    };
    let options = request.options(&["table", "columns"])?;
    let path = fs::canonicalize(request.path()).map_err(|error| {
        Diagnostic::new(Code::FileUnreadable, format!("cannot read {shown}: {error}"))
    })?;
    let shared =
        files.share(path, |path| Database::open(path, shown.clone(), interrupt.clone()))?;

    let database = shared.get();
    let wanted = table_name(relation, options)?;
    let tables = database.names(
        "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') ORDER BY name",
        [],
    )?;
    let Some(&position) = positions_named(&wanted.text, &tables).first() else {
        return Err(table_unknown(wanted, &shown, &tables));
    };
    let name = &tables[position];
    let names =
        database.names("SELECT name FROM pragma_table_xinfo(?) WHERE hidden != 1", [name])?;
    let (table, picked) = pick_columns(request, relation, options, name, &names)?;
    let layout = Layout::new(&database, name, &names, &picked)?;
    drop(database);
    let backend = SqliteTable::new(shared, layout, Advice::new(name, request), files.few)?;
    Ok(Box::new(Cached::new(backend, vec![table])))
}

pub struct Database {
    connection: Connection,
    /// The file, as messages show it.
    shown: String,
    /// The stores that are in a run. They share one transaction.
    readers: usize,
}

impl Database {
    fn open(path: &Path, shown: String, interrupt: Interrupt) -> Result<Self> {
        let open = || {
            let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
            let mut connection = Connection::open_with_flags(path, flags)?;
            connection.busy_timeout(Duration::from_secs(10))?;
            connection.set_prepared_statement_cache_capacity(256);
            // Otherwise the quoted name of a column that has gone would be read as a string.
            connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DQS_DML, false)?;
            connection.progress_handler(1 << 20, Some(move || interrupt.is_raised()))?;
            Ok(connection)
        };
        let connection = open().map_err(|error| failure(&shown, &error))?;
        Ok(Self { connection, shown, readers: 0 })
    }

    fn with<T>(&self, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T> {
        work(&self.connection).map_err(|error| failure(&self.shown, &error))
    }

    /// The first column of a query's rows.
    fn names(&self, sql: &str, parameters: impl Params) -> Result<Vec<String>> {
        self.with(|c| c.prepare(sql)?.query_map(parameters, |row| row.get(0))?.collect())
    }

    /// Joins the run's transaction, and gives a number that changes whenever the data may have.
    fn join(&mut self) -> Result<i64> {
        self.readers += 1;
        let version = self.with(|connection| {
            if self.readers == 1 {
                // The first read takes the snapshot.
                connection.execute_batch("BEGIN")?;
                connection.query_row("SELECT count(*) FROM sqlite_schema", [], |_| Ok(()))?;
            }
            connection.query_row("PRAGMA data_version", [], |row| row.get(0))
        });
        version.inspect_err(|_| self.leave())
    }

    fn leave(&mut self) {
        self.readers -= 1;
        if self.readers == 0 {
            // This fails only if an error has ended the transaction already.
            _ = self.connection.execute_batch("ROLLBACK");
        }
    }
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

#[cfg(test)]
mod tests;
