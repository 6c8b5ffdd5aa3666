//! Stopping long work from outside, or after a time.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// A flag that asks a session to stop its current run. Clones share the flag, so another thread or
/// a signal handler can raise it.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Asks the current run to stop and report what it has reached.
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// For a signal handler to set.
    pub(crate) fn flag(&self) -> Arc<AtomicBool> {
        self.0.clone()
    }

    /// Lets runs go ahead again.
    pub fn clear(&self) {
        self.0.store(false, Ordering::Relaxed);
    }

    /// Whether a stop was asked for and not yet cleared.
    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// A time by which a search gives up.
#[derive(Clone, Debug)]
pub struct Deadline {
    /// `None` is further off than the clock can count.
    end: Option<Instant>,
    interrupt: Interrupt,
}

/// A [`Deadline`] has passed, or the user has interrupted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spent;

impl Deadline {
    pub fn after(budget: Duration, interrupt: &Interrupt) -> Self {
        Self { end: Instant::now().checked_add(budget), interrupt: interrupt.clone() }
    }

    /// An earlier deadline, after a share of the time that is left.
    pub fn share(&self, share: f64) -> Self {
        let now = Instant::now();
        let end = self.end.map(|end| now + end.saturating_duration_since(now).mul_f64(share));
        Self { end, interrupt: self.interrupt.clone() }
    }

    pub fn check(&self) -> Result<(), Spent> {
        let late = self.end.is_some_and(|end| Instant::now() >= end);
        if late || self.interrupt.is_raised() { Err(Spent) } else { Ok(()) }
    }
}
