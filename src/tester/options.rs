//! The settings of a test.

use crate::diagnostic::Result;
use crate::plan::{Epsilon, Risk};
use crate::store::Limit;

/// Which searches a test runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// All that apply, in a race.
    #[default]
    Auto,
    /// Only the walk or the tree search, with only size and completion probes, as in the paper.
    Plan,
    /// Only anchors.
    Anchors,
    /// Only cuts.
    Cuts,
}

impl Strategy {
    pub(crate) const NAMED: [(&str, Strategy); 4] = [
        ("auto", Strategy::Auto),
        ("plan", Strategy::Plan),
        ("anchors", Strategy::Anchors),
        ("cuts", Strategy::Cuts),
    ];

    /// Whether it runs one search alone, which needs step rules.
    pub(crate) fn needs_plan(self) -> bool {
        matches!(self, Strategy::Plan | Strategy::Cuts)
    }

    pub(crate) fn named(name: &str) -> Option<Strategy> {
        Self::NAMED.into_iter().find(|(known, _)| *known == name).map(|(_, strategy)| strategy)
    }
}

/// The settings of a test. Start from [`Default`], and set the fields that matter.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TestOptions {
    /// The share of the copies that counts as few deletions, strictly between 0 and 1.
    pub epsilon: f64,
    /// The chance of finding a match when more than ε of the copies must go, strictly between 0 and 1.
    pub confidence: f64,
    /// The same seed repeats a run. Without one, a random seed is drawn and reported.
    pub seed: Option<u64>,
    /// Probes to spend looking for a match before saying "close". The default gives way to a sample
    /// that is large enough by itself; any other number is a minimum.
    pub min_probes: u64,
    /// Probes after which the test gives up. Under the default, edges that an exact search follows in
    /// bulk count for a 32nd each, as they take little time; any other number is a maximum.
    pub max_probes: u64,
    /// Which searches to run.
    pub strategy: Strategy,
    /// How many anchors to draw after a match, to estimate the share of them that lead to one.
    pub estimate: Option<u64>,
    /// Whether `min_probes` was asked for, and so is a minimum even if it equals the default.
    pub(crate) min_probes_given: bool,
    /// The same for `max_probes`.
    pub(crate) max_probes_given: bool,
}

pub const MIN_PROBES: u64 = 10_000;
const MAX_PROBES: u64 = 10_000_000;

impl Default for TestOptions {
    fn default() -> Self {
        Self {
            epsilon: Epsilon::DEFAULT.get(),
            confidence: 0.99,
            seed: None,
            min_probes: MIN_PROBES,
            max_probes: MAX_PROBES,
            strategy: Strategy::Auto,
            estimate: None,
            min_probes_given: false,
            max_probes_given: false,
        }
    }
}

impl TestOptions {
    /// Makes `probes` a minimum, and leaves room for them under the default maximum.
    pub(crate) fn set_min_probes(&mut self, probes: u64) {
        (self.min_probes, self.min_probes_given) = (probes, true);
        if self.max_probes == MAX_PROBES {
            self.max_probes = self.max_probes.max(probes);
        }
    }

    pub(crate) fn set_max_probes(&mut self, probes: u64) {
        (self.max_probes, self.max_probes_given) = (probes, true);
    }

    pub(crate) fn limit(&self) -> Limit {
        match self.max_probes {
            MAX_PROBES if !self.max_probes_given => Limit::Effort(MAX_PROBES),
            u64::MAX => Limit::None,
            most => Limit::Probes(most),
        }
    }

    pub(crate) fn insists_on_min_probes(&self) -> bool {
        self.min_probes_given || self.min_probes != MIN_PROBES
    }

    pub(crate) fn checked(&self) -> Result<(Epsilon, Risk)> {
        Ok((Epsilon::new(self.epsilon)?, Risk::from_confidence(self.confidence)?))
    }
}
