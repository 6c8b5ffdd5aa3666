//! The `audit` verb: the best verdict on a policy that some seconds can buy.
//!
//! ```text
//! search ──no match, or a bound──▶ status
//!    └──match──▶ offenders ──▶ witness ──▶ distance ──▶ real deletions ──▶ status
//! ```
//!
//! Every step only adds to the [`Evidence`], and the status follows from that alone.

mod cut;
mod evidence;
mod remedy;
mod search;
mod violation;

use std::time::{Duration, Instant};

use self::evidence::accepts_bounds;
pub use self::evidence::{
    AuditReport, AuditStatus, Ceiling, Evidence, NoRepair, Remedy, Violation,
};
use self::search::Searched;
use super::{DEFAULT_BUDGET, Error, Policy, Provisos, Session};
use crate::diagnostic::{Code, Result};
use crate::distance::Watcher;
use crate::interrupt::Interrupt;
use crate::plan::Risk;
use crate::program::{Lowered, Purpose, Query, Reading, Resolved, Rules, Schema, Tidied, Tidy};
use crate::store::{Copies, Dice, Probes};
use crate::tester::TestOptions;

/// The samples that one audit can take: two in the search, and an estimate after a match. They split δ.
const SAMPLES: f64 = 3.0;

/// The share of the remaining time that the offenders may take, then the witness, and then a small cut.
const DETAIL_SHARE: f64 = 0.2;

/// The settings of an audit. Start from [`Default`], and set the fields that matter.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct AuditOptions {
    /// The time for each policy.
    pub budget: Duration,
    /// Another seed draws other samples.
    pub seed: u64,
    /// How sure a [`Tolerated`](AuditStatus::Tolerated) that rests on a sample must be.
    pub confidence: f64,
    /// Whether a warning about the data or the rules makes a policy [`Unknown`](AuditStatus::Unknown)
    /// that would pass or be tolerated.
    pub strict: bool,
}

impl Default for AuditOptions {
    fn default() -> Self {
        Self {
            budget: DEFAULT_BUDGET,
            seed: 0,
            confidence: TestOptions::default().confidence,
            strict: false,
        }
    }
}

/// What an audit found, for one or more policies.
#[derive(Clone, Debug)]
pub struct Audit {
    pub(crate) reports: Vec<AuditReport>,
}

impl Audit {
    /// The worst status of a policy: a failure, then an unknown, then one that is tolerated.
    pub fn status(&self) -> AuditStatus {
        let occurs = |status: &AuditStatus| self.reports.iter().any(|it| it.status() == *status);
        let worse = [AuditStatus::Fail, AuditStatus::Unknown, AuditStatus::Tolerated];
        worse.into_iter().find(occurs).unwrap_or(AuditStatus::Pass)
    }
}

/// A policy's query as a Boolean one, in the forms that the searches need.
struct Forms {
    source: Resolved,
    lowered: Lowered,
    /// `None` if it is too large to be sampled.
    tidied: Option<Tidied>,
}

impl Forms {
    fn new(session: &Session, query: &Query) -> Result<Self> {
        let source = session.resolve(query, Reading::Existential, Schema::Closed)?;
        let (lowered, tidied) = (source.lower(Purpose::Evaluating)?, source.tidy().ok());
        Ok(Self { source, lowered, tidied })
    }

    fn tidy(&self) -> Option<&Tidy> {
        match &self.tidied {
            Some(Tidied::Rules(rules)) => Some(rules),
            Some(Tidied::AlwaysTrue) | None => None,
        }
    }

    /// The rules by which `test` and `distance` count the size.
    fn counted(&self) -> &Rules {
        match &self.tidied {
            Some(Tidied::Rules(rules)) => rules,
            Some(Tidied::AlwaysTrue) => &self.source,
            None => &self.lowered,
        }
    }
}

