//! What a run may spend, what stops it, and what it has to tell.

use std::num::NonZeroUsize;

use crate::diagnostic::{Code, Diagnostic, Result, plural};
use crate::explanation::Explanation;
use crate::interrupt::Interrupt;
use crate::types::Sightings;

/// So many steps in bulk, such as following an edge, take about as long as one probe at a random place.
pub const STEPS_FOR_A_PROBE: u64 = 32;

/// The probes between two looks at the interrupt.
const BETWEEN_LOOKS: u64 = 1 << 13;

/// When a run must stop.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Limit {
    #[default]
    None,
    /// At this [`Context::count`].
    Probes(u64),
    /// At this [`Context::effort`].
    Effort(u64),
}

#[derive(Default)]
pub struct Context {
    /// What stops the run's exact searches.
    pub interrupt: Interrupt,
    /// The most that exact work may use; by default, one for each core.
    pub threads: Option<NonZeroUsize>,
    /// Every probe past it fails with [`Code::BudgetSpent`].
    pub limit: Limit,
    /// About the data that the run has met.
    pub warnings: Vec<Diagnostic>,
    pub sightings: Sightings,
    /// The plans that the run has made, if they are wanted.
    pub explanation: Option<Explanation>,
    /// The probes that were sent one by one, and those that were answered in bulk.
    single: u64,
    in_bulk: u64,
    /// All that was done in bulk, with those probes.
    steps: u64,
    /// The effort at the last look at the interrupt.
    looked_at: u64,
}

impl Context {
    /// Probes so far.
    pub fn count(&self) -> u64 {
        self.single + self.in_bulk
    }

    /// Forgets the work so far, which only prepared the run.
    pub fn start_counting(&mut self) {
        [self.single, self.in_bulk, self.steps, self.looked_at] = [0; 4];
    }

    /// The work so far as a measure of time, in probes at random places.
    #[inline]
    pub fn effort(&self) -> u64 {
        self.single + self.steps / STEPS_FOR_A_PROBE
    }

    /// The probes that may still be sent.
    #[inline]
    pub fn left(&self) -> u64 {
        match self.limit {
            Limit::None => u64::MAX,
            Limit::Probes(most) => most.saturating_sub(self.count()),
            Limit::Effort(most) => most.saturating_sub(self.effort()),
        }
    }

    pub fn threads(&mut self) -> NonZeroUsize {
        let cores = || std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        *self.threads.get_or_insert_with(cores)
    }

    /// Counts steps in bulk that send no probe, as those of a join.
    pub fn work(&mut self, steps: u64) -> Result<()> {
        self.check_limit()?;
        self.steps += steps;
        self.look_now_and_then()
    }

    /// Keeps a warning, unless the run has one of its kind about the same place already.
    pub fn warn(&mut self, warning: Diagnostic) {
        let place = |it: &Diagnostic| (it.kind(), it.place());
        if self.warnings.iter().all(|known| place(known) != place(&warning)) {
            self.warnings.push(warning);
        }
    }

    /// Keeps a warning, or fails with an error.
    pub fn note(&mut self, diagnostic: Option<Diagnostic>) -> Result<()> {
        match diagnostic {
            Some(error) if error.kind().is_error() => return Err(error),
            warning => warning.into_iter().for_each(|it| self.warn(it)),
        }
        Ok(())
    }

    pub fn check_interrupt(&self) -> Result<()> {
        if self.interrupt.is_raised() { Err(self.interrupted()) } else { Ok(()) }
    }

    pub fn interrupted(&self) -> Diagnostic {
        let message =
            format!("interrupted after {}, with no answer yet", plural(self.count(), "probe"));
        Diagnostic::new(Code::Interrupted, message)
            .hint("`test` looks at a sample instead of everything")
    }

    /// Counts a probe. Every loop that probes thereby sees the interrupt, as well as the limit.
    #[inline]
    pub(super) fn spend(&mut self) -> Result<()> {
        self.check_limit()?;
        self.single += 1;
        self.look_now_and_then()
    }

    /// Counts probes that were answered along with one that was [spent](Self::spend).
    #[inline]
    pub(super) fn count_more(&mut self, probes: u64) {
        self.single += probes;
    }

    /// The same for probes that were answered in bulk.
    pub(super) fn count_in_bulk(&mut self, probes: u64) {
        self.in_bulk += probes;
        self.steps += probes;
    }

    #[inline]
    fn check_limit(&self) -> Result<()> {
        match self.left() {
            0 => Err(Diagnostic::new(Code::BudgetSpent, "the probe budget is spent")),
            _ => Ok(()),
        }
    }

    #[inline]
    pub(super) fn look_now_and_then(&mut self) -> Result<()> {
        if self.effort() - self.looked_at < BETWEEN_LOOKS {
            return Ok(());
        }
        self.looked_at = self.effort();
        self.check_interrupt()
    }
}
