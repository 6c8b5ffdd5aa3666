//! Rewrites a Boolean query so that every derivation uses a fact or a question, and few rules do nothing
//! but pass a constant on. Both would weigh on a tester as much as the whole database.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::lower::{Allowance, Purpose, lower};
use super::rule::{Literal, RelationId, Rule};
use super::rules::{Kind, Rules};
use crate::diagnostic::Result;

/// Equivalent rules; `None` if the query holds on the empty database.
pub(super) fn tidy(rules: &Rules, purpose: Purpose) -> Result<Option<Rules>> {
    let Some(settled) = settle(rules)? else { return Ok(None) };
    // Settling passes constants to subgoals, which lowering puts into their rules.
    let mut specialised = lower(&settled, purpose)?;
    specialised.relation_mut(rules.goal).name = rules[rules.goal].name.clone();
    Ok(Some(without_unit_rules(without_implied_true(specialised)).pruned()))
}

/// Resolves away every atom that is derivable from no facts; `None` if the goal is one.
fn settle(source: &Rules) -> Result<Option<Rules>> {
    let mut allowance = Allowance::for_rules(source);
    let mut settled: FxHashMap<RelationId, Vec<Rule>> = FxHashMap::default();
    let mut users: FxHashMap<RelationId, Vec<usize>> = FxHashMap::default();
    let (mut kept, mut seen) = (Vec::<Rule>::new(), FxHashSet::default());
    let mut open: VecDeque<Rule> = source.rules.iter().cloned().collect();
    let resolvents = |rule: &Rule, fact: &Rule| -> Vec<Rule> {
        let uses = (0..rule.body.len()).filter(|&at| rule.body[at].relation == fact.head.relation);
        uses.filter_map(|position| rule.unfolded(position, fact)).collect()
    };
    while let Some(rule) = open.pop_front() {
        allowance.spend(1 + rule.body.len(), rule.span)?;
        let head = rule.head.relation;
        if !seen.insert(rule.key()) {
            continue;
        }
        if !rule.body.is_empty() {
            for used in
                rule.body.iter().map(|atom| atom.relation).collect::<indexmap::IndexSet<_>>()
            {
                users.entry(used).or_default().push(kept.len());
                let facts = settled.get(&used).into_iter().flatten();
                open.extend(facts.flat_map(|fact| resolvents(&rule, fact)));
            }
            kept.push(rule);
        } else if head == source.goal {
            return Ok(None);
        } else {
            let users = users.get(&head).into_iter().flatten();
            open.extend(users.flat_map(|&user| resolvents(&kept[user], &rule)));
            settled.entry(head).or_default().push(rule);
        }
    }
    Ok(Some(source.with(kept).pruned()))
}

/// Drops `true(t)` where another atom already puts `t` in the database.
fn without_implied_true(mut rules: Rules) -> Rules {
    let derived_implies = rules.head_constants().is_empty() && !rules.makes_values();
    let all = std::mem::take(&mut rules.rules);
    let simplify = |rule: Rule| {
        let implies =
            |other: &Literal| rules.is_stored(other) || derived_implies && !rules.is_probed(other);
        let is_implied = |atom: &Literal| {
            atom.relation == RelationId::TRUE
                && rule
                    .body
                    .iter()
                    .any(|other| implies(other) && other.terms.contains(&atom.terms[0]))
        };
        let body = rule.body.iter().filter(|atom| !is_implied(atom)).cloned().collect();
        rule.part(rule.head.clone(), body)
    };
    rules.rules = all.into_iter().map(simplify).collect();
    rules
}

/// Unfolds each rule whose body is one derived atom, as far as the allowance goes.
fn without_unit_rules(rules: Rules) -> Rules {
    let mut allowance = Allowance::for_rules(&rules);
    let by_head = rules.by_head();
    let definition =
        |relation: RelationId| by_head[relation.index()].iter().map(|&at| &rules.rules[at]);
    let (mut needed, mut seen) = (FxHashSet::from_iter([rules.goal]), FxHashSet::default());
    let mut open: VecDeque<Rule> = definition(rules.goal).cloned().collect();
    let mut need = |relation: RelationId, open: &mut VecDeque<Rule>| {
        let mirror = match rules[relation].kind {
            Kind::Closure { mirror } => Some(mirror),
            _ => None,
        };
        let new = [relation].into_iter().chain(mirror).filter(|&relation| needed.insert(relation));
        open.extend(new.flat_map(definition).cloned());
    };
    let mut kept = Vec::new();
    while let Some(rule) = open.pop_front() {
        if !seen.insert(rule.key()) {
            continue;
        }
        if let [only] = &rule.body[..]
            && !rules.is_probed(only)
            && allowance
                .spend(definition(only.relation).map(|inner| inner.body.len()).sum(), rule.span)
                .is_ok()
        {
            let unfolded = definition(only.relation).filter_map(|inner| rule.unfolded(0, inner));
            unfolded.rev().for_each(|unfolded| open.push_front(unfolded));
            continue;
        }
        for atom in rules.subgoals(&rule) {
            need(atom.relation, &mut open);
        }
        kept.push(rule);
    }
    rules.with(kept)
}
