//! Tests against real servers. `.ci/run` starts one with two shards by `scripts/postgres`, and
//! gives its address in `MDL_TEST_POSTGRES`. Tests that stop a server start their own.

mod certificates;
mod citus;
mod failures;
mod pooler;
mod probe;
mod replaced;
mod table;

use std::path::{Path, PathBuf};
use std::process::Command;

use super::query::{Query, cell};
use super::{Connection, ProbeBuilder, Settings};
use crate::diagnostic::{Diagnostic, Result};
use crate::sources::Registry;
use crate::store::{Copies, Sink, Store};

const SHARDS: [&str; 2] = ["shard1", "shard2"];

/// A schema of one test's own, and a connection that may write to it.
struct Scratch {
    url: String,
    schema: String,
    writer: Connection,
}

impl Scratch {
    fn new() -> Self {
        let url = std::env::var("MDL_TEST_POSTGRES");
        Self::on(url.expect("MDL_TEST_POSTGRES holds what `scripts/postgres start DIR 2` prints"))
    }

    fn on(url: String) -> Self {
        let writer = connect(&url);
        let schema = format!("test_{:x}", rand::random::<u64>());
        let mut scratch = Self { url, schema: schema.clone(), writer };
        scratch.run(&format!("CREATE SCHEMA {schema};; SET search_path = {schema}, public"));
        scratch
    }

    /// Runs statements that are set apart by `;;`.
    fn run(&mut self, statements: &str) {
        statements.split(";;").for_each(|sql| drop(self.rows(sql)));
    }

    fn rows(&mut self, sql: &str) -> Vec<Vec<String>> {
        let rows = self.writer.run(Query::new(sql)).unwrap();
        rows.iter().map(|row| (0..row.len()).map(|n| cell(row, n).unwrap()).collect()).collect()
    }

    /// Attaches a table, or with no relation the probe tables.
    fn open(
        &self,
        registry: &mut Registry,
        relation: &str,
        options: &str,
    ) -> Result<Box<dyn Store>> {
        let comma = if options.is_empty() { "" } else { "," };
        registry.open(relation, &self.url, &format!("(schema = {}{comma} {options})", self.schema))
    }

    fn begin(&self, few: usize, relation: &str, options: &str) -> Box<dyn Store> {
        let mut store = self.open(&mut Registry::with_few(few), relation, options).unwrap();
        store.begin().unwrap();
        store
    }

    fn builder(&self, shards: &[&str]) -> Result<ProbeBuilder> {
        let shards: Vec<String> = shards.iter().map(|&name| name.to_owned()).collect();
        ProbeBuilder::new(&self.url, Some(&self.schema), &shards, 1 << 16, &Default::default())
    }

    /// Builds probe tables of one relation, and gives the warning if there is one.
    fn index(&self, shards: &[&str], rows: &[Vec<String>]) -> Result<Option<Diagnostic>> {
        let mut builder = self.builder(shards)?;
        let table = builder.table("r", rows[0].len())?;
        for row in rows {
            builder.add(table, &row.iter().map(String::as_str).collect::<Vec<_>>(), Copies::ONE)?;
        }
        Ok(builder.finish()?.warnings.pop())
    }
}

fn connect(url: &str) -> Connection {
    Connection::open(&Settings::new(url, Path::new("")).unwrap(), &Default::default()).unwrap()
}

/// The rows `(n, n + 1)`.
fn chain(length: usize) -> Vec<Vec<String>> {
    (0..length).map(|n| vec![n.to_string(), (n + 1).to_string()]).collect()
}

/// Servers of one test's own.
struct Cluster {
    folder: PathBuf,
    url: String,
}

impl Cluster {
    fn start(shards: usize) -> Self {
        let folder = std::env::temp_dir().join(format!("mdl-test-{:x}", rand::random::<u64>()));
        let url = Self::script("start", &folder, &[&shards.to_string()]);
        Self { folder, url }
    }

    fn stop(&self, node: &str) {
        Self::script("stop", &self.folder, &[node]);
    }

    fn script(verb: &str, folder: &Path, rest: &[&str]) -> String {
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/postgres");
        let output = Command::new(script).arg(verb).arg(folder).args(rest).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().trim().to_owned()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        Self::script("stop", &self.folder, &[]);
    }
}
