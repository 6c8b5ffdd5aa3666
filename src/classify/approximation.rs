//! Π*, the α-acyclic approximation, written out.
//!
//! This is [`refine`](super::refine) without a match to steer by: each cycle or tetra is mended in
//! every way. A rule that an earlier acyclic one subsumes is dropped, with all that it would lead to.

use std::collections::VecDeque;

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::cheap::{core, maps_into};
use super::frozen::Frozen;
use super::pattern::patterns;
use super::refine::{cover, pairs};
use crate::interrupt::{Deadline, Spent};
use crate::plan::is_acyclic;
use crate::program::{Literal, RelationId, Rule, Rules, Term};

/// The approximation of lowered rules, unless it takes more than `most_steps` or the deadline.
pub fn approximate(rules: &Rules, most_steps: usize, deadline: &Deadline) -> Result<Rules, Spent> {
    let stored =
        rules.rules.iter().flat_map(|rule| &rule.body).filter(|atom| rules.is_stored(atom));
    let models: IndexMap<RelationId, &Literal> = stored.map(|atom| (atom.relation, atom)).collect();
    let (acyclic, cyclic): (Vec<&Rule>, Vec<&Rule>) =
        rules.rules.iter().partition(|rule| is_acyclic(rule));
    let freeze = |rule: Rule| (Frozen::new(rules, &rule.body), rule);
    let mut kept: Vec<(Frozen, Rule)> = acyclic.into_iter().cloned().map(freeze).collect();
    let mut open: VecDeque<Rule> = cyclic.into_iter().cloned().collect();
    let mut seen = FxHashSet::default();
    'rules: while let Some(rule) = open.pop_front() {
        let (frozen, rule) = freeze(core(rules, &rule, deadline)?);
        for (_, general) in &kept {
            if maps_into(general, &rule, &frozen, deadline)? {
                continue 'rules;
            }
        }
        let Some(pattern) = patterns(&rule.body, 1, deadline)?.pop() else {
            for position in (0..kept.len()).rev() {
                if maps_into(&rule, &kept[position].1, &kept[position].0, deadline)? {
                    kept.remove(position);
                }
            }
            kept.push((frozen, rule));
            continue;
        };
        let mut offer = |special: Rule| {
            open.extend(seen.insert(special.key()).then_some(special));
            if seen.len() > most_steps { Err(Spent) } else { deadline.check() }
        };
        for bag in pattern.bags() {
            let merged = |(a, b)| rule.unified([(Term::Variable(a), Term::Variable(b))]);
            pairs(&bag).filter_map(merged).try_for_each(&mut offer)?;
            for model in models.values() {
                let mut place = |columns: &[usize]| offer(cover(&rule, &bag, model, columns));
                placements(model.terms.len(), bag.len(), &mut Vec::new(), &mut place)?;
            }
        }
    }
    let mut kept: Vec<Rule> = kept.into_iter().map(|(_, rule)| rule).collect();
    kept.sort_by_key(|rule| (rule.head.relation != rules.goal, rule.head.relation));
    Ok(rules.with(kept).pruned())
}

/// Visits every list of `count` different columns that starts with `chosen`.
fn placements(
    arity: usize,
    count: usize,
    chosen: &mut Vec<usize>,
    visit: &mut dyn FnMut(&[usize]) -> Result<(), Spent>,
) -> Result<(), Spent> {
    if chosen.len() == count {
        return visit(chosen);
    }
    for column in (0..arity).filter(|_| count <= arity) {
        if !chosen.contains(&column) {
            chosen.push(column);
            placements(arity, count, chosen, visit)?;
            chosen.pop();
        }
    }
    Ok(())
}
