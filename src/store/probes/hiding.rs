//! The database as it would be after a repair. Nothing is copied, and no store is changed.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Probes;
use super::hidden::{Deletion, Hidden, Questions};
use super::part::Part;
use crate::diagnostic::Result;
use crate::store::{Copies, Probe};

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

    /// Whether the copies of listed rows may be more than are left.
    pub fn is_hiding(&self) -> bool {
        self.hidden.is_some()
    }

    /// Notes that a search relies on the facts of a table that match a probe.
    #[inline]
    pub(super) fn rely_on(&mut self, part: Part, probe: &Probe) {
        if let Some(trace) = self.hidden.as_mut().and_then(|hidden| hidden.trace.as_mut()) {
            trace.insert(Probe { source: part.relation, slots: part.slots(probe) });
        }
    }

    fn hide(&mut self, deletion: Deletion, questions: Questions) -> Result<Hidden> {
        let listed: Vec<(Probe, Copies)>;
        let facts = match deletion {
            Deletion::Of(deleted) => deleted,
            Deletion::AllBut(kept) => {
                let is_kept: FxHashSet<&Probe> = kept.iter().collect();
                let staying = kept.iter().filter(|fact| self.catalogue.is_deletable(fact.source));
                let going = self.catalogue.unfixed().filter(|(fact, _)| !is_kept.contains(fact));
                listed =
                    staying.map(|fact| (fact.clone(), Copies(u64::MAX))).chain(going).collect();
                &listed
            }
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
            self.prefetch(batch.iter().map(|(fact, _)| fact.clone()))?;
            for &(ref fact, mut wanted) in batch {
                for part in self.parts_for(fact)? {
                    let stored = self.part_size(part, fact)?;
                    let taken = stored.min(wanted);
                    wanted = wanted - taken;
                    if taken == Copies::ZERO {
                        continue;
                    }
                    let listed = hidden.listed.entry((part.store, part.table)).or_default();
                    listed.push((fact.slots.clone(), taken));
                    if taken == stored && !hidden.lists_staying(part) {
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
