//! Sources whose rows are worked out on demand, by probing others.

use std::any::Any;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Probes;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::limits;
use crate::store::{Copies, Cursor, Place, Probe, Rows, Slots, Source, Value};

/// A relation in which each row has one copy. It costs no probe of its own.
pub trait Oracle {
    /// Whether a row fits.
    fn holds(&mut self, slots: &[Option<Value>], probes: &mut Probes) -> Result<bool>;

    /// As [`Store::list`](crate::store::Store::list). This default is for an oracle that is only ever
    /// given all its columns.
    fn list(
        &mut self,
        slots: &[Option<Value>],
        _from: Cursor,
        _limit: usize,
        rows: &mut Rows,
        probes: &mut Probes,
    ) -> Result<Option<Cursor>> {
        if self.holds(slots, probes)? {
            rows.push(&slots.iter().flatten().copied().collect::<Vec<_>>(), Copies::ONE);
        }
        Ok(None)
    }

    /// Announces questions that are about to be asked, so that a server is asked once for them all.
    fn prepare(&mut self, _batch: &[Slots], _probes: &mut Probes) -> Result<()> {
        Ok(())
    }

    /// Whether it is about the database as it is, whatever a repair would delete.
    fn is_held(&self) -> bool {
        true
    }
}

impl Rows {
    /// Lists some of an oracle's rows, and says where to go on.
    pub fn page(
        &mut self,
        all: &[impl AsRef<[Value]>],
        from: Cursor,
        limit: usize,
    ) -> Option<Cursor> {
        let start = (from.0 as usize).min(all.len());
        let end = start.saturating_add(limit).min(all.len());
        all[start..end].iter().for_each(|row| self.push(row.as_ref(), Copies::ONE));
        (end < all.len()).then_some(Cursor(end as u64))
    }
}

#[derive(Default)]
pub struct Oracles<'a> {
    /// One that is at work is not in its place.
    all: Vec<Option<Box<dyn Oracle + 'a>>>,
    /// By the address of the question, which is kept so that no other gets that address.
    known: Known,
    /// How many are at work, one for another.
    depth: usize,
    /// Whether one of those is held.
    pub is_consulting: bool,
}

type Known = FxHashMap<usize, (Source, Arc<dyn Any>)>;

/// The oracles that were in use before a search that needs its own.
pub struct SetAside(Known, usize);

impl Oracles<'_> {
    pub fn set_aside(&mut self) -> SetAside {
        SetAside(std::mem::take(&mut self.known), self.all.len())
    }

    /// Drops those that were made meanwhile.
    pub fn restore(&mut self, SetAside(known, count): SetAside) {
        self.known = known;
        self.all.truncate(count);
    }
}

impl<'a> Probes<'a> {
    /// The source of the oracle for a question, which is made if there is none. Questions are told
    /// apart by their allocations.
    pub fn oracle(
        &mut self,
        question: Arc<dyn Any>,
        make: impl FnOnce() -> Box<dyn Oracle + 'a>,
    ) -> Source {
        let Oracles { all, known, .. } = &mut self.oracles;
        let (source, _) = known.entry(Arc::as_ptr(&question).addr()).or_insert_with(|| {
            all.push(Some(make()));
            (Source(Source::ORACLES + all.len() - 1), question)
        });
        *source
    }

    /// Keeps a warning, unless the run has one about the same place already.
    pub fn warn(&mut self, warning: Diagnostic) {
        let place = |it: &Diagnostic| it.places().first().map(|(span, _)| *span);
        if self.warnings.iter().all(|known| place(known) != place(&warning)) {
            self.warnings.push(warning);
        }
    }

    pub(super) fn consult<T>(
        &mut self,
        source: Source,
        ask: impl FnOnce(&mut dyn Oracle, &mut Probes) -> Result<T>,
    ) -> Result<T> {
        let place = source.0 - Source::ORACLES;
        // Searches for cycles can nest without any negation between them.
        let is_allowed = self.oracles.depth <= 2 * limits::STRATA;
        let Some(mut oracle) = self.oracles.all[place].take_if(|_| is_allowed) else {
            return Err(Diagnostic::new(
                Code::LimitExceeded,
                "this query's searches are nested too deeply",
            )
            .hint(format!("negations, aggregates and cycles may nest {} deep", limits::STRATA)));
        };
        let (is_held, was_consulting) = (oracle.is_held(), self.oracles.is_consulting);
        let hidden = self.hidden.take_if(|hidden| is_held && hidden.spares_questions());
        self.oracles.is_consulting |= is_held;
        self.oracles.depth += 1;
        let answer = ask(&mut *oracle, self);
        self.oracles.depth -= 1;
        self.oracles.is_consulting = was_consulting;
        self.hidden = self.hidden.take().or(hidden);
        self.oracles.all[place] = Some(oracle);
        answer
    }

    pub(super) fn list_oracle(
        &mut self,
        probe: &Probe,
        from: Place,
        limit: usize,
        rows: &mut Rows,
    ) -> Result<Option<Place>> {
        let more = self.consult(probe.source, |it, probes| {
            it.list(&probe.slots, from.cursor, limit, rows, probes)
        })?;
        Ok(more.map(Place::from))
    }
}
