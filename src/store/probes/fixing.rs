//! Fixes a part of a relation for the rest of a run.

use rustc_hash::FxHashSet;
use smallvec::smallvec;

use super::Probes;
use super::catalogue::Unfixed;
use crate::diagnostic::Result;
use crate::store::{Copies, Probe, Value};

impl Probes<'_> {
    /// Fixes those facts of a relation that are among some rows. Returns their copies, and those of all.
    pub fn fix_part<'r>(
        &mut self,
        relation: &str,
        rows: impl Iterator<Item = &'r [Value]>,
    ) -> Result<(Copies, Copies)> {
        let source = self.catalogue.source(relation);
        let Some(arity) = self.catalogue.parts[source.0].first().map(|part| part.arity) else {
            return Ok((Copies::ZERO, Copies::ZERO));
        };
        let rows: FxHashSet<&[Value]> = rows.collect();
        let mut unfixed = Unfixed::default();
        let mut fixed = Copies::ZERO;
        let whole = Probe { source, slots: smallvec![None; arity] };
        self.each_page(&whole, |values, copies| {
            for (at, &copies) in copies.iter().enumerate() {
                let fact = &values[at * arity..][..arity];
                match rows.contains(fact) {
                    true => fixed += copies,
                    false => {
                        *unfixed.entry(fact.iter().copied().map(Some).collect()).or_default() +=
                            copies
                    }
                }
            }
        })?;
        self.catalogue.fix_all_but(source, unfixed);
        Ok((fixed, self.size(&whole)?))
    }
}
