//! A run of values as a bitmap, for a run that is intersected with many others.

use crate::store::{Bits, Value};

#[derive(Default)]
pub struct Marks<'a> {
    run: &'a [Value],
    bits: Bits,
}

impl<'a> Marks<'a> {
    /// A larger value would make the bitmap cost more than it saves.
    const VALUES: usize = 1 << 23;

    /// Marks another run, which is sorted. False if its values are too large.
    pub fn mark(&mut self, run: &'a [Value]) -> bool {
        if run.last().is_none_or(|last| last.index() >= Self::VALUES) {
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
