//! The `audit` verb: the best verdict on a policy that some seconds can buy.
//!
//! ```text
//! search ──no match, or a bound──▶ status
//!    └──match──▶ offenders ──▶ witness ──▶ distance ──▶ real deletions ──▶ status
//! ```
//!
//! Every step only adds to the [`Evidence`], and the status follows from that alone.

mod auditor;
mod clearing;
mod completion;
mod cut;
mod evidence;
mod exempt;
mod options;
mod readings;
mod remedy;
mod search;
mod violation;

use std::time::Instant;

use self::auditor::{Auditor, Forms};
use self::evidence::accepts_bounds;
pub use self::evidence::{
    AuditReport, AuditStatus, Ceiling, Evidence, NoRepair, Objected, Objection, Remedy, Violation,
};
pub use self::exempt::{Exempt, Tally};
pub use self::options::{AuditOptions, MOST_ANSWERS};
use self::search::Searched;
use super::{Error, Policy, Session};
use crate::diagnostic::Result;
use crate::distance::Watcher;
use crate::plan::Risk;
use crate::program::{CLOCK, Query};
use crate::store::Dice;
use crate::syntax::Labels;

/// What an audit found, for one or more policies.
#[derive(Clone, Debug)]
pub struct Audit {
    pub(crate) reports: Vec<AuditReport>,
}

impl Audit {
    /// The worst status of a policy: a failure, then an unknown, then one that is tolerated. A policy
    /// with `level = warn` that is not met counts as tolerated.
    pub fn status(&self) -> AuditStatus {
        let of =
            |it: &AuditReport| if it.only_warns() { AuditStatus::Tolerated } else { it.status() };
        let occurs = |status: &AuditStatus| self.reports.iter().any(|it| of(it) == *status);
        let worse = [AuditStatus::Fail, AuditStatus::Unknown, AuditStatus::Tolerated];
        worse.into_iter().find(occurs).unwrap_or(AuditStatus::Pass)
    }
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
        self.check_rulebook()?;
        let (report, warnings) = self.with_warnings(&policy.query, |session| {
            let overtime = session.interrupt.or_after(options.budget).overtime();
            let in_force = session.in_force(policy);
            let earlier = session.warnings.len();
            let first = session.gather_evidence(&in_force, options, watch)?;
            let mut report = session.under_every_reading(first, earlier)?;
            if policy.waivers.iter().any(|waiver| waiver.until.is_some()) {
                report.provisos.arguments.insert(CLOCK.into(), session.program.parameters.now());
            }
            session.completed(report, overtime)
        })?;
        Ok(AuditReport { warnings, ..report })
    }

    fn gather_evidence(
        &mut self,
        policy: &Policy,
        options: AuditOptions,
        watch: Watcher,
    ) -> Result<AuditReport> {
        let start = Instant::now();
        let forms = &Forms::new(self, &self.offending(policy))?;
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
            evidence,
            objection: None,
            exempt: Exempt::Nothing,
            size,
            provisos,
            options,
            interrupted: self.interrupt.is_raised(),
            time: start.elapsed(),
            prefixes: self.prefixes.clone(),
            labels: Labels::default(),
            warnings: Vec::new(),
        })
    }
}

#[cfg(test)]
mod tests;
