//! All the stores of a session.

use super::{Copies, Fact, Factory, Memory, Probes, Scope, Sink, Store};
use crate::diagnostic::Result;

/// The facts in memory, and whatever is attached. A relation may have facts in several of them.
#[derive(Default)]
pub struct Database {
    pub memory: Memory,
    pub attached: Vec<Box<dyn Store>>,
}

impl Database {
    /// A database of one copy of each fact.
    pub fn of<'a>(facts: impl IntoIterator<Item = &'a Fact>) -> Result<Self> {
        Self::with_copies(facts.into_iter().map(|fact| (fact, Copies::ONE)))
    }

    pub fn with_copies<'a>(facts: impl Iterator<Item = (&'a Fact, Copies)>) -> Result<Self> {
        let mut database = Self::default();
        for (fact, copies) in facts {
            let constants: Vec<&str> = fact.constants.iter().map(|text| &**text).collect();
            let table = database.memory.table(&fact.relation, constants.len())?;
            database.memory.add(table, &constants, copies)?;
        }
        Ok(database)
    }

    pub fn stores(&mut self) -> impl Iterator<Item = &mut dyn Store> {
        let attached = self.attached.iter_mut().map(|store| &mut **store as &mut dyn Store);
        std::iter::once(&mut self.memory as &mut dyn Store).chain(attached)
    }

    /// Starts a run.
    pub fn probes(&mut self, scope: &Scope, factory: Factory) -> Result<Probes<'_>> {
        Probes::new(self.stores(), scope, factory)
    }
}
