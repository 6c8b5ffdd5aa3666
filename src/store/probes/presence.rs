//! Whether a constant is in the stores that have no dictionary, where that takes no scan.
//!
//! These lookups are no part of a run's work, and so are not counted.

use smallvec::smallvec;

use super::Probes;
use super::part::{Part, View};
use crate::diagnostic::Result;
use crate::store::{Copies, Pattern, Slots, Source};

/// A column of a table in a store that has no dictionary.
#[derive(Clone, Copy)]
pub struct SqlColumn(Part, usize);

impl Probes<'_> {
    /// Those of the run's that `is_wanted` picks, by their relation and their number.
    pub fn sql_columns(&self, is_wanted: impl Fn(&str, usize) -> bool) -> Vec<SqlColumn> {
        let column = |&part: &Part| {
            let (store, View::Column(column)) = (&self.stores[part.store], part.view) else {
                return None;
            };
            (!store.knows_constants()
                && is_wanted(&store.tables()[part.table.index()].name, column))
            .then_some(SqlColumn(part, column))
        };
        self.catalogue.parts[Source::CONSULTED_TRUE.0].iter().filter_map(column).collect()
    }

    pub fn is_indexed(&mut self, SqlColumn(part, column): SqlColumn) -> Result<bool> {
        self.stores[part.store].is_indexed(part.table, column)
    }

    /// The position of the first of some texts that a column has. They are sent together.
    pub fn first_in(
        &mut self,
        SqlColumn(part, column): SqlColumn,
        texts: &[&str],
    ) -> Result<Option<usize>> {
        let (store, mut patterns, mut positions) = (&mut self.stores[part.store], vec![], vec![]);
        for (position, text) in texts.iter().enumerate() {
            if let Some(value) = store.value(text)? {
                let mut slots: Slots = smallvec![None; part.arity];
                slots[column] = Some(value);
                patterns.push(Pattern { table: part.table, slots });
                positions.push(position);
            }
        }
        store.prefetch(&patterns)?;
        for (pattern, position) in patterns.iter().zip(positions) {
            if store.size(pattern)? > Copies::ZERO {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }
}

impl SqlColumn {
    /// The copies in its table.
    pub fn size(self) -> Copies {
        self.0.total
    }
}
