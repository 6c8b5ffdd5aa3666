//! The settings of a test.

use crate::diagnostic::Result;
use crate::plan::{Epsilon, Risk};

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
}

impl Strategy {
    pub(crate) const NAMED: [(&str, Strategy); 3] =
        [("auto", Strategy::Auto), ("plan", Strategy::Plan), ("anchors", Strategy::Anchors)];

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
    /// The least chance that a result of "close" is right, strictly between 0 and 1.
    pub confidence: f64,
    /// The same seed repeats a run. Without one, a random seed is drawn and reported.
    pub seed: Option<u64>,
    /// Probes to spend looking for a match, even when "close" is known at once.
    pub min_probes: u64,
    /// Probes after which the test gives up.
    pub max_probes: u64,
    /// Which searches to run.
    pub strategy: Strategy,
    /// How many anchors to draw after a match, to estimate the share of them that lead to one.
    pub(crate) estimate: Option<u64>,
}

impl Default for TestOptions {
    fn default() -> Self {
        Self {
            epsilon: Epsilon::DEFAULT.get(),
            confidence: 0.99,
            seed: None,
            min_probes: 10_000,
            max_probes: 10_000_000,
            strategy: Strategy::Auto,
            estimate: None,
        }
    }
}

impl TestOptions {
    pub(crate) fn checked(&self) -> Result<(Epsilon, Risk)> {
        Ok((Epsilon::new(self.epsilon)?, Risk::from_confidence(self.confidence)?))
    }
}
