//! The places at which rules read texts as values: orders, arithmetic, functions and totals.

use super::bodies::{Body, Effect};
use crate::condition::{Among, Formula, Operator, Piece, Slot, Sort, sort};
use crate::diagnostic::Span;
use crate::syntax::{Condition, Function, Literal, Term, Text};

pub struct Site<'a> {
    pub place: Place,
    pub usage: Use<'a>,
    /// Both sides of an order, or else one text.
    pub inputs: Vec<Input<'a>>,
    pub scope: Vec<Literal>,
    pub effect: Effect,
}

/// A template's rules have the same span in each of its uses, so the relation tells them apart.
#[derive(Clone, PartialEq, Eq)]
pub struct Place {
    pub relation: Text,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub enum Use<'a> {
    /// Where it is a [`Sort::Any`], that is in an order.
    Condition(&'a Condition, Sort),
    Total(Function),
}

#[derive(Clone, Copy)]
pub struct Input<'a> {
    /// `None` if a function makes the text.
    pub term: Option<&'a Term>,
    /// As in [`Slot`].
    pub piece: usize,
}

impl Site<'_> {
    /// What its inputs are read as.
    pub fn sort(&self) -> Sort {
        match self.usage {
            Use::Condition(_, sort) => sort,
            Use::Total(function) if function.picks() => Sort::Any,
            Use::Total(_) => Sort::Quantity,
        }
    }

    /// Whether it can only go wrong by the kinds of its inputs, and not as in a division by zero.
    pub fn is_plain(&self) -> bool {
        let Use::Condition(Condition { formula, .. }, _) = self.usage else { return true };
        let may_fail = |piece: &Piece| match piece {
            Piece::Call(builtin, _) => !matches!(builtin.gives(), Sort::Version(_)),
            other => matches!(other, Piece::Apply(Operator::Divide)),
        };
        !formula.expressions().flatten().any(may_fail) && !matches!(formula, Formula::Member { .. })
    }
}

pub fn sites<'a>(body: &Body<'a>) -> Vec<Site<'a>> {
    let site = |span, usage, inputs, scope, effect| {
        let place = Place { relation: body.rule.head.relation.text.clone(), span };
        Site { place, usage, inputs, scope, effect }
    };
    let total = |span, function, arguments: &'a [Term], scope: Vec<Literal>| {
        let term =
            arguments.first().filter(|it| function != Function::Count && !has_order(it, &scope))?;
        Some(site(
            span,
            Use::Total(function),
            vec![Input { term: Some(term), piece: 0 }],
            scope,
            Effect::Either,
        ))
    };
    let heads = body.rule.aggregates.iter().filter(|_| body.is_outermost());
    let mut all = Vec::from_iter(heads.filter_map(|it| {
        total(
            body.rule.head.terms[it.column].name().span,
            it.function,
            &it.arguments,
            body.scope.clone(),
        )
    }));
    for literal in body.literals {
        match literal {
            Literal::Total(it) => {
                all.extend(total(
                    it.span,
                    it.function,
                    &it.arguments,
                    [&it.body[..], &body.scope].concat(),
                ));
            }
            Literal::Condition(condition) => {
                all.extend(groups(condition, &body.scope).into_iter().map(|(sort, inputs)| {
                    site(
                        condition.span,
                        Use::Condition(condition, sort),
                        inputs,
                        body.scope.clone(),
                        body.effect,
                    )
                }))
            }
            _ => {}
        }
    }
    all
}

/// The inputs of a condition that have to be read alike.
fn groups<'a>(condition: &'a Condition, scope: &[Literal]) -> Vec<(Sort, Vec<Input<'a>>)> {
    let Condition { formula, terms, .. } = condition;
    let input = |slot: &Slot| Input { term: slot.operand.map(|at| &terms[at]), piece: slot.piece };
    let is_bound_here = |at: usize| {
        let mut atoms = scope.iter().filter(|literal| literal.is_positive());
        let is_it = |term: &Term| term.name().text == terms[at].name().text;
        formula.outputs().any(|output| output == at)
            && !atoms.any(|it| it.terms().iter().any(is_it))
    };
    let slots = formula.slots().into_iter().filter(|slot| !slot.operand.is_some_and(is_bound_here));
    let (sides, others): (Vec<Slot>, Vec<Slot>) = slots.partition(|slot| slot.sort == Sort::Any);
    let order = (!sides.is_empty()).then(|| (Sort::Any, sides.iter().map(input).collect()));
    let is_licence = matches!(formula, Formula::Member { among: Among::Spdx(_), .. });
    let licence =
        is_licence.then(|| (Sort::Literal, vec![Input { term: None, piece: usize::MAX }]));
    others.iter().map(|slot| (slot.sort, vec![input(slot)])).chain(order).chain(licence).collect()
}

/// Whether the argument of a total is a call that says how it is ordered.
fn has_order(argument: &Term, scope: &[Literal]) -> bool {
    scope.iter().any(|literal| match literal {
        Literal::Condition(Condition { formula, terms, is_implied: true, .. }) => {
            terms[0].name().text == argument.name().text
                && formula
                    .expressions()
                    .any(|it| matches!(sort(it), Sort::Version(_) | Sort::Literal))
        }
        _ => false,
    })
}
