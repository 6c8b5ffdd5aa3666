//! Keys or rows that go through a probe together.

use super::reached::HeadId;
use crate::diagnostic::Result;
use crate::eval::plan::moves::Lookup;
use crate::store::{Keyed, PageLimits, Pages, Probe, Probes, Value};

/// Tuples of one width, each with the head that it belongs to.
pub struct Tuples {
    width: usize,
    heads: Vec<HeadId>,
    values: Vec<Value>,
}

impl Tuples {
    pub fn new(width: usize) -> Self {
        Self { width, heads: Vec::new(), values: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.heads.len()
    }

    #[inline]
    pub fn push(&mut self, head: HeadId, tuple: &[Value]) {
        self.heads.push(head);
        // Copying a slice would call `memcpy`, which is slow for a value or two.
        tuple.iter().for_each(|&value| self.values.push(value));
    }

    #[inline]
    pub fn get(&self, position: usize) -> (HeadId, &[Value]) {
        (self.heads[position], &self.values[position * self.width..][..self.width])
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (HeadId, &[Value])> {
        (0..self.len()).map(|position| self.get(position))
    }

    /// The probe of each tuple, for each of some atoms.
    pub fn probes<'a>(
        &'a self,
        atoms: impl IntoIterator<Item = &'a Lookup>,
    ) -> impl Iterator<Item = Probe> {
        atoms.into_iter().flat_map(|atom| self.iter().map(|(_, tuple)| atom.probe(tuple)))
    }

    /// Lists the matches of an atom for the tuples from `start` on, within some limits.
    pub fn list(
        &self,
        start: usize,
        atom: &Lookup,
        limits: PageLimits,
        pages: &mut Pages,
        probes: &mut Probes,
    ) -> Result<()> {
        let count = (self.len() - start).min(limits.total);
        let mut keys = Vec::with_capacity(count * atom.positions.len());
        for (_, tuple) in (start..start + count).map(|position| self.get(position)) {
            atom.positions.iter().for_each(|&position| keys.push(tuple[position]));
        }
        let keyed = Keyed { probe: &atom.selection, columns: &atom.columns, keys: &keys, count };
        probes.list_each(keyed, limits, pages)
    }

    /// Keeps the tuples that pass all the guards.
    pub fn sift(
        &mut self,
        guards: &[Lookup],
        pages: &mut Pages,
        probes: &mut Probes,
    ) -> Result<()> {
        for guard in guards {
            // A server has sent the sizes ahead, but of a hub no rows.
            let passes: Vec<bool> = if probes.is_remote() || guard.selection.source.is_oracle() {
                self.probes([guard]).map(|probe| probes.exists(&probe)).collect::<Result<_>>()?
            } else {
                self.list(0, guard, PageLimits { page: 1, total: self.len() + 1 }, pages, probes)?;
                pages.ranges().map(|matches| !matches.is_empty()).collect()
            };
            let mut kept = Self::new(self.width);
            for ((head, tuple), _) in self.iter().zip(passes).filter(|&(_, passes)| passes) {
                kept.push(head, tuple);
            }
            *self = kept;
        }
        Ok(())
    }
}
