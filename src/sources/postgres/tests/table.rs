use super::Scratch;
use crate::diagnostic::Code;
use crate::sources::Registry;
use crate::sources::postgres::query::Query;
use crate::sources::sql::FEW;
use crate::sources::testing::{check, check_all, codes, hint, pattern, recommended_index, size};
use crate::store::{Cursor, Dice, Pattern, Rows, Store, conformance};

#[test]
#[ignore = "needs PostgreSQL"]
fn conforms_with_and_without_hubs() {
    for few in [FEW, 3] {
        let mut scratch = Scratch::new();
        conformance::check_each(|relation| {
            let (name, arity) = (relation.name, relation.arity);
            let columns = ["a text", "b varchar(20)", "c text"][..arity].join(", ");
            scratch.run(&format!("CREATE TABLE \"{name}\" ({columns})"));
            let cells = ["$1[1]", "$1[2]", "$1[3]"][..arity].join(", ");
            for (fact, copies) in &relation.facts {
                let sql =
                    format!("INSERT INTO \"{name}\" SELECT {cells} FROM generate_series(1, $2)");
                scratch
                    .writer
                    .run(Query::new(sql).with(fact.clone()).with(copies.0 as i64))
                    .unwrap();
            }
            scratch.open(&mut Registry::with_few(few), name, "").unwrap()
        });
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_constant_matches_only_what_is_written_like_it() {
    const UUID: &str = "00112233-4455-6677-8899-aabbccddeeff";
    let mut scratch = Scratch::new();
    scratch.run(
        "CREATE EXTENSION IF NOT EXISTS citext SCHEMA public;;
        CREATE DOMAIN account AS int8;; CREATE TYPE mood AS ENUM ('ann', 'Ann')",
    );
    let (upper, huge) = (UUID.to_uppercase(), "99999999999999999999");
    let constants =
        ["7", "007", "7.0", "-1", "70000", huge, "ann", "Ann", "ann ", "a\0", UUID, &upper];
    let types = [
        ("int2", ["7", "-1"]),
        ("account", ["7", "70000"]),
        ("uuid", [UUID, &upper]),
        ("numeric", ["7", "7.0"]),
        ("citext", ["ann", "Ann"]),
        ("char(5)", ["ann", "7"]),
        ("mood", ["ann", "Ann"]),
    ];
    for (kind, [x, y]) in types {
        scratch.run(&format!(
            "DROP TABLE IF EXISTS t;; CREATE TABLE t (a {kind}, b {kind});;
            INSERT INTO t VALUES ('{x}', '{y}'), ('{x}', '{y}'), ('{y}', '{y}'), ('{x}', NULL)"
        ));
        let rows = scratch.rows("SELECT a::text, b::text FROM t WHERE b IS NOT NULL");
        for few in [1, FEW] {
            check_all(&mut *scratch.begin(few, "t", ""), &constants, &rows);
        }
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn draws_are_uniform_over_dead_rows_uneven_pages_and_partitions() {
    let mut scratch = Scratch::new();
    let shapes = [
        "CREATE TABLE t (a int, b int, pad text)",
        "CREATE TABLE t (a int, b int, pad text) PARTITION BY RANGE (b);;
        CREATE TABLE low PARTITION OF t FOR VALUES FROM (0) TO (2);;
        CREATE TABLE none PARTITION OF t FOR VALUES FROM (50) TO (60);;
        CREATE TABLE rest PARTITION OF t DEFAULT",
    ];
    for shape in shapes {
        scratch.run(&format!(
            "DROP TABLE IF EXISTS t CASCADE;; {shape};; CREATE VIEW v AS SELECT * FROM t;;
            INSERT INTO t SELECT n % 2, nullif(n / 400, 4), repeat('x', n / 3600 * 200)
                FROM generate_series(0, 3999) n;;
            DELETE FROM t WHERE a = 1 AND b < 3;; VACUUM t;;
            UPDATE t SET b = 20 WHERE b = 5;; DELETE FROM t WHERE a = 0 AND b = 7"
        ));
        let rows = scratch.rows("SELECT a::text, b::text FROM t WHERE b IS NOT NULL");
        for table in ["t", "v"] {
            let mut store = scratch.begin(FEW, table, "columns = [a, b]");
            check(&mut *store, &["_", "_"], &rows);
            check(&mut *store, &["0", "_"], &rows);
        }
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_run_sees_one_snapshot_of_all_tables_while_they_are_written() {
    let mut scratch = Scratch::new();
    scratch.run(
        "CREATE TABLE t AS SELECT n % 5 AS a FROM generate_series(1, 2000) n;;
        CREATE TABLE u (a int)",
    );
    let before = scratch.rows("SELECT a::text FROM t");
    let registry = &mut Registry::default();
    let [mut t, mut u] = ["t", "u"].map(|name| scratch.open(registry, name, "").unwrap());
    t.begin().unwrap();
    u.begin().unwrap();
    assert_eq!(size(&mut *t, &["_"]), Ok(2000));
    scratch.run("UPDATE t SET a = 9 WHERE a > 0;; INSERT INTO u VALUES (1);; VACUUM t");
    scratch.run("SET lock_timeout = 50");
    assert!(scratch.writer.run(Query::new("TRUNCATE u")).is_err());
    for bound in ["_", "1", "9"] {
        check(&mut *t, &[bound], &before);
    }
    assert_eq!(size(&mut *u, &["1"]), Ok(0));
    t.end();
    u.end();

    scratch.run("DELETE FROM t WHERE a = 0");
    t.begin().unwrap();
    assert_eq!([size(&mut *t, &["_"]), size(&mut *t, &["9"])], [Ok(1600), Ok(1600)]);
}

/// The round trips that announcing a batch takes, and then those of probing it.
pub fn trips_of_batch(store: &mut dyn Store) -> [u64; 2] {
    let numbers = (0..300).map(|n: usize| [n.to_string(), (n + 1).to_string()]);
    let shapes =
        |[a, b]: [String; 2]| [[&*a, "_"], ["_", &*b], [&*a, &*b]].map(|p| pattern(store, &p));
    let patterns: Vec<Pattern> = numbers.flat_map(shapes).collect();
    assert_eq!(size(store, &["_", "_"]), Ok(5000));
    let start = store.round_trips();
    store.prefetch(&patterns).unwrap();
    let announced = store.round_trips();
    for pattern in &patterns {
        assert_eq!(store.size(pattern).unwrap().0, 1);
        assert!(store.complete(pattern, &mut Dice::new(0)).unwrap().is_some());
        assert_eq!(store.list(pattern, Cursor::START, 9, &mut Rows::default()), Ok(None));
    }
    [announced - start, store.round_trips() - announced]
}

#[test]
#[ignore = "needs PostgreSQL"]
fn batches_and_draws_take_few_round_trips_and_a_seed_repeats() {
    let mut scratch = Scratch::new();
    scratch.run("CREATE TABLE t AS SELECT n AS a, n + 1 AS b FROM generate_series(0, 4999) n");
    let draws = || {
        let (store, dice) = (&mut *scratch.begin(FEW, "t", ""), &mut Dice::new(5));
        assert_eq!(trips_of_batch(store), [1, 0]);
        let (whole, before) = (pattern(store, &["_", "_"]), store.round_trips());
        let draws: Vec<_> =
            (0..2000).map(|_| store.complete(&whole, dice).unwrap().unwrap()).collect();
        assert_eq!(store.round_trips() - before, 3);
        draws.iter().map(|fact| store.text(fact[0]).unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(draws(), draws());
}

#[test]
#[ignore = "needs PostgreSQL"]
fn scans_and_nulls_are_reported_once_and_the_advice_works() {
    let mut scratch = Scratch::new();
    scratch.run(
        r#"CREATE TABLE "a ""b" ("x; --" text, y int);;
        INSERT INTO "a ""b" VALUES ('{1,"}', 2), ('1', NULL);; CREATE INDEX ON "a ""b" (y, "x; --")"#,
    );
    let options = r#"table = "a \"b""#;
    let mut store = scratch.begin(FEW, "r", options);
    assert_eq!(size(&mut *store, &["_", "_"]), Ok(1));
    assert_eq!(size(&mut *store, &["_", "2"]), Ok(1));
    assert_eq!(codes(&store.take_warnings()), [Code::TableScanned, Code::RowsSkipped]);
    assert_eq!(size(&mut *store, &["{1,\"}", "_"]), Ok(1));
    assert_eq!(size(&mut *store, &["' OR true --", "_"]), Ok(0));
    scratch.run(&recommended_index(&mut *store).unwrap());

    let mut store = scratch.begin(FEW, "r", options);
    assert_eq!(size(&mut *store, &["1", "_"]), Ok(0));
    assert_eq!(recommended_index(&mut *store), None);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn tables_are_found_as_sql_would_find_them() {
    let mut scratch = Scratch::new();
    scratch.run("CREATE TABLE pays (a int)");
    let open = |table: &str| {
        let options = format!("(table = \"{}.{table}\")", scratch.schema);
        Registry::default().open("r", &scratch.url, &options)
    };
    assert_eq!(open("PAYS").unwrap().tables()[0].arity, 1);
    let error = open("pyas").err().unwrap();
    assert_eq!(error.kind(), Code::TableUnknown);
    assert_eq!(hint(&error), format!("did you mean `{}.pays`?", scratch.schema));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_right_to_read_the_columns_is_enough_and_nothing_is_written() {
    let mut scratch = Scratch::new();
    let role = scratch.schema.clone();
    scratch.run(&format!(
        "CREATE TABLE t AS SELECT n % 3 AS a, 0 AS hidden FROM generate_series(1, 900) n;;
        CREATE SEQUENCE s;; CREATE VIEW writes AS SELECT nextval('s');;
        CREATE ROLE {role} LOGIN PASSWORD 'reader';; GRANT USAGE ON SCHEMA {role} TO {role};;
        GRANT SELECT (a) ON t TO {role}"
    ));
    let error = size(&mut *scratch.begin(FEW, "writes", ""), &["1"]).unwrap_err();
    assert!(error.to_string().contains("read-only transaction"), "{error}");

    let rows = scratch.rows("SELECT a::text FROM t");
    scratch.url += &format!("?user={role}&password=reader");
    check(&mut *scratch.begin(FEW, "t", "columns = [a]"), &["_"], &rows);
    let error = size(&mut *scratch.begin(FEW, "t", ""), &["_", "_"]).unwrap_err();
    assert!(error.to_string().contains("permission denied"), "{error}");
    scratch.run(&format!("GRANT SELECT ON t TO {role}"));
    check(&mut *scratch.begin(FEW, "t", "columns = [a]"), &["_"], &rows);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn values_are_written_as_psql_shows_them() {
    let mut scratch = Scratch::new();
    scratch.run("CREATE DOMAIN address AS inet;; CREATE DOMAIN gateway AS address");
    let values = [
        ("inet", "10.0.0.1"),
        ("inet", "10.0.0.1/8"),
        ("inet", "::1"),
        ("gateway", "10.0.0.1"),
        ("inet[]", "{10.0.0.1}"),
        ("cidr", "10.0.0.0/8"),
        ("xml", "<?xml version=\"1.0\"?><a/>"),
        ("name", "ann"),
        ("bytea", "\\x00ff"),
        ("float8", "0.10"),
        ("jsonb", "{\"a\":1}"),
    ];
    for (kind, value) in values {
        scratch.run(&format!(
            "DROP TABLE IF EXISTS t;; CREATE TABLE t (a {kind});;
            INSERT INTO t VALUES ('{value}'), (NULL)"
        ));
        let query = format!("SELECT a FROM {}.t WHERE a IS NOT NULL", scratch.schema);
        let psql =
            std::process::Command::new("psql").args(["-XAt", &scratch.url, "-c", &query]).output();
        let shown = String::from_utf8(psql.unwrap().stdout).unwrap().trim().to_owned();
        let mut store = scratch.begin(FEW, "t", "");
        for bound in ["_", &shown] {
            check(&mut *store, &[bound], &[vec![shown.clone()]]);
        }
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn another_spelling_of_a_value_is_reported() {
    let mut scratch = Scratch::new();
    let values = [("boolean", "true", "t"), ("char(4)", "ab", "ab  "), ("inet", "::1", "::1/128")];
    for (kind, usual, other) in values {
        scratch.run(&format!(
            "DROP TABLE IF EXISTS t;; CREATE TABLE t AS SELECT '{usual}'::{kind} AS a"
        ));
        let mut store = scratch.begin(FEW, "t", "");
        for (text, copies) in [(usual, 1), (other, 0)] {
            assert_eq!(size(&mut *store, &[text]), Ok(copies));
            let is_reported = codes(&store.take_warnings()).contains(&Code::SpellingDiffers);
            assert_eq!(is_reported, text == other, "{text}");
        }
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn row_security_is_reported_just_where_it_hides_rows() {
    let mut scratch = Scratch::new();
    let role = scratch.schema.clone();
    scratch.run(&format!(
        "CREATE ROLE {role} LOGIN PASSWORD 'reader';; GRANT USAGE ON SCHEMA {role} TO {role};;
        CREATE TABLE whole (a int) PARTITION BY LIST (a);;
        CREATE TABLE t PARTITION OF whole DEFAULT;; INSERT INTO t VALUES (1);;
        CREATE TABLE own AS TABLE t;; CREATE TABLE forced AS TABLE t;;
        ALTER TABLE t ENABLE ROW LEVEL SECURITY;;
        ALTER TABLE own ENABLE ROW LEVEL SECURITY, OWNER TO {role};;
        ALTER TABLE forced ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY, OWNER TO {role};;
        CREATE VIEW definer AS TABLE t;; CREATE VIEW invoker WITH (security_invoker) AS TABLE t;;
        CREATE VIEW own_view AS TABLE t;; ALTER VIEW own_view OWNER TO {role};;
        GRANT SELECT ON ALL TABLES IN SCHEMA {role} TO {role}"
    ));
    scratch.url += &format!("?user={role}&password=reader");
    for table in ["t", "whole", "own", "forced", "definer", "invoker", "own_view"] {
        let is_hidden = ["t", "forced", "invoker", "own_view"].contains(&table);
        let mut store = scratch.begin(FEW, table, "");
        assert_eq!(size(&mut *store, &["_"]), Ok(u64::from(!is_hidden)), "{table}");
        assert_eq!(codes(&store.take_warnings()).contains(&Code::RowsHidden), is_hidden, "{table}");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_constant_that_the_database_cannot_encode_has_no_match() {
    let mut first = Scratch::new();
    // The last takes a combining mark only after certain letters.
    let cases =
        [("LATIN1", "é"), ("WIN1251", "я"), ("SQL_ASCII", "日本"), ("EUC_JIS_2004", "か\u{309a}")];
    for (n, (encoding, held)) in cases.into_iter().enumerate() {
        let name = format!("{}_{n}", first.schema);
        first.run(&format!("CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0"));
        let mut scratch = Scratch::on(format!("{}?dbname={name}", first.url));
        scratch.run(&format!("CREATE TABLE t AS SELECT '{held}'::text AS a, 'a'::name AS b"));
        let rows = [vec![held.to_owned(), "a".to_owned()]];
        let constants = [held, "a", "é", "я", "日本", "\u{309a}", "🙂", "é\0"];
        check_all(&mut *scratch.begin(FEW, "t", ""), &constants, &rows);
        let mut store = scratch.begin(FEW, "t", "");
        assert_eq!([["🙂", "_"], [held, "_"]].map(|p| size(&mut *store, &p)), [Ok(0), Ok(1)]);
    }
}
