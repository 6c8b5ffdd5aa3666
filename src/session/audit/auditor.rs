//! The state of the audit of one policy, and how its steps share the time.

use std::time::{Duration, Instant};

use super::options::AuditOptions;
use crate::diagnostic::Result;
use crate::interrupt::Interrupt;
use crate::program::{Lowered, Purpose, Query, Reading, Resolved, Rules, Schema, Tidied, Tidy};
use crate::session::{Policy, Provisos, Session};
use crate::store::{Copies, Dice, Probes};

/// The samples that one audit can take: two in the search, and an estimate after a match. They split δ.
const SAMPLES: f64 = 3.0;

/// The share of the remaining time that the offenders may take, then the witness, and then a small cut.
pub const DETAIL_SHARE: f64 = 0.2;

/// A policy's query as a Boolean one, in the forms that the searches need.
pub struct Forms {
    /// Its answers are those that count against the policy.
    pub query: Query,
    pub source: Resolved,
    pub lowered: Lowered,
    /// `None` if it is too large to be sampled.
    pub tidied: Option<Tidied>,
}

impl Forms {
    pub fn new(session: &Session, query: &Query) -> Result<Self> {
        let source = session.resolve(query, Reading::Existential, Schema::Closed)?;
        let (lowered, tidied) = (source.lower(Purpose::Evaluating)?, source.tidy().ok());
        Ok(Self { query: query.clone(), source, lowered, tidied })
    }

    pub fn tidy(&self) -> Option<&Tidy> {
        match &self.tidied {
            Some(Tidied::Rules(rules)) => Some(rules),
            Some(Tidied::AlwaysTrue) | None => None,
        }
    }

    /// The rules by which `test` and `distance` count the size.
    pub fn counted(&self) -> &Rules {
        match &self.tidied {
            Some(Tidied::Rules(rules)) => rules,
            Some(Tidied::AlwaysTrue) => &self.source,
            None => &self.lowered,
        }
    }
}

/// The audit of one policy.
pub struct Auditor<'a> {
    pub session: &'a mut Session,
    pub policy: &'a Policy,
    pub forms: &'a Forms,
    pub options: AuditOptions,
    pub start: Instant,
    /// What ends the search for the witness of a match that is known to exist.
    pub overtime: Interrupt,
    pub dice: Dice,
    pub size: Copies,
    pub allowance: Copies,
    pub provisos: &'a Provisos,
    /// Whether a bound without a repair can earn `tolerated`.
    pub accepts_bounds: bool,
}

impl Auditor<'_> {
    /// A share of the time that is left.
    pub fn time_for(&self, share: f64) -> Duration {
        let left = self.options.budget.saturating_sub(self.start.elapsed());
        Duration::try_from_secs_f64(left.as_secs_f64() * share).unwrap_or(left)
    }

    pub fn timer(&self, share: f64) -> Interrupt {
        self.session.interrupt.or_after(self.time_for(share))
    }

    /// Runs verbs until a timer is raised. `None` if that left them without a result.
    pub fn until<T>(
        &mut self,
        timer: Interrupt,
        work: impl FnOnce(&mut Session) -> Result<T>,
    ) -> Result<Option<T>> {
        self.session.until(timer, work)
    }

    /// Does one step in a run of its own, within a share of the time that is left.
    pub fn probing<T>(
        &mut self,
        share: f64,
        work: impl FnOnce(&mut Probes) -> Result<T>,
    ) -> Result<Option<T>> {
        let forms = self.forms;
        self.until(self.timer(share), |session| {
            session.run(&forms.source, forms.counted(), |probes, _| work(probes))
        })
    }

    /// The confidence that each sample must have.
    pub fn confidence(&self) -> f64 {
        (1.0 - (1.0 - self.options.confidence) / SAMPLES).min(1f64.next_down())
    }
}
