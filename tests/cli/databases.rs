//! Attached SQL tables and probe tables, from the command line.

use std::process::{Command, Stdio};

use serde_json::json;

use crate::harness::{Folder, Run, repository};

const RULES: &str = "
    tainted(X) :- flagged(X).
    tainted(Y) :- tainted(X), pays(X, Y).
";

/// Payments in a binary tree from account 1 and in chains of three from 10,000 on, with one repeated
/// row and one NULL. SQLite and PostgreSQL both run this.
const TABLES: &str = "
    CREATE TABLE payments (id int, payer int, payee int);
    WITH RECURSIVE s(n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM s WHERE n < 1000)
    INSERT INTO payments SELECT n, n / 2, n FROM s UNION ALL
        SELECT n, 10000 + n, 10001 + n FROM s WHERE n % 4 > 0;
    INSERT INTO payments VALUES (0, 1, 2), (0, 1, NULL);
    CREATE INDEX by_payer ON payments (payer);
    CREATE INDEX by_payee ON payments (payee);
    CREATE TABLE flagged (account text PRIMARY KEY);
    INSERT INTO flagged VALUES ('3'), ('ann');
";

fn program(location: &str) -> String {
    format!(
        "@relation pays(payer, payee).
        @attach pays \"{location}\" (table = payments).
        @attach flagged \"{location}\".{RULES}"
    )
}

/// Checks the answers about [`TABLES`], and gives what was said on standard error.
fn check_answers(folder: &Folder, file: &str) -> String {
    let count = folder.mdl(&["eval", file, "tainted", "--count"]);
    assert_eq!((count.code, count.out.trim()), (0, "489"), "{count:?}");

    let run = folder.mdl(&["test", file, "tainted(13)", "--json"]);
    let mut facts = run.json()["witness"]["facts"].as_array().unwrap().clone();
    facts.sort_by_key(ToString::to_string);
    assert_eq!(json!(facts), json!([["flagged", "3"], ["pays", "3", "6"], ["pays", "6", "13"]]));
    assert_eq!((run.code, &run.json()["size"]), (1, &json!(1751)));

    for query in ["tainted(013)", "pays(X, Y), [pays{12}](Y, Z)"] {
        let run = folder.mdl(&["test", file, query, "--json", "--seed", "1"]);
        assert_eq!(run.code, 0, "{run:?}");
        assert!(run.json()["round_trips"].as_u64().unwrap() < 100, "{run:?}");
    }
    count.err
}

#[test]
fn a_sqlite_file_is_read_and_left_as_it_was() {
    let folder = Folder::with(&program("shop.db"));
    let path = folder.path().join("shop.db");
    rusqlite::Connection::open(&path).unwrap().execute_batch(TABLES).unwrap();
    let before = std::fs::read(&path).unwrap();
    let warnings = check_answers(&folder, "main.mdl");
    assert!(warnings.contains("skipped 1 row of `payments`"), "{warnings}");
    assert!(warnings.contains("W502") && !warnings.contains("W501"), "{warnings}");
    assert!(std::fs::read(&path).unwrap() == before);

    assert_eq!(folder.mdl(&["index", "main.mdl", "-o", "shop.mdlx"]).code, 0);
    folder.write("copy.mdl", format!("@attach \"shop.mdlx\".{RULES}"));
    check_answers(&folder, "copy.mdl");
    assert!(folder.mdl(&["--sandbox", "eval", "main.mdl"]).err.contains("E307"));
}

