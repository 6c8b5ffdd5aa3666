//! Tables that are replaced as a run starts, or while it lasts.

use std::thread;

use super::{Cluster, Scratch, chain};
use crate::diagnostic::{Code, Result};
use crate::sources::postgres::query::{Query, literal};
use crate::sources::sql::FEW;
use crate::sources::testing::size;

const RELOAD: &str = "TRUNCATE t;; INSERT INTO t VALUES (1)";

/// Starts a run on `table`, lets it wait for `change`, and commits that. Gives the copies of `1`
/// that the run then sees.
pub fn size_after(reader: &Scratch, table: &str, writer: &mut Scratch, change: &str) -> u64 {
    let mut store = reader.begin(FEW, table, "columns = [a]");
    behind(writer, [change, "COMMIT"], move || size(&mut *store, &["1"])).unwrap()
}

/// Starts a transaction with `change`, lets `run` wait for it, and ends it with `ending`.
pub fn behind(
    writer: &mut Scratch,
    [change, ending]: [&str; 2],
    run: impl FnOnce() -> Result<u64> + Send + 'static,
) -> Result<u64> {
    writer.run(&format!("BEGIN;; {change}"));
    let run = thread::spawn(run);
    let waiting = "SELECT FROM pg_locks
        WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))";
    while writer.rows(waiting).is_empty() {
        assert!(!run.is_finished(), "{change}: {:?}", run.join());
    }
    writer.run(ending);
    run.join().unwrap()
}

