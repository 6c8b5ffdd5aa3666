//! Tables that are replaced as a run starts, or while it lasts.

use std::thread;

use super::{Cluster, Scratch};
use crate::diagnostic::Code;
use crate::sources::postgres::query::literal;
use crate::sources::sql::FEW;
use crate::sources::testing::size;

const RELOAD: &str = "TRUNCATE t;; INSERT INTO t VALUES (1)";

/// Starts a run on `table`, lets it wait for `change`, and commits that. Gives the copies of `1`
/// that the run then sees.
fn size_after(reader: &Scratch, table: &str, writer: &mut Scratch, change: &str) -> u64 {
    let mut store = reader.begin(FEW, table, "columns = [a]");
    writer.run(&format!("BEGIN;; {change}"));
    let run = thread::spawn(move || size(&mut *store, &["1"]));
    let waiting = "SELECT FROM pg_locks
        WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))";
    while writer.rows(waiting).is_empty() {
        assert!(!run.is_finished(), "{table}: {:?}", run.join());
    }
    writer.run("COMMIT");
    run.join().unwrap().unwrap()
}

/// Another connection to the schema of `scratch`.
fn beside(scratch: &Scratch) -> Scratch {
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
