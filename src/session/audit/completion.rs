//! The last step of an audit: what a reader needs, though no status depends on it.

use std::time::Instant;

use super::evidence::{AuditReport, Evidence, Violation};
use super::exempt::Exempt;
use crate::diagnostic::Result;
use crate::interrupt::Interrupt;
use crate::session::Session;

impl Session {
    /// Adds the labels and the count of exempt answers, as far as there is time.
    pub(super) fn completed(
        &mut self,
        mut report: AuditReport,
        timer: Interrupt,
    ) -> Result<AuditReport> {
        let (start, policy) = (Instant::now(), &report.policy);
        if let Evidence::Match(violation) = &mut report.evidence {
            let Violation { answers, witness, remedy, .. } = &mut **violation;
            report.labels = self.labels(&policy.query, timer.clone(), |shown| {
                let relation = policy.query.relation();
                answers.rows.iter().flatten().for_each(|row| shown.add_row(&relation, row));
                shown.add_derivation(witness);
                let repair = remedy.iter().flat_map(|remedy| remedy.repair.iter().flatten());
                repair.for_each(|(fact, _)| shown.add(fact));
            })?;
            witness.labels = report.labels.clone();
        }
        if policy.known.is_some() || !policy.waivers.is_empty() {
            let tally = self.until(timer, |session| session.tally(policy))?;
            report.exempt = tally.map_or(Exempt::Uncounted, Exempt::Counted);
        }
        report.time += start.elapsed();
        Ok(report)
    }
}
