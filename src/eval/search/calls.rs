//! Asking for calls other than the goal, or for a unary relation in full, so that later calls are
//! lookups.
//!
//! A table for each constant costs some thirty times more than a bit in one set. So a search that
//! turns out to need much of a recursive relation is better off computing all of it.

use super::Search;
use super::state::{Status, Table};
use crate::program::RelationId;
use crate::store::{Slots, Tuple, Value};

impl Search {
    /// Looks for all answers of a unary relation. They are complete once the search is `Exhausted`.
    pub fn ask_all(&mut self, relation: RelationId) {
        self.ask_calls(relation, [smallvec::smallvec![None]].into_iter());
        self.whole[relation.index()] = self.focus.first().copied();
    }

    /// Looks for the answers of some calls. They are complete once the search is `Exhausted`.
    pub fn ask_calls(&mut self, relation: RelationId, calls: impl Iterator<Item = Slots>) {
        self.focus.clear();
        for slots in calls {
            let table = self.call(relation, slots);
            self.focus.push(table);
        }
    }

    pub fn visit_answers(
        &self,
        relation: RelationId,
        call: &[Option<Value>],
        mut visit: impl FnMut(&[Value]),
    ) {
        match self.tables.get(&(relation, Slots::from_slice(call))) {
            Some(Table { answers: Some(answers), .. }) => answers.iter().for_each(visit),
            Some(table) if table.is_proven() => {
                visit(&Tuple::from_iter(call.iter().flatten().copied()))
            }
            _ => {}
        }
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
