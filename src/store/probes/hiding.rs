//! The database as it would be after a repair. Nothing is copied, and no store is changed.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Part, Probes};
use crate::diagnostic::Result;
use crate::store::{Copies, Probe, Rows, Slots, Standing, TableId};

/// What is taken away. A fact is given by a probe of its relation that binds all columns.
#[derive(Clone, Copy)]
pub enum Deletion<'a> {
    /// All that a repair may delete, except for a few facts.
    AllBut(&'a [Probe]),
    /// So many copies of each of some facts.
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
type Listed = Vec<(Slots, Copies)>;

pub struct Hidden {
    questions: Questions,
    /// Whether `listed` has all that stays of the deletable tables. Otherwise it has what goes.
    lists_what_stays: bool,
    listed: FxHashMap<(usize, TableId), Listed>,
    /// The facts of which a table loses every copy.
    gone: FxHashSet<(usize, TableId, Slots)>,
    /// For each table and set of bound columns, the lost copies that each pattern matches.
    missing: FxHashMap<(usize, TableId, Vec<bool>), FxHashMap<Slots, Copies>>,
    /// The probes of stored relations whose answers a search has relied on, if that is asked.
    trace: Option<IndexSet<Probe, FxBuildHasher>>,
}

impl Hidden {
    pub(super) fn spares_questions(&self) -> bool {
        self.questions == Questions::Held
    }

    /// The facts that fit some slots, if they are known without asking the table's store.
    pub(super) fn staying(&self, part: Part, slots: &Slots) -> Option<Rows> {
        if !self.lists_what_stays || part.standing != Standing::Deletable {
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
    pub(super) fn lost(&mut self, part: Part, slots: &Slots) -> Copies {
        let lost = self.listed.get(&(part.store, part.table));
        let Some(lost) = lost.filter(|_| !self.lists_what_stays) else { return Copies::ZERO };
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
    pub(super) fn sift(&self, part: Part, rows: &mut Rows) {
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

impl Probes<'_> {
    /// Runs an exact search as if some facts were gone. Completions are not affected. Whatever was
    /// linked before is of no use inside, and what is linked inside is of no use afterwards.
    pub fn without<T>(
        &mut self,
        deletion: Deletion,
        questions: Questions,
        search: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let hidden = self.hide(deletion, questions)?;
        self.while_hidden(hidden, search).0
    }

    /// Runs an exact search without some copies, and returns probes of stored relations that match all
    /// the facts that it relied on. Deleting more of any other fact would not change its result.
    pub fn traced(
        &mut self,
        deleted: &[(Probe, Copies)],
        search: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Vec<Probe>> {
        let hidden = self.hide(Deletion::Of(deleted), Questions::AskedAgain)?;
        let (ended, hidden) =
            self.while_hidden(Hidden { trace: Some(IndexSet::default()), ..hidden }, search);
        ended.map(|()| hidden.and_then(|hidden| hidden.trace).into_iter().flatten().collect())
    }

    /// Notes that a search relies on the facts of a table that match a probe.
    #[inline]
    pub(super) fn rely_on(&mut self, part: Part, probe: &Probe) {
        if let Some(trace) = self.hidden.as_mut().and_then(|hidden| hidden.trace.as_mut()) {
            trace.insert(Probe { source: part.relation, slots: part.slots(probe) });
        }
    }

    fn hide(&mut self, deletion: Deletion, questions: Questions) -> Result<Hidden> {
        let facts: Vec<(&Probe, Copies)> = match deletion {
            Deletion::AllBut(kept) => kept.iter().map(|fact| (fact, Copies(u64::MAX))).collect(),
            Deletion::Of(deleted) => deleted.iter().map(|(fact, copies)| (fact, *copies)).collect(),
        };
        let mut hidden = Hidden {
            questions,
            lists_what_stays: matches!(deletion, Deletion::AllBut(_)),
            listed: FxHashMap::default(),
            gone: FxHashSet::default(),
            missing: FxHashMap::default(),
            trace: None,
        };
        for batch in facts.chunks(self.batch_size()) {
            self.prefetch(batch.iter().map(|&(fact, _)| fact.clone()))?;
            for &(fact, mut wanted) in batch {
                for part in self.parts_for(fact)? {
                    let stored = self.part_size(part, fact)?;
                    let taken = stored.min(wanted);
                    wanted = wanted - taken;
                    if taken == Copies::ZERO {
                        continue;
                    }
                    let listed = hidden.listed.entry((part.store, part.table)).or_default();
                    listed.push((fact.slots.clone(), taken));
                    if taken == stored && !hidden.lists_what_stays {
                        hidden.gone.insert((part.store, part.table, fact.slots.clone()));
                    }
                }
            }
        }
        Ok(hidden)
    }

    /// Runs a search with oracles of its own, which have not seen what is hidden.
    fn while_hidden<T>(
        &mut self,
        hidden: Hidden,
        search: impl FnOnce(&mut Self) -> T,
    ) -> (T, Option<Box<Hidden>>) {
        let outer = self.oracles.set_aside();
        self.hidden = Some(Box::new(hidden));
        let found = search(self);
        self.oracles.restore(outer);
        (found, self.hidden.take())
    }
}
