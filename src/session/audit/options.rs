//! The settings of an audit.

use std::time::Duration;

use crate::session::DEFAULT_BUDGET;
use crate::tester::TestOptions;

/// The answers that are kept unless a number is asked for: as many as any form of the report lists.
pub const MOST_ANSWERS: usize = 25_000;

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
    /// The most answers of a policy that a report lists. By default the text and the JSON list ten,
    /// and the page a thousand.
    pub answers: Option<usize>,
}

impl Default for AuditOptions {
    fn default() -> Self {
        Self {
            budget: DEFAULT_BUDGET,
            seed: 0,
            confidence: TestOptions::default().confidence,
            strict: false,
            answers: None,
        }
    }
}
