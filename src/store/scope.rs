//! Which relations a run sees.

use std::collections::BTreeSet;

use super::{Store, TableId};
use crate::text::Text;

/// The relations that a run sees: those that count toward its size, and that `true` ranges over.
#[derive(Clone, Debug)]
pub enum Scope {
    All,
    Only(BTreeSet<Text>),
}

impl Scope {
    /// The tables of a store that are in it, in their order there.
    pub fn tables(&self, store: &dyn Store) -> Vec<TableId> {
        let mut tables: Vec<TableId> = match self {
            Scope::All => (0..store.tables().len() as u32).map(TableId).collect(),
            Scope::Only(names) => store.tables_named(names),
        };
        tables.sort_unstable();
        tables
    }
}
