//! A deadline for inner loops.

use crate::interrupt::{Deadline, Spent};

/// Reads the time only now and then. So work of a few steps always ends, however late it is.
pub struct Clock<'a> {
    deadline: &'a Deadline,
    steps: usize,
}

impl<'a> Clock<'a> {
    /// The steps between two looks at the time.
    pub const STEPS: usize = 1 << 14;

    pub fn new(deadline: &'a Deadline) -> Self {
        Self { deadline, steps: 0 }
    }

    /// Once this has failed, it always does.
    pub fn spend(&mut self, steps: usize) -> Result<(), Spent> {
        self.steps += steps;
        if self.steps >= Self::STEPS {
            self.deadline.check()?;
            self.steps = 0;
        }
        Ok(())
    }
}
