//! Cheap proofs that a cyclic rule adds nothing: it folds, or the acyclic rules do its work.

use super::frozen::{Frozen, chase_all};
use crate::interrupt::{Deadline, Spent};
use crate::program::{Rule, Rules};

/// Whether every match of `special` gives one of `general`, with the same head.
pub fn subsumes(
    rules: &Rules,
    general: &Rule,
    special: &Rule,
    deadline: &Deadline,
) -> Result<bool, Spent> {
    maps_into(general, special, &Frozen::new(rules, &special.body), deadline)
}

/// [`subsumes`], for a `special` rule whose body is frozen already.
pub fn maps_into(
    general: &Rule,
    special: &Rule,
    frozen: &Frozen,
    deadline: &Deadline,
) -> Result<bool, Spent> {
    let same_head = general.head.relation == special.head.relation;
    Ok(same_head
        && frozen.find(general, &special.head.terms, &mut |_, _| Ok(true), deadline)?.is_some())
}

/// The smallest part of a rule that means the same.
pub fn core(rules: &Rules, rule: &Rule, deadline: &Deadline) -> Result<Rule, Spent> {
    let mut core = rule.clone();
    for position in (0..rule.body.len()).rev() {
        let smaller = core.without(position);
        if subsumes(rules, &core, &smaller, deadline)? {
            core = smaller;
        }
    }
    Ok(core)
}

/// Whether the `others` derive a rule's head, or the goal, from its frozen body.
pub fn is_redundant(others: &Rules, rule: &Rule, deadline: &Deadline) -> Result<bool, Spent> {
    let chased = chase_all(others, &rule.body, deadline)?;
    Ok(chased.has_goal(others) || chased.facts.holds(&rule.head))
}
