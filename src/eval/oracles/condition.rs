//! Decides a condition. Each constant is looked up and parsed once.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use crate::condition::{Comparison, Formula};
use crate::diagnostic::{Result, Span};
use crate::eval::relation::{Scalars, undecided};
use crate::store::{Oracle, Probes, Tuple, Value};

pub struct ConditionOracle {
    formula: Formula,
    span: Span,
    scalars: Scalars,
    /// For a search, which is dearer than its operand.
    results: FxHashMap<Value, bool>,
    has_warned: bool,
}

impl ConditionOracle {
    pub fn new(formula: Formula, span: Span) -> Self {
        let (scalars, results) = Default::default();
        Self { formula, span, scalars, results, has_warned: false }
    }
}

impl Oracle for ConditionOracle {
    fn holds(&mut self, slots: &[Option<Value>], probes: &mut Probes) -> Result<bool> {
        if let Some(comparison) = self.formula.identity() {
            return Ok((slots[0] == slots[1]) == (comparison == Comparison::Equal));
        }
        if let (Formula::Search { pattern, is_wanted }, &[Some(value)]) = (&self.formula, slots) {
            return Ok(match self.results.entry(value) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(new) => {
                    *new.insert(pattern.is_match(&probes.string(value)?) == *is_wanted)
                }
            });
        }
        slots.iter().flatten().try_for_each(|&value| self.scalars.learn(value, probes))?;
        let operands = Tuple::from_iter(slots.iter().flatten().copied());
        Ok(self.formula.holds(|at| self.scalars.get(operands[at])).unwrap_or_else(|why| {
            if !std::mem::replace(&mut self.has_warned, true) {
                probes.context.warn(undecided(why, self.span));
            }
            false
        }))
    }
}
