//! Writes a rule with "or" out as several rules.

use indexmap::IndexMap;

use super::Resolver;
use crate::diagnostic::Result;
use crate::program::rule::RelationId;
use crate::program::safety::{Binders, bound, check_literal, names, visible};
use crate::syntax::{Clause, Literal, Term};

/// A body that would become more rules than this takes its "or"s one at a time, each in a view.
const MOST_RULES: usize = 16;

impl Resolver<'_, '_> {
    pub(super) fn clause(&mut self, head: RelationId, clause: &Clause) -> Result<()> {
        let mut open = vec![self.shared.with_arguments(clause)?];
        while let Some(mut clause) = open.pop() {
            let Some(at) = clause.body.iter().position(is_either) else {
                self.conjunction(head, &clause)?;
                continue;
            };
            if let Some((terms, first, rest)) = first_stage(&clause) {
                let (relation, view) = self.view("either", terms, first, clause.span);
                self.clause(relation, &view)?;
                clause.body = [Literal::Atom(view.head)].into_iter().chain(rest).collect();
                open.push(clause);
                continue;
            }
            for part in clause.body[at].bodies().iter().rev() {
                let body = [&clause.body[..at], part, &clause.body[at + 1..]].concat();
                self.shared.allowance.spend(body.len(), clause.span)?;
                let (head, aggregates) = (clause.head.clone(), Vec::new());
                open.push(Clause { head, aggregates, body, span: clause.span });
            }
        }
        Ok(())
    }
}

fn is_either(literal: &Literal) -> bool {
    matches!(literal, Literal::Either { .. })
}

fn rules(body: &[Literal]) -> usize {
    let each = body.iter().filter(|it| is_either(it));
    let each =
        each.map(|it| it.bodies().iter().map(|part| rules(part)).fold(0, usize::saturating_add));
    each.fold(1, usize::saturating_mul)
}

/// Where a body has too many cases: the columns and the body of a view that has one "or" and all that can go
/// with it, and the rest.
fn first_stage(clause: &Clause) -> Option<(Vec<Term>, Vec<Literal>, Vec<Literal>)> {
    let (eithers, plain): (Vec<_>, Vec<_>) = clause.body.iter().cloned().partition(is_either);
    (eithers.len() > 1 && rules(&eithers) > MOST_RULES).then_some(())?;
    let visible = visible(&clause.body);
    (0..eithers.len()).find_map(|at| {
        let candidates = [&plain, &eithers[at..=at]].concat();
        let bound = bound(&candidates, &Binders::new(), &visible);
        check_literal(&eithers[at], &bound, &visible).ok()?;
        let (first, mut rest): (Vec<_>, Vec<_>) =
            candidates.iter().cloned().partition(|it| check_literal(it, &bound, &visible).is_ok());
        rest.extend([&eithers[..at], &eithers[at + 1..]].concat());
        let needed = clause.head.terms.iter().chain(rest.iter().flat_map(Literal::all_terms));
        let needed: IndexMap<&str, &Term> =
            needed.filter_map(|it| Some((names([it]).next()?, it))).collect();
        let is_passed = |name: &str| bound.contains_key(name);
        let has_it = |name: &str| names(eithers[at].all_terms()).any(|it| it == name);
        // A variable that only some of its parts have bound so far cannot be a column.
        needed
            .keys()
            .all(|name| is_passed(name) || !visible.contains(name) || !has_it(name))
            .then_some(())?;
        let terms = needed
            .iter()
            .filter(|(name, _)| is_passed(name))
            .map(|(_, &term)| term.clone())
            .collect();
        Some((terms, first, rest))
    })
}
