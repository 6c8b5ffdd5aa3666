//! What an audit knows of a policy, and the status that follows from it.

use std::time::Duration;

use super::exempt::Exempt;
use super::options::AuditOptions;
use crate::diagnostic::Diagnostic;
use crate::eval::Derivation;
use crate::session::{Answers, Level, Policy, Provisos};
use crate::store::{Copies, Fact};
use crate::syntax::{Labels, Prefixes, Text};

/// How a policy fared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AuditStatus {
    /// There is no match. This is certain.
    Pass,
    /// The distance is within the policy's allowance.
    Tolerated,
    /// There is a match, and no deletions within the allowance remove every match. This is certain.
    Fail,
    /// None of the above was shown before the audit ended, it depends on how the data is read, or
    /// a strict audit has a warning.
    Unknown,
}

impl AuditStatus {
    /// Its name in reports.
    pub fn as_str(self) -> &'static str {
        match self {
            AuditStatus::Pass => "pass",
            AuditStatus::Tolerated => "tolerated",
            AuditStatus::Fail => "fail",
            AuditStatus::Unknown => "unknown",
        }
    }
}

#[derive(Clone, Debug)]
pub enum Evidence {
    NoMatch,
    /// There may be a match, but none was found.
    NotFound(Option<Ceiling>),
    Match(Box<Violation>),
}

/// A number of deletions that is enough. Of two, the lesser is the better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ceiling {
    pub deletions: Copies,
    /// Whether it holds only with the audit's confidence.
    pub is_sampled: bool,
}

#[derive(Clone, Debug)]
pub struct Violation {
    /// Their count, and the first few.
    pub answers: Answers,
    /// If not, there may be more than were counted.
    pub is_count_exact: bool,
    pub witness: Derivation,
    /// `None` if no deletion helps.
    pub remedy: Option<Remedy>,
    /// For each deletion of the repair, the answers that it clears by itself, if those were counted.
    pub cleared: Option<Vec<usize>>,
}

/// What it takes to remove the matches.
#[derive(Clone, Debug)]
pub struct Remedy {
    /// No fewer deletions are enough, whatever they do to negations and aggregates.
    pub lower: Copies,
    /// The same if those are held at their present values, where that is more.
    pub held_lower: Option<Copies>,
    pub upper: Option<Ceiling>,
    /// Facts with the copies that go, which add up to `upper`.
    pub repair: Result<Vec<(Fact, Copies)>, NoRepair>,
    /// Whether the repair leaves some copies of one of its facts.
    pub is_partial: bool,
    /// Where the repair changes negations or aggregates: whether the repaired data has new matches.
    pub matches_remain: Option<bool>,
    /// Whether deletions were also tried with negations and aggregates worked out again.
    pub was_tried_for_real: bool,
    /// The relations in the repair that look as if they should be fixed.
    pub fixable: Vec<Text>,
}

/// Why a remedy has no repair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoRepair {
    /// The run ended before it had found and checked one.
    CutShort,
    /// One match has no fact of its own that may be deleted, but it rests on a negation or an aggregate.
    OnlyByQuestions,
    /// The one that was found makes new matches, and is smaller than any true repair.
    Disproved,
}

impl Remedy {
    /// All that a match alone shows.
    pub(super) fn least(why: NoRepair) -> Self {
        Self {
            lower: Copies::ONE,
            held_lower: None,
            upper: None,
            repair: Err(why),
            is_partial: false,
            matches_remain: None,
            was_tried_for_real: false,
            fixable: Vec::new(),
        }
    }

    /// Whether it has a repair of at most so many copies that leaves no match.
    pub(super) fn mends_within(&self, allowance: Copies) -> bool {
        self.repair.is_ok()
            && self.matches_remain != Some(true)
            && self.upper.is_some_and(|upper| upper.deletions <= allowance)
    }
}