/// SQLite's last connection to close removes the log, unless another process still has its lock.
#[test]
#[ignore = "needs the sqlite3 shell"]
fn nothing_that_names_an_attached_file_drops_its_lock() {
    let folder = Folder::new();
    let path = folder.path().join("data");
    let run = |sql| rusqlite::Connection::open(&path).unwrap().execute_batch(sql).unwrap();
    run("PRAGMA journal_mode = WAL; CREATE TABLE e (a); CREATE TABLE f (a)");
    std::fs::hard_link(&path, folder.path().join("alias")).unwrap();
    let path = path.display();
    let at = |name: &str| folder.path().join(name).display().to_string();

    let mut session = mdl::Session::new();
    session.add(&format!("@attach e \"{path}\". @attach f \"{path}\".")).unwrap();
    mdl::Session::new().add(&format!("@attach e \"{path}\".")).unwrap();
    for name in ["data", "alias", "data-shm", "data*"] {
        for statement in ["@load r", "@import", "@attach"] {
            session.add(&format!("{statement} \"{}\".", at(name))).unwrap_err();
        }
        session.load(at(name)).unwrap_err();
    }

    let writer = folder.shell("sqlite3 data 'INSERT INTO e VALUES (1)' && ls data-wal");
    assert_eq!(writer.code, 0, "{writer:?}");
    let query = session.query("e(1)").unwrap();
    let report = session.test(&query, &mdl::TestOptions::default()).unwrap();
    assert_eq!(report.outcome(), mdl::Outcome::Match);
}

