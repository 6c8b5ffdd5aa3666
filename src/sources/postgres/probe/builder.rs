//! Builds probe tables. The facts stream into temporary tables, and the server does the sorting,
//! so the client's memory does not grow with the data.
//!
//! Readers see nothing of a build until one `UPDATE` makes it current. What a failed build leaves
//! behind is listed in `builds` before it is made, so the next build can remove it.

use std::collections::BTreeMap;
use std::path::Path;

use indexmap::IndexMap;

use super::placement::Placement;
use super::{FORMAT, Schema, page};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::interrupt::Interrupt;
use crate::sources::postgres::query::{Query, cell, only};
use crate::sources::postgres::{Connection, Settings};
use crate::sources::sql::FEW;
use crate::store::{Copies, Sink, TableId};
use crate::store::{check_arity, checked_total};
use crate::syntax::printable;

/// Bytes of facts to collect for one `COPY`.
const BATCH: usize = 4 << 20;

/// What a build put where.
#[derive(Debug, PartialEq)]
pub struct Built {
    /// The schema and the server, without credentials.
    pub place: String,
    pub copies: Copies,
    pub relations: usize,
    /// Why older tables could not be removed, if they could not.
    pub warning: Option<Diagnostic>,
}

pub struct ProbeBuilder {
    connection: Connection,
    schema: Schema,
    shards: Vec<String>,
    placement: Placement,
    /// Each relation's arity.
    relations: IndexMap<String, usize>,
    /// For each arity, the rows not yet sent, in `COPY`'s binary format.
    unsent: BTreeMap<usize, Vec<u8>>,
    total: Copies,
    pub(in crate::sources::postgres) few: usize,
}

