//! Gives a computed value a relation of its own where a rule joins on it, as in `K = lower(A), K = lower(B)`.
//!
//! A join can then look it up like any column, and need not try every pair.

use indexmap::IndexSet;

use crate::program::{Kind, Literal, RelationId, Rule, Rules, Term, Variable};

/// Rules with the same relations, and some more. Those for the relation that is `kept` stay as they are.
pub fn with_keys_computed(mut rules: Rules, kept: Option<RelationId>) -> Rules {
    for mut rule in std::mem::take(&mut rules.rules) {
        while Some(rule.head.relation) != kept
            && let Some(part) = (0..rule.body.len()).find_map(|at| part_for(&rules, &rule, at))
        {
            let (inside, mut outside): (Vec<_>, Vec<_>) =
                rule.body.iter().cloned().partition(|it| part.contains(it));
            let is_needed =
                |&it: &Variable| rule.head.has(it) || outside.iter().any(|other| other.has(it));
            let columns: IndexSet<Variable> =
                inside.iter().flat_map(Literal::variables).filter(is_needed).collect();
            let relation = rules.add_fresh("keyed", columns.len(), Kind::Helper);
            let head = Literal::new(relation, columns.into_iter().map(Term::Variable), rule.span);
            rules.rules.push(rule.part(head.clone(), inside));
            outside.push(head);
            rule = rule.part(rule.head.clone(), outside);
        }
        rules.rules.push(rule);
    }
    rules
}

/// If the literal at a position binds a key: it, and what binds its inputs.
fn part_for(rules: &Rules, rule: &Rule, position: usize) -> Option<Vec<Literal>> {
    let binding = &rule.body[position];
    let key = rules.output(binding).filter(|_| rules.can_drive(binding))?;
    let others = || rule.body.iter().filter(|&it| it != binding);
    let gives_key = |it: &Literal| {
        if rules.is_filter(it) { rules.output(it) == Some(key) } else { it.has(key) }
    };
    let is_guard =
        |it: &Literal| !rules.is_filter(it) && binding.variables().all(|variable| it.has(variable));
    (others().any(gives_key) && !others().any(is_guard)).then_some(())?;

    // One atom will do if it can, since the others may be joined to it only by the key.
    let (filters, atoms): (Vec<_>, Vec<_>) =
        others().filter(|it| !it.has(key)).partition(|it| rules.is_filter(it));
    let with_filters = |atoms: &[&Literal]| {
        let is_matched = |it| atoms.iter().any(|atom| atom.has(it));
        let usable = filters
            .iter()
            .copied()
            .filter(|it| rules.can_drive(it) || rules.output(it).is_none_or(is_matched));
        let part = Vec::from_iter(
            atoms.iter().copied().chain(rules.in_order(usable.collect(), is_matched)),
        );
        let is_ready = rules.is_ready(binding, |it| part.iter().any(|other| other.has(it)));
        is_ready.then(|| part.into_iter().chain([binding]).cloned().collect())
    };
    atoms.chunks(1).chain([&atoms[..]]).find_map(with_filters)
}
