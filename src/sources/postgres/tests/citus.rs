//! Tests against Citus. `MDL_TEST_CITUS` holds the address of a coordinator with two or more
//! workers, for a superuser.

use super::replaced::{behind, beside, size_after};
use super::table::trips_of_batch;
use super::{Scratch, chain};
use crate::sources::Registry;
use crate::sources::sql::FEW;
use crate::sources::testing::{check, check_all, pattern, size};
use crate::store::{Store, conformance};

fn coordinator(parameters: &str) -> Scratch {
    let url = std::env::var("MDL_TEST_CITUS").expect("MDL_TEST_CITUS names a Citus coordinator");
    let joint = if url.contains('?') { '&' } else { '?' };
    Scratch::on(format!("{url}{joint}application_name=mdl-test{parameters}"))
}

const DISTRIBUTE: &str = "DO 'BEGIN PERFORM create_distributed_table(''t'', ''a''); END'";

#[test]
#[ignore = "needs Citus"]
fn a_column_of_any_type_is_read_and_looked_up() {
    const UUID: &str = "00112233-4455-6677-8899-aabbccddeeff";
    let mut scratch = coordinator("");
    scratch.run(
        "CREATE EXTENSION IF NOT EXISTS citext SCHEMA public;;
        CREATE DOMAIN small AS int2;; CREATE DOMAIN label AS varchar(9);;
        CREATE DOMAIN price AS numeric(3, 1) CHECK (VALUE > 0);; CREATE DOMAIN code AS char(3);;
        CREATE TYPE mood AS ENUM ('ann', 'Ann')",
    );
    let strangers = ["70000", "9999999999", "99999999999999999999", "too long for any of them"];
    let types = [
        ("int2", ["7", "-32768"]),
        ("int4", ["7", "70000"]),
        ("int8", ["7", "9999999999"]),
        ("small", ["7", "-1"]),
        ("numeric(5)", ["7", "70000"]),
        ("numeric", ["7", "7.0"]),
        ("text", ["ann", "Ann"]),
        ("varchar(9)", ["ann", "70000"]),
        ("label", ["ann", "Ann"]),
        ("price", ["7.0", "99.9"]),
        ("code", ["ann", "7"]),
        ("varchar(2)", ["éé", "7"]),
        ("char(5)", ["ann", "7"]),
        ("citext", ["ann", "Ann"]),
        ("name", ["ann", "Ann"]),
        ("mood", ["ann", "Ann"]),
        ("uuid", [UUID, &UUID.replace('0', "1")]),
        ("boolean", ["true", "false"]),
        ("inet", ["10.0.0.1", "10.0.0.1/8"]),
        ("float8", ["0.1", "7"]),
        ("text[]", ["{ann}", "{}"]),
    ];
    for (kind, [x, y]) in types {
        println!("{kind}");
        scratch.run(&format!(
            "DROP TABLE IF EXISTS t;; CREATE TABLE t (a {kind}, b {kind});; {DISTRIBUTE};;
            INSERT INTO t VALUES ('{x}', '{y}'), ('{x}', '{y}'), ('{y}', '{y}'), ('{x}', NULL)"
        ));
        let rows = [[x, y], [x, y], [y, y]].map(|row| row.map(str::to_owned).to_vec());
        for few in [1, FEW] {
            check_all(
                &mut *scratch.begin(few, "t", ""),
                &[&[x, y], &strangers[..]].concat(),
                &rows,
            );
        }
    }
}

#[test]
#[ignore = "needs Citus"]
fn workers_write_values_as_the_coordinator_does() {
    let cases = [
        ("TimeZone%3DAsia/Tokyo", "timestamptz", "2024-01-01 00:00Z", "2024-01-01 09:00:00+09"),
        ("DateStyle%3DGerman", "date", "2024-01-02", "02.01.2024"),
        ("IntervalStyle%3Diso_8601", "interval", "1 day", "P1D"),
        ("extra_float_digits%3D-12", "float8", "0.123456", "0.123"),
        ("bytea_output%3Descape", "bytea", "ann", "ann"),
    ];
    for (setting, kind, value, shown) in cases {
        let mut scratch = coordinator(&format!("&options=-c%20{setting}"));
        scratch.run(&format!(
            "CREATE TABLE here AS SELECT generate_series(1, 40) AS a, '{value}'::{kind} AS b;;
            CREATE TABLE t (LIKE here);; {DISTRIBUTE};; INSERT INTO t TABLE here;;
            CREATE VIEW v AS TABLE t"
        ));
        // The coordinator may have shards of its own, so one row would not do.
        let rows: Vec<_> = (1..=40).map(|n| vec![n.to_string(), shown.to_owned()]).collect();
        for table in ["here", "t", "v"] {
            check_all(&mut *scratch.begin(FEW, table, ""), &["1", shown], &rows);
        }
    }
}