#[test]
#[ignore = "needs root, to act as other users, and the sqlite3 shell"]
fn a_reader_needs_no_right_to_write_and_does_not_lock_the_owner_out() {
    let folder = Folder::with("@attach e \"s.db\".");
    let run = folder.shell(
        "set -e; cp $(command -v mdl) .; chmod 777 .; chmod a+r main.mdl
        as() { user=$1; shift; setpriv --reuid $user --regid $user --clear-groups \"$@\"; }
        as 60001 sqlite3 s.db 'PRAGMA journal_mode = WAL; CREATE TABLE e (a)'
        for mode in 777 755; do
            as 60001 sqlite3 s.db 'INSERT INTO e VALUES (random())'
            chmod $mode .; as 60002 ./mdl eval main.mdl 'e(X)' --count
        done
        as 60001 ./mdl eval main.mdl 'e(X)' --count; ls",
    );
    let said: Vec<&str> = run.out.lines().collect();
    assert_eq!(said, ["wal", "1", "2", "2", "main.mdl", "mdl", "s.db"], "{run:?}");
}

#[test]
fn an_index_notices_a_commit_that_is_only_in_the_log() {
    let folder = Folder::with("@attach e \"s.db\".");
    folder.write("use.mdl", "@attach \"s.mdlx\".");
    let open = || rusqlite::Connection::open(folder.path().join("s.db")).unwrap();
    let build = || assert_eq!(folder.mdl(&["index", "main.mdl", "-o", "s.mdlx"]).code, 0);
    let warnings = || folder.mdl(&["eval", "use.mdl", "e(X)"]).err;
    open().execute_batch("PRAGMA journal_mode = WAL; CREATE TABLE e (a)").unwrap();
    build();
    let writer = open();
    writer.execute_batch("SELECT * FROM e").unwrap();
    // The log is empty at the first build, and not at the second.
    for _ in 0..2 {
        assert_eq!(warnings(), "");
        writer.execute_batch("INSERT INTO e VALUES (1)").unwrap();
        assert!(warnings().contains("W401") && warnings().contains("`s.db` has changed"));
        build();
    }
}

/// Each of these fails before it would connect.
#[test]
fn no_message_shows_a_password() {
    let programs = [
        r#"@attach r "postgresql://ann:hunter2@127.0.0.1:x/shop"."#,
        r#"@attach r "postgresql://ann:hunter2/shop"."#,
        r#"@attach r "postgresql://127.0.0.1?password=hunter2&ssl=1"."#,
        r#"@attach r "postgresql://ann:hunter2@127.0.0.1/shop" (tabel = t)."#,
        r#"@attach r "postgresql://ann:hunter2@127.0.0.1/shop"#,
        r#"@attach r "postgresql://127.0.0.1/shop" (password = "hunter2")."#,
        r#"@attach r "host=127.0.0.1 password=hunter2"."#,
        r#"@load r "postgresql://ann:hunter2@127.0.0.1/shop"."#,
        r#"@import "postgresql://ann:hunter2@127.0.0.1/shop"."#,
    ];
    let url = "postgresql://ann:hunter2@127.0.0.1:x/shop";
    let commands =
        [&["index", "main.mdl", "-o", url][..], &["index", "main.mdl", url], &["eval", url]];
    let runs = programs.map(|program| Folder::with(program).mdl(&["eval", "main.mdl", "r"]));
    for run in runs.into_iter().chain(commands.map(|words| Folder::with("r(a).").mdl(words))) {
        assert!(run.code == 2 && !format!("{run:?}").contains("hunter2"), "{run:?}");
    }
}

/// A coordinator with two shards, of one test's own.
struct Servers {
    folder: String,
    url: String,
}

impl Servers {
    fn start() -> Self {
        let folder = format!("/tmp/mdl-test-{:x}", rand::random::<u64>());
        let url = Self::script(&["start", &folder, "2"]);
        Self { folder, url }
    }

    fn script(arguments: &[&str]) -> String {
        succeed(Command::new(repository().join("scripts/postgres")).args(arguments))
    }

    fn sql(&self, sql: &str) -> String {
        succeed(Command::new("psql").args(["-XAtq", &self.url, "-c", sql]))
    }
}

impl Drop for Servers {
    fn drop(&mut self) {
        Self::script(&["stop", &self.folder]);
    }
}

fn succeed(command: &mut Command) -> String {
    let run = Run::of(command);
    assert_eq!(run.code, 0, "{run:?}");
    run.out.trim().to_owned()
}

#[test]
#[ignore = "needs PostgreSQL"]
fn tables_and_probe_tables_give_the_same_answers() {
    let servers = Servers::start();
    let url = &servers.url;
    servers.sql(TABLES);
    let folder = Folder::with(&program(url));
    assert!(check_answers(&folder, "main.mdl").contains("W502"));

    folder.write("probes.mdl", format!("@attach \"{url}\".{RULES}"));
    for shards in [&[][..], &["--shards", "shard1,shard2"]] {
        let built = succeed(folder.command(&["index", "main.mdl", "-o", url]).args(shards));
        assert!(built.contains("1,751 copies in 2 relations"), "{built}");
        assert_eq!(check_answers(&folder, "probes.mdl"), "");
    }

    // The same server, from variables and the password file alone.
    let [_, user, password, host, port, database] =
        url.split([':', '/', '@']).filter(|part| !part.is_empty()).collect::<Vec<_>>()[..]
    else {
        panic!("{url}")
    };
    folder.write("bare.mdl", "@attach \"postgresql://\".");
    let run = folder.shell(&format!(
        "umask 077; echo '{host}:{port}:*:{user}:{password}' > .pgpass
        env -i HOME=. PGHOST={host} PGPORT={port} PGUSER={user} PGDATABASE={database} \
            $(command -v mdl) eval bare.mdl 'flagged(X)' --count"
    ));
    assert_eq!(run.out.trim(), "2", "{run:?}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn variables_mean_what_they_do_to_psql() {
    let servers = Servers::start();
    servers.sql(
        "CREATE VIEW tls AS SELECT version FROM pg_stat_ssl WHERE pid = pg_backend_pid();
        CREATE TABLE noon AS SELECT '2020-01-02 12:00Z'::timestamptz AS a",
    );
    let folder = Folder::with(&format!("@attach tls \"{0}\". @attach noon \"{0}\".", servers.url));
    let agree = |variables: &[(&str, &str)], table: &str, is_refused: bool| {
        let set = || variables.iter().copied();
        let select = format!("TABLE {table}");
        let psql =
            Run::of(Command::new("psql").args(["-XAt", &servers.url, "-c", &select]).envs(set()));
        let query = format!("{table}(\"{}\")", psql.out.trim());
        let run = Run::of(folder.command(&["test", "main.mdl", &query]).envs(set()));
        let codes = if is_refused { (2, 2) } else { (0, 1) };
        assert_eq!((psql.code, run.code), codes, "{variables:?}: {psql:?} {run:?}");
    };
    let reconfigure = |setting: &str| {
        servers.sql(&format!("ALTER SYSTEM SET {setting}"));
        Servers::script(&["crash", &servers.folder, "main"]);
    };
    agree(&[("PGTZ", "Asia/Tokyo"), ("PGDATESTYLE", "SQL, DMY")], "noon", false);
    agree(&[("PGSSLMAXPROTOCOLVERSION", "TLSv1.2")], "tls", false);
    agree(&[("PGGSSENCMODE", "require")], "noon", true);
    let required = ("PGREQUIRESSL", "1");
    reconfigure("ssl_max_protocol_version = 'TLSv1.2'");
    agree(&[required], "tls", false);
    agree(&[required, ("PGSSLMINPROTOCOLVERSION", "TLSv1.3")], "noon", true);
    reconfigure("ssl = off");
    agree(&[], "noon", false);
    agree(&[required], "noon", true);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_shard_that_stops_in_mid_run_gives_an_error_and_no_verdict() {
    let servers = Servers::start();
    // Each step along this chain is a round trip.
    let chain: String = (0..50_000).map(|n| format!("next({n}, {}).\n", n + 1)).collect();
    let folder = Folder::with(&chain);
    let shards = "--shards=shard1,shard2";
    succeed(&mut folder.command(&["index", "main.mdl", "-o", &servers.url, shards]));
    folder.write("probes.mdl", format!("@attach \"{}?application_name=run\".", servers.url));

    let query = "[next+](0, 50000)";
    let mut command = folder.command(&["test", "probes.mdl", query, "--min-probes=9000000"]);
    let mut run = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let probing = "SELECT 1 FROM pg_stat_activity WHERE application_name = 'run' AND query ~ 'key'";
    while servers.sql(probing).is_empty() {
        assert_eq!(run.try_wait().unwrap(), None);
    }
    Servers::script(&["stop", &servers.folder, "shard1"]);
    let output = run.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stdout[..]), (Some(2), &b""[..]));
    assert!(String::from_utf8_lossy(&output.stderr).contains("E501"), "{output:?}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn probe_tables_of_format_1_are_still_read() {
    let servers = Servers::start();
    servers.sql(include_str!("../fixtures/probe-tables-1.sql"));
    let folder = Folder::with(&format!("@attach \"{}\" (schema = old).", servers.url));
    for (query, answers, size) in [
        ("flag", 1, 2),
        ("edge(hub, X)", 300, 304),
        ("edge(X, \"Zoë K\")", 1, 304),
        ("edge(\"\", a)", 1, 304),
        ("wide(a, _, c, X, _)", 1, 1),
        ("heavy(X)", 1, 5_000_000_000_u64),
    ] {
        assert_eq!(
            folder.mdl(&["eval", "main.mdl", query, "--json"]).json()["count"],
            answers,
            "{query}"
        );
        let test = folder.mdl(&["test", "main.mdl", query, "--strategy", "plan", "--json"]).json();
        assert_eq!((&test["outcome"], &test["size"]), (&json!("match"), &json!(size)), "{query}");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_build_has_the_pages_that_format_1_had() {
    let servers = Servers::start();
    servers.sql(include_str!("../fixtures/probe-tables-1.sql"));
    let folder = Folder::with(&format!("@attach \"{}\" (schema = old).", servers.url));
    succeed(&mut folder.command(&["index", "main.mdl", "-o", &servers.url, "--memory", "32M"]));
    let [old, new] = ["old", "mdl"].map(|schema| {
        let build = servers.sql(&format!("SELECT build FROM {schema}.mdl_builds"));
        // The order of a pattern's facts is free, and so is which of its pages has which.
        let pages = servers.sql(&format!(
            r"SELECT encode(key, 'hex'), is_hub, cardinality(cells), CASE WHEN is_hub THEN body END
            FROM {schema}.mdl_pages_{build}, string_to_array(encode(body, 'escape'), '\377') cells
            ORDER BY key;
            SELECT substr(key, 1, length(key) - 7), cell
            FROM {schema}.mdl_pages_{build}, string_to_table(encode(body, 'escape'), '\377') cell
            ORDER BY 1, 2"
        ));
        (servers.sql(&format!("SELECT format, relations, arities FROM {schema}.mdl_builds")), pages)
    });
    assert!(old.1.lines().count() > 1000);
    assert_eq!(old, new);
}

#[test]
fn a_build_in_a_server_names_a_missing_scratch_folder() {
    let folder = Folder::with("r(a).");
    // This fails before it would connect.
    let mut command = folder.command(&["index", "main.mdl", "-o", "postgresql://127.0.0.1:x/d"]);
    let run = Run::of(command.env("TMPDIR", "absent"));
    assert!(run.code == 2 && run.err.contains("cannot sort in `absent`"), "{run:?}");
}
