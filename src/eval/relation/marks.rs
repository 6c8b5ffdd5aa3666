//! A run of values as a bitmap, for a run that is intersected with many others.

use crate::store::{Bits, Value};

pub struct Marks<'a> {
    run: &'a [Value],
    bits: Bits,
    /// A value from this one on would make the bitmap cost more than it saves.
    limit: u32,
}

impl<'a> Marks<'a> {
    pub fn new(limit: u32) -> Self {
        Self { run: &[], bits: Bits::default(), limit }
    }

    /// Marks another run, which is sorted. False if its values are too large.
    pub fn mark(&mut self, run: &'a [Value]) -> bool {
        if run.last().is_none_or(|last| last.0 >= self.limit) {
            return false;
        }
        if !std::ptr::eq(run, self.run) {
            self.run.iter().for_each(|value| self.bits.remove(value.0));
            run.iter().for_each(|value| _ = self.bits.insert(value.0));
            self.run = run;
        }
        true
    }

    #[inline]
    pub fn has(&self, value: Value) -> bool {
        self.bits.contains(value.0)
    }
}
