//! Builds probe tables. The facts are sorted and cut into pages here, within a budget of memory, and
//! the server only stores and indexes the finished pages.
//!
//! Readers see nothing of a build until one `UPDATE` makes it current. What a failed build leaves
//! behind is listed in `builds` before it is made, so the next build can remove it.

use std::path::Path;
use std::sync::mpsc::sync_channel;

use indexmap::IndexMap;

use super::pager::{Page, Pager, Pages};
use super::placement::Placement;
use super::sorter::Sorter;
use super::writer::Writer;
use super::{FORMAT, Schema, page};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::interrupt::Interrupt;
use crate::sources::postgres::query::{Query, cell};
use crate::sources::postgres::{Connection, Settings};
use crate::sources::sql::FEW;
use crate::store::{Copies, Sink, TableId};
use crate::store::{check_arity, checked_total};
use crate::syntax::printable;

/// What a build put where.
#[derive(Debug, PartialEq)]
pub struct Built {
    /// The schema and the server, without credentials.
    pub place: String,
    pub copies: Copies,
    pub relations: usize,
    pub warnings: Vec<Diagnostic>,
}

pub struct ProbeBuilder {
    writer: Writer,
    schema: Schema,
    shards: Vec<String>,
    placement: Placement,
    /// Each relation's arity.
    relations: IndexMap<String, usize>,
    sorter: Sorter,
    total: Copies,
    pub(in crate::sources::postgres) few: usize,
}

impl ProbeBuilder {
    /// `shards` are the names of `postgres_fdw` servers to spread the tables over. Sorting takes up
    /// to `memory` bytes.
    pub fn new(
        url: &str,
        schema: Option<&str>,
        shards: &[String],
        memory: u64,
        interrupt: &Interrupt,
    ) -> Result<Self> {
        let (schema, sorter) = (Schema::new(schema)?, Sorter::new(memory)?);
        let mut connection = Connection::open(&Settings::new(url, Path::new(""))?, interrupt)?;
        let placement = Placement::choose(&mut connection, shards)?;
        let mut writer = Writer::new(connection, &schema)?;
        let builds = format!(
            "CREATE TABLE IF NOT EXISTS {} (
                build text PRIMARY KEY, format int8 NOT NULL, is_current boolean NOT NULL,
                relations bytea[] NOT NULL, arities int8[] NOT NULL, shards text[] NOT NULL,
                started timestamptz NOT NULL DEFAULT now()
            )",
            schema.builds()
        );
        writer.step(|connection| run(connection, [schema.create(), builds].map(Query::new)))?;
        let (shards, relations, total) = (shards.to_vec(), IndexMap::new(), Copies::ZERO);
        Ok(Self { writer, schema, shards, placement, relations, sorter, total, few: FEW })
    }

    /// Builds the tables and makes them current.
    pub fn finish(mut self) -> Result<Built> {
        // Shards may serve several coordinators, so a name must be new to all of them.
        let name = format!("{:016x}", rand::random::<u64>());
        let built = self.build(&name);
        let swept = self.sweep();
        built?;
        let warn = |error: Diagnostic| {
            Diagnostic::new(
                Code::BuildLeft,
                format!("older probe tables were not removed: {error}"),
            )
            .hint("the new ones are in use; the next `mdl index` tries again")
        };
        let connection = &mut self.writer.connection;
        Ok(Built {
            place: format!("`{}` in {}", printable(&self.schema.0), connection.shown),
            copies: self.total,
            relations: self.relations.len(),
            warnings: connection.warning.take().into_iter().chain(swept.err().map(warn)).collect(),
        })
    }

    fn build(&mut self, name: &str) -> Result<()> {
        let Self { writer, schema, placement, relations, sorter, few, .. } = self;
        sorter.spill()?;
        let builds = schema.builds();
        let (names, arities): (Vec<Vec<u8>>, Vec<i64>) =
            relations.iter().map(|(name, &arity)| (name.clone().into(), arity as i64)).unzip();
        let entry = Query::new(format!("INSERT INTO {builds} VALUES ($1, $2, false, $3, $4, $5)"));
        let entry = entry.with(name.to_owned()).with(FORMAT).with(names).with(arities);
        writer.step(|connection| connection.run(entry.with(self.shards.clone())))?;
        writer.step(|connection| {
            run(connection, placement.create(schema, name))?;
            for_pages(sorter, relations, *few, |pages| {
                connection.check_interrupt()?;
                placement.store(connection, schema, name, &pages)
            })
        })?;
        // On a shard the index is made through another connection, which sees only committed pages.
        writer.step(|connection| {
            run(connection, placement.index(schema, name))?;
            connection.check_interrupt()?;
            let switch = Query::new(format!("UPDATE {builds} SET is_current = (build = $1)"));
            run(connection, [switch.with(name.to_owned())])
        })
    }

    /// Removes the builds that are not current, once no run can be reading them.
    fn sweep(&mut self) -> Result<()> {
        let Self { writer, schema, .. } = self;
        let builds = schema.builds();
        let stale = writer.step(|connection| {
            let stale = connection.run(Query::new(format!(
                "SELECT build, shards FROM {builds} WHERE NOT is_current ORDER BY started DESC"
            )))?;
            if !stale.is_empty() {
                // Every run holds a lock on `builds`, and those that start from now on find the new
                // build. They queue behind this lock, so it does not wait long.
                let lock = format!("LOCK TABLE {builds} IN ACCESS EXCLUSIVE MODE");
                run(connection, ["SET LOCAL lock_timeout = '3s'", &lock].map(Query::new))?;
            }
            Ok(stale)
        })?;
        let delete =
            format!("DELETE FROM {builds} WHERE build = $1 AND NOT is_current RETURNING 1");
        let remove = |row| {
            writer.step(|connection| {
                let name: String = cell(row, 0)?;
                if connection.run(Query::new(&delete).with(name.clone()))?.is_empty() {
                    return Ok(());
                }
                let placement = Placement::choose(connection, &cell::<Vec<String>>(row, 1)?)?;
                run(connection, placement.remove(schema, &name))
            })
        };
        // A build whose shard is gone must not keep the others from being removed.
        stale.iter().map(remove).fold(Ok(()), Result::and)
    }
}

