//! Resolving conditions and negations.

use std::sync::Arc;

use indexmap::IndexMap;

use super::{Resolver, Schema, Shared};
use crate::condition::Comparison;
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::limits;
use crate::program::definitions::TRUE;
use crate::program::rule::{RelationId, Rule};
use crate::program::rules::{Absence, Absent, Kind, Question, Rules};
use crate::syntax::{Atom, Condition, Literal, Term, Text};

impl Resolver<'_, '_> {
    pub(super) fn condition(
        &mut self,
        Condition { formula, terms, span, .. }: &Condition,
    ) -> RelationId {
        let name = formula.show(terms.iter().map(|_| "_"));
        // Each place has a question of its own, so that a warning can point at it.
        let question = Arc::new(Question::Condition(formula.clone(), *span));
        self.rules.add(name.into(), terms.len(), Kind::Question(question))
    }

    /// The relation for `not inner`, and the terms that it is applied to.
    pub(super) fn absence(
        &mut self,
        inner: &Literal,
        span: Span,
    ) -> Result<(RelationId, Vec<Term>)> {
        let stored = self.shared.stored_only(inner)?;
        // A derived literal keeps its constants, so that lowering can put them into its rules.
        let mut read = Columns::default();
        let is_read = |term: &Term| {
            term.named_variable().is_some() || stored.is_some() && matches!(term, Term::Constant(_))
        };
        let columns =
            inner.terms().iter().map(|term| is_read(term).then(|| read.of(term))).collect();
        let (key, read) = (format!("not {inner}"), read.terms());
        if !self.shared.questions.contains_key(&key) {
            let of = match stored {
                Some(name) => Absent::Fact(name),
                None => Absent::Derived(
                    self.shared
                        .inner_rules(span, |it| it.goal(read.clone(), vec![inner.clone()], span))?,
                ),
            };
            let absence = Absence { written: inner.clone(), columns, of };
            self.shared.questions.insert(key.clone(), Arc::new(Question::Absence(absence)));
        }
        let kind = Kind::Question(self.shared.questions[&key].clone());
        let add = || self.rules.add(key.as_str().into(), read.len(), kind);
        Ok((*self.made_up.entry(key.clone()).or_insert_with(add), read))
    }

    /// Puts limits on the values that a rule makes for its head, if that can lead back to it.
    pub(super) fn limit_growth(&mut self, rule: &Rule) {
        let made = self.rules.made(rule);
        for literal in &rule.body {
            if self.rules.output(literal).is_some_and(|it| made.contains(&it) && rule.head.has(it))
                && let Some(Question::Condition(formula, span)) = self.rules.question(literal)
                && let Some(written) = self.written
                && written
                    .body
                    .iter()
                    .any(|it| self.shared.recursions().leads_back(it, &written.head.relation.text))
            {
                let growth = Arc::new(Question::Growth(formula.clone(), *span));
                self.rules.relation_mut(literal.relation).kind = Kind::Question(growth);
            }
        }
    }

    /// Substitutes what each plain `=` says. One between different constants stays, and is false.
    pub(super) fn without_equalities(&self, mut rule: Rule) -> Rule {
        let is_equality = |literal: &crate::program::Literal| {
            matches!(self.rules.question(literal), Some(Question::Condition(it, _)) if it.identity() == Some(Comparison::Equal))
                && (literal.terms[0] == literal.terms[1] || !literal.is_ground())
        };
        while let Some(position) = rule.body.iter().position(is_equality) {
            let sides = rule.body.remove(position).terms;
            rule = rule.unified([(sides[0], sides[1])]).unwrap_or(rule);
        }
        rule
    }
}

impl Shared<'_> {
    /// The name of an atom's relation, if that has only stored facts.
    pub(super) fn stored_only(&self, literal: &Literal) -> Result<Option<Text>> {
        let Literal::Atom(Atom { relation, .. }) = literal else { return Ok(None) };
        match self.program.entry(&relation.text).filter(|entry| entry.is_defined()) {
            None if &*relation.text == TRUE => Ok(None),
            None if self.schema == Schema::Closed => {
                Err(self.program.unknown(Code::RelationUnknown, relation))
            }
            entry => {
                Ok(entry.is_none_or(|entry| !entry.is_derived()).then(|| relation.text.clone()))
            }
        }
    }

    /// The rules of a query inside this one, which `define` starts.
    pub(super) fn inner_rules(
        &mut self,
        span: Span,
        define: impl FnOnce(&mut Resolver) -> Result<()>,
    ) -> Result<Arc<Rules>> {
        if self.depth == limits::STRATA {
            return Err(Diagnostic::new(
                Code::LimitExceeded,
                "negations and aggregates are nested too deeply",
            )
            .label(span, "one level too many")
            .hint(format!("they may nest {} deep", limits::STRATA)));
        }
        self.depth += 1;
        let rules = self.rules_for(define);
        self.depth -= 1;
        rules.map(Arc::new)
    }
}

/// Different terms, in order of appearance.
#[derive(Default)]
pub(super) struct Columns(IndexMap<String, Term>);

impl Columns {
    pub fn of(&mut self, term: &Term) -> usize {
        self.0.insert_full(term.to_string(), term.clone()).0
    }

    pub fn terms(self) -> Vec<Term> {
        self.0.into_values().collect()
    }
}