/// Why a policy does not have the status that it would have with its values taken as they are written.
#[derive(Clone, Debug, Default)]
pub struct Objection {
    pub objected: Objected,
    /// What the reading takes values for, such as "versions".
    pub nouns: Vec<&'static str>,
    /// Whether the reading has the rows that lack a value.
    pub has_dropped_rows: bool,
    /// The lines that settle the doubts.
    pub hints: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Objected {
    /// The report's evidence is that of another reading.
    #[default]
    Reading,
    /// A value has no reading, and no worst case. The text says which.
    Unreadable(String),
    /// It fails as it is written, but not under another reading.
    Excused,
    /// Not all readings could be tried.
    Unreviewed,
}

#[derive(Clone, Debug)]
pub struct AuditReport {
    pub policy: Policy,
    pub evidence: Evidence,
    pub exempt: Exempt,
    pub objection: Option<Objection>,
    pub size: Copies,
    pub provisos: Provisos,
    pub options: AuditOptions,
    pub interrupted: bool,
    pub time: Duration,
    pub prefixes: Prefixes,
    pub labels: Labels,
    pub warnings: Vec<Diagnostic>,
}

/// Where a deletion can make new matches, only a repair that was tried shows that few are enough.
pub(super) fn accepts_bounds(allowance: Copies, provisos: &Provisos) -> bool {
    allowance > Copies::ZERO && provisos.held.is_empty()
}

impl AuditReport {
    pub fn status(&self) -> AuditStatus {
        if self.is_withheld() { AuditStatus::Unknown } else { self.status_under_all_readings() }
    }

    fn status_under_all_readings(&self) -> AuditStatus {
        match (self.objection.as_ref().map(|it| &it.objected), self.status_by_evidence()) {
            (None, status) | (Some(Objected::Reading), status @ AuditStatus::Tolerated) => status,
            _ => AuditStatus::Unknown,
        }
    }

    /// Whether it passes or is tolerated, whatever its warnings.
    pub fn is_green(&self) -> bool {
        matches!(self.status_under_all_readings(), AuditStatus::Pass | AuditStatus::Tolerated)
    }

    pub(super) fn objecting(self, objection: Objection) -> Self {
        Self { objection: Some(objection), ..self }
    }

    /// Whether only its level keeps it from holding up the audit.
    pub fn only_warns(&self) -> bool {
        self.policy.level == Level::Warn
            && matches!(self.status(), AuditStatus::Fail | AuditStatus::Unknown)
    }

    /// Whether only a warning keeps it from being green.
    pub fn is_withheld(&self) -> bool {
        self.options.strict
            && self.warnings.iter().any(|warning| warning.kind().is_doubt())
            && self.is_green()
    }

    fn status_by_evidence(&self) -> AuditStatus {
        let allowance = self.allowance();
        let is_mended = self.remedy().is_some_and(|remedy| remedy.mends_within(allowance));
        let is_within = self.upper().is_some_and(|upper| upper.deletions <= allowance);
        match self.evidence {
            Evidence::NoMatch => AuditStatus::Pass,
            _ if self.lower().is_none_or(|lower| lower > allowance) => AuditStatus::Fail,
            _ if is_mended || is_within && accepts_bounds(allowance, &self.provisos) => {
                AuditStatus::Tolerated
            }
            _ => AuditStatus::Unknown,
        }
    }

    /// The most deletions that the policy tolerates on this data.
    pub fn allowance(&self) -> Copies {
        self.policy.allowance(self.size)
    }

    pub fn violation(&self) -> Option<&Violation> {
        match &self.evidence {
            Evidence::Match(violation) => Some(violation),
            Evidence::NoMatch | Evidence::NotFound(_) => None,
        }
    }

    pub fn remedy(&self) -> Option<&Remedy> {
        self.violation()?.remedy.as_ref()
    }

    pub fn repair(&self) -> Option<&[(Fact, Copies)]> {
        self.remedy()?.repair.as_deref().ok()
    }

    /// No fewer deletions are enough. `None` if no deletion helps.
    pub fn lower(&self) -> Option<Copies> {
        self.violation().map_or(Some(Copies::ZERO), |it| Some(it.remedy.as_ref()?.lower))
    }

    /// `None` if no deletion helps, or none is known to.
    pub fn upper(&self) -> Option<Ceiling> {
        match &self.evidence {
            Evidence::NoMatch => Some(Ceiling { deletions: Copies::ZERO, is_sampled: false }),
            Evidence::NotFound(ceiling) => *ceiling,
            Evidence::Match(violation) => violation.remedy.as_ref()?.upper,
        }
    }

    /// The confidence in the upper bound. `None` if all that the report says is certain.
    pub fn confidence(&self) -> Option<f64> {
        self.upper().filter(|upper| upper.is_sampled).map(|_| self.options.confidence)
    }
}
