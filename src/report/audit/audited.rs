//! What became of one policy, as reports put it.

use crate::diagnostic::Diagnostic;
use crate::report::style::Tone;
use crate::report::warnings;
use crate::session::{AuditReport, AuditStatus, Policy};

pub enum Audited {
    Report(Box<AuditReport>),
    /// It could not be audited, for the reason given.
    Error(Box<Policy>, String),
}

/// A status, with the policy's level taken into account. The worst sorts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Grade {
    Error,
    Fail,
    Unknown,
    /// It would be one of the last two, but for `level = warn`.
    Warn,
    Tolerated,
    Pass,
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

    pub fn grade(&self) -> Grade {
        self.report().map_or(Grade::Error, Grade::of)
    }
}

impl Grade {
    pub fn of(report: &AuditReport) -> Self {
        match report.status() {
            _ if report.only_warns() => Grade::Warn,
            AuditStatus::Fail => Grade::Fail,
            AuditStatus::Unknown => Grade::Unknown,
            AuditStatus::Tolerated => Grade::Tolerated,
            AuditStatus::Pass => Grade::Pass,
        }
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Grade::Error => "error",
            Grade::Fail => AuditStatus::Fail.as_str(),
            Grade::Unknown => AuditStatus::Unknown.as_str(),
            Grade::Warn => "warn",
            Grade::Tolerated => AuditStatus::Tolerated.as_str(),
            Grade::Pass => AuditStatus::Pass.as_str(),
        }
    }

    pub fn tone(self) -> Tone {
        match self {
            Grade::Error | Grade::Fail => Tone::Bad,
            Grade::Unknown | Grade::Warn => Tone::Unsure,
            Grade::Tolerated | Grade::Pass => Tone::Good,
        }
    }
}

/// The warnings that bear on any of the policies.
pub fn all_warnings(all: &[Audited]) -> Vec<&Diagnostic> {
    warnings::distinct(all.iter().filter_map(Audited::report).flat_map(|report| &report.warnings))
}
