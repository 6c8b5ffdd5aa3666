//! The constants of a run as conditions and totals read them. Each is looked up and parsed once.

use std::collections::hash_map::Entry;
use std::ops::Index;

use rustc_hash::FxHashMap;

use crate::condition::{Mismatch, Scalar};
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::store::{Probes, Value};

/// Reading it takes no [`Probes`], so any thread may.
#[derive(Default)]
pub struct Scalars(FxHashMap<Value, Scalar>);

impl Scalars {
    #[inline]
    pub fn learn(&mut self, value: Value, probes: &mut Probes) -> Result<()> {
        if let Entry::Vacant(new) = self.0.entry(value) {
            new.insert(Scalar::new(probes.text(value)?));
        }
        Ok(())
    }
}

/// For a value that it has learnt.
impl Index<Value> for Scalars {
    type Output = Scalar;

    #[inline]
    fn index(&self, value: Value) -> &Scalar {
        &self.0[&value]
    }
}

/// The warning for a condition that could not be decided.
pub fn undecided(Mismatch(why): Mismatch, condition: Span) -> Diagnostic {
    Diagnostic::new(Code::ValueSkipped, format!("a condition counts as false where {why}"))
        .label(condition, "this condition")
        .hint("if such values are expected, rule them out first, as in `A ~ \"^[0-9]\", A > 10`")
}
