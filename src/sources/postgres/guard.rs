//! What a snapshot does not cover: tables that are truncated, rewritten or swapped for others.
//!
//! To an earlier snapshot such a table looks empty. `LOCK TABLE` before the snapshot holds that off,
//! but it takes the right to read the whole table, and reaches neither into functions nor to other
//! servers. Any read locks a table too, only after the snapshot. So the run also checks that what it
//! has locked is still what its snapshot knows.

use std::time::{Duration, Instant};

use super::connection::Connection;
use super::query::Query;
use crate::diagnostic::Result;

/// What a second look at a foreign table may take, beyond twice the first. It may be queued behind
/// a `TRUNCATE` that waits for this very run.
const SECOND_LOOK: Duration = Duration::from_secs(5);

/// The table `$1` and all that it reads through views and partitions, as `tree`. Each comes with
/// the role whose rights apply, and says whether it is read as a part of another.
pub const TREE: &str = "
    WITH RECURSIVE me(role) AS (SELECT oid FROM pg_roles WHERE rolname = current_user),
    tree(oid, reader, is_part) AS (
        SELECT $1::regclass::oid, role, false FROM me
        UNION SELECT below.* FROM tree, me, LATERAL (
            SELECT inhrelid, reader, true FROM pg_inherits WHERE inhparent = tree.oid
            UNION ALL SELECT refobjid, CASE WHEN EXISTS (
                SELECT FROM pg_options_to_table(reloptions) WHERE
                    CASE option_name WHEN 'security_invoker' THEN option_value::boolean END
            ) THEN role ELSE relowner END, false
            FROM pg_class v JOIN pg_rewrite r ON ev_class = v.oid AND ev_type = '1'
            JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = r.oid
            WHERE v.oid = tree.oid AND relkind = 'v' AND refclassid = 'pg_class'::regclass
        ) below
    )";

/// Picks this transaction's locks on relations, other than the system's own.
pub const IS_LOCKED: &str =
    "pid = pg_backend_pid() AND locktype = 'relation' AND relation >= 16384";

/// A table, and how a run keeps it from being replaced.
#[derive(Clone)]
pub struct Guard {
    /// Qualified and quoted.
    pub table: String,
    pub can_lock: bool,
    /// Whether a read may reach a table that `LOCK TABLE` has not locked.
    pub has_parts: bool,
}

impl Guard {
    pub fn lock(&self) -> Option<Query> {
        self.can_lock.then(|| Query::new(format!("LOCK TABLE {} IN ACCESS SHARE MODE", self.table)))
    }

    /// Locks all that a plan for the table reads on this server.
    pub fn touch(&self) -> Query {
        Query::new(format!("SELECT FROM {} LIMIT 0", self.table))
    }

    /// The names by which to read each `postgres_fdw` table behind this one: its own, unless that
    /// would take other rights or another user mapping.
    pub fn foreign_parts(&self) -> Query {
        let sql = format!(
            "{TREE} SELECT DISTINCT
                CASE WHEN reader = role AND has_any_column_privilege(tree.oid, 'SELECT')
                    AND has_schema_privilege(relnamespace, 'USAGE')
                THEN tree.oid::regclass::text ELSE $1 END
            FROM me, tree JOIN pg_class USING (oid) JOIN pg_foreign_table ON ftrelid = tree.oid
            JOIN pg_foreign_server s ON s.oid = ftserver
            JOIN pg_foreign_data_wrapper w ON w.oid = srvfdw
            WHERE fdwhandler::regproc::text LIKE '%postgres_fdw_handler'"
        );
        Query::new(sql).with(self.table.clone())
    }
}

/// The condition that a row which the snapshot sees has since been updated or deleted.
///
/// Whoever did that is no older than the snapshot's oldest transaction, which also gives the 32 bits
/// of `xmax` their epoch. The snapshot's list of running transactions would not do, since it leaves
/// out subtransactions, and on a standby all of them.
pub fn is_superseded() -> String {
    let oldest = "txid_snapshot_xmin(txid_current_snapshot())";
    let later = format!("((xmax::text::int8 - {oldest}) & 4294967295)");
    format!(
        "CASE WHEN xmax = '0' THEN false WHEN {later} >= 2147483648 THEN false
            ELSE txid_status({oldest} + {later}) = 'committed' END"
    )
}

/// Gives a row if a table that the transaction has locked is not as its snapshot has it. A catalog
/// read as a table shows the snapshot, while the functions on it show the present.
pub fn replaced() -> Query {
    let is_superseded = is_superseded();
    // To become a partition or a child changes a table's columns, in that they are then inherited.
    Query::new(format!(
        "SELECT FROM pg_lock_status() LEFT JOIN pg_class c ON c.oid = relation
        WHERE {IS_LOCKED} AND CASE
            WHEN pg_index_has_property(relation, 'index_scan') IS NOT NULL THEN false
            WHEN c.oid IS NULL THEN true
            ELSE relfilenode <> coalesce(pg_relation_filenode(c.oid), relfilenode)
                OR (pg_identify_object_as_address('pg_class'::regclass, c.oid, 0)).object_names <> (
                    SELECT ARRAY[nspname::text, relname::text] FROM pg_namespace
                    WHERE oid = relnamespace)
                OR (SELECT bool_or({is_superseded}) FROM pg_attribute
                    WHERE attrelid = c.oid AND attnum > 0)
                OR relkind = 'v'
                    AND (SELECT bool_or({is_superseded}) FROM pg_rewrite WHERE ev_class = c.oid)
                OR relhassubclass
                    AND (SELECT bool_or({is_superseded}) FROM pg_inherits WHERE inhparent = c.oid)
        END LIMIT 1"
    ))
}

/// Whether one of some foreign tables may have been truncated after its server took the snapshot.
///
/// Reading one row of each locks it on its server. One that has a row was not truncated. One that
/// has none is read again under a later snapshot, which the lock now protects.
pub fn was_emptied(
    connection: &mut Connection,
    tables: &[String],
    limit: Option<Duration>,
) -> Result<bool> {
    if tables.is_empty() {
        return Ok(false);
    }
    let reads: Vec<Query> =
        tables.iter().map(|table| Query::new(format!("SELECT FROM {table} LIMIT 1"))).collect();
    let start = Instant::now();
    let answers = reads.iter().zip(connection.send(&reads, limit)?);
    let empty: Vec<&Query> =
        answers.filter(|(_, rows)| rows.is_empty()).map(|(read, _)| read).collect();
    if empty.is_empty() {
        return Ok(false);
    }
    let wait = 2 * start.elapsed() + SECOND_LOOK;
    let read_only = Query::new("BEGIN READ ONLY");
    let again = connection.twin()?.send([&read_only].into_iter().chain(empty), Some(wait));
    connection.round_trips += 1;
    connection.check_interrupt()?;
    Ok(!again.is_ok_and(|answers| answers.iter().all(Vec::is_empty)))
}
