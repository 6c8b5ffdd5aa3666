//! The database as it would be after a repair. Nothing is copied, and no store is changed.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Part, Probes};
use crate::diagnostic::Result;
use crate::store::{Copies, Probe, Rows, Slots, Source, Standing, TableId};

/// What is taken away.
pub enum Deletion {
    /// All that a repair may delete.
    Everything,
    /// Every copy of some facts, each given by a probe of its relation that binds all columns.
    Facts(FxHashSet<Probe>),
}

/// What negations and aggregates see meanwhile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Questions {
    /// The database as it is.
    Held,
    /// What is left of it.
    AskedAgain,
}

pub struct Hidden {
    deletion: Deletion,
    questions: Questions,
    /// For each table, the facts that it loses, with their copies.
    lost: FxHashMap<(usize, TableId), Vec<(Slots, Copies)>>,
    /// For each table and set of bound columns, the lost copies that each pattern matches.
    missing: FxHashMap<(usize, TableId, Vec<bool>), FxHashMap<Slots, Copies>>,
}

impl Hidden {
    pub(super) fn spares_questions(&self) -> bool {
        self.questions == Questions::Held
    }

    pub(super) fn hides_all(&self, part: Part) -> bool {
        matches!(self.deletion, Deletion::Everything) && part.standing == Standing::Deletable
    }

    /// The hidden copies of a table that fit some slots.
    pub(super) fn copies(&mut self, part: Part, slots: &Slots) -> Copies {
        if self.hides_all(part) {
            return part.total;
        }
        let Some(lost) = self.lost.get(&(part.store, part.table)) else { return Copies::ZERO };
        let key = (part.store, part.table, slots.iter().map(Option::is_some).collect());
        let missing = self.missing.entry(key).or_insert_with(|| {
            let mut missing: FxHashMap<Slots, Copies> = FxHashMap::default();
            for (fact, copies) in lost {
                let bound = slots.iter().zip(fact).map(|(slot, &own)| slot.and(own));
                *missing.entry(bound.collect()).or_default() += *copies;
            }
            missing
        });
        missing.get(slots).copied().unwrap_or_default()
    }

    /// Takes the hidden facts out of some rows of a relation.
    pub(super) fn sift(&self, source: Source, rows: &mut Rows) {
        let Deletion::Facts(deleted) = &self.deletion else { return };
        for (fact, copies) in std::mem::take(rows).iter() {
            if !deleted.contains(&Probe { source, slots: fact.iter().copied().map(Some).collect() })
            {
                rows.push(fact, copies);
            }
        }
    }
}

impl Probes<'_> {
    /// Runs an exact search as if some facts were gone. Completions are not affected, and whatever
    /// was linked before is of no use inside.
    pub fn without<T>(
        &mut self,
        deletion: Deletion,
        questions: Questions,
        search: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let mut lost: FxHashMap<_, Vec<_>> = FxHashMap::default();
        if let Deletion::Facts(facts) = &deletion {
            for batch in Vec::from_iter(facts).chunks(self.batch_size()) {
                self.prefetch(batch.iter().map(|&fact| fact.clone()))?;
                for fact in batch {
                    for part in self.parts_for(fact)? {
                        let copies = self.part_size(part, fact)?;
                        lost.entry((part.store, part.table))
                            .or_default()
                            .push((fact.slots.clone(), copies));
                    }
                }
            }
        }
        let known = std::mem::take(&mut self.oracles.known);
        self.hidden =
            Some(Box::new(Hidden { deletion, questions, lost, missing: FxHashMap::default() }));
        let found = search(self);
        (self.hidden, self.oracles.known) = (None, known);
        found
    }
}
