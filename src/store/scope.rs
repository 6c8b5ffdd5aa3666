//! Which relations a run sees.

use std::collections::BTreeSet;

use super::Table;
use crate::text::Text;

/// The relations that a run sees: those that count toward its size, and that `true` ranges over.
#[derive(Clone, Debug)]
pub enum Scope {
    All,
    Only(BTreeSet<Text>),
}

impl Scope {
    pub fn contains(&self, table: &Table) -> bool {
        match self {
            Scope::All => true,
            Scope::Only(names) => names.contains(&table.name),
        }
    }
}
