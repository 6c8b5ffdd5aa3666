//! The report of `audit`: for a terminal, as JSON, and as JUnit XML.

mod junit;
mod text;
pub mod wording;

use serde_json::{Value, json};

pub use self::junit::{failed_junit, is_junit, junit};
pub use self::text::{closing, line, name_width};
use super::json::{fact, witness};
use super::{provisos, warnings};
use crate::diagnostic::Diagnostic;
use crate::session::{AuditReport, AuditStatus, Evidence, Policy};

/// What became of one policy.
pub enum Audited {
    Report(Box<AuditReport>),
    /// It could not be audited, for the reason given.
    Error(Policy, String),
}

impl Audited {
    pub fn policy(&self) -> &Policy {
        match self {
            Audited::Report(report) => &report.policy,
            Audited::Error(policy, _) => policy,
        }
    }

    pub fn report(&self) -> Option<&AuditReport> {
        match self {
            Audited::Report(report) => Some(report),
            Audited::Error(..) => None,
        }
    }

    /// `None` for an error.
    pub fn status(&self) -> Option<AuditStatus> {
        self.report().map(AuditReport::status)
    }
}

/// The warnings that bear on any of the policies.
pub(super) fn all_warnings(all: &[Audited]) -> Vec<&Diagnostic> {
    warnings::distinct(all.iter().filter_map(Audited::report).flat_map(|report| &report.warnings))
}

pub fn json(report: &AuditReport) -> Value {
    let violation = report.violation();
    let is_false = matches!(report.evidence, Evidence::NoMatch);
    let mut object = json!({
        "query": report.policy.query.to_string(),
        "status": report.status().as_str(),
        "because": report.policy.because.as_deref(),
        "tolerate": report.policy.tolerate,
        "count": violation.map_or(0, |it| it.answers.count),
        "count_exact": violation.map_or(is_false, |it| it.is_count_exact),
    });
    object["answers"] = violation.iter().flat_map(|it| it.answers.rows()).collect();
    object["witness"] = violation.map(|it| witness(&it.witness)).into();
    object["size"] = report.size.0.into();
    object["lower"] = report.lower().map(|lower| lower.0).into();
    object["upper"] = report.upper().map(|upper| upper.deletions.0).into();
    let is_partial = report.remedy().is_some_and(|remedy| remedy.is_partial);
    let repair = report.repair().filter(|_| !is_partial).or(is_false.then_some(&[]));
    object["repair"] = repair.map(|it| Value::from_iter(it.iter().map(|it| fact(&it.0)))).into();
    object["confidence"] = report.confidence().into();
    object["seed"] = report.options.seed.into();
    provisos::add_json(&report.provisos, &mut object);
    if let Some(remain) = report.remedy().and_then(|remedy| remedy.matches_remain) {
        object["matches_remain"] = remain.into();
    }
    if let Some(held) = report.remedy().and_then(|remedy| remedy.held_lower) {
        object["held_lower"] = held.0.into();
    }
    if let Some(repair) = report.repair().filter(|_| is_partial) {
        let entries =
            repair.iter().map(|(it, copies)| json!({ "fact": fact(it), "copies": copies.0 }));
        object["partial_repair"] = entries.collect();
    }
    warnings::add_json(&report.warnings, &mut object);
    object
}
