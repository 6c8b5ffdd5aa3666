//! The bodies that a query depends on, and which way each can move its answer.

use indexmap::IndexMap;

use crate::program::Program;
use crate::syntax::{Clause, Literal, Text};

/// What it does to a query if some literal holds more often.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    MoreMatches,
    FewerMatches,
    /// As under an aggregate.
    Either,
}

impl Effect {
    fn flipped(self) -> Self {
        match self {
            Effect::MoreMatches => Effect::FewerMatches,
            Effect::FewerMatches => Effect::MoreMatches,
            Effect::Either => Effect::Either,
        }
    }

    /// That of what lies inside a literal.
    fn within(self, literal: &Literal) -> Self {
        match literal {
            Literal::Not { .. } => self.flipped(),
            Literal::Total(_) => Effect::Either,
            _ => self,
        }
    }
}

/// The conjuncts of a rule, or those in one of its pairs of brackets or braces.
pub struct Body<'a> {
    pub rule: &'a Clause,
    pub literals: &'a [Literal],
    /// Those, and then all the literals around them.
    pub scope: Vec<Literal>,
    pub effect: Effect,
}

impl Body<'_> {
    /// Whether it is the whole body of its rule.
    pub fn is_outermost(&self) -> bool {
        std::ptr::eq(self.literals, &self.rule.body[..])
    }
}

pub fn bodies<'a>(program: &'a Program, goal: &'a Clause) -> Vec<Body<'a>> {
    let mut effects: IndexMap<&Text, Effect> = IndexMap::new();
    let mut open = of_rule(goal, Effect::MoreMatches);
    while let Some(body) = open.pop() {
        let plain = body.literals.iter().filter(|literal| literal.bodies().is_empty());
        let mut used = Vec::from_iter(plain.flat_map(|literal| {
            literal.dependencies().into_iter().map(|name| (&name.text, body.effect.within(literal)))
        }));
        while let Some((name, effect)) = used.pop() {
            let known = effects.get(name).copied();
            let merged =
                if known.is_none_or(|known| known == effect) { effect } else { Effect::Either };
            if let Some(entry) =
                program.entry(name).filter(|_| effects.insert(name, merged) != Some(merged))
            {
                open.extend(entry.rules.iter().flat_map(|rule| of_rule(rule, merged)));
                let edges = entry.path.iter().flat_map(|(_, path)| path.edges());
                used.extend(edges.map(|edge| (&edge.text, merged)));
            }
        }
    }
    let entries =
        effects.into_iter().filter_map(|(name, effect)| Some((program.entry(name)?, effect)));
    let rules =
        entries.flat_map(|(entry, effect)| entry.rules.iter().map(move |rule| (&**rule, effect)));
    [(goal, Effect::MoreMatches)]
        .into_iter()
        .chain(rules)
        .flat_map(|(rule, it)| of_rule(rule, it))
        .collect()
}

fn of_rule(rule: &Clause, effect: Effect) -> Vec<Body<'_>> {
    let effect = if rule.aggregates.is_empty() { effect } else { Effect::Either };
    let mut all = vec![Body { rule, literals: &rule.body, scope: rule.body.clone(), effect }];
    let mut next = 0;
    while let Some(outer) = all.get(next) {
        let inner = outer.literals.iter().flat_map(|literal| {
            literal.bodies().iter().map(|literals| {
                let around = outer.scope.iter().filter(|other| other.span() != literal.span());
                let scope = literals.iter().chain(around).cloned().collect();
                Body { rule, literals, scope, effect: outer.effect.within(literal) }
            })
        });
        let inner = Vec::from_iter(inner);
        all.extend(inner);
        next += 1;
    }
    all
}
