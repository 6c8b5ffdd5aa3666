use rusqlite::{Connection, params_from_iter};
use tempfile::TempDir;

use crate::diagnostic::{Code, Result};
use crate::sources::Registry;
use crate::sources::sql::FEW;
use crate::sources::testing::{check, check_all, codes, hint, recommended_index, size};
use crate::store::{Store, conformance};

struct File {
    writer: Connection,
    folder: TempDir,
}

impl File {
    fn new(sql: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let writer = Connection::open(folder.path().join("data")).unwrap();
        let file = Self { writer, folder };
        file.run(&format!("PRAGMA synchronous = OFF; PRAGMA journal_mode = WAL; {sql}"));
        file
    }

    fn run(&self, sql: &str) {
        self.writer.execute_batch(sql).unwrap();
    }

    fn open(
        &self,
        registry: &mut Registry,
        relation: &str,
        options: &str,
    ) -> Result<Box<dyn Store>> {
        registry.open(relation, self.folder.path().join("data").to_str().unwrap(), options)
    }

    fn begin(&self, few: usize, options: &str) -> Box<dyn Store> {
        let mut store = self.open(&mut Registry::with_few(few), "t", options).unwrap();
        store.begin().unwrap();
        store
    }

    fn pairs(&self, sql: &str) -> Vec<Vec<String>> {
        let mut statement = self.writer.prepare(sql).unwrap();
        let rows = statement.query_map([], |row| Ok(vec![row.get(0)?, row.get(1)?]));
        rows.unwrap().map(Result::unwrap).collect()
    }
}

#[test]
fn conforms_with_and_without_hubs_and_indexes() {
    for (few, index) in [(FEW, "CREATE INDEX i ON t (a)"), (3, "CREATE INDEX i ON t (a)"), (3, "")]
    {
        let mut files = Vec::new();
        conformance::check_each(|relation| {
            let columns = ["a", "b TEXT", "c"][..relation.arity].join(", ");
            let file = File::new(&format!("CREATE TABLE t ({columns}); {index}"));
            let insert = format!("INSERT INTO t VALUES ({})", vec!["?"; relation.arity].join(", "));
            for (fact, copies) in &relation.facts {
                for _ in 0..copies.0 {
                    file.writer.execute(&insert, params_from_iter(fact)).unwrap();
                }
            }
            let store = file.open(&mut Registry::with_few(few), relation.name, "(table = t)");
            files.push(file);
            store.unwrap()
        });
    }
}

#[test]
fn a_constant_matches_only_what_is_written_like_it() {
    const UUID: &str = "00112233-4455-6677-8899-aabbccddeeff";
    let stored =
        [["7", "7"], ["7", "7"], ["0", "007"], ["ann", "7.0"], ["1.5", "Ann"], [UUID, "\\x00ff"]];
    let rows = stored.map(|row| row.map(str::to_owned).to_vec());
    let constants = ["7", "007", "7.0", "0", "-0", "1.5", "1.50", "ann", "Ann", UUID, "\\x00ff"];
    for index in ["", "CREATE INDEX i ON t (a); CREATE INDEX j ON t (b);"] {
        let file = File::new(&format!(
            "CREATE TABLE t (a INTEGER, b COLLATE NOCASE); {index}
            INSERT INTO t VALUES (7, 7), ('007', '7'), (0, '007'), ('ann', 7.0), (1.5, 'Ann'),
                (x'00112233445566778899aabbccddeeff', x'00ff'), (7, NULL), (NULL, 7)"
        ));
        for few in [1, FEW] {
            check_all(&mut *file.begin(few, ""), &constants, &rows);
        }
    }
}

#[test]
fn draws_are_uniform_whatever_the_row_ids() {
    let numbers = "WITH RECURSIVE s(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM s WHERE n < 3000)";
    let shapes = [
        ("(id INTEGER PRIMARY KEY, a, b)", "n - 2000 + n / 1000 * 700"),
        ("(id INTEGER PRIMARY KEY, a, b)", "(n - 1500) * 6000000000000000"),
        ("(id PRIMARY KEY, a, b) WITHOUT ROWID", "n"),
        ("(rowid, a, b)", "1"),
    ];
    for (columns, id) in shapes {
        let file = File::new(&format!(
            "CREATE TABLE t {columns}; CREATE VIEW v AS SELECT * FROM t;
            {numbers} INSERT INTO t SELECT {id}, n % 2, nullif(n / 300, 4) FROM s;
            DELETE FROM t WHERE a = 1 AND b < 3"
        ));
        let rows = file.pairs("SELECT a || '', b || '' FROM t WHERE b IS NOT NULL");
        for table in ["t", "v"] {
            let mut store = file.begin(FEW, &format!("(table = {table}, columns = [a, b])"));
            check(&mut *store, &["_", "_"], &rows);
            check(&mut *store, &["0", "_"], &rows);
        }
    }
}

