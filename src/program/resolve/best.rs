//! Resolving a `#min` or a `#max` that has several rules, or is recursive.
//!
//! Keeping only the best value of each group loses nothing if a better value can do all that a worse one can.
//! So the rules may only add to it, take its `min` or `max` with others, and compare it in that direction.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Shared;
use super::aggregate::scheme;
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::program::rule::{Literal, Rule, Term, Variable};
use crate::program::rules::{Aggregate, Best, Column, Kind, Question};
use crate::syntax::{Clause, Function, Name};

impl Shared<'_> {
    /// `first` is the first rule of the relation.
    pub(super) fn best(&mut self, first: &Clause) -> Result<Arc<Question>> {
        let (program, name) = (self.program, &first.head.relation);
        let key = format!("all {name}");
        if let Some(known) = self.questions.get(&key) {
            return Ok(known.clone());
        }
        let (own, span) =
            (&first.aggregates[0], first.head.terms[first.aggregates[0].column].name().span);
        let order = |rule: &Clause| {
            (rule.aggregates[0].function, scheme(&rule.aggregates[0].arguments[0], &rule.body))
        };
        let names = self.recursions().members(&name.text);
        let entries = Vec::from_iter(names.iter().filter_map(|it| Some((it, program.entry(it)?))));
        let clauses = || entries.iter().flat_map(|(_, entry)| &entry.rules);
        if let Some(other) = clauses().find(|it| order(it) != order(first)) {
            return Err(Diagnostic::new(Code::Unstratified, "these rules do not agree on which value is the best")
                .label(other.head.span, "this has one order")
                .label(first.head.span, "and this another")
                .hint("all rules of a relation, and all relations of a recursion, need the same `#min` or `#max`"));
        }
        let mut members = Vec::new();
        let rules = self.inner_rules(first.span, |resolver| {
            for (name, rule) in
                entries.iter().filter_map(|(name, entry)| Some((*name, entry.aggregate()?)))
            {
                let relation =
                    resolver.rules.add(name.clone(), rule.head.terms.len(), Kind::Derived);
                resolver.relations.insert(name.clone(), relation);
                members.push((relation, rule.aggregates[0].column));
            }
            clauses().try_for_each(|clause| {
                let mut plain = Clause::clone(clause);
                for it in plain.aggregates.drain(..) {
                    plain.head.terms[it.column] = it.arguments[0].clone();
                }
                let Name { text, .. } = &plain.head.relation;
                resolver.clause(resolver.relations[text], &plain)
            })
        })?;
        let best = Best { rules, members, function: own.function, scheme: order(first).1, span };
        best.own_rules().try_for_each(|rule| check_monotone(&best, rule))?;
        let is_recursive =
            best.own_rules().flat_map(|rule| &rule.body).any(|it| best.column_of(it).is_some());
        let question = Arc::new(if is_recursive {
            Question::Best(best)
        } else {
            Question::Aggregate(of_all_rules(best))
        });
        self.questions.insert(key, question.clone());
        Ok(question)
    }
}

/// Without recursion it is a plain aggregate, over what any of the rules gives.
fn of_all_rules(Best { rules, members, function, scheme, span }: Best) -> Aggregate {
    let (relation, column) = members[0];
    let mut matches = rules.asking_for(relation);
    let last = matches[relation].arity - 1;
    matches.rules.last_mut().into_iter().for_each(|goal| goal.head.terms[column..].rotate_left(1));
    let mut columns = vec![Column::Group; last];
    columns.insert(column, Column::Total(function, vec![last], span));
    let versions = Vec::from_iter(scheme.map(|it| (last, it)));
    Aggregate { versions, ..Aggregate::new(Arc::new(matches), columns) }
}

fn check_monotone(best: &Best, rule: &Rule) -> Result<()> {
    let (is_greatest, name) = (best.function == Function::Max, best.function.name());
    let refuse = |place: Span, why: &str| {
        let bound = if is_greatest { "N > 0" } else { "N < 10" };
        Err(Diagnostic::new(Code::Unstratified, format!("this recursion through `{name}` is not monotone"))
            .label(place, why)
            .label(best.span, "only the best value of each group is kept")
            .hint(format!(
                "inside the recursion, the value may pass through `+`, `min` and `max`, and meet a bound such as \
                 `{bound}`; do anything else with it in a rule outside"
            )))
    };
    let (values, mut taken) = (best.values(rule), FxHashSet::<Variable>::default());
    let is_value = |term: &Term| term.variable().is_some_and(|it| values.contains(&it));
    let has_value_in_key = |atom: &Literal, own| {
        atom.terms.iter().enumerate().any(|(at, it)| Some(at) != own && is_value(it))
    };
    if has_value_in_key(&rule.head, best.column_of(&rule.head)) {
        return refuse(rule.head.span, "this has the value as a part of its group");
    }
    for literal in &rule.body {
        let own = best.column_of(literal);
        let formula = best.rules.question(literal).and_then(Question::formula);
        let gives = match formula {
            Some(it) if it.source().is_some() && literal.terms.iter().any(is_value) => {
                Some(literal.terms[0])
            }
            _ => own.map(|at| literal.terms[at]),
        };
        if gives.is_some_and(|term| {
            !term.variable().is_some_and(|it| values.contains(&it) && taken.insert(it))
        }) {
            return refuse(
                literal.span,
                "this asks for one value, which a better one would not be",
            );
        }
        let survives =
            formula.is_some_and(|it| it.survives(literal.terms.iter().map(is_value), is_greatest));
        if has_value_in_key(literal, own) && (!survives || best.scheme.is_some()) {
            // A version can only be passed on.
            let is_version =
                formula.and_then(|it| it.source()).is_some_and(|it| it.is_version_of_operand());
            if !(is_version && best.scheme.is_some()) {
                return refuse(literal.span, "a better value could do worse here");
            }
        }
    }
    Ok(())
}
