//! Makes one of the relations that have the same rules, so that their rows are computed once.
//!
//! Every closure has such a pair: the whole path, and the part of it so far. A path that is used twice has
//! two more.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::program::{Kind, RelationId, Rule, Rules};

/// A chain of views takes a round for each, so the search is given up after this many rules in all rounds.
const MOST_WORK: usize = 1 << 16;

/// Rules with the same goal. It takes all derived relations to be twins, and tells them apart by their
/// rules until those that are still twins have the same rules over twins.
pub fn without_twins(mut rules: Rules) -> Rules {
    let by_head = rules.by_head();
    let mut derived =
        Vec::from_iter(rules.relations().filter(|it| !by_head[it.index()].is_empty()));
    // No body may come to have a Boolean goal.
    derived.retain(|&it| it != rules.goal || rules[it].arity > 0);
    // The first of some twins stays. Other rules may ask for a closure by its mirror.
    derived.sort_by_key(|&it| (it != rules.goal, !matches!(rules[it].kind, Kind::Closure { .. })));
    let mut first: Vec<RelationId> = rules.relations().collect();
    derived.iter().for_each(|it| first[it.index()] = derived[0]);
    for _ in 0..MOST_WORK / rules.rules.len().max(1) {
        let shape = |Rule { head, body, .. }: &Rule| {
            let body = body.iter().map(|it| (first[it.relation.index()], it.terms.clone()));
            (head.terms.clone(), BTreeSet::from_iter(body))
        };
        let (mut firsts, mut refined) = (FxHashMap::default(), first.clone());
        for &relation in &derived {
            let shapes = by_head[relation.index()].iter().map(|&at| shape(&rules.rules[at]));
            refined[relation.index()] =
                *firsts.entry(BTreeSet::from_iter(shapes)).or_insert(relation);
        }
        if refined == first {
            let literals = rules.rules.iter_mut().flat_map(|rule| &mut rule.body);
            literals.for_each(|literal| literal.relation = first[literal.relation.index()]);
            return rules.pruned();
        }
        first = refined;
    }
    rules
}
