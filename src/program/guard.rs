//! Folds a value that is computed from one atom, and is only compared, into one condition on that atom.
//!
//! The condition is then a guard like any other, so the query stays testable.

use std::sync::Arc;

use indexmap::IndexSet;

use super::rule::{Literal, Rule, Term, Variable};
use super::rules::{Kind, Question, Rules};
use crate::condition::{Among, Block, Formula, Input};
use crate::diagnostic::Span;

pub fn with_guards_folded(rules: &mut Rules, mut rule: Rule) -> Rule {
    while let Some(Fold { positions, formula, terms, span }) =
        rules.made(&rule).into_iter().find_map(|it| fold(rules, &rule, it))
    {
        let name = formula.show(terms.iter().map(|_| "_"));
        let question = Arc::new(Question::Condition(formula, span));
        let relation = rules.add(name.into(), terms.len(), Kind::Question(question));
        let others = rule.body.iter().enumerate().filter(|(at, _)| !positions.contains(at));
        let body = others.map(|(_, it)| it.clone()).chain([Literal::new(relation, terms, span)]);
        rule = rule.part(rule.head.clone(), body.collect());
    }
    rule
}

/// The conditions that a computed variable ties together, and the one that can stand for them.
struct Fold {
    positions: Vec<usize>,
    formula: Formula,
    terms: Vec<Term>,
    span: Span,
}

fn fold(rules: &Rules, rule: &Rule, start: Variable) -> Option<Fold> {
    let (made, mut tied, mut next) = (rules.made(rule), IndexSet::from([start]), 0);
    while let Some(&variable) = tied.get_index(next) {
        let others = rule.body.iter().filter(|it| it.has(variable)).flat_map(Literal::variables);
        tied.extend(others.filter(|it| made.contains(it)));
        next += 1;
    }
    let is_tied = |literal: &Literal| literal.variables().any(|it| tied.contains(&it));
    let positions = Vec::from_iter((0..rule.body.len()).filter(|&at| is_tied(&rule.body[at])));
    let literals = || positions.iter().map(|&at| &rule.body[at]);
    let given = || literals().flat_map(Literal::variables).filter(|it| !tied.contains(it));
    let has_all = |atom: &Literal| !rules.is_filter(atom) && given().all(|it| atom.has(it));
    (!is_tied(&rule.head) && (given().next().is_none() || rule.body.iter().any(has_all)))
        .then_some(())?;

    let (mut own, mut terms, mut parts) = (IndexSet::new(), IndexSet::new(), Vec::new());
    for literal in rules.in_order(literals().collect(), |it| !tied.contains(&it)) {
        let Some(Question::Condition(formula, _)) = rules.question(literal) else { return None };
        // A guard must be quick, whatever its fact.
        let binds =
            rules.output(literal).is_some_and(|it| tied.contains(&it) && !own.contains(&it));
        (!binds || !matches!(formula.source(), Some(Among::Range(_)))).then_some(())?;
        let input = |&term: &Term| match term.variable().filter(|it| tied.contains(it)) {
            Some(variable) => Input::Own(own.insert_full(variable).0),
            None => Input::Operand(terms.insert_full(term).0),
        };
        parts.push((formula.clone(), literal.terms.iter().map(input).collect()));
    }
    let name =
        |it: &Variable| Some(&rule.names[it.index()]).filter(|it| !it.starts_with('_')).cloned();
    let block = Block {
        parts,
        variables: own.iter().map(|it| name(it).unwrap_or_else(|| "V".into())).collect(),
    };
    let span = literals().next()?.span;
    Some(Fold {
        positions,
        formula: Formula::Block(Arc::new(block)),
        terms: terms.into_iter().collect(),
        span,
    })
}
