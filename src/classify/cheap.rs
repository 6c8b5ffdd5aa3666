//! Cheap proofs that a cyclic rule adds nothing: it folds, or the acyclic rules do its work.

use rustc_hash::FxHashMap;

use super::frozen::{Frozen, chase_all};
use crate::interrupt::{Deadline, Spent};
use crate::program::{RelationId, Rule, Rules, Term};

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
    // This drops repeated atoms, so that each removal below takes out exactly one.
    let mut core = rule.substituted(Term::Variable);
    let mut uses: FxHashMap<RelationId, usize> = FxHashMap::default();
    core.body.iter().for_each(|atom| *uses.entry(atom.relation).or_default() += 1);
    for position in (0..core.body.len()).rev() {
        // An atom can only fold onto another of its relation, or `true` onto a stored one.
        let relation = core.body[position].relation;
        if uses[&relation] == 1 && relation != RelationId::TRUE {
            continue;
        }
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