#[test]
#[ignore = "needs Citus"]
fn hubs_of_distributed_and_reference_tables_are_drawn_and_listed() {
    let mut scratch = coordinator("");
    for place in [DISTRIBUTE, "DO 'BEGIN PERFORM create_reference_table(''t''); END'"] {
        scratch.run(&format!(
            "DROP TABLE IF EXISTS t;; CREATE TABLE t (a int, b varchar);; {place};;
            INSERT INTO t SELECT n % 7, n / 500 FROM generate_series(1, 3000) n"
        ));
        let rows = scratch.rows("SELECT a::text, b::text FROM t");
        for pattern in [["_", "_"], ["3", "_"], ["_", "2"], ["3", "2"]] {
            check(&mut *scratch.begin(FEW, "t", ""), &pattern, &rows);
        }
    }
}

#[test]
#[ignore = "needs Citus"]
fn probe_tables_conform_are_spread_and_are_replaced() {
    let mut scratch = coordinator("");
    conformance::check(|sample| {
        let mut builder = scratch.builder(&[]).unwrap();
        builder.few = 3;
        sample.pour(&mut builder);
        builder.finish().unwrap();
        scratch.open(&mut Registry::default(), "", "").unwrap()
    });
    assert_eq!(scratch.index(&[], &chain(5000)), Ok(None));
    assert_eq!(trips_of_batch(&mut *scratch.begin(FEW, "", "")), [1, 0]);
    let [pages] = &scratch.rows("SELECT 'mdl_pages_' || build FROM mdl_builds").concat()[..] else {
        panic!("the first build is left")
    };
    let counts =
        format!("SELECT result FROM run_command_on_shards('{pages}', 'SELECT count(*) FROM %s')");
    let counts: Vec<u64> =
        scratch.rows(&counts).concat().iter().map(|n| n.parse().unwrap()).collect();
    assert!(counts.len() > 1 && !counts.contains(&0), "{counts:?}");
    // Three pages for each fact, and the whole relation's head and pages.
    assert_eq!(counts.iter().sum::<u64>(), 3 * 5000 + 1 + 5000_u64.div_ceil(16));
}

#[test]
#[ignore = "needs Citus"]
fn its_own_certificate_encrypts() {
    for mode in ["prefer", "require"] {
        let mut scratch = coordinator(&format!("&sslmode={mode}"));
        let rows = scratch.rows("SELECT ssl::text FROM pg_stat_ssl WHERE pid = pg_backend_pid()");
        assert_eq!(rows.concat(), ["true"]);
    }
}

/// Citus refuses to move or split two shards of colocated tables at once, and tests run in parallel.
fn distribute_apart(table: &str) -> String {
    format!(
        "SELECT create_distributed_table('{table}', 'a', shard_count => 4, colocate_with => 'none')::text"
    )
}

/// Moves or copies the first shard of a table to a worker that does not have it.
fn transfer(verb: &str, table: &str, mode: &str) -> String {
    format!(
        "SELECT citus_{verb}_shard_placement(shardid, source, target, '{mode}')::text FROM (
            SELECT shardid, source.nodeid AS source, target.nodeid AS target
            FROM pg_dist_shard s JOIN pg_dist_placement USING (shardid)
            JOIN pg_dist_node source USING (groupid), pg_dist_node target
            WHERE logicalrelid = '{table}'::regclass AND target.groupid <> 0 AND target.groupid
                NOT IN (SELECT groupid FROM pg_dist_placement WHERE shardid = s.shardid)
            ORDER BY shardid LIMIT 1
        ) chosen"
    )
}

const FILL: &str = "INSERT INTO t SELECT n, n + 1 FROM generate_series(0, 299) n";

/// Looks up each of the rows that `FILL` adds, in one batch, and counts those that it finds.
fn found(store: &mut dyn Store) -> Result<u64, String> {
    let keys = (0..300).map(|n: usize| pattern(store, &[&n.to_string(), "_"]));
    let keys: Vec<_> = keys.collect();
    store.prefetch(&keys).map_err(|error| error.to_string())?;
    Ok(keys.iter().map(|key| store.size(key).unwrap().0).sum())
}

/// Makes a change once the workers have their snapshots. That run must fail, and the next succeed.
fn assert_noticed(store: &mut dyn Store, scratch: &mut Scratch, change: &str) {
    assert_eq!(size(store, &["_", "_"]), Ok(300));
    scratch.run(change);
    let error = found(store).expect_err(change);
    assert!(error.ends_with("was moved during the run"), "{change}: {error}");
    store.begin().unwrap();
    assert_eq!(found(store), Ok(300), "{change}");
    store.end();
}

