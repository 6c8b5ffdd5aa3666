//! Passes one run's questions on to another, whose constants have other numbers.

use std::cell::RefCell;

use crate::diagnostic::Result;
use crate::store::{Cursor, Oracle, Place, Probe, Probes, Rows, Source, Value};

pub struct Proxy<'a, 'b, 'c> {
    pub other: &'a RefCell<&'b mut Probes<'c>>,
    /// The oracle that answers there.
    pub source: Source,
}

fn translated(value: Value, from: &mut Probes, to: &mut Probes) -> Result<Value> {
    to.value(&from.text(value)?)
}

impl Proxy<'_, '_, '_> {
    fn probe(&self, slots: &[Option<Value>], probes: &mut Probes) -> Result<Probe> {
        let other = &mut **self.other.borrow_mut();
        let slots =
            slots.iter().map(|slot| slot.map(|value| translated(value, probes, other)).transpose());
        Ok(Probe { source: self.source, slots: slots.collect::<Result<_>>()? })
    }
}

impl Oracle for Proxy<'_, '_, '_> {
    fn holds(&mut self, slots: &[Option<Value>], probes: &mut Probes) -> Result<bool> {
        let probe = self.probe(slots, probes)?;
        self.other.borrow_mut().exists(&probe)
    }

    fn list(
        &mut self,
        slots: &[Option<Value>],
        from: Cursor,
        limit: usize,
        out: &mut Rows,
        probes: &mut Probes,
    ) -> Result<Option<Cursor>> {
        let (probe, other) = (self.probe(slots, probes)?, &mut **self.other.borrow_mut());
        let more = other.list(&probe, Place::from(from), limit, out)?;
        for value in &mut out.values {
            *value = translated(*value, other, probes)?;
        }
        Ok(more.map(Place::cursor))
    }
}