/// The audit of one policy.
struct Auditor<'a> {
    session: &'a mut Session,
    policy: &'a Policy,
    forms: &'a Forms,
    options: AuditOptions,
    start: Instant,
    /// What ends the search for the witness of a match that is known to exist.
    overtime: Interrupt,
    dice: Dice,
    size: Copies,
    allowance: Copies,
    provisos: &'a Provisos,
    /// Whether a bound without a repair can earn `tolerated`.
    accepts_bounds: bool,
}

impl Session {
    /// Audits one query, or else the `@forbid` policies, or without those all the
    /// [queries](Self::queries). An error in one policy ends the audit.
    pub fn audit(&mut self, query: Option<&Query>, options: &AuditOptions) -> Result<Audit, Error> {
        let queries = match query {
            Some(query) => vec![query.clone()],
            None => self.select(None, false)?,
        };
        let policies = self.policies(queries, query.is_some());
        let reports = policies.iter().map(|it| self.audit_policy(it, *options, &mut |_| {}));
        let reports = reports.collect::<Result<_>>().map_err(|error| self.placed(error))?;
        Ok(Audit { reports })
    }

    /// Audits a policy. The check of a witness or of a repair may run into overtime.
    pub(crate) fn audit_policy(
        &mut self,
        policy: &Policy,
        options: AuditOptions,
        watch: Watcher,
    ) -> Result<AuditReport> {
        Risk::from_confidence(options.confidence)?;
        let (report, warnings) =
            self.with_warnings(&policy.query, |it| it.gather_evidence(policy, options, watch))?;
        Ok(AuditReport { warnings, ..report })
    }

    fn gather_evidence(
        &mut self,
        policy: &Policy,
        options: AuditOptions,
        watch: Watcher,
    ) -> Result<AuditReport> {
        let start = Instant::now();
        let forms = &Forms::new(self, &policy.query)?;
        let (size, provisos) = self
            .run(&forms.source, forms.counted(), |probes, it| Ok((probes.catalogue.total(), it)))?;
        let allowance = policy.allowance(size);
        let overtime =
            self.interrupt.or_after(options.budget.saturating_sub(start.elapsed())).overtime();
        let mut auditor = Auditor {
            session: self,
            policy,
            forms,
            options,
            start,
            overtime,
            dice: Dice::new(options.seed),
            size,
            allowance,
            provisos: &provisos,
            accepts_bounds: accepts_bounds(allowance, &provisos),
        };
        let evidence = match auditor.search()? {
            Searched::NoMatch => Evidence::NoMatch,
            Searched::NotFound(ceiling) => Evidence::NotFound(ceiling),
            Searched::Match(witness) => Evidence::Match(Box::new(auditor.examine(witness, watch)?)),
        };
        Ok(AuditReport {
            policy: policy.clone(),
            place: self.sources.place(policy.span),
            evidence,
            size,
            provisos,
            options,
            interrupted: self.interrupt.is_raised(),
            time: start.elapsed(),
            prefixes: self.prefixes.clone(),
            warnings: Vec::new(),
        })
    }
}

impl Auditor<'_> {
    /// A share of the time that is left.
    fn time_for(&self, share: f64) -> Duration {
        let left = self.options.budget.saturating_sub(self.start.elapsed());
        Duration::try_from_secs_f64(left.as_secs_f64() * share).unwrap_or(left)
    }

    fn timer(&self, share: f64) -> Interrupt {
        self.session.interrupt.or_after(self.time_for(share))
    }

    /// Runs verbs until a timer is raised. `None` if that left them without a result.
    fn until<T>(
        &mut self,
        timer: Interrupt,
        work: impl FnOnce(&mut Session) -> Result<T>,
    ) -> Result<Option<T>> {
        let own = std::mem::replace(&mut self.session.interrupt, timer);
        let result = work(self.session);
        self.session.interrupt = own;
        match result {
            Err(error) if error.kind() == Code::Interrupted => Ok(None),
            result => result.map(Some),
        }
    }

    /// A run of its own for each step, since a search that was cut short leaves its oracles half done.
    fn probing<T>(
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
    fn confidence(&self) -> f64 {
        (1.0 - (1.0 - self.options.confidence) / SAMPLES).min(1f64.next_down())
    }
}

#[cfg(test)]
mod tests;
