//! Stopping long work from outside, or after a time.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// The least [overtime](Interrupt::overtime).
const GRACE: Duration = Duration::from_secs(1);

/// A flag that asks a session to stop its current run. Clones share the flag, so another thread or
/// a signal handler can raise it.
#[derive(Clone, Debug, Default)]
pub struct Interrupt {
    flag: Arc<AtomicBool>,
    /// When it counts as raised all the same.
    cause: Option<Arc<Cause>>,
}

#[derive(Debug)]
enum Cause {
    Deadline(Deadline),
    /// [`GRACE`] after another was first seen to be raised.
    Following(Interrupt, OnceLock<Instant>),
}

impl Interrupt {
    /// Asks the current run to stop and report what it has reached.
    pub fn raise(&self) {
        self.flag.store(true, Ordering::Relaxed);
    }

    /// For a signal handler to set.
    pub(crate) fn flag(&self) -> Arc<AtomicBool> {
        self.flag.clone()
    }

    /// Lets runs go ahead again.
    pub fn clear(&self) {
        self.flag.store(false, Ordering::Relaxed);
    }

    /// Whether a stop was asked for and not yet cleared.
    pub fn is_raised(&self) -> bool {
        self.flag.load(Ordering::Relaxed)
            || self.cause.as_deref().is_some_and(|cause| match cause {
                Cause::Deadline(deadline) => deadline.check().is_err(),
                Cause::Following(other, seen) => {
                    other.is_raised() && seen.get_or_init(Instant::now).elapsed() >= GRACE
                }
            })
    }

    /// A new flag for one part of a run. It is raised when this one is, and after some time.
    pub(crate) fn or_after(&self, time: Duration) -> Self {
        Self::by(Cause::Deadline(Deadline::after(time, self)))
    }

    /// A later one, for checking what a run has found when it ends. It waits half as long again as a
    /// time that was allowed, and a second after the user's flag. Flags of parts of the run do not raise it.
    pub(crate) fn overtime(&self) -> Self {
        match self.cause.as_deref() {
            None => Self::by(Cause::Following(self.clone(), OnceLock::new())),
            Some(Cause::Deadline(deadline)) => deadline.overtime(),
            Some(Cause::Following(..)) => self.clone(),
        }
    }

    fn by(cause: Cause) -> Self {
        Self { flag: Arc::default(), cause: Some(Arc::new(cause)) }
    }
}

/// A time, or a number of steps, after which a search gives up.
#[derive(Clone, Debug)]
pub struct Deadline {
    /// `None` is further off than the clock can count.
    end: Option<Instant>,
    /// How many more checks pass, where steps are counted.
    steps: Option<Arc<AtomicU64>>,
    interrupt: Interrupt,
}

/// A [`Deadline`] has passed, or the user has interrupted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spent;

impl Deadline {
    pub fn after(budget: Duration, interrupt: &Interrupt) -> Self {
        Self { end: Instant::now().checked_add(budget), steps: None, interrupt: interrupt.clone() }
    }

    /// A deadline that reads no clock, so that it falls at the same point on every machine.
    pub fn after_steps(steps: u64, interrupt: &Interrupt) -> Self {
        Self { end: None, steps: Some(Arc::new(steps.into())), interrupt: interrupt.clone() }
    }

    /// An earlier deadline, after a share of the time that is left.
    pub fn share(&self, share: f64) -> Self {
        let now = Instant::now();
        let end = self.end.map(|end| now + end.saturating_duration_since(now).mul_f64(share));
        Self { end, ..self.clone() }
    }

    /// An interrupt that is raised when it passes.
    pub fn interrupt(self) -> Interrupt {
        Interrupt::by(Cause::Deadline(self))
    }

    /// As [`Interrupt::overtime`], by the time that is left now.
    pub fn overtime(&self) -> Interrupt {
        let left = |end: Instant| end.saturating_duration_since(Instant::now());
        let end = self.end.and_then(|end| end.checked_add(GRACE.max(left(end) / 2)));
        Interrupt::by(Cause::Deadline(Self {
            end,
            steps: None,
            interrupt: self.interrupt.overtime(),
        }))
    }

    pub fn check(&self) -> Result<(), Spent> {
        let late = self.end.is_some_and(|end| Instant::now() >= end);
        let take_one = |steps: &Arc<AtomicU64>| {
            steps.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(1))
        };
        let late = late || self.steps.as_ref().is_some_and(|steps| take_one(steps).is_err());
        if late || self.interrupt.is_raised() { Err(Spent) } else { Ok(()) }
    }
}

/// A deadline for inner loops. It reads the time only now and then. So work of a few steps always ends, however late it is.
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