#[test]
#[ignore = "needs Citus"]
fn a_shard_that_is_moved_or_split_in_mid_run_is_an_error() {
    let mut scratch = coordinator("");
    scratch.run(&format!(
        "CREATE TABLE t (a int PRIMARY KEY, b int);; {};; {FILL};; CREATE VIEW v AS TABLE t;;
        CREATE TABLE other (a int);; {}",
        distribute_apart("t"),
        distribute_apart("other"),
    ));
    let split = "SELECT isolate_tenant_to_new_shard('t', 7, 'CASCADE', 'block_writes')::text";
    let changes = [
        ("t", transfer("move", "t", "block_writes")),
        ("v", transfer("move", "t", "auto")),
        ("t", split.to_owned()),
    ];
    for (table, change) in changes {
        assert_noticed(&mut *scratch.begin(FEW, table, ""), &mut scratch, &change);
    }

    // Neither the move of another table's shard matters, nor one that is undone.
    let mut store = scratch.begin(FEW, "t", "");
    assert_eq!(size(&mut *store, &["_", "_"]), Ok(300));
    scratch.run(&transfer("move", "other", "block_writes"));
    scratch.run(
        "BEGIN;; DELETE FROM pg_dist_placement WHERE shardid IN (
        SELECT shardid FROM pg_dist_shard WHERE logicalrelid = 't'::regclass);; ROLLBACK",
    );
    assert_eq!(found(&mut *store), Ok(300));
}

#[test]
#[ignore = "needs Citus"]
fn so_is_a_shard_of_probe_tables_which_the_rebalancer_can_move() {
    let mut scratch = coordinator("&options=-c%20citus.shard_count%3D3");
    // This one cannot be moved, and by default the pages would be colocated with it.
    scratch.run(&format!("CREATE TABLE t (a bytea);; {DISTRIBUTE}"));
    scratch.index(&[], &chain(300)).unwrap();
    let pages = scratch.rows("SELECT 'mdl_pages_' || build FROM mdl_builds").concat().concat();
    let change = transfer("move", &pages, "auto");
    assert_noticed(&mut *scratch.begin(FEW, "", ""), &mut scratch, &change);
}

#[test]
#[ignore = "needs Citus"]
fn so_is_a_new_replica_of_a_shard() {
    let mut scratch = coordinator("");
    // With two workers, each has all shards. One of them forgets its first.
    scratch.run(&format!(
        "SET citus.shard_replication_factor = 2;; CREATE TABLE t (a int, b int);; {};; {FILL};;
        DELETE FROM pg_dist_placement WHERE placementid = (
            SELECT min(placementid) FROM pg_dist_placement JOIN pg_dist_shard USING (shardid)
            WHERE logicalrelid = 't'::regclass
        )",
        distribute_apart("t")
    ));
    let change = transfer("copy", "t", "block_writes");
    assert_noticed(&mut *scratch.begin(FEW, "t", ""), &mut scratch, &change);
}

#[test]
#[ignore = "needs Citus"]
fn so_is_a_table_that_is_distributed_once_the_workers_have_their_snapshots() {
    let mut scratch = coordinator("");
    scratch.run(&format!(
        "CREATE TABLE t (a int, b int);; {FILL};; CREATE TABLE other (a int);; {}",
        distribute_apart("other")
    ));
    let registry = &mut Registry::default();
    let [mut store, mut other] = ["t", "other"].map(|it| scratch.open(registry, it, "").unwrap());
    store.begin().unwrap();
    other.begin().unwrap();
    assert_eq!(size(&mut *other, &["_"]), Ok(0));
    assert_eq!(size(&mut *store, &["_", "_"]), Ok(300));
    scratch.run(&distribute_apart("t"));
    assert!(found(&mut *store).unwrap_err().ends_with("was moved during the run"));
}

#[test]
#[ignore = "needs Citus"]
fn a_run_that_waits_for_a_table_to_be_made_anew_sees_its_rows() {
    let changes = [
        "TRUNCATE t;; INSERT INTO t VALUES (1)",
        "SELECT alter_distributed_table('t', shard_count => 2)::text",
        "SELECT undistribute_table('t')::text",
    ];
    for (table, change) in ["t", "v"].into_iter().flat_map(|it| changes.map(|how| (it, how))) {
        let mut writer = coordinator("");
        writer.run(&format!(
            "CREATE TABLE t (a int);; {};; INSERT INTO t VALUES (1);; CREATE VIEW v AS TABLE t",
            distribute_apart("t")
        ));
        assert_eq!(size_after(&beside(&writer), table, &mut writer, change), 1, "{change}");
    }
}

#[test]
#[ignore = "needs Citus"]
fn a_run_that_waits_for_a_lock_sees_a_shard_that_is_moved_meanwhile() {
    let mut scratch = coordinator("");
    scratch.run(&format!(
        "CREATE TABLE t (a int, b int);; {};; {FILL};; CREATE TABLE gate (a int)",
        distribute_apart("t")
    ));
    let registry = &mut Registry::default();
    let mut stores = ["t", "gate"].map(|table| scratch.open(registry, table, "").unwrap());
    stores.iter_mut().for_each(|store| store.begin().unwrap());
    let ending = transfer("move", "t", "block_writes") + ";; COMMIT";
    let run = move || size(&mut *stores[0], &["_", "_"]);
    assert_eq!(behind(&mut scratch, ["LOCK gate", &ending], run), Ok(300));
}
