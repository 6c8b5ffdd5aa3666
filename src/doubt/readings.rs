//! The other readings of a query: its rules, rewritten so that each doubtful site takes its values for what
//! they look like, and so that a value with no reading goes against the policy.

use std::sync::Arc;

use indexmap::IndexSet;

use super::bodies::Effect;
use super::judge::Cause;
use super::review::Doubt;
use crate::condition::{Builtin, Formula, Scheme, Wary};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::{Clause, Condition, Function, Literal, Term, Text};
use crate::types::Look;

/// One way to read all the doubtful sites of a query.
pub struct OtherReading<'a> {
    /// Each site, with a scheme for each of its inputs that is read otherwise.
    sites: Vec<(&'a Doubt, &'a [Option<Scheme>])>,
}

/// Sites that have the same ways to be read are read in the same one.
pub fn readings(doubts: &[Doubt]) -> impl ExactSizeIterator<Item = OtherReading<'_>> {
    let key = |doubt| {
        Vec::from_iter(ways(doubt).iter().map(|it| it.iter().flatten().next().map(|it| it.name())))
    };
    let choices: IndexSet<_> = doubts.iter().map(key).filter(|key| key.len() > 1).collect();
    let count = choices.iter().fold(1, |count: usize, choice| count.saturating_mul(choice.len()));
    (0..count).map(move |number| {
        let chosen = |doubt| {
            let way = choices.get_index_of(&key(doubt)).map_or(0, |at| {
                choices.iter().take(at).fold(number, |rest, it| rest / it.len()) % choices[at].len()
            });
            (doubt, ways(doubt).get(way).map_or(&[][..], Vec::as_slice))
        };
        OtherReading { sites: doubts.iter().map(chosen).collect() }
    })
}

fn ways(doubt: &Doubt) -> &[Vec<Option<Scheme>>] {
    doubt.finding.as_ref().map_or(&[], |finding| &finding.readings)
}

impl OtherReading<'_> {
    /// What it takes values for, such as "dates with the day first".
    pub fn nouns(&self) -> Vec<&'static str> {
        let schemes = self.sites.iter().flat_map(|(_, schemes)| schemes.iter().flatten());
        schemes.map(|scheme| scheme.noun()).collect::<IndexSet<_>>().into_iter().collect()
    }

    /// The warning of a run under this reading, if it has met a value that has no worst case.
    pub fn undecided<'w>(&self, warnings: &'w [Diagnostic]) -> Option<&'w Diagnostic> {
        let is_undecided = |warning: &Diagnostic, doubt: &Doubt| {
            let is_doubt = warning.kind() == Code::ValueDoubted
                || warning.kind() == Code::ValueSkipped && has_cause(doubt, Cause::WrongConstant);
            is_doubt
                && warning.place() == Some(doubt.place.span)
                && doubt.effect != Effect::FewerMatches
        };
        warnings
            .iter()
            .find(|warning| self.sites.iter().any(|(doubt, _)| is_undecided(warning, doubt)))
    }

    pub fn rewrite(&self, rule: &Clause) -> Clause {
        let (mut rule, relation) = (rule.clone(), &rule.head.relation.text);
        self.rewrite_body(relation, &mut rule.body);
        for total in &mut rule.aggregates {
            let place = rule.head.terms[total.column].name().span;
            rule.body.extend(self.reread_argument(
                (relation, place),
                total.function,
                &mut total.arguments,
            ));
        }
        rule
    }

    fn rewrite_body(&self, relation: &Text, body: &mut [Literal]) {
        for literal in body {
            literal.bodies_mut().iter_mut().for_each(|inner| self.rewrite_body(relation, inner));
            match literal {
                Literal::Condition(condition) => self.rewrite_condition(relation, condition),
                Literal::Total(total) => {
                    let added = self.reread_argument(
                        (relation, total.span),
                        total.function,
                        &mut total.arguments,
                    );
                    total.body.extend(added);
                }
                _ => {}
            }
        }
    }

    fn at(
        &self,
        (relation, span): (&Text, Span),
        is_total: bool,
    ) -> Vec<(&Doubt, &[Option<Scheme>])> {
        let is_here = |it: &Doubt| {
            it.place.span == span && it.place.relation == *relation && it.is_total == is_total
        };
        self.sites.iter().copied().filter(|(doubt, _)| is_here(doubt)).collect()
    }

    fn rewrite_condition(&self, relation: &Text, Condition { formula, span, .. }: &mut Condition) {
        let sites = self.at((relation, *span), false);
        // The guard that a type puts before a condition has that one's place.
        let Some((first, _)) = sites.first().filter(|_| formula.identity().is_none()) else {
            return;
        };
        let inputs = || sites.iter().flat_map(|(doubt, schemes)| doubt.pieces.iter().zip(*schemes));
        let reread = formula.with_calls(|piece| match (*inputs().find(|it| *it.0 == piece)?.1)? {
            Scheme::Reread(rereading) => Some(Builtin::Reread(rereading)),
            scheme => Some(Builtin::Version(scheme)),
        });
        let has_wrong_constant =
            sites.iter().any(|(doubt, _)| has_cause(doubt, Cause::WrongConstant));
        *formula = match first.effect {
            Effect::MoreMatches if reread.outputs().next().is_none() => {
                Formula::Wary(Arc::new(Wary { formula: reread, has_wrong_constant }))
            }
            _ => reread,
        };
    }

    /// Has a total take a new variable, and returns the literal that binds that.
    fn reread_argument(
        &self,
        place: (&Text, Span),
        function: Function,
        arguments: &mut [Term],
    ) -> Option<Literal> {
        let ([(doubt, schemes)], [argument]) = (&self.at(place, true)[..], arguments) else {
            return None;
        };
        doubt.finding.as_ref()?;
        // A version is bound as the text that it was given, so the one that is picked still joins.
        let call = match schemes.first().copied().flatten().unwrap_or(Look::Amount.schemes()[0]) {
            Scheme::Reread(rereading) if !function.picks() => Builtin::Reread(rereading),
            scheme => Builtin::Version(scheme),
        };
        Some(Literal::Condition(Condition::calling(call, argument, place.1)))
    }
}

fn has_cause(doubt: &Doubt, cause: Cause) -> bool {
    doubt.finding.as_ref().is_some_and(|finding| finding.cause == cause)
}
