//! The places where a table's rows can be: a part, a page in it, and a line on that page.
//!
//! Each row that a snapshot sees has exactly one place. So of places tried uniformly, those that
//! hold a visible match give uniform matches, whatever is dead, empty or unevenly packed.

use tokio_postgres::Row;

use super::catalog::PARTS;
use super::query::{Query, cell};
use crate::diagnostic::Result;
use crate::store::Dice;

/// The bytes of a page's header, and the fewest that a row takes with its line pointer. They give
/// the server's own bound on a page's lines, `MaxHeapTuplesPerPage`.
const PAGE_HEADER: u64 = 24;
const SMALLEST_ROW: u64 = 28;

pub struct Slots {
    /// The object id and the pages of each part.
    parts: Vec<(i64, u64)>,
    lines: u64,
    /// The snapshot, where it alone decides which rows are seen. A policy may depend on more, and
    /// on a standby the text leaves out the running transactions.
    pub snapshot: Option<String>,
}

/// A row's `tableoid` and `ctid`, as text.
pub struct Slot {
    pub part: String,
    pub place: String,
}

impl Slots {
    /// Must run under the snapshot. Files shrink only by pages that no snapshot needs, so their
    /// sizes then cover every visible row. With Citus a table may stand for rows elsewhere.
    pub fn query(table: &str) -> Query {
        let sql = format!(
            "{PARTS} SELECT parts.oid::int8, coalesce(pg_relation_size(parts.oid), 0),
                current_setting('block_size')::int8,
                (relkind = 'p' OR coalesce(amname = 'heap', false))
                    AND has_table_privilege($1, 'SELECT')
                    AND NOT EXISTS (SELECT FROM pg_extension WHERE extname = 'citus'),
                relrowsecurity OR pg_is_in_recovery(), txid_current_snapshot()::text
            FROM parts LEFT JOIN pg_am ON pg_am.oid = relam ORDER BY 1"
        );
        Query::new(sql).with(table.to_owned())
    }

    /// `None` if some rows have no place here, or the user may not read places.
    pub fn new(rows: &[Row]) -> Result<Option<Self>> {
        let mut slots = Slots { parts: Vec::new(), lines: 0, snapshot: None };
        let mut is_partial = false;
        for row in rows {
            if !cell::<bool>(row, 3)? {
                return Ok(None);
            }
            let (bytes, page) = (cell::<i64>(row, 1)? as u64, cell::<i64>(row, 2)?.max(1) as u64);
            slots.parts.push((cell(row, 0)?, bytes.div_ceil(page)));
            slots.lines = page.saturating_sub(PAGE_HEADER) / SMALLEST_ROW;
            is_partial |= cell::<bool>(row, 4)?;
            slots.snapshot = Some(cell(row, 5)?).filter(|_| !is_partial);
        }
        Ok(Some(slots))
    }

    pub fn count(&self) -> u128 {
        self.parts.iter().map(|&(_, pages)| u128::from(pages * self.lines)).sum()
    }

    pub fn draw(&self, dice: &mut Dice) -> Option<Slot> {
        let (part, pages) = self.parts[dice.weighted(self.parts.iter().map(|part| part.1))?];
        let place = format!("({},{})", dice.below(pages), 1 + dice.below(self.lines));
        Some(Slot { part: part.to_string(), place })
    }
}
