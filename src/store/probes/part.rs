//! The tables behind a source.

use smallvec::smallvec;

use crate::store::{Copies, Probe, Slots, Source, Standing, TableId};

/// One table's contribution to a source.
#[derive(Clone, Copy)]
pub struct Part {
    /// The source of the table's own relation.
    pub relation: Source,
    pub standing: Standing,
    pub store: usize,
    pub table: TableId,
    pub arity: usize,
    pub total: Copies,
    pub view: View,
}

#[derive(Clone, Copy)]
pub enum View {
    Whole,
    Column(usize),
    Nothing,
}

impl Part {
    /// What a probe of its source asks of its own columns.
    #[inline]
    pub fn slots(self, probe: &Probe) -> Slots {
        let mut slots = match self.view {
            View::Whole => Slots::from_slice(&probe.slots),
            View::Column(_) | View::Nothing => smallvec![None; self.arity],
        };
        if let View::Column(column) = self.view {
            slots[column] = probe.slots[0];
        }
        slots
    }
}