impl ProbeBuilder {
    /// `shards` are the names of `postgres_fdw` servers to spread the tables over.
    pub fn new(
        url: &str,
        schema: Option<&str>,
        shards: &[String],
        interrupt: &Interrupt,
    ) -> Result<Self> {
        let schema = Schema::new(schema)?;
        let mut connection = Connection::open(&Settings::new(url, Path::new(""))?, interrupt)?;
        let placement = Placement::choose(&mut connection, shards)?;
        let lock = Query::new("SELECT pg_try_advisory_lock(hashtextextended($1, 0))");
        if !cell::<bool>(only(&connection.run(lock.with(schema.builds()))?)?, 0)? {
            let (name, server) = (printable(&schema.0), &connection.shown);
            let message = format!("another `mdl index` is building `{name}` in {server}");
            return Err(Diagnostic::new(Code::DatabaseFailed, message).hint("wait for it to end"));
        }
        // The sorts are those of building an index, and get the memory allowed for that.
        connection.run(Query::new(
            "SELECT set_config('work_mem', max(setting::int8)::text, false) FROM pg_settings
            WHERE name IN ('work_mem', 'maintenance_work_mem')",
        ))?;
        connection.run(Query::new(schema.create()))?;
        connection.run(Query::new(format!(
            "CREATE TABLE IF NOT EXISTS {} (
                build text PRIMARY KEY, format int8 NOT NULL, is_current boolean NOT NULL,
                relations bytea[] NOT NULL, arities int8[] NOT NULL, shards text[] NOT NULL,
                started timestamptz NOT NULL DEFAULT now()
            )",
            schema.builds()
        )))?;
        let (relations, unsent, total) = Default::default();
        let shards = shards.to_vec();
        Ok(Self { connection, schema, shards, placement, relations, unsent, total, few: FEW })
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
        Ok(Built {
            place: format!("`{}` in {}", printable(&self.schema.0), self.connection.shown),
            copies: self.total,
            relations: self.relations.len(),
            warning: swept.err().map(warn),
        })
    }

    /// Runs statements in turn, each as its own transaction, up to the first that fails.
    fn run(&mut self, queries: impl IntoIterator<Item = Query>) -> Result<()> {
        queries.into_iter().try_for_each(|query| self.connection.run(query).map(drop))
    }

    fn build(&mut self, name: &str) -> Result<()> {
        let (builds, pages) = (self.schema.builds(), self.schema.pages(name));
        let (names, arities): (Vec<Vec<u8>>, Vec<i64>) =
            self.relations.iter().map(|(name, &arity)| (name.clone().into(), arity as i64)).unzip();
        let entry = Query::new(format!("INSERT INTO {builds} VALUES ($1, $2, false, $3, $4, $5)"));
        let entry = entry.with(name.to_owned()).with(FORMAT).with(names).with(arities);
        self.run([entry.with(self.shards.clone())])?;
        self.run(self.placement.create(&self.schema, name))?;
        for arity in self.unsent.keys().copied().collect::<Vec<_>>() {
            self.flush(arity)?;
            let cells: String = (0..arity).map(|column| format!(", c{column}")).collect();
            let mut steps = vec![
                format!("ANALYZE pg_temp.staged_{arity}"),
                format!(
                    "CREATE TEMP TABLE facts AS SELECT relation, sum(copies)::int8 AS copies{cells}
                    FROM pg_temp.staged_{arity} GROUP BY relation{cells}"
                ),
                format!("DROP TABLE pg_temp.staged_{arity}"),
                "ANALYZE pg_temp.facts".to_owned(),
            ];
            for mask in page::masks(arity) {
                steps.extend(page::fill(&pages, "pg_temp.facts", arity, mask, self.few));
            }
            steps.push("DROP TABLE pg_temp.facts".to_owned());
            self.run(steps.into_iter().map(Query::new))?;
        }
        self.run(self.placement.index(&self.schema, name))?;
        self.connection.check_interrupt()?;
        let switch = Query::new(format!("UPDATE {builds} SET is_current = (build = $1)"));
        self.run([switch.with(name.to_owned())])
    }

    /// Removes the builds that are not current, once no run can be reading them.
    fn sweep(&mut self) -> Result<()> {
        let builds = self.schema.builds();
        let stale = format!(
            "SELECT build, shards FROM {builds} WHERE NOT is_current ORDER BY started DESC"
        );
        let stale = self.connection.run(Query::new(stale))?;
        if stale.is_empty() {
            return Ok(());
        }
        // Every run holds a lock on `builds`, and those that start from now on find the new build.
        // They queue behind this lock, so it does not wait long.
        let lock = format!("LOCK TABLE {builds} IN ACCESS EXCLUSIVE MODE");
        let wait = ["BEGIN", "SET LOCAL lock_timeout = '3s'", &lock, "COMMIT"];
        self.connection.send(&wait.map(Query::new), None)?;
        let remove = |row| {
            let name: String = cell(row, 0)?;
            let placement = Placement::choose(&mut self.connection, &cell::<Vec<String>>(row, 1)?)?;
            self.run(placement.remove(&self.schema, &name))?;
            self.run([Query::new(format!("DELETE FROM {builds} WHERE build = $1")).with(name)])
        };
        // A build whose shard is gone must not keep the others from being removed.
        stale.iter().map(remove).fold(Ok(()), Result::and)
    }

    fn flush(&mut self, arity: usize) -> Result<()> {
        const HEADER: &[u8] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";
        const TRAILER: &[u8] = &[0xff, 0xff];
        self.connection.check_interrupt()?;
        let rows = self.unsent.insert(arity, Vec::new()).unwrap_or_default();
        let sql = format!("COPY pg_temp.staged_{arity} FROM STDIN (FORMAT binary)");
        self.connection.copy(&sql, [HEADER, &rows, TRAILER].concat())
    }
}

impl Sink for ProbeBuilder {
    fn table(&mut self, name: &str, arity: usize) -> Result<TableId> {
        check_arity(name, self.relations.get(name).copied(), arity)?;
        if !self.unsent.contains_key(&arity) {
            let cells: String = (0..arity).map(|column| format!(", c{column} bytea")).collect();
            let columns = format!("(relation int4, copies int8{cells})");
            self.run([Query::new(format!("CREATE TEMP TABLE staged_{arity} {columns}"))])?;
            self.unsent.insert(arity, Vec::new());
        }
        Ok(TableId(self.relations.insert_full(name.to_owned(), arity).0 as u32))
    }

    fn add(&mut self, table: TableId, constants: &[&str], copies: Copies) -> Result<()> {
        if copies == Copies::ZERO {
            return Ok(());
        }
        self.total = checked_total(self.total, copies)?;
        // A row is its number of fields, and then each field after its length.
        let row = self.unsent.entry(constants.len()).or_default();
        row.extend((constants.len() as u16 + 2).to_be_bytes());
        for field in [&table.0.to_be_bytes()[..], &copies.0.to_be_bytes()] {
            row.extend((field.len() as u32).to_be_bytes());
            row.extend(field);
        }
        for text in constants {
            row.extend((text.len() as u32 + 1).to_be_bytes());
            page::push_cell(row, text);
        }
        if row.len() >= BATCH { self.flush(constants.len()) } else { Ok(()) }
    }
}
