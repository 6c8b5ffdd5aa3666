//! What makes a derivation readable, though it proves nothing: the rows behind its counts, and labels.

use super::Session;
use crate::diagnostic::{Code, Result};
use crate::eval::{self, Derivation, Reason};
use crate::interrupt::Interrupt;
use crate::program::{Purpose, Query, Reading, Schema};

impl Session {
    /// Does some work with another interrupt. `None` if that left it without a result.
    pub(super) fn until<T>(
        &mut self,
        timer: Interrupt,
        work: impl FnOnce(&mut Session) -> Result<T>,
    ) -> Result<Option<T>> {
        let own = std::mem::replace(&mut self.interrupt, timer);
        let result = work(self);
        self.interrupt = own;
        match result {
            Err(error) if error.kind() == Code::Interrupted => Ok(None),
            result => result.map(Some),
        }
    }

    /// Gives the counts and sums in a derivation of a query their rows.
    pub(super) fn itemize(&mut self, query: &Query, derivation: &mut Derivation) -> Result<()> {
        if derivation.steps().iter().all(|step| step.reason != Reason::Aggregate) {
            return Ok(());
        }
        let source = self.resolve(query, Reading::Existential, Schema::Closed)?;
        let lowered = source.lower(Purpose::Evaluating)?;
        self.run(&source, &lowered, |probes, _| eval::itemize(derivation, &source, probes))
    }

    /// Adds as many details as there is time for.
    pub(super) fn add_details(
        &mut self,
        query: &Query,
        derivation: &mut Derivation,
        timer: Interrupt,
    ) -> Result<()> {
        self.until(timer.clone(), |session| session.itemize(query, derivation))?;
        let labels =
            self.until(timer, |it| it.labels(query, |it| it.add_derivation(derivation)))?;
        derivation.labels = labels.unwrap_or_default();
        Ok(())
    }
}
