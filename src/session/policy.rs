//! A query that must have no match, and how many a team will put up with.

use std::sync::Arc;

use super::message::Message;
use super::waiver::Waiver;
use crate::diagnostic::{Region, Span};
use crate::program::Query;
use crate::store::Copies;
use crate::syntax::Text;

/// A query that should have no match.
#[derive(Clone, Debug)]
pub struct Policy {
    pub query: Query,
    pub because: Option<Text>,
    /// The share of the copies that a repair may need without failing the policy, from 0 to below 1.
    pub tolerate: f64,
    /// The copies of which that is a share, if not those of the data that is audited.
    pub size: Option<Copies>,
    pub level: Level,
    pub message: Option<Message>,
    /// Its name in the `@forbid`, if there is one.
    pub span: Span,
    pub place: Option<Region>,
    /// Those that have expired too.
    pub waivers: Vec<Waiver>,
    /// Its entries in the baseline, if the audit has one.
    pub known: Option<Arc<[Known]>>,
}

/// What it means for the audit if a policy is not met.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Fail,
    Warn,
}

/// An answer that a baseline lists, and where it does.
#[derive(Clone, Debug)]
pub struct Known {
    pub answer: Vec<Text>,
    pub span: Span,
}

impl Policy {
    pub(super) fn strict(query: Query) -> Self {
        Self {
            query,
            because: None,
            tolerate: 0.0,
            size: None,
            level: Level::Fail,
            message: None,
            span: Span::NOWHERE,
            place: None,
            waivers: Vec::new(),
            known: None,
        }
    }

    pub(super) fn is_about(&self, query: &Query) -> bool {
        let names = self.query.bare_name().zip(query.bare_name());
        names.is_some_and(|(own, other)| own.text == other.text)
    }

    /// The most deletions that it tolerates among so many copies.
    pub fn allowance(&self, size: Copies) -> Copies {
        let size = self.size.unwrap_or(size);
        // The product can fall just short, as 0.29 × 100 does, but the quotient rounds as the setting did.
        let nearest = Copies((self.tolerate * size.as_f64()).round() as u64);
        let is_over = nearest.as_f64() / size.as_f64() > self.tolerate;
        nearest - Copies(is_over.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_allowance_is_that_of_the_decimal_as_written() {
        for (thousandths, size) in (0..1000).flat_map(|share| (0..300).map(move |m| (share, m))) {
            let tolerate = format!("0.{thousandths:03}").parse().unwrap();
            let policy = Policy { tolerate, ..Policy::strict(Query::new(Vec::new())) };
            assert_eq!(policy.allowance(Copies(size)).0, thousandths * size / 1000);
        }
    }
}
