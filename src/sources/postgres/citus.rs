//! Shards that Citus moves during a run.
//!
//! Each worker keeps the snapshot of the run's first query there, but a query goes to where its
//! shard is now. The copy of a moved shard is newer than that snapshot, and so looks empty. No lock
//! that a reader may take holds a move off, so the run checks for one after each batch.

use std::time::Duration;

use rustc_hash::FxHashSet;
use tokio_postgres::Row;

use super::connection::Connection;
use super::guard::{IS_LOCKED, is_superseded};
use super::query::{Query, cell, firsts, only};
use crate::diagnostic::Result;

/// The settings with which a run starts, in order, or none without Citus.
///
/// `LOCK TABLE` must not be passed on, or the workers would take their snapshots before the lock is
/// granted and before the coordinator has its own. The catalog must show the coordinator's own
/// shards, which the run locks too. The rest make the workers write values as the coordinator does,
/// where each would use its own time zone, for one. Citus passes on only `SET LOCAL` with a stated
/// value.
pub const SETTINGS: &str = "
    SELECT name, coalesce(value, current_setting(name)) FROM (VALUES
        (1, 'citus.enable_ddl_propagation', 'off'),
        (1, 'citus.show_shards_for_app_name_prefixes', '*'),
        (2, 'citus.propagate_set_commands', 'local'),
        (3, 'timezone', NULL), (3, 'datestyle', NULL), (3, 'intervalstyle', NULL),
        (3, 'extra_float_digits', NULL), (3, 'bytea_output', NULL), (3, 'lc_monetary', NULL)
    ) settings(place, name, value)
    WHERE EXISTS (SELECT FROM pg_extension WHERE extname = 'citus') ORDER BY place";

/// Where the tables that a run has locked lie, according to its snapshot.
#[derive(Default)]
pub struct Shards {
    ids: FxHashSet<i64>,
    /// The tables that can get a placement without losing one: those with replicated shards, and
    /// those that are not distributed yet. Only a newer snapshot shows that.
    unsettled: Vec<String>,
    /// How many placements those have.
    placements: i64,
    /// The connection that has the newer snapshots.
    lookout: Option<Connection>,
}

impl Shards {
    /// Asks what [`Self::learn`] needs.
    ///
    /// A table that becomes distributed is read rightly unless the workers have their snapshots
    /// already, which takes another table that is. `mdl_builds` is read before any page.
    pub fn query() -> Query {
        Query::new(format!(
            "WITH locked AS (
                SELECT format('%I.%I', nspname, relname) AS name, repmodel,
                    relkind IN ('r', 'p') AND repmodel IS NULL AND relname <> 'mdl_builds'
                        AND nspname <> 'pg_catalog' AND NOT relation_is_a_known_shard(c.oid)
                        AS is_local,
                    c.oid
                FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
                LEFT JOIN pg_dist_partition ON logicalrelid = c.oid
                WHERE c.oid = ANY(ARRAY(SELECT relation FROM pg_lock_status() WHERE {IS_LOCKED}))
            ), placed AS (
                SELECT shardid, repmodel FROM locked JOIN pg_dist_shard ON logicalrelid = locked.oid
                JOIN pg_dist_placement USING (shardid)
            )
            SELECT ARRAY(SELECT shardid FROM placed),
                ARRAY(SELECT name FROM locked
                    WHERE repmodel = 'c' OR is_local AND EXISTS (SELECT FROM placed)),
                (SELECT count(*) FROM placed WHERE repmodel = 'c')"
        ))
    }

    pub fn learn(&mut self, rows: &[Row]) -> Result<()> {
        let row = only(rows)?;
        self.ids = cell::<Vec<i64>>(row, 0)?.into_iter().collect();
        self.unsettled = cell(row, 1)?;
        self.placements = cell(row, 2)?;
        Ok(())
    }

    /// The shards, of any table, that have left their place since the snapshot: by a move or a split.
    pub fn departures() -> Query {
        Query::new(format!("SELECT shardid FROM pg_dist_placement WHERE {}", is_superseded()))
    }

    /// Whether a query that came before the `departures` may have gone to a new placement.
    pub fn have_moved(
        &mut self,
        departures: &[Row],
        connection: &mut Connection,
        limit: Option<Duration>,
    ) -> Result<bool> {
        if firsts(departures)?.iter().any(|shard| self.ids.contains(shard)) {
            return Ok(true);
        } else if self.unsettled.is_empty() {
            return Ok(false);
        }
        let lookout = self.lookout.take().map_or_else(|| connection.twin(), Ok)?;
        let count = Query::new(
            "SELECT count(*) FROM unnest($1::regclass[]) AS logicalrelid
            JOIN pg_dist_shard USING (logicalrelid) JOIN pg_dist_placement USING (shardid)",
        );
        let count = count.with(self.unsettled.clone());
        connection.round_trips += 1;
        let now = self.lookout.insert(lookout).send(&[count], limit)?.concat();
        Ok(cell::<i64>(only(&now)?, 0)? != self.placements)
    }
}
