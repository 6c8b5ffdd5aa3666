//! Computing a unary relation in full, so that later calls are lookups.
//!
//! A table for each constant costs some thirty times more than a bit in one set. So a search that
//! turns out to need much of a recursive relation is better off computing all of it.

use super::Search;
use super::state::Status;
use crate::program::RelationId;
use crate::store::Value;

impl Search {
    /// Looks for all answers of a unary relation. They are complete once the search is `Exhausted`.
    pub fn ask_all(&mut self, relation: RelationId) {
        self.focus = self.call(relation, smallvec::smallvec![None]);
        self.whole[relation.index()] = Some(self.focus);
    }

    /// Whether a call holds, if its relation is known in full.
    #[inline]
    pub(super) fn look_up(&self, relation: RelationId, slots: &[Option<Value>]) -> Option<bool> {
        let table = self.table(self.whole[relation.index()]?);
        let answers = table.answers.as_ref().filter(|_| table.status == Status::Finished)?;
        Some(answers.contains(&[slots[0]?]))
    }

    /// How many calls it remembers.
    pub fn calls(&self) -> usize {
        self.tables.len()
    }
}