/// Runs statements in turn, up to the first that fails.
fn run(connection: &mut Connection, queries: impl IntoIterator<Item = Query>) -> Result<()> {
    queries.into_iter().try_for_each(|query| connection.run(query).map(drop))
}

/// Calls `store` with all the pages, while another thread makes the next ones.
fn for_pages(
    sorter: &Sorter,
    relations: &IndexMap<String, usize>,
    few: usize,
    store: impl FnMut(Pages) -> Result<()>,
) -> Result<()> {
    let (sender, receiver) = sync_channel(1);
    let make = move || {
        // Nobody listens once `store` has failed, and then that is the error to report.
        let unwanted = |_| Diagnostic::new(Code::Interrupted, "the pages are not wanted");
        let mut pages = Pages::default();
        let mut emit = |page: Page| {
            if pages.is_full() {
                sender.send(std::mem::take(&mut pages)).map_err(unwanted)?;
            }
            pages.push(page);
            Ok(())
        };
        for (table, &arity) in (0..).map(TableId).zip(relations.values()) {
            for mask in page::masks(arity) {
                let mut pager = Pager::new(table, mask, few, &mut emit);
                sorter.for_each(table, mask, |cells, copies| pager.add(cells, copies))?;
                pager.end_pattern()?;
            }
        }
        sender.send(pages).map_err(unwanted)
    };
    std::thread::scope(|scope| {
        let maker = std::thread::Builder::new().spawn_scoped(scope, make).map_err(|error| {
            Diagnostic::new(Code::LimitExceeded, format!("cannot start a thread: {error}"))
        })?;
        let stored = receiver.into_iter().try_for_each(store);
        stored.and(maker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

impl Sink for ProbeBuilder {
    fn table(&mut self, name: &str, arity: usize) -> Result<TableId> {
        check_arity(name, self.relations.get(name).copied(), arity)?;
        let (number, known) = self.relations.insert_full(name.to_owned(), arity);
        if known.is_none() {
            self.sorter.add_relation(arity);
        }
        Ok(TableId(number as u32))
    }

    fn add(&mut self, table: TableId, constants: &[&str], copies: Copies) -> Result<()> {
        if copies == Copies::ZERO {
            return Ok(());
        }
        self.writer.connection.check_interrupt()?;
        self.total = checked_total(self.total, copies)?;
        self.sorter.add(table, constants, copies)
    }
}