/// Another connection to the schema of `scratch`.
pub fn beside(scratch: &Scratch) -> Scratch {
    let mut other = Scratch::on(scratch.url.clone());
    other.run(&format!("SET search_path = {}", scratch.schema));
    other.schema.clone_from(&scratch.schema);
    other
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_reload_is_never_seen_as_an_empty_table() {
    let mut writer = Scratch::new();
    let role = writer.schema.clone();
    writer.run(&format!(
        "CREATE TABLE whole (a int) PARTITION BY LIST (a);;
        CREATE TABLE t PARTITION OF whole DEFAULT;; INSERT INTO t VALUES (1);;
        CREATE VIEW v AS SELECT * FROM t;; CREATE VIEW nested AS SELECT * FROM v;;
        CREATE FUNCTION f() RETURNS SETOF t STABLE LANGUAGE plpgsql
            AS 'BEGIN RETURN QUERY SELECT * FROM {role}.t; END';;
        CREATE VIEW called AS SELECT * FROM f();;
        CREATE ROLE {role} LOGIN PASSWORD 'reader';; GRANT USAGE ON SCHEMA {role} TO {role};;
        GRANT SELECT (a) ON t, whole, v TO {role}"
    ));
    let mut reader = beside(&writer);
    for table in ["t", "whole", "v", "nested", "called"] {
        assert_eq!(size_after(&reader, table, &mut writer, RELOAD), 1, "{table}");
    }
    reader.url += &format!("?user={role}&password=reader");
    for table in ["t", "whole", "v"] {
        assert_eq!(size_after(&reader, table, &mut writer, RELOAD), 1, "{table}");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn nor_is_a_rewritten_or_exchanged_table() {
    let changes = [
        "ALTER TABLE whole ADD COLUMN b float8 DEFAULT random()",
        "DROP VIEW v;; CREATE TABLE v AS SELECT 1 AS a",
        "INSERT INTO spare VALUES (1);; DROP VIEW v;; ALTER TABLE spare RENAME TO v",
        "INSERT INTO spare VALUES (1);; CREATE OR REPLACE VIEW v AS SELECT a FROM spare",
        "ALTER TABLE whole DETACH PARTITION t;; INSERT INTO whole VALUES (1)",
    ];
    for change in changes {
        let mut writer = Scratch::new();
        writer.run(
            "CREATE TABLE whole (a int) PARTITION BY LIST (a);; CREATE TABLE spare (a int);;
            CREATE TABLE t PARTITION OF whole FOR VALUES IN (1);; INSERT INTO t VALUES (1);;
            CREATE TABLE rest PARTITION OF whole DEFAULT;; CREATE VIEW v AS SELECT * FROM whole",
        );
        assert_eq!(size_after(&beside(&writer), "v", &mut writer, change), 1, "{change}");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn nor_is_a_refreshed_view_or_a_column_that_makes_way_for_another() {
    let mut writer = Scratch::new();
    let role = writer.schema.clone();
    writer.run(&format!(
        "CREATE TABLE t (a int, b int);; CREATE MATERIALIZED VIEW m AS SELECT a FROM t;;
        INSERT INTO t VALUES (1);;
        CREATE ROLE {role} LOGIN PASSWORD 'reader';; GRANT USAGE ON SCHEMA {role} TO {role};;
        GRANT SELECT (a, b) ON t TO {role}"
    ));
    let mut reader = beside(&writer);
    assert_eq!(size_after(&reader, "m", &mut writer, "REFRESH MATERIALIZED VIEW m"), 1);
    reader.url += &format!("?user={role}&password=reader");
    let change = "UPDATE t SET b = a;; ALTER TABLE t DROP a CASCADE;; ALTER TABLE t RENAME b TO a";
    assert_eq!(size_after(&reader, "t", &mut writer, change), 1);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn nor_is_a_view_that_a_subtransaction_replaces() {
    let mut writer = Scratch::new();
    writer.run("CREATE TABLE spare (a int);; CREATE VIEW v AS SELECT 1 AS a");
    let mut reader = beside(&writer);
    let mut store = reader.begin(FEW, "v", "");
    writer.run(
        "BEGIN;; INSERT INTO spare VALUES (1);;
        SAVEPOINT s;; CREATE OR REPLACE VIEW v AS SELECT a FROM spare",
    );
    // A later transaction ends, so the subtransaction's number is within the snapshot's range.
    reader.run("CREATE TABLE later ()");
    assert_eq!(
        behind(&mut writer, ["RELEASE s", "COMMIT"], move || size(&mut *store, &["1"])),
        Ok(1)
    );
}

#[test]
#[ignore = "needs PostgreSQL"]
fn nor_is_a_foreign_table_that_is_reloaded_on_its_server() {
    let mut reader = Scratch::new();
    let port = reader.rows("SELECT current_setting('port')").concat().concat();
    let shard = reader.rows(
        "SELECT option_value FROM pg_foreign_server, pg_options_to_table(srvoptions)
        WHERE srvname = 'shard1' AND option_name = 'port'",
    );
    let mut writer =
        Scratch::on(reader.url.replace(&format!(":{port}/"), &format!(":{}/", shard[0][0])));
    writer.run("CREATE TABLE t AS SELECT 1 AS a");
    let remote =
        format!("SERVER shard1 OPTIONS (schema_name {}, table_name 't')", literal(&writer.schema));
    reader.run(&format!(
        "CREATE TABLE whole (a int) PARTITION BY LIST (a);;
        CREATE TABLE near PARTITION OF whole DEFAULT;; INSERT INTO near VALUES (2);;
        CREATE FOREIGN TABLE far PARTITION OF whole FOR VALUES IN (1) {remote};;
        CREATE VIEW v AS SELECT * FROM whole"
    ));
    for table in ["far", "whole", "v"] {
        assert_eq!(size_after(&reader, table, &mut writer, RELOAD), 1, "{table}");
    }
    assert_eq!(size_after(&reader, "far", &mut writer, "TRUNCATE t"), 0);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn probe_tables_that_are_rewritten_are_an_error() {
    let mut writer = Scratch::new();
    writer.index(&[], &chain(10)).unwrap();
    let pages = writer.rows("SELECT 'mdl_pages_' || build FROM mdl_builds").concat().concat();
    let mut store = writer.begin(FEW, "", "");
    let change = format!("ALTER TABLE {pages} SET UNLOGGED");
    let found = behind(&mut writer, [&change, "COMMIT"], move || size(&mut *store, &["1", "_"]));
    assert_eq!(found.unwrap_err().kind(), Code::DatabaseFailed);
    assert_eq!(size(&mut *writer.begin(FEW, "", ""), &["1", "_"]), Ok(1));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_schema_that_is_swapped_in_mid_run_is_an_error() {
    for table in ["t", "v"] {
        let [mut live, mut staged] = [Scratch::new(), Scratch::new()];
        for scratch in [&mut live, &mut staged] {
            scratch.run("CREATE TABLE t (a int);; CREATE VIEW v AS TABLE t");
        }
        live.run("INSERT INTO t VALUES (1)");
        let mut store = live.begin(FEW, table, "");
        assert_eq!(size(&mut *store, &["_"]), Ok(1));
        let [old, new] = [live.schema.clone(), staged.schema.clone()];
        staged.run(&format!(
            "INSERT INTO t VALUES (1);;
            ALTER SCHEMA {old} RENAME TO {old}_old;; ALTER SCHEMA {new} RENAME TO {old}"
        ));
        let found = size(&mut *store, &["1"]).map_err(|error| error.kind());
        assert_eq!(found, Err(Code::DatabaseFailed), "{table}");
        store.begin().unwrap();
        assert_eq!(size(&mut *store, &["1"]), Ok(1));
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_child_that_comes_in_mid_run_is_an_error() {
    for earlier in ["SELECT", "CREATE TABLE early () INHERITS (t)"] {
        let mut scratch = Scratch::new();
        scratch.run(&format!(
            "CREATE TABLE t AS SELECT 1 AS a;; CREATE TABLE late AS SELECT 2 AS a;; {earlier}"
        ));
        let mut store = scratch.begin(FEW, "t", "");
        assert_eq!(size(&mut *store, &["_"]), Ok(1));
        // These touch the catalog, and change no row.
        scratch.run("GRANT SELECT ON t TO PUBLIC;; CREATE INDEX ON t (a);; VACUUM ANALYZE t");
        assert_eq!(size(&mut *store, &["1"]), Ok(1));
        scratch.run("ALTER TABLE late INHERIT t");
        assert_eq!(size(&mut *store, &["2"]).unwrap_err().kind(), Code::DatabaseFailed);
        store.begin().unwrap();
        assert_eq!(size(&mut *store, &["2"]), Ok(1));
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_run_holds_off_what_would_take_rows_from_it() {
    let mut scratch = Scratch::new();
    scratch.run(
        "CREATE TABLE whole (a int) PARTITION BY LIST (a);; CREATE TABLE t PARTITION OF whole DEFAULT;;
        CREATE TABLE parent (a int);; CREATE TABLE child () INHERITS (parent);;
        CREATE MATERIALIZED VIEW m AS SELECT 1 AS a;;
        CREATE VIEW v AS TABLE whole UNION ALL TABLE parent UNION ALL TABLE m;;
        SET lock_timeout = 1",
    );
    let changes = [
        "TRUNCATE t",
        "ALTER TABLE child SET UNLOGGED",
        "ALTER TABLE child NO INHERIT parent",
        "ALTER TABLE whole DETACH PARTITION t",
        "ALTER TABLE t RENAME TO u",
        "REFRESH MATERIALIZED VIEW m",
        "DROP VIEW v",
    ];
    let mut store = scratch.begin(FEW, "v", "");
    assert_eq!(size(&mut *store, &["1"]), Ok(1));
    for change in changes {
        let error = scratch.writer.run(Query::new(change)).unwrap_err().to_string();
        assert!(error.contains("lock timeout"), "{change}: {error}");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn each_run_takes_the_table_as_it_is_then() {
    let mut scratch = Scratch::new();
    scratch.run("CREATE TABLE t (a int2, b int)");
    let mut store = scratch.begin(FEW, "t", "columns = [a]");
    assert_eq!(size(&mut *store, &["_"]), Ok(0));
    store.end();
    scratch.run("ALTER TABLE t ALTER a TYPE int8;; INSERT INTO t VALUES (70000)");
    store.begin().unwrap();
    assert_eq!([["_"], ["70000"]].map(|key| size(&mut *store, &key)), [Ok(1), Ok(1)]);
    store.end();

    scratch.run(
        "DROP TABLE t;; CREATE TABLE t (a int8) PARTITION BY LIST (a);;
        CREATE TABLE late AS SELECT 2::int8 AS a",
    );
    store.begin().unwrap();
    assert_eq!(size(&mut *store, &["_"]), Ok(0));
    scratch.run("ALTER TABLE t ATTACH PARTITION late DEFAULT");
    assert_eq!(size(&mut *store, &["2"]).unwrap_err().kind(), Code::DatabaseFailed);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_partition_that_is_attached_in_mid_run_is_an_error() {
    let mut scratch = Scratch::new();
    scratch.run(
        "CREATE TABLE t (a int) PARTITION BY LIST (a);; CREATE TABLE late AS SELECT 2 AS a;;
        CREATE TABLE early PARTITION OF t FOR VALUES IN (1, 3);; INSERT INTO t VALUES (1)",
    );
    let mut store = scratch.begin(FEW, "t", "");
    assert_eq!(size(&mut *store, &["_"]), Ok(1));
    // None of these changes a row that the run can see.
    scratch.run("INSERT INTO t VALUES (3);; CREATE INDEX ON t (a);; ANALYZE t");
    assert_eq!(size(&mut *store, &["3"]), Ok(0));
    scratch.run("ALTER TABLE t ATTACH PARTITION late FOR VALUES IN (2)");
    assert_eq!(size(&mut *store, &["2"]).unwrap_err().kind(), Code::DatabaseFailed);
    store.begin().unwrap();
    assert_eq!(size(&mut *store, &["2"]), Ok(1));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_count_does_not_outlive_its_connection() {
    let cluster = Cluster::start(0);
    let mut scratch = Scratch::on(cluster.url.clone());
    scratch.run("CREATE UNLOGGED TABLE t AS SELECT generate_series(1, 1000) AS a;; CHECKPOINT");
    let mut store = scratch.begin(FEW, "t", "");
    assert_eq!(size(&mut *store, &["_"]), Ok(1000));
    store.end();
    // A crash empties the table, and ends no transaction.
    Cluster::script("crash", &cluster.folder, &["main"]);
    store.begin().unwrap();
    assert_eq!(size(&mut *store, &["_"]), Ok(0));
}
