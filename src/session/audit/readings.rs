//! A policy is green only if it is under every reasonable reading of its data. So where there are doubts, it is
//! audited again under each other one.

use std::time::Instant;

use indexmap::IndexMap;

use super::evidence::{AuditReport, AuditStatus, Objected, Objection};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::doubt::{OtherReading, Review, readings};
use crate::program::{Query, Reading, Typed};
use crate::session::{Policy, Session};
use crate::store::{Columns, Store};
use crate::syntax::Text;
use crate::types::ColumnType;

/// The most readings that are tried.
const MOST_READINGS: usize = 32;

impl Session {
    /// Gives back a report as it is, or that of a reading under which its policy fares worse. Its run gave the
    /// warnings from `earlier` on.
    pub(super) fn under_every_reading(
        &mut self,
        report: AuditReport,
        earlier: usize,
    ) -> Result<AuditReport> {
        let start = Instant::now();
        let met = self.warnings[earlier..].to_vec();
        if !report.is_green() {
            let objection = self.excuse(&report, &met)?;
            return Ok(AuditReport { objection, time: report.time + start.elapsed(), ..report });
        }
        let mut worst = self.worst_reading(&report, &met)?;
        if worst.as_ref().is_none_or(AuditReport::is_green) {
            worst = self.with_dropped_rows(&report)?.or(worst);
        }
        let time = report.time + start.elapsed();
        Ok(match worst {
            Some(worse) => AuditReport {
                policy: Policy { size: Some(report.size), ..report.policy },
                time,
                ..worse
            },
            None => AuditReport { time, ..report },
        })
    }

    fn worst_reading(
        &mut self,
        first: &AuditReport,
        met: &[Diagnostic],
    ) -> Result<Option<AuditReport>> {
        let (query, timer) = (&first.policy.query, self.interrupt.or_after(first.options.budget));
        let unsettled = |objected, hints| {
            Ok(Some(first.clone().objecting(Objection { objected, hints, ..Objection::default() })))
        };
        let Some(review) = self.until(timer, |it| it.review(query, met))? else {
            return unsettled(Objected::Unreviewed, Vec::new());
        };
        if !review.has_doubts() {
            return Ok(None);
        }
        let warnings = Vec::from_iter(review.doubts.iter().flat_map(|doubt| doubt.warning.clone()));
        let hints = review.hints();
        self.warnings.extend(warnings.iter().cloned());
        let all = readings(&review.doubts);
        if all.len() > MOST_READINGS {
            return unsettled(Objected::Unreviewed, hints);
        }
        let mut worst = None;
        for reading in all {
            let Some((again, met)) = self.under(&reading, first)? else {
                return unsettled(Objected::Unreviewed, hints);
            };
            let objection =
                Objection { nouns: reading.nouns(), hints: hints.clone(), ..Objection::default() };
            if !again.is_green() {
                return Ok(Some(again.objecting(objection)));
            } else if let Some(stop) = reading.undecided(&met) {
                let cause = warnings.iter().find(|it| it.place() == stop.place()).unwrap_or(stop);
                return unsettled(Objected::Unreadable(cause.to_string()), hints);
            } else if is_less_green(&again, first) {
                worst = Some(again.objecting(objection));
            }
        }
        Ok(worst)
    }

    /// A reading under which a policy that has failed is met.
    fn excuse(&mut self, first: &AuditReport, met: &[Diagnostic]) -> Result<Option<Objection>> {
        let timer = self.interrupt.or_after(first.options.budget);
        let review = match first.status() {
            AuditStatus::Fail => self.until(timer, |it| it.review(&first.policy.query, met))?,
            _ => None,
        };
        let Some(review) = review.filter(Review::has_doubts) else { return Ok(None) };
        for reading in
            readings(&review.doubts).take(MOST_READINGS).filter(|it| !it.nouns().is_empty())
        {
            if self.under(&reading, first)?.is_some_and(|(again, _)| again.is_green()) {
                let (nouns, hints) = (reading.nouns(), review.hints());
                return Ok(Some(Objection {
                    objected: Objected::Excused,
                    nouns,
                    hints,
                    has_dropped_rows: false,
                }));
            }
        }
        Ok(None)
    }

