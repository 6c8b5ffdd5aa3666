//! Which relations a run sees, and what each is to it.

use std::collections::BTreeSet;

use super::{Store, TableId};
use crate::text::Text;

#[derive(Clone, Debug)]
pub struct Scope {
    /// Those that the query uses positively. `true` ranges over them.
    pub used: Selection,
    /// Those that its negations and aggregates read.
    pub consulted: Selection,
    /// Those whose facts may not be deleted.
    pub fixed: BTreeSet<Text>,
}

#[derive(Clone, Debug)]
pub enum Selection {
    All,
    Only(BTreeSet<Text>),
}

/// What a relation is to a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    /// It counts toward the size, and a repair may delete its facts.
    Deletable,
    Fixed,
    /// Only some of its facts are deletable.
    FixedInPart,
    /// Only negations and aggregates read it.
    Consulted,
}

impl Selection {
    pub fn contains(&self, name: &str) -> bool {
        match self {
            Selection::All => true,
            Selection::Only(names) => names.contains(name),
        }
    }

    pub fn union(&self, other: &Self) -> Self {
        match (self, other) {
            (Selection::Only(own), Selection::Only(more)) => Selection::Only(own | more),
            _ => Selection::All,
        }
    }

    fn tables(&self, store: &dyn Store) -> Vec<TableId> {
        match self {
            Selection::All => (0..store.tables().len() as u32).map(TableId).collect(),
            Selection::Only(names) if names.is_empty() => Vec::new(),
            Selection::Only(names) => store.tables_named(names),
        }
    }
}

impl Scope {
    /// Every relation, used positively.
    pub const ALL: Scope = Scope {
        used: Selection::All,
        consulted: Selection::Only(BTreeSet::new()),
        fixed: BTreeSet::new(),
    };

    pub fn has(&self, name: &str) -> bool {
        self.used.contains(name) || self.consulted.contains(name)
    }

    /// The tables of a store that are in it, in their order there.
    pub fn tables(&self, store: &dyn Store) -> Vec<TableId> {
        let mut tables = [self.used.tables(store), self.consulted.tables(store)].concat();
        tables.sort_unstable();
        tables.dedup();
        tables
    }

    /// For a relation that is in it.
    pub fn standing(&self, name: &str) -> Standing {
        match self.used.contains(name) {
            true if self.fixed.contains(name) => Standing::Fixed,
            true => Standing::Deletable,
            false => Standing::Consulted,
        }
    }
}
