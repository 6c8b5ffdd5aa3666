//! Is there a match? The tester and the exact search take turns.
//!
//! A race gives its exact search only a share of the time. So after a first race, which settles small data
//! and widespread matches, the exact search runs alone, as fast as `eval`. If it does not end either, a
//! second race earns what bound it can.

use super::auditor::{Auditor, Forms};
use super::evidence::Ceiling;
use crate::diagnostic::Result;
use crate::eval::{self, Derivation, Support};
use crate::plan::Plan;
use crate::program::{Tidied, Tidy};
use crate::store::{Dice, Probes};
use crate::tester::{Finding, Method, Strategy, TestOptions, race};

/// The probes of the first race, and the least that any race spends before it settles for a bound.
/// A clock in their place would keep a seed from repeating its status.
const FIRST_LOOK: u64 = 50_000;

/// The probes of the first race, where it can end with `tolerated`.
const TOLERANT_LOOK: u64 = 2_000_000;

/// The share of the remaining time that the exact search has to itself.
const EXACT_SHARE: f64 = 0.75;

pub(super) enum Searched {
    NoMatch,
    NotFound(Option<Ceiling>),
    Match(Derivation),
}

impl Auditor<'_> {
    pub(super) fn search(&mut self) -> Result<Searched> {
        let forms = self.forms;
        let Some(rules) = forms.tidy() else {
            return Ok(self.search_exactly(1.0)?.unwrap_or(Searched::NotFound(None)));
        };
        let probes = if self.accepts_bounds { TOLERANT_LOOK } else { FIRST_LOOK };
        let first = match self.race(rules, probes)? {
            Searched::NotFound(ceiling) if !self.settles(ceiling) => ceiling,
            settled => return Ok(settled),
        };
        if let Some(settled) = self.search_exactly(EXACT_SHARE)? {
            return Ok(settled);
        }
        Ok(match self.race(rules, u64::MAX)? {
            Searched::NotFound(second) => Searched::NotFound(first.into_iter().chain(second).min()),
            settled => settled,
        })
    }

    fn settles(&self, ceiling: Option<Ceiling>) -> bool {
        self.accepts_bounds && ceiling.is_some_and(|it| it.deletions <= self.allowance)
    }

    fn race(&mut self, rules: &Tidy, max_probes: u64) -> Result<Searched> {
        // Where no bound will do, the race never stops at one. Walks earn only the ε that is asked for.
        let (epsilon, min_probes, strategy) = match self.accepts_bounds {
            true => (self.policy.tolerate, FIRST_LOOK, Strategy::Auto),
            false => (f64::EPSILON, u64::MAX, Strategy::Anchors),
        };
        let confidence = self.confidence();
        let mut options = TestOptions { epsilon, confidence, strategy, ..TestOptions::default() };
        options.set_min_probes(min_probes);
        options.max_probes = max_probes;
        let (forms, mut dice, overtime) = (self.forms, self.dice.fork(), self.overtime.clone());
        let raced = self.probing(1.0, |probes| {
            let finish = race(rules, Plan::new(rules).as_ref(), &options, &mut dice, probes)?;
            let bound = match finish.finding {
                Finding::Match(support, _) | Finding::LastingMatch(support) => {
                    probes.context.interrupt = overtime;
                    return matched(forms, &support, probes);
                }
                Finding::NoMatch => return Ok(Searched::NoMatch),
                Finding::Close(bound) => Some(bound),
                Finding::Inconclusive(bound) => bound,
            };
            Ok(Searched::NotFound(bound.map(|bound| Ceiling {
                deletions: bound.deletions,
                is_sampled: bound.by != Method::Size,
            })))
        })?;
        Ok(raced.unwrap_or(Searched::NotFound(None)))
    }

    /// `None` if its time ends first.
    fn search_exactly(&mut self, share: f64) -> Result<Option<Searched>> {
        let (forms, overtime) = (self.forms, self.overtime.clone());
        self.probing(share, |probes| {
            let is_always_true = matches!(forms.tidied, Some(Tidied::AlwaysTrue));
            if !is_always_true && !eval::holds(&forms.lowered, probes)? {
                return Ok(Searched::NoMatch);
            }
            // Once there is known to be a match, its witness gets all the time that is left, and more.
            probes.context.interrupt = overtime;
            let support = match is_always_true {
                true => None,
                false => eval::witness(&forms.lowered, probes)?,
            };
            matched(forms, &support.unwrap_or_default(), probes)
        })
    }
}

fn matched(forms: &Forms, support: &Support, probes: &mut Probes) -> Result<Searched> {
    let facts = support.facts(probes, &mut Dice::new(0))?;
    eval::derive(&forms.source, &facts, probes).map(Searched::Match)
}