    /// `None` if the rules cannot be read so. A recursion through `#min` does not take every function of its value.
    fn under(
        &mut self,
        reading: &OtherReading,
        first: &AuditReport,
    ) -> Result<Option<(AuditReport, Vec<Diagnostic>)>> {
        let typed = Typed::new(&self.program);
        let program = typed.program()?.with_rules(|rule| Ok(reading.rewrite(rule)))?;
        let mut policy = first.policy.clone();
        if policy.query.bare_name().is_none() {
            let goal = typed.query(&policy.query)?.clause(&program, Reading::Existential);
            policy.query = Query { body: reading.rewrite(&goal).body, ..policy.query };
        }
        let own = std::mem::replace(&mut self.program, program);
        let again = self.again(policy, first);
        self.program = own;
        again
            .map(Some)
            .or_else(|error| if error.kind() == Code::Unstratified { Ok(None) } else { Err(error) })
    }

    /// The worst reading in which the rows that lack only values which a policy ignores are there.
    fn with_dropped_rows(&mut self, first: &AuditReport) -> Result<Option<AuditReport>> {
        let gaps = self.gaps(&first.policy.query);
        if gaps.is_empty() {
            return Ok(None);
        }
        let mut optional: IndexMap<Text, Columns> = IndexMap::new();
        let loaded = gaps.loaded.iter().map(|rows| (&rows.relation, rows.lacking));
        for (relation, columns) in loaded.chain(gaps.attached.iter().map(|it| (&it.1, it.2))) {
            let known = optional.entry(relation.clone()).or_default();
            *known = known.union(columns);
        }
        let stores = Vec::from_iter(
            gaps.loaded.iter().map(|rows| Box::new(rows.facts.clone()) as Box<dyn Store>),
        );
        let tables = gaps.attached;

        let (own, attached) = (self.program.clone(), self.database.attached.len());
        optional
            .iter()
            .for_each(|(relation, columns)| self.program.make_optional(relation, columns.iter()));
        self.database.attached.extend(stores);
        tables
            .iter()
            .for_each(|&(at, _, columns)| self.database.attached[at].admit_missing(columns));
        let worst = self.again(first.policy.clone(), first).and_then(|(again, met)| {
            match again.is_green() {
                true => Ok(self
                    .worst_reading(first, &met)?
                    .or(is_less_green(&again, first).then_some(again))),
                false => Ok(Some(again)),
            }
        });
        tables
            .iter()
            .for_each(|&(at, ..)| self.database.attached[at].admit_missing(Columns::default()));
        self.database.attached.truncate(attached);
        self.program = own;

        let line = |(relation, columns): (&Text, &Columns)| {
            let retype = |at, old: ColumnType| ColumnType {
                is_optional: old.is_optional || columns.has(at),
                ..old
            };
            let line = self.program.declaration(relation, self.headers.get(relation), retype);
            format!("declare `{line}` to keep those rows, or add `missing = skip` to their source")
        };
        Ok(worst?.map(|mut report| {
            let objection = report.objection.get_or_insert_default();
            objection.has_dropped_rows = true;
            objection.hints.splice(0..0, optional.iter().map(line));
            report
        }))
    }

    /// Audits a policy with the allowance that it had at `first`. The warnings of that are not passed on.
    fn again(
        &mut self,
        policy: Policy,
        first: &AuditReport,
    ) -> Result<(AuditReport, Vec<Diagnostic>)> {
        let (earlier, spelled) = (self.warnings.len(), self.lasting.spelled.clone());
        let policy = Policy { size: Some(first.size), ..policy };
        let report = self.gather_evidence(&policy, first.options, &mut |_| {});
        self.lasting.spelled = spelled;
        let met = self.warnings.split_off(earlier);
        Ok((report?, met))
    }
}

fn is_less_green(again: &AuditReport, first: &AuditReport) -> bool {
    (first.status(), again.status()) == (AuditStatus::Pass, AuditStatus::Tolerated)
}
