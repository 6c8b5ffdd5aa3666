//! Flattens relations whose only recursion is to permute each other's columns, as in
//! `a(X, Y) :- b(Y, X). b(X, Y) :- a(Y, X).` They can then be inlined like any others.

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::rule::{RelationId, Rule};
use super::rules::Rules;

/// A group that would get more rules than this stays recursive.
const MOST_RULES: usize = 10_000;

pub(super) fn flatten_permutations(rules: &mut Rules) {
    for group in rules.wide_recursion() {
        let is_member = |relation: RelationId| group.binary_search(&relation).is_ok();
        let own = rules.rules.iter().filter(|rule| is_member(rule.head.relation));
        let (recursive, bases): (Vec<&Rule>, Vec<&Rule>) =
            own.partition(|rule| rule.body.iter().any(|atom| is_member(atom.relation)));
        let has_paths =
            group.iter().any(|&member| recursive.iter().all(|rule| rule.head.relation != member));
        if has_paths || !recursive.iter().all(|rule| is_permutation(rule)) {
            continue;
        }
        if let Some(flat) = closure(&recursive, &bases) {
            rules.rules.retain(|rule| !is_member(rule.head.relation));
            rules.rules.extend(flat);
        }
    }
}

fn is_permutation(rule: &Rule) -> bool {
    let [only] = &rule.body[..] else { return false };
    let variables: FxHashSet<_> = rule.head.variables().collect();
    variables.len() == rule.head.terms.len() && only.terms.len() == variables.len()
}

/// The base rules, and all that the permutations make of them.
fn closure(permutations: &[&Rule], bases: &[&Rule]) -> Option<Vec<Rule>> {
    let mut flat: Vec<Rule> = bases.iter().map(|&rule| rule.clone()).collect();
    let mut seen: IndexSet<_> = flat.iter().map(Rule::key).collect();
    for next in 0..MOST_RULES {
        let Some(base) = flat.get(next).cloned() else { return Some(flat) };
        let users = permutations.iter().filter(|rule| rule.body[0].relation == base.head.relation);
        flat.extend(
            users.filter_map(|user| user.unfolded(0, &base)).filter(|rule| seen.insert(rule.key())),
        );
    }
    None
}
