//! The read-only transaction that the stores of a run share.
//!
//! It starts with the first lookup of the run, when all stores have named their tables. If one of
//! those turns out to have been replaced as the snapshot was taken, it starts again.

use std::time::Duration;

use tokio_postgres::Row;

use super::citus;
use super::connection::{CANCEL_WAIT, Connection};
use super::guard::{self, Guard};
use super::query::{Query, cell, firsts, literal};
use super::watch::{Answers, Change, Watch};
use crate::diagnostic::{Diagnostic, Result};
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

pub struct Transaction {
    connection: Connection,
    /// The stores that are in a run.
    readers: usize,
    /// The tables that the run has named since the last query.
    joined: Vec<Guard>,
    /// There for as long as the transaction is open.
    watch: Option<Watch>,
    cursors: usize,
    /// The [settings for Citus](citus::SETTINGS), and the [connection](Connection::connects) on which
    /// they were read.
    citus: Option<(u64, Vec<(String, String)>)>,
}

impl Transaction {
    pub fn new(connection: Connection) -> Self {
        Self { connection, readers: 0, joined: Vec::new(), watch: None, cursors: 0, citus: None }
    }

    /// Gets the connection ready, unless a run is using it.
    fn prepare(&mut self, limit: Option<Duration>) -> Result<()> {
        if self.readers > 0 {
            return Ok(());
        }
        self.connection.revive()?;
        let connects = self.connection.connects;
        if self.citus.as_ref().is_none_or(|(read_on, _)| *read_on != connects) {
            let rows = self.connection.send(&[Query::new(citus::SETTINGS)], limit)?.concat();
            let settings = rows.iter().map(|row| Ok((cell(row, 0)?, cell(row, 1)?)));
            self.citus = Some((connects, settings.collect::<Result<_>>()?));
        }
        Ok(())
    }

    fn send(&mut self, queries: &[Query], limit: Option<Duration>) -> Result<Vec<Vec<Row>>> {
        let joined = std::mem::take(&mut self.joined);
        // Once a snapshot has given an answer, the run must keep it.
        let mut attempts = match self.watch {
            Some(_) => 1,
            None if joined.is_empty() => return self.connection.send(queries, limit),
            None => ATTEMPTS,
        };
        loop {
            attempts -= 1;
            match self.attempt(&joined, queries, limit)? {
                Ok(answers) => return Ok(answers),
                Err(change) if attempts == 0 => return Err(change.error(&self.connection.shown)),
                Err(_) => self.roll_back(),
            }
        }
    }

    fn attempt(
        &mut self,
        joined: &[Guard],
        queries: &[Query],
        limit: Option<Duration>,
    ) -> Result<Answers> {
        let Self { connection, watch, citus, .. } = self;
        let mut opening = Vec::new();
        let watch = watch.get_or_insert_with(|| {
            let set = |name: &str, value: &str| {
                Query::new(format!("SET LOCAL {name} = {}", literal(value)))
            };
            let citus = citus.as_ref().map_or(&[][..], |(_, settings)| settings);
            opening.extend(BEGIN.map(Query::new));
            opening.extend(citus.iter().map(|(name, value)| set(name, value)));
            opening.extend(connection.settings().display.iter().map(|(name, to)| set(name, to)));
            Watch::new(!citus.is_empty())
        });
        joined.iter().for_each(|guard| watch.add(guard));
        opening.extend(joined.iter().filter_map(Guard::lock));
        let mut send = |connection: &mut Connection, opening: &[Query], queries: &[Query]| {
            let answers = watch.send(connection, opening.iter().chain(queries), limit);
            answers.map(|answers| answers.map(|mut answers| answers.split_off(opening.len())))
        };

        let wholes: Vec<&Guard> = joined.iter().filter(|guard| guard.has_parts).collect();
        if wholes.is_empty() {
            return send(connection, &opening, queries);
        }
        opening.extend(wholes.iter().map(|guard| guard.touch()));
        let foreign: Vec<Query> = wholes.iter().map(|guard| guard.foreign_parts()).collect();
        let foreign = match send(connection, &opening, &foreign)? {
            Ok(foreign) => foreign.concat(),
            changed => return Ok(changed),
        };
        if guard::was_emptied(connection, &firsts(&foreign)?, limit)? {
            return Ok(Err(Change::Replaced));
        }
        send(connection, &[], queries)
    }

    fn roll_back(&mut self) {
        if self.watch.take().is_some()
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
        let mut shared = transaction.get();
        if shared.readers == 0 {
            shared.citus = None;
        }
        shared.prepare(timeout)?;
        drop(shared);
        Ok(Self { transaction, timeout, round_trips: 0 })
    }

    pub fn shown(&self) -> String {
        self.transaction.get().connection.shown.clone()
    }

    /// See [`Connection::connects`].
    pub fn connects(&self) -> u64 {
        self.transaction.get().connection.connects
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
        transaction.prepare(self.timeout)?;
        transaction.readers += 1;
        transaction.joined.push(guard);
        Ok(())
    }

    /// Adds a table that the run has come to know of, from its next query on.
    pub fn guard(&mut self, guard: Guard) {
        self.transaction.get().joined.push(guard);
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
