//! Checks, after each batch of a run, that its snapshot still describes the tables that it read.
//!
//! The full check is slow. So a batch only brings a *glance* along, in the same round trip, and the
//! full check follows when the glance shows something new.

use std::time::Duration;

use indexmap::IndexSet;
use tokio_postgres::Row;

use super::citus::Shards;
use super::connection::Connection;
use super::guard::{self, Guard, IS_LOCKED};
use super::query::{Query, cell, only};
use crate::diagnostic::{Code, Diagnostic, Result};

/// Why a snapshot no longer describes the tables.
#[derive(Clone, Copy)]
pub enum Change {
    Replaced,
    Moved,
}

impl Change {
    pub fn error(self, server: &str) -> Diagnostic {
        let (message, hint) = match self {
            Change::Replaced => (
                format!("a table of {server} was replaced during the run"),
                "no snapshot covers TRUNCATE, a swap or a change of partitions; run it again",
            ),
            Change::Moved => (
                format!("a shard of {server} was moved during the run"),
                "no snapshot covers a shard that Citus moves, splits or copies; run it again",
            ),
        };
        Diagnostic::new(Code::DatabaseFailed, message).hint(hint)
    }
}

type Rows = Vec<Row>;

/// The rows of each query, unless they cannot be trusted.
pub type Answers = Result<Vec<Rows>, Change>;

#[derive(PartialEq)]
struct Glance {
    /// The object ids that the names stand for now. No lock keeps a schema from being renamed.
    ids: Vec<i64>,
    /// The relations that are locked, if those are counted. Or else the tables whose rows in the
    /// catalog someone has touched, as to give one a child.
    count: i64,
}

pub struct Watch {
    /// The names by which the run reads.
    tables: IndexSet<String>,
    /// Whether a batch may lock further tables. A count of locks briefly stops all of the server's
    /// locking, so it is taken only then.
    counts_locks: bool,
    /// The glance before the last full check.
    checked: Option<Glance>,
    /// With Citus.
    shards: Option<Shards>,
}

impl Watch {
    pub fn new(has_citus: bool) -> Self {
        let shards = has_citus.then(Shards::default);
        Self { tables: IndexSet::new(), counts_locks: has_citus, checked: None, shards }
    }

    pub fn add(&mut self, guard: &Guard) {
        self.tables.insert(guard.table.clone());
        self.counts_locks |= guard.has_parts;
        self.checked = None;
    }

    fn glance(&self) -> Query {
        let count = if self.counts_locks {
            &format!("SELECT count(DISTINCT relation) FROM pg_lock_status() WHERE {IS_LOCKED}")
        } else {
            "SELECT count(*) FROM pg_class WHERE oid = ANY(ids) AND xmax <> '0'"
        };
        // In a condition, the names would be looked up again for each row.
        let sql = format!("SELECT ids::int8[], ({count}) FROM CAST($1::regclass[] AS oid[]) ids");
        Query::new(sql).with(Vec::from_iter(self.tables.iter().cloned()))
    }

    /// Sends `queries`, and checks the tables after them.
    pub fn send<'a>(
        &mut self,
        connection: &mut Connection,
        queries: impl IntoIterator<Item = &'a Query>,
        limit: Option<Duration>,
    ) -> Result<Answers> {
        let has_citus = self.shards.is_some();
        let is_due = self.checked.is_none();
        // The glance follows the queries that lock Citus's catalogs, and precedes the full check.
        let checks = [
            has_citus.then(Shards::departures),
            (has_citus && is_due).then(Shards::query),
            Some(self.glance()),
            is_due.then(guard::replaced),
        ];
        let ([departures, mut shards, glance, mut replaced], answers) =
            send_with(connection, queries, &checks, limit)?;
        let row = only(&glance)?;
        let glance = Glance { ids: cell(row, 0)?, count: cell(row, 1)? };

        let is_new = self.checked.as_ref() != Some(&glance);
        if is_new && !is_due {
            let checks = [has_citus.then(Shards::query), Some(guard::replaced())];
            ([shards, replaced], _) = send_with(connection, [], &checks, limit)?;
        }
        if let Some(known) = &mut self.shards {
            if is_new {
                known.learn(&shards)?;
            }
            if known.have_moved(&departures, connection, limit)? {
                return Ok(Err(Change::Moved));
            }
        }
        if !replaced.is_empty() {
            return Ok(Err(Change::Replaced));
        }
        // A row that has been touched once does not show a second change.
        let is_blind = !self.counts_locks && glance.count > 0;
        self.counts_locks |= is_blind;
        self.checked = (!is_blind).then_some(glance);
        Ok(Ok(answers))
    }
}

/// Sends `queries` and then those of the `checks` that are there. One that is not has no rows.
fn send_with<'a, const N: usize>(
    connection: &mut Connection,
    queries: impl IntoIterator<Item = &'a Query>,
    checks: &[Option<Query>; N],
    limit: Option<Duration>,
) -> Result<([Rows; N], Vec<Rows>)> {
    let mut all: Vec<&Query> = queries.into_iter().collect();
    let asked = all.len();
    all.extend(checks.iter().flatten());
    let mut answers = connection.send(all, limit)?;
    let mut rest = answers.split_off(asked).into_iter();
    let rows = |check: &Option<Query>| check.as_ref().and_then(|_| rest.next()).unwrap_or_default();
    Ok((checks.each_ref().map(rows), answers))
}
