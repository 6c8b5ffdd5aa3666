//! Where the table of pages lies. PostgreSQL does the distributing; this only asks for it.

use super::pager::{Page, Pages};
use super::{Schema, page};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::sources::postgres::Connection;
use crate::sources::postgres::query::{Query, firsts, literal};
use crate::sources::request::listed;
use crate::sources::sql::identifier;
use crate::syntax::printable;

pub enum Placement {
    Local,
    Citus,
    /// Hash partitions on `postgres_fdw` servers. That extension cannot create a table on a
    /// server, so `dblink`, found in the schema given, does it through the same user mapping.
    Foreign {
        servers: Vec<String>,
        dblink: String,
    },
}

impl Placement {
    /// The given foreign servers, or else Citus where it is installed.
    pub fn choose(connection: &mut Connection, servers: &[String]) -> Result<Self> {
        let mut extension = |name: &str| -> Result<Option<String>> {
            let sql =
                "SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = $1";
            Ok(firsts(&connection.run(Query::new(sql).with(name.to_owned()))?)?.pop())
        };
        if servers.is_empty() {
            return Ok(extension("citus")?.map_or(Placement::Local, |_| Placement::Citus));
        }
        let dblink = extension("dblink")?;
        let known: Vec<String> = firsts(&connection.run(Query::new(
            "SELECT srvname::text FROM pg_foreign_server
            JOIN pg_foreign_data_wrapper w ON w.oid = srvfdw AND fdwname = 'postgres_fdw' ORDER BY 1",
        ))?)?;
        let lacks = |what: String| {
            Diagnostic::new(Code::DatabaseFailed, format!("{} has no {what}", connection.shown))
        };
        // dblink would read any other name as a connection string.
        if let Some(server) = servers.iter().find(|server| !known.contains(server)) {
            return Err(lacks(format!("postgres_fdw server `{}`", printable(server)))
                .hint(format!("it has {}; `CREATE SERVER` adds one", listed(&known, "and"))));
        }
        let no_dblink = || lacks("dblink to make tables on shards".into());
        let dblink = dblink.ok_or_else(|| no_dblink().hint("run: CREATE EXTENSION dblink;"))?;
        Ok(Placement::Foreign { servers: servers.to_vec(), dblink })
    }

    /// Runs, on each foreign server, what `sql` makes of the name of its table.
    fn on_shards(&self, schema: &Schema, build: &str, sql: impl Fn(&str) -> String) -> Vec<Query> {
        let Placement::Foreign { servers, dblink } = self else { return Vec::new() };
        let run = |(shard, server): (usize, &String)| {
            let call = Query::new(format!("SELECT {dblink}.dblink_exec($1, $2)"));
            call.with(server.clone()).with(sql(&schema.shard(build, shard)))
        };
        servers.iter().enumerate().map(run).collect()
    }

    pub fn create(&self, schema: &Schema, build: &str) -> Vec<Query> {
        let pages = schema.pages(build);
        let create = |table: &str| format!("CREATE TABLE {table} {}", page::COLUMNS);
        let servers = match self {
            Placement::Local => return vec![Query::new(create(&pages))],
            Placement::Citus => {
                // Colocated tables move together, and only if all of them can.
                let distribute = Query::new(
                    "SELECT create_distributed_table($1::regclass, 'key', colocate_with => 'none')",
                );
                return vec![Query::new(create(&pages)), distribute.with(pages)];
            }
            Placement::Foreign { servers, .. } => servers,
        };
        let mut queries = self
            .on_shards(schema, build, |table| format!("{}; {}", schema.create(), create(table)));
        queries.push(Query::new(create(&pages) + " PARTITION BY HASH (key)"));
        queries.extend(servers.iter().enumerate().map(|(shard, server)| {
            Query::new(format!(
                "CREATE FOREIGN TABLE {} PARTITION OF {pages}
                FOR VALUES WITH (MODULUS {}, REMAINDER {shard}) SERVER {}
                OPTIONS (schema_name {}, batch_size '1000', fetch_size '20000', async_capable 'true')",
                schema.shard(build, shard),
                servers.len(),
                identifier(server),
                literal(&schema.0),
            ))
        }));
        queries
    }

    /// Adds pages, in the transaction that created their table. Each goes to just one shard.
    pub fn store(
        &self,
        connection: &mut Connection,
        schema: &Schema,
        build: &str,
        pages: &Pages,
    ) -> Result<()> {
        let table = schema.pages(build);
        let options = match self {
            // Otherwise the first to read the table would write all of it again.
            Placement::Local => "FORMAT binary, FREEZE",
            Placement::Citus => "FORMAT binary",
            // Before PostgreSQL 16, `COPY` takes a round trip to a foreign server for each row.
            Placement::Foreign { .. } => {
                let insert = Query::new(format!(
                    "INSERT INTO {table} SELECT unnest($1), unnest($2), unnest($3)"
                ))
                .with(pages.iter().map(|page| page.key.to_vec()).collect::<Vec<_>>())
                .with(pages.iter().map(|page| page.is_hub).collect::<Vec<_>>())
                .with(pages.iter().map(|page| page.body.to_vec()).collect::<Vec<_>>());
                return connection.run(insert).map(drop);
            }
        };
        connection.copy(&format!("COPY {table} FROM STDIN ({options})"), binary(pages))
    }

    /// Indexes the pages, once all are written.
    pub fn index(&self, schema: &Schema, build: &str) -> Vec<Query> {
        let steps = |table: &str| {
            [format!("CREATE UNIQUE INDEX ON {table} (key)"), format!("ANALYZE {table} (key)")]
        };
        match self {
            Placement::Foreign { .. } => {
                self.on_shards(schema, build, |table| steps(table).join("; "))
            }
            Placement::Local => steps(&schema.pages(build)).map(Query::new).into(),
            Placement::Citus => {
                let pages = schema.pages(build);
                let key = identifier(&format!("mdl_pages_{build}_key"));
                let steps = [
                    // `ANALYZE` cannot follow work that this session did on the coordinator's own shards.
                    "SET LOCAL citus.enable_local_execution = off".to_owned(),
                    // The rebalancer moves only tables that have a primary key.
                    format!("ALTER TABLE {pages} ADD CONSTRAINT {key} PRIMARY KEY (key)"),
                    format!("ANALYZE {pages} (key)"),
                ];
                steps.map(Query::new).into()
            }
        }
    }

    /// Drops as much of a build's tables as there is.
    pub fn remove(&self, schema: &Schema, build: &str) -> Vec<Query> {
        let remove = |table: &str| format!("DROP TABLE IF EXISTS {table}");
        let mut queries = vec![Query::new(remove(&schema.pages(build)))];
        queries.extend(self.on_shards(schema, build, remove));
        queries
    }
}

/// Pages in the binary format of `COPY`: each row is its number of fields, and then each field after
/// its length.
fn binary(pages: &Pages) -> Vec<u8> {
    let mut out = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0".to_vec();
    for Page { key, is_hub, body } in pages.iter() {
        out.extend(3i16.to_be_bytes());
        for field in [key, &[is_hub.into()], body] {
            // The server refuses any length over 1 GB, and so one that is cut off here.
            out.extend(i32::try_from(field.len()).unwrap_or(i32::MAX).to_be_bytes());
            out.extend(field);
        }
    }
    out.extend((-1i16).to_be_bytes());
    out
}
