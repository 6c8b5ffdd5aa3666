//! The constants that a query expects to find in the data, and where it would find them.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::rule::{ConstantId, RelationId, Term};
use super::rules::{Absence, Absent, Column, Kind, Question, Rules};
use crate::condition::{Comparison, Scalar};
use crate::diagnostic::Span;
use crate::syntax::{self, Direction, Text};

/// A constant in a body, which no rule makes there.
#[derive(Clone, Debug)]
pub struct Mention {
    pub constant: Text,
    pub place: Spot,
    pub columns: Columns,
}

/// Where a constant was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Spot {
    At(Span),
    /// In an atom, with this many terms after it.
    Within(Span, usize),
}

/// The stored columns from which a value can come.
#[derive(Clone, Debug)]
pub enum Columns {
    Only(Vec<(Text, usize)>),
    Any,
}

/// The mentions in a query's rules, and in its negations and aggregates. Operands of orders,
/// arithmetic and patterns are none, since they need not be in the data to mean something.
pub fn mentions(query: &Rules) -> Vec<Mention> {
    let (mut all, mut seen, mut next) = (vec![query], FxHashSet::default(), 0);
    while let Some(rules) = all.get(next) {
        for question in rules.questions().filter(|it| seen.insert(Arc::as_ptr(it))) {
            all.extend(question.inner());
        }
        next += 1;
    }
    let heads = |rules: &&Rules| -> Vec<Text> {
        rules.head_constants().iter().map(|it| rules.constants[it.index()].clone()).collect()
    };
    let made: FxHashSet<Text> = all.iter().flat_map(heads).collect();
    let mut found: Vec<Mention> = all.iter().flat_map(|rules| mentions_in(rules)).collect();
    found.retain(|it| !matches!(it.columns, Columns::Any) || !made.contains(&it.constant));
    found
}

fn mentions_in(rules: &Rules) -> Vec<Mention> {
    let (mut found, by_head) = (Vec::new(), rules.by_head());
    for literal in rules.body_literals().filter(|literal| literal.span != Span::NOWHERE) {
        let constants = literal.terms.iter().enumerate();
        let constants = constants.filter_map(|(column, term)| Some((column, term.constant()?)));
        let text = |constant: ConstantId| rules.constants[constant.index()].clone();
        match rules.question(literal) {
            Some(Question::Absence(Absence { written, of: Absent::Fact(relation), .. })) => {
                for (column, term) in written.terms().iter().enumerate() {
                    if let syntax::Term::Constant(name) = term
                        && name.span != Span::NOWHERE
                    {
                        let columns = Columns::Only(vec![(relation.clone(), column)]);
                        found.push(Mention {
                            constant: name.text.clone(),
                            place: Spot::At(name.span),
                            columns,
                        });
                    }
                }
            }
            Some(Question::Condition(formula, _))
                if formula.identity() == Some(Comparison::NotEqual) && !literal.is_ground() =>
            {
                let texts = constants.map(|(_, constant)| text(constant));
                let names = texts
                    .filter(|it| !it.is_empty() && Scalar::new(it.clone()).quantity().is_none());
                let place = Spot::At(literal.span);
                found.extend(names.map(|constant| Mention {
                    constant,
                    place,
                    columns: Columns::Any,
                }));
            }
            Some(question) if question.is_filter() => {}
            _ => found.extend(constants.filter_map(|(column, constant)| {
                let columns = origins(rules, &by_head, (literal.relation, column), constant)?;
                let place = Spot::Within(literal.span, literal.terms.len() - 1 - column);
                Some(Mention { constant: text(constant), place, columns })
            })),
        }
    }
    found
}

/// The stored columns from which a constant can reach a column of a relation; `None` if a rule or an
/// aggregate can put it there.
fn origins(
    rules: &Rules,
    by_head: &[Vec<usize>],
    start: (RelationId, usize),
    constant: ConstantId,
) -> Option<Columns> {
    let (mut stored, mut is_anywhere) = (Vec::new(), false);
    let (mut open, mut seen) = (vec![start], FxHashSet::default());
    while let Some((relation, column)) = open.pop() {
        match &rules[relation].kind {
            _ if !seen.insert((relation, column)) => {}
            Kind::Stored => stored.push((rules[relation].name.clone(), column)),
            Kind::Union(members) => open.extend(members.iter().map(|&member| (member, column))),
            Kind::BuiltIn => is_anywhere = true,
            Kind::Question(question) => match &**question {
                Question::Aggregate(it) if matches!(it.columns[column], Column::Total(..)) => {
                    return None;
                }
                Question::Aggregate(it) if it.matches.makes_values() => return None,
                Question::Best(_) => return None,
                _ => is_anywhere = true,
            },
            Kind::Path(path) => {
                let automaton = if column == 0 { &path.forward } else { &path.backward };
                for (letter, _) in &automaton.states[0].transitions {
                    let near = usize::from(letter.direction == Direction::Backward);
                    open.push((letter.relation, near));
                    open.extend(automaton.accepts_empty().then_some((letter.relation, 1 - near)));
                }
                is_anywhere |= path.needs_domain();
            }
            _ => {
                for rule in by_head[relation.index()].iter().map(|&at| &rules.rules[at]) {
                    let term = rule.head.terms[column];
                    if term == Term::Constant(constant)
                        || term.variable().is_some_and(|it| rules.made(rule).contains(&it))
                    {
                        return None;
                    }
                    for literal in rule.body.iter().filter(|it| !rules.is_filter(it)) {
                        let columns = literal.terms.iter().enumerate();
                        let same =
                            columns.filter(|(_, it)| **it == term && it.constant().is_none());
                        open.extend(same.map(|(column, _)| (literal.relation, column)));
                    }
                }
            }
        }
    }
    Some(if is_anywhere { Columns::Any } else { Columns::Only(stored) })
}