#[test]
fn tables_of_one_file_share_a_snapshot_for_one_run() {
    let file = File::new("CREATE TABLE t (a); CREATE TABLE u (a); INSERT INTO t VALUES (1)");
    let registry = &mut Registry::default();
    let mut stores = ["t", "u"].map(|name| file.open(registry, name, "").unwrap());
    stores[0].begin().unwrap();
    file.run("DELETE FROM t; INSERT INTO u VALUES (1)");
    stores[1].begin().unwrap();
    let sizes =
        |stores: &mut [Box<dyn Store>; 2]| stores.each_mut().map(|s| size(&mut **s, &["_"]));
    assert_eq!(sizes(&mut stores), [Ok(1), Ok(0)]);
    stores.iter_mut().for_each(|store| store.end());
    stores.iter_mut().for_each(|store| store.begin().unwrap());
    assert_eq!(sizes(&mut stores), [Ok(0), Ok(1)]);
}

#[test]
fn a_run_keeps_the_rows_of_a_table_that_is_rebuilt() {
    let changes = [
        "DROP TABLE t; CREATE TABLE t (a)",
        "CREATE TABLE u (a); ALTER TABLE t RENAME TO old; ALTER TABLE u RENAME TO t",
        "DELETE FROM t; VACUUM; PRAGMA wal_checkpoint",
    ];
    for change in changes {
        let file = File::new("CREATE TABLE t (a); INSERT INTO t VALUES (1)");
        let mut store = file.begin(FEW, "");
        file.run(change);
        assert_eq!(size(&mut *store, &["1"]), Ok(1), "{change}");
        store.begin().unwrap();
        assert_eq!(size(&mut *store, &["1"]), Ok(0), "{change}");
    }
}

#[test]
fn scans_and_nulls_are_reported_once_and_the_advice_works() {
    let file = File::new(
        r#"CREATE TABLE "a ""b" ("x; --", y); INSERT INTO "a ""b" VALUES (1, 2), (1, NULL)"#,
    );
    let options = r#"(table = "a \"b")"#;
    let mut store = file.begin(FEW, options);
    assert_eq!(size(&mut *store, &["_", "_"]), Ok(1));
    assert_eq!(codes(&store.take_warnings()), [Code::TableScanned, Code::RowsSkipped]);
    assert_eq!(size(&mut *store, &["1", "_"]), Ok(1));
    assert_eq!(size(&mut *store, &["' OR 1 --", "_"]), Ok(0));
    file.run(&recommended_index(&mut *store).unwrap());

    let mut store = file.begin(FEW, options);
    assert_eq!(size(&mut *store, &["1", "_"]), Ok(1));
    assert_eq!(recommended_index(&mut *store), None);
}

#[test]
fn what_cannot_be_read_is_an_error() {
    let file =
        File::new("CREATE TABLE pays (a, b); INSERT INTO pays VALUES (CAST(x'ff' AS TEXT), 1)");
    let registry = &mut Registry::default();
    let unknown = file.open(registry, "pyas", "").err().unwrap();
    assert_eq!(
        (unknown.kind(), hint(&unknown)),
        (Code::TableUnknown, "did you mean `pays`?".into())
    );
    let column = file.open(registry, "pays", "(columns = [a, c])").err().unwrap();
    assert_eq!(column.kind(), Code::ColumnUnknown);
    assert_eq!(file.open(registry, "", "").err().unwrap().kind(), Code::OptionInvalid);

    let absent = file.folder.path().join("absent.sqlite");
    let error = registry.open("r", absent.to_str().unwrap(), "").err().unwrap();
    assert_eq!((error.kind(), absent.exists()), (Code::FileUnreadable, false));

    let mut store = file.open(registry, "pays", "").unwrap();
    store.begin().unwrap();
    assert_eq!(size(&mut *store, &["_", "1"]).unwrap_err().kind(), Code::RowInvalid);
    store.end();
    file.run("ALTER TABLE pays DROP COLUMN a");
    assert_eq!(store.begin().unwrap_err().kind(), Code::DatabaseFailed);
}

