//! Tests through PgBouncer, which gives each transaction another session.

use super::{Cluster, SHARDS, Scratch, chain};
use crate::sources::postgres::query::Query;
use crate::sources::sql::FEW;
use crate::sources::testing::check;

/// A connection to the server itself, and the same schema through a pool that has three sessions.
fn direct_and_pooled(cluster: &Cluster) -> (Scratch, Scratch) {
    let (direct, mut pooled) = (Scratch::on(cluster.url.clone()), Scratch::on(cluster.url.clone()));
    (pooled.url, pooled.schema) =
        (Cluster::script("pool", &cluster.folder, &[]), direct.schema.clone());
    let mut clients = [(); 3].map(|()| super::connect(&pooled.url));
    for statement in ["BEGIN", "COMMIT"] {
        clients.iter_mut().for_each(|client| drop(client.run(Query::new(statement)).unwrap()));
    }
    (direct, pooled)
}

#[test]
#[ignore = "needs PostgreSQL and PgBouncer"]
fn builds_and_runs_work_and_leave_nothing_in_the_sessions() {
    let cluster = Cluster::start(2);
    let (mut direct, pooled) = direct_and_pooled(&cluster);
    for (shards, rows) in [(&[][..], chain(700)), (&SHARDS, chain(600))] {
        assert_eq!(pooled.index(shards, &rows), Ok(None));
        check(&mut *pooled.begin(FEW, "", ""), &["_", "_"], &rows);
    }
    direct.run("CREATE TABLE t AS SELECT n AS a, n + 1 AS b FROM generate_series(0, 499) n");
    check(&mut *pooled.begin(FEW, "t", ""), &["_", "_"], &chain(500));

    let unfinished = pooled.builder(&[]).unwrap();
    for scratch in [&direct, &pooled] {
        assert!(scratch.builder(&[]).err().unwrap().to_string().starts_with("another"));
    }
    drop(unfinished);
    cluster.stop("shard2");
    assert!(pooled.index(&SHARDS, &chain(5)).is_err());

    let left =
        "SELECT name FROM pg_settings WHERE source = 'session' AND name <> 'application_name'
        UNION ALL SELECT name FROM pg_prepared_statements
        UNION ALL SELECT relname::text FROM pg_class WHERE relpersistence = 't'
        UNION ALL SELECT locktype FROM pg_locks WHERE locktype = 'advisory'";
    let mut client = super::connect(&pooled.url);
    for _ in 0..6 {
        let rows = client.run(Query::new(left)).unwrap();
        assert_eq!(Vec::from_iter(rows.iter().map(|row| row.get::<_, &str>(0))), [""; 0]);
    }
}
