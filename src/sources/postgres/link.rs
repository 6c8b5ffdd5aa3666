//! The read-only transaction that the stores of a run share.
//!
//! It starts with the first lookup of the run, when all stores have named their tables. If one of
//! those turns out to have been replaced as the snapshot was taken, it starts again.

use std::time::Duration;

use tokio_postgres::Row;

use super::connection::{CANCEL_WAIT, Connection};
use super::guard::{self, Guard};
use super::query::{Query, cell, firsts, literal, only};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::sources::sql::Shared;

/// None of these takes the snapshot, so tables can still be locked after them.
const BEGIN: [&str; 3] = [
    "BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY",
    // Compiling costs more than any batch of lookups.
    "SET LOCAL jit = off",
    // A scan must start where it did before, for cursors and seeds.
    "SET LOCAL synchronize_seqscans = off",
];

/// How many snapshots to try at the start of a run.
const ATTEMPTS: usize = 10;

/// The rows of each query, or `None` if the snapshot no longer describes the tables.
type Answers = Option<Vec<Vec<Row>>>;

pub struct Transaction {
    connection: Connection,
    /// The stores that are in a run.
    readers: usize,
    /// The tables of those that have joined since the last query.
    joined: Vec<Guard>,
    is_open: bool,
    /// If some table is watched, how many were locked when they were last checked.
    checked: Option<i64>,
    cursors: usize,
    /// See [`Link::set_in_runs`].
    settings: Vec<(String, String)>,
}

impl Transaction {
    pub fn new(connection: Connection) -> Self {
        Self {
            connection,
            readers: 0,
            joined: Vec::new(),
            is_open: false,
            checked: None,
            cursors: 0,
            settings: Vec::new(),
        }
    }

    fn revive_if_idle(&mut self) -> Result<()> {
        if self.readers == 0 { self.connection.revive() } else { Ok(()) }
    }

    fn send(&mut self, queries: &[Query], limit: Option<Duration>) -> Result<Vec<Vec<Row>>> {
        let joined = std::mem::take(&mut self.joined);
        // Once a snapshot has given an answer, the run must keep it.
        let attempts = if self.is_open || joined.is_empty() { 1 } else { ATTEMPTS };
        for attempt in 0..attempts {
            if attempt > 0 {
                self.roll_back();
            }
            if let Some(answers) = self.attempt(&joined, queries, limit)? {
                return Ok(answers);
            }
        }
        let message = format!("a table of {} was replaced during the run", self.connection.shown);
        Err(Diagnostic::new(Code::DatabaseFailed, message)
            .hint("no snapshot covers TRUNCATE or a change of partitions; run it again"))
    }

    fn attempt(
        &mut self,
        joined: &[Guard],
        queries: &[Query],
        limit: Option<Duration>,
    ) -> Result<Answers> {
        let mut opening = Vec::new();
        if !joined.is_empty() && !std::mem::replace(&mut self.is_open, true) {
            let set = |name: &str, value: &str| {
                Query::new(format!("SET LOCAL {name} = {}", literal(value)))
            };
            let display = &self.connection.settings().display;
            opening.extend(BEGIN.map(Query::new));
            opening.extend(self.settings.iter().map(|(name, value)| set(name, value)));
            opening.extend(display.iter().map(|(name, value)| set(name, value)));
        }
        opening.extend(joined.iter().filter_map(Guard::lock));
        let watched: Vec<&Guard> = joined.iter().filter(|guard| guard.is_watched).collect();
        if watched.is_empty() {
            return self.send_checked(&opening, queries, limit);
        }
        self.checked = Some(0);
        opening.extend(watched.iter().map(|guard| guard.touch()));
        let foreign: Vec<Query> = watched.iter().map(|guard| guard.foreign_parts()).collect();
        let Some(foreign) = self.send_checked(&opening, &foreign, limit)? else { return Ok(None) };
        if guard::was_emptied(&mut self.connection, &firsts(&foreign.concat())?, limit)? {
            return Ok(None);
        }
        self.send_checked(&[], queries, limit)
    }

    /// Sends `opening`, whose rows are dropped, and then `queries`. Checks the tables if that has
    /// locked further ones.
    fn send_checked(
        &mut self,
        opening: &[Query],
        queries: &[Query],
        limit: Option<Duration>,
    ) -> Result<Answers> {
        let count = self.checked.map(|_| guard::count_locked());
        let mut answers =
            self.connection.send(opening.iter().chain(queries).chain(&count), limit)?;
        if count.is_some() {
            let locked = Some(cell(only(&answers.pop().unwrap_or_default())?, 0)?);
            if locked != self.checked {
                if !self.connection.send(&[guard::replaced()], limit)?.concat().is_empty() {
                    return Ok(None);
                }
                self.checked = locked;
            }
        }
        Ok(Some(answers.split_off(opening.len())))
    }

    fn roll_back(&mut self) {
        self.checked = None;
        if std::mem::take(&mut self.is_open)
            && self.connection.send(&[Query::new("ROLLBACK")], Some(CANCEL_WAIT)).is_err()
        {
            self.connection.abandon();
        }
    }
}

/// One store's use of a shared connection.
pub struct Link {
    transaction: Shared<Transaction>,
    timeout: Option<Duration>,
    pub round_trips: u64,
}

impl Link {
    pub fn new(transaction: Shared<Transaction>, timeout: Option<Duration>) -> Result<Self> {
        transaction.get().revive_if_idle()?;
        Ok(Self { transaction, timeout, round_trips: 0 })
    }

    pub fn shown(&self) -> String {
        self.transaction.get().connection.shown.clone()
    }

    /// See [`Connection::connects`].
    pub fn connects(&self) -> u64 {
        self.transaction.get().connection.connects
    }

    /// Makes each later run start by giving these settings their values, in order.
    pub fn set_in_runs(&self, settings: Vec<(String, String)>) {
        self.transaction.get().settings = settings;
    }

    pub fn take_warning(&self) -> Option<Diagnostic> {
        self.transaction.get().connection.warning.take()
    }

    /// Does some work, and counts its round trips as this store's.
    fn counted<T>(&mut self, work: impl FnOnce(&mut Transaction) -> T) -> T {
        let mut transaction = self.transaction.get();
        let before = transaction.connection.round_trips;
        let result = work(&mut transaction);
        self.round_trips += transaction.connection.round_trips - before;
        result
    }

    pub fn send(&mut self, queries: &[Query]) -> Result<Vec<Vec<Row>>> {
        if queries.is_empty() {
            return Ok(Vec::new());
        }
        let timeout = self.timeout;
        self.counted(|transaction| transaction.send(queries, timeout))
    }

    pub fn run(&mut self, query: Query) -> Result<Vec<Row>> {
        Ok(self.send(&[query])?.pop().unwrap_or_default())
    }

    /// Joins the run's transaction, to read the table of `guard`.
    pub fn begin(&mut self, guard: Guard) -> Result<()> {
        let mut transaction = self.transaction.get();
        transaction.revive_if_idle()?;
        transaction.readers += 1;
        transaction.joined.push(guard);
        Ok(())
    }

    pub fn end(&mut self) {
        self.counted(|transaction| {
            transaction.readers -= 1;
            if transaction.readers == 0 {
                transaction.joined.clear();
                transaction.roll_back();
            }
        });
    }

    /// A name that no other cursor on the connection has.
    pub fn new_cursor(&self) -> String {
        let mut transaction = self.transaction.get();
        transaction.cursors += 1;
        format!("mdl_{}", transaction.cursors)
    }
}
