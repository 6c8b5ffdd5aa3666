use std::path::Path;

use super::{Cluster, SHARDS, Scratch, chain};
use crate::diagnostic::Code;
use crate::interrupt::Interrupt;
use crate::sources::postgres::query::{Query, firsts};
use crate::sources::postgres::{Connection, Settings};
use crate::sources::sql::FEW;
use crate::sources::testing::size;

#[test]
#[ignore = "needs PostgreSQL"]
fn a_dead_shard_is_an_error_and_never_an_empty_answer() {
    let cluster = Cluster::start(2);
    let scratch = Scratch::on(cluster.url.clone());
    scratch.index(&SHARDS, &chain(100)).unwrap();
    let mut store = scratch.begin(FEW, "", "");
    assert_eq!(size(&mut *store, &["_", "_"]), Ok(100));
    cluster.stop("shard2");
    let mut answers = Vec::new();
    for n in 0..40 {
        answers.push(size(&mut *store, &[&n.to_string(), "_"]).map_err(|error| error.kind()));
        store.begin().unwrap();
    }
    // Keys on the live shard are still answered.
    answers.sort_by_key(Result::is_ok);
    answers.dedup();
    assert_eq!(answers, [Err(Code::DatabaseFailed), Ok(1)]);
    store.end();

    assert!(scratch.index(&SHARDS, &chain(5)).is_err());
    assert_eq!(scratch.index(&SHARDS[..1], &chain(7)).unwrap().unwrap().kind(), Code::BuildLeft);
    store.begin().unwrap();
    assert_eq!(size(&mut *store, &["_", "_"]), Ok(7));
    cluster.stop("main");
    assert_eq!(size(&mut *store, &["1", "_"]).unwrap_err().kind(), Code::DatabaseFailed);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_lost_connection_fails_its_run_and_the_next_run_reconnects() {
    let mut scratch = Scratch::new();
    scratch.run("CREATE TABLE t AS SELECT 1 AS a");
    scratch.url += &format!("?application_name={}", scratch.schema);
    let disconnect = format!(
        "SELECT pg_terminate_backend(pid, 5000)::text FROM pg_stat_activity
        WHERE application_name = '{}'",
        scratch.schema
    );
    let mut store = scratch.begin(FEW, "t", "");
    assert_eq!(size(&mut *store, &["2"]), Ok(0));
    scratch.run(&disconnect);
    for _ in 0..2 {
        assert_eq!(size(&mut *store, &["1"]).unwrap_err().kind(), Code::DatabaseFailed);
    }
    for _ in 0..2 {
        store.begin().unwrap();
        assert_eq!(size(&mut *store, &["1"]), Ok(1));
        store.end();
        scratch.run(&disconnect);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_timeout_at_either_end_is_an_error() {
    let mut scratch = Scratch::new();
    scratch.run("CREATE VIEW slow AS SELECT 1 AS a FROM pg_sleep(60)");
    let error = size(&mut *scratch.begin(FEW, "slow", "timeout = 1"), &["1"]).unwrap_err();
    assert!(error.to_string().ends_with("gave no answer in 1 second"), "{error}");
    scratch.url += "?options=-c%20statement_timeout%3D1000";
    let error = size(&mut *scratch.begin(FEW, "slow", ""), &["1"]).unwrap_err();
    assert!(error.to_string().contains("statement timeout"), "{error}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn tls_verifies_as_much_as_sslmode_asks() {
    let cluster = Cluster::start(0);
    let is_encrypted = |parameters: &str| {
        let url = format!("{}?{parameters}", cluster.url);
        let mut connection = Connection::open(
            &Settings::resolve(&url, &cluster.folder, &|_| None)?,
            &Default::default(),
        )?;
        let rows =
            connection.run(Query::new("SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()"));
        Ok(firsts::<bool>(&rows?)?[0])
    };
    // The server's own certificate is not its issuer's.
    let (issuer, other) = ("sslrootcert=root.crt", "sslrootcert=main/server.crt");
    let misnamed = "hostaddr=127.0.0.1&host=other.invalid";
    let refused = Err(Code::DatabaseFailed);
    let cases = [
        ("sslmode=disable".to_owned(), Ok(false)),
        (String::new(), Ok(true)),
        ("sslmode=require&channel_binding=require".to_owned(), Ok(true)),
        (format!("sslmode=verify-full&{issuer}"), Ok(true)),
        (format!("sslmode=verify-ca&{issuer}&{misnamed}"), Ok(true)),
        (format!("sslmode=verify-full&{issuer}&{misnamed}"), refused),
        (format!("sslmode=verify-ca&{other}"), refused),
        (format!("sslmode=require&{other}"), refused),
        ("sslrootcert=system".to_owned(), refused),
        ("sslmode=verify-ca&sslrootcert=absent".to_owned(), Err(Code::FileUnreadable)),
    ];
    for (parameters, expected) in cases {
        let outcome: crate::diagnostic::Result<bool> = is_encrypted(&parameters);
        assert_eq!(outcome.map_err(|error| error.kind()), expected, "{parameters}");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_wrong_password_is_not_repeated() {
    let url = Scratch::new().url + "?password=hunter2";
    let error = Connection::open(&Settings::new(&url, Path::new("")).unwrap(), &Default::default())
        .err()
        .unwrap();
    let shown = format!("{error:?}");
    assert!(shown.contains("authentication failed") && !shown.contains("hunter2"), "{shown}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn an_interrupt_ends_a_long_statement() {
    let (url, interrupt) = (Scratch::new().url, Interrupt::default());
    let settings = Settings::new(&url, Path::new("")).unwrap();
    let mut connection = Connection::open(&settings, &interrupt).unwrap();
    interrupt.raise();
    let error = connection.run(Query::new("SELECT pg_sleep(60)")).unwrap_err();
    assert_eq!(error.kind(), Code::Interrupted);
}
