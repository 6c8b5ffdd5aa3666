//! The tester: a race between the plan's search, sets of anchors, cuts and exact search.
//!
//! A match is reported only with a derivation in hand. *Close* is reported only once some search has
//! earned it; `docs/guarantees.md` has the proofs.

mod anchor_sets;
mod anchors;
mod cuts;
mod estimate;
mod interval;
mod lanes;
mod options;
mod race;
mod tree;
mod walk;

pub use anchor_sets::anchor_programs;
pub use anchors::fewest_anchors;
pub use estimate::{Estimate, estimate};
pub use options::{Strategy, TestOptions};
pub use race::{Finding, Finish, race};

use crate::diagnostic::Result;
use crate::eval::Progress;
use crate::store::{Copies, Probes};

/// What a result rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Method {
    /// A search of the whole query.
    Exact,
    /// Counting the facts of which every match needs one.
    Size,
    /// Exact searches from random anchors.
    Anchors,
    /// Random walks.
    Walks,
    /// The random tree search.
    Tree,
    /// A guess at which heads hold, checked on random facts.
    Cuts,
}

impl Method {
    /// Its name in JSON reports.
    pub fn as_str(self) -> &'static str {
        match self {
            Method::Exact => "exact",
            Method::Size => "size",
            Method::Anchors => "anchors",
            Method::Walks => "walks",
            Method::Tree => "tree",
            Method::Cuts => "cuts",
        }
    }
}

/// A claim that deleting this many copies can make the query false.
#[derive(Clone, Debug)]
pub struct Bound {
    pub deletions: Copies,
    pub by: Method,
    /// Whether it is within ε of the size.
    pub is_close: bool,
    /// The anchors cleared, or the walks, tries or draws made.
    pub samples: u64,
    pub anchors: Option<AnchorSet>,
}

/// The facts of which every match uses one.
#[derive(Clone, Debug)]
pub struct AnchorSet {
    /// The atoms that they match, as source text.
    pub atoms: Vec<String>,
    /// Each counts once, however many rules select it.
    pub copies: Copies,
    /// Whether each atom has a constant, so that the set is the neighbourhood of a few constants.
    pub is_local: bool,
    /// Whether one fact may be several anchors. `true`, for one, has a copy for each place in a fact.
    pub may_overlap: bool,
}

/// One search in the race.
trait Racer {
    fn method(&self) -> Method;

    /// Works for about `effort` probes.
    fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress>;

    /// The best that its sampling has earned so far.
    fn bound(&self) -> Option<Bound> {
        None
    }

    /// The draws that it has decided, over those after which the tester need not wait for its least
    /// number of probes. That is `ln(1/δ)/ε` or more.
    fn cleared_share(&self) -> f64 {
        0.0
    }
}

#[cfg(test)]
mod tests;
