//! Splits rules so that each goal rule starts from a small stored atom.

use std::ops::Deref;

use super::split::split_at;
use super::step::StepRule;
use crate::diagnostic::Result;
use crate::program::{Literal, Purpose, RelationId, Rule, Rules};
use crate::store::Copies;

/// Says how many copies match the constants of an atom of a rule.
pub type Sizer<'a> = dyn FnMut(&Rule, &Literal) -> Result<Copies> + 'a;

/// Rules in which each goal rule has a step. The rows of those steps are the anchors.
#[derive(Clone, Debug)]
pub struct Anchored(Rules);

impl Anchored {
    /// The goal rules, each with its position.
    pub fn goals(&self) -> impl Iterator<Item = (usize, StepRule<'_>)> {
        let goals =
            self.rules.iter().enumerate().filter(|(_, rule)| rule.head.relation == self.goal);
        goals.filter_map(|(position, rule)| Some((position, StepRule::of(self, rule)?)))
    }

    pub fn into_rules(self) -> Rules {
        self.0
    }
}

impl Deref for Anchored {
    type Target = Rules;

    fn deref(&self) -> &Rules {
        &self.0
    }
}

/// Anchors each goal rule at the smallest of its atoms that `may_start`, or for a later `choice` at
/// the next smallest. One without any gets a `true` step. The other rules are split for `purpose`.
///
/// The relations keep their numbers and their meaning; helpers are added after them.
pub fn anchored(
    rules: &Rules,
    purpose: Purpose,
    choice: usize,
    may_start: &dyn Fn(&Literal) -> bool,
    size: &mut Sizer,
) -> Result<Anchored> {
    let mut all = rules.rules.clone();
    for rule in all.iter_mut().filter(|rule| rule.head.relation == rules.goal) {
        let mut ranked = Vec::new();
        for (position, atom) in rule.body.iter().enumerate().filter(|(_, atom)| may_start(atom)) {
            ranked.push((size(rule, atom)?, atom.relation == RelationId::TRUE, position));
        }
        ranked.sort_unstable();
        if let Some(&(_, _, position)) = ranked.get(choice).or(ranked.last()) {
            rule.body[..=position].rotate_right(1);
        }
    }
    let is_anchored =
        |rule: &Rule| rule.head.relation == rules.goal && rule.body.iter().any(may_start);
    Ok(Anchored(
        split_at(&rules.with(all), purpose, |rule| is_anchored(rule).then_some(0)).pruned(),
    ))
}
