//! The constants of a run as conditions and totals read them. Each is looked up and parsed once.

use std::num::NonZeroI64;

use super::map::ValueMap;
use crate::condition::{Operand, Scalar};
use crate::diagnostic::Result;
use crate::store::{Probes, Value};

/// Reading it takes no [`Probes`], so any thread may.
#[derive(Default)]
pub struct Scalars {
    /// A whole number times four plus one, or a position in `others` times four plus two.
    known: ValueMap<NonZeroI64>,
    others: Vec<Scalar>,
}

impl Scalars {
    #[inline]
    pub fn learn(&mut self, value: Value, probes: &mut Probes) -> Result<()> {
        if self.known.get(value).is_none() { self.read(value, probes) } else { Ok(()) }
    }

    fn read(&mut self, value: Value, probes: &mut Probes) -> Result<()> {
        const WHOLE: NonZeroI64 = NonZeroI64::new(1).unwrap();
        const OTHER: NonZeroI64 = NonZeroI64::new(2).unwrap();
        let text = probes.string(value)?;
        let entry = match Operand::whole(&text).and_then(|whole| whole.checked_mul(4)) {
            Some(shifted) => {
                probes.context.sightings.see_whole(shifted / 4);
                shifted | WHOLE
            }
            None => {
                probes.context.sightings.see(self.others.push_mut(Scalar::new(text.into())));
                (4 * (self.others.len() as i64 - 1)) | OTHER
            }
        };
        self.known.insert(value, entry);
        Ok(())
    }

    /// For a value that it has learnt.
    #[inline]
    pub fn get(&self, value: Value) -> Operand<'_> {
        match self.known[value].get() {
            entry if entry & 1 == 1 => Operand::Whole(entry >> 2),
            entry => Operand::Other(&self.others[(entry >> 2) as usize]),
        }
    }
}
