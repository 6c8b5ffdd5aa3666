//! A run of values as a bitmap, for a run that is intersected with many others.

use crate::store::Value;

#[derive(Default)]
pub struct Marks<'a> {
    run: &'a [Value],
    bits: Vec<u64>,
}

impl<'a> Marks<'a> {
    /// A larger value would make the bitmap cost more than it saves.
    const VALUES: usize = 1 << 23;

    /// Marks another run, which is sorted. False if its values are too large.
    pub fn mark(&mut self, run: &'a [Value]) -> bool {
        let Some(last) = run.last().filter(|last| last.index() < Self::VALUES) else {
            return false;
        };
        if !std::ptr::eq(run, self.run) {
            self.run.iter().for_each(|value| self.bits[value.index() / 64] = 0);
            self.bits.resize(self.bits.len().max(last.index() / 64 + 1), 0);
            run.iter().for_each(|value| self.bits[value.index() / 64] |= 1 << (value.0 % 64));
            self.run = run;
        }
        true
    }

    #[inline]
    pub fn has(&self, value: Value) -> bool {
        self.bits.get(value.index() / 64).is_some_and(|word| word >> (value.0 % 64) & 1 == 1)
    }
}
