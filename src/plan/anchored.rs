//! Splits rules so that each goal rule starts from a small stored atom.

use super::split::into_steps_at;
use super::step::Steps;
use crate::diagnostic::Result;
use crate::program::{Literal, RelationId, Rule, Rules};
use crate::store::Copies;

/// Says how many copies match the constants of an atom of a rule.
pub type Sizer<'a> = dyn FnMut(&Rule, &Literal) -> Result<Copies> + 'a;

/// Anchors each goal rule at its smallest stored atom, or for a later `choice` at the next smallest.
/// The relations keep their numbers and their meaning; helpers are added after them.
pub fn anchored(mut rules: Rules, choice: usize, size: &mut Sizer) -> Result<Steps> {
    let mut all = std::mem::take(&mut rules.rules);
    for rule in all.iter_mut().filter(|rule| rule.head.relation == rules.goal) {
        let mut ranked = Vec::new();
        for (position, atom) in
            rule.body.iter().enumerate().filter(|(_, atom)| rules.is_probed(atom))
        {
            ranked.push((size(rule, atom)?, atom.relation == RelationId::TRUE, position));
        }
        ranked.sort_unstable();
        if let Some(&(_, _, position)) = ranked.get(choice).or(ranked.last()) {
            rule.body[..=position].rotate_right(1);
        }
    }
    rules.rules = all;
    let is_anchored = |rule: &Rule| {
        rule.head.relation == rules.goal && rule.body.iter().any(|atom| rules.is_probed(atom))
    };
    Ok(into_steps_at(&rules, |rule| is_anchored(rule).then_some(0)).pruned())
}