#[test]
#[cfg(unix)]
fn each_run_reads_the_file_that_the_name_stands_for_then() {
    use std::fs;
    use std::os::unix::fs::symlink;
    let folder = TempDir::new().unwrap();
    let path = |name: &str| folder.path().join(name);
    let make = |name: &str, columns: &str, rows: &str| {
        let sql = format!("CREATE TABLE t {columns}; INSERT INTO t VALUES {rows}");
        Connection::open(path(name)).unwrap().execute_batch(&sql).unwrap();
    };
    make("first", "(a)", "(1)");
    symlink("first", path("link")).unwrap();
    let registry = &mut Registry::default();
    let mut attach = || registry.open("t", path("link").to_str().unwrap(), "").unwrap();
    let mut early = attach();
    let mut check_size = |expected| {
        for store in [&mut attach(), &mut early] {
            store.begin().unwrap();
            assert_eq!(size(&mut **store, &["_"]), Ok(expected));
            store.end();
        }
    };
    check_size(1);
    // SQLite's own counter of changes is the same in both files.
    make("copied", "(a)", "(1), (2)");
    fs::copy(path("copied"), path("first")).unwrap();
    let file = fs::File::options().write(true).open(path("first")).unwrap();
    file.set_modified(std::time::UNIX_EPOCH).unwrap();
    check_size(2);
    make("renamed", "(a PRIMARY KEY) WITHOUT ROWID", "(1), (2), (3)");
    fs::rename(path("renamed"), path("first")).unwrap();
    check_size(3);
    make("linked", "(a)", "(1), (2), (3), (4)");
    fs::remove_file(path("link")).unwrap();
    symlink("linked", path("link")).unwrap();
    check_size(4);
    fs::remove_file(path("linked")).unwrap();
    assert_eq!(early.begin().unwrap_err().kind(), Code::FileUnreadable);
}

/// A database without the owner's right to write is read as another user's would be.
#[cfg(unix)]
mod without_side_files {
    use std::fs;
    use std::os::unix::fs::PermissionsExt;
    use std::path::Path;

    use super::*;

    fn set_mode(path: &Path, mode: u32) {
        fs::set_permissions(path, PermissionsExt::from_mode(mode)).unwrap();
    }

    fn connect(path: &Path, sql: &str) -> Connection {
        set_mode(path, 0o644);
        let connection = Connection::open(path).unwrap();
        connection.execute_batch(sql).unwrap();
        set_mode(path, 0o444);
        connection
    }

    /// A database with one row in the file and one in the log, and a copy of some of its files.
    fn copy(suffixes: &[&str]) -> (TempDir, String) {
        let file = File::new(
            "CREATE TABLE t (a); INSERT INTO t VALUES (1); PRAGMA wal_checkpoint(TRUNCATE);
            INSERT INTO t VALUES (2)",
        );
        let folder = TempDir::new().unwrap();
        let path = folder.path().join("50% é?#.db").to_str().unwrap().to_owned();
        for suffix in suffixes {
            fs::copy(file.folder.path().join(format!("data{suffix}")), path.clone() + suffix)
                .unwrap();
        }
        set_mode(path.as_ref(), 0o444);
        (folder, path)
    }

    #[test]
    fn all_commits_are_read_and_no_file_is_made_or_changed() {
        for (suffixes, rows) in [(&[""][..], 1), (&["", "-wal"], 2)] {
            let (folder, path) = copy(suffixes);
            let contents = || {
                let files = fs::read_dir(folder.path()).unwrap().map(|file| file.unwrap().path());
                std::collections::BTreeSet::from_iter(files.map(|file| fs::read(file).unwrap()))
            };
            let before = contents();
            let mut store = Registry::default().open("t", &path, "").unwrap();
            store.begin().unwrap();
            assert_eq!(size(&mut *store, &["_"]), Ok(rows));
            drop(store);
            assert!(contents() == before);
        }
    }

    #[test]
    fn a_write_to_the_file_fails_the_run_and_the_next_run_sees_every_commit() {
        for (suffixes, rows) in [(&[""][..], 1), (&["", "-wal"], 2)] {
            let (_folder, path) = copy(suffixes);
            let mut store = Registry::default().open("t", &path, "").unwrap();
            store.begin().unwrap();
            drop(connect(path.as_ref(), "INSERT INTO t VALUES (3)"));
            assert_eq!(size(&mut *store, &["_"]).unwrap_err().kind(), Code::DatabaseFailed);
            store.begin().unwrap();
            assert_eq!(size(&mut *store, &["1"]), Ok(1));

            // A commit that stays in the log leaves this run its snapshot.
            let _writer = connect(path.as_ref(), "INSERT INTO t VALUES (4)");
            assert_eq!(size(&mut *store, &["_"]), Ok(rows + 1));
            store.begin().unwrap();
            assert_eq!(size(&mut *store, &["_"]), Ok(rows + 2));
        }
    }
}
