//! The facts that a search must not see.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::part::Part;
use crate::store::{Copies, Probe, Rows, Slots, Standing, TableId};

/// What is taken away. A fact is given by a probe of its relation that binds all columns.
#[derive(Clone, Copy)]
pub enum Deletion<'a> {
    /// All that a repair may delete, except for a few facts.
    AllBut(&'a [Probe]),
    /// So many copies of each of some different facts.
    Of(&'a [(Probe, Copies)]),
}

impl Deletion<'_> {
    pub const EVERYTHING: Self = Deletion::AllBut(&[]);
}

/// What negations and aggregates see meanwhile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Questions {
    /// The database as it is.
    Held,
    /// What is left of it.
    AskedAgain,
}

/// Facts of one table, with some of their copies.
pub type Listed = Vec<(Slots, Copies)>;

pub struct Hidden {
    pub questions: Questions,
    /// Whether `listed` has all that stays of the wholly deletable tables. Otherwise, and for any other
    /// table, it has what goes.
    pub lists_what_stays: bool,
    pub listed: FxHashMap<(usize, TableId), Listed>,
    /// The facts of which a table loses every copy.
    pub gone: FxHashSet<(usize, TableId, Slots)>,
    /// For each table and set of bound columns, the lost copies that each pattern matches.
    pub missing: FxHashMap<(usize, TableId, Vec<bool>), FxHashMap<Slots, Copies>>,
    /// The probes of stored relations whose answers a search has relied on, if that is asked.
    pub trace: Option<IndexSet<Probe, FxBuildHasher>>,
}

impl Hidden {
    pub fn spares_questions(&self) -> bool {
        self.questions == Questions::Held
    }

    pub fn lists_staying(&self, part: Part) -> bool {
        self.lists_what_stays && part.standing == Standing::Deletable
    }

    /// The facts that fit some slots, if they are known without asking the table's store.
    pub fn staying(&self, part: Part, slots: &Slots) -> Option<Rows> {
        if !self.lists_staying(part) {
            return None;
        }
        let mut rows = Rows::default();
        for (fact, copies) in self.listed.get(&(part.store, part.table)).into_iter().flatten() {
            if slots.iter().zip(fact).all(|(slot, own)| slot.is_none() || slot == own) {
                rows.push(&Vec::from_iter(fact.iter().flatten().copied()), *copies);
            }
        }
        Some(rows)
    }

    /// The copies that fit some slots, and that a table's store has but must not show.
    pub fn lost(&mut self, part: Part, slots: &Slots) -> Copies {
        let lost = self.listed.get(&(part.store, part.table));
        let Some(lost) = lost.filter(|_| !self.lists_staying(part)) else { return Copies::ZERO };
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

    /// Takes the facts that are gone out of some rows of a table. No exact search reads the copies of a
    /// row, so those of the others stay as they are.
    pub fn sift(&self, part: Part, rows: &mut Rows) {
        if self.gone.is_empty() {
            return;
        }
        for (fact, copies) in std::mem::take(rows).iter() {
            let slots = fact.iter().copied().map(Some).collect();
            if !self.gone.contains(&(part.store, part.table, slots)) {
                rows.push(fact, copies);
            }
        }
    }
}
