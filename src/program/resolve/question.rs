//! Resolving conditions, negations and aggregates.

use std::sync::Arc;

use indexmap::IndexMap;

use super::{Resolver, Schema, Shared};
use crate::condition::Comparison;
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::limits;
use crate::program::definitions::TRUE;
use crate::program::rule::{RelationId, Rule};
use crate::program::rules::{Absence, Absent, Aggregate, Column, Kind, Question, Rules};
use crate::syntax::{Atom, Clause, Condition, Function, Literal, Name, Term, Text};

impl Resolver<'_, '_> {
    pub(super) fn condition(
        &mut self,
        Condition { formula, terms, span }: &Condition,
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
                None => Absent::Derived(self.shared.inner_rules(
                    read.clone(),
                    vec![inner.clone()],
                    span,
                )?),
            };
            let absence = Absence { written: inner.clone(), columns, of };
            self.shared.questions.insert(key.clone(), Arc::new(Question::Absence(absence)));
        }
        let kind = Kind::Question(self.shared.questions[&key].clone());
        let add = || self.rules.add(key.as_str().into(), read.len(), kind);
        Ok((*self.made_up.entry(key.clone()).or_insert_with(add), read))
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
    fn stored_only(&self, literal: &Literal) -> Result<Option<Text>> {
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

    /// The rules of a query inside this one.
    fn inner_rules(
        &mut self,
        terms: Vec<Term>,
        body: Vec<Literal>,
        span: Span,
    ) -> Result<Arc<Rules>> {
        if self.depth == limits::STRATA {
            return Err(Diagnostic::new(
                Code::LimitExceeded,
                "negations and aggregates are nested too deeply",
            )
            .label(span, "one level too many")
            .hint(format!("they may nest {} deep", limits::STRATA)));
        }
        let head = Atom { relation: Name { text: "goal".into(), span }, terms, span };
        self.depth += 1;
        let rules = self.rules_for(&Clause { head, aggregates: Vec::new(), body, span });
        self.depth -= 1;
        rules.map(Arc::new)
    }

    pub(super) fn aggregate(&mut self, clause: &Clause) -> Result<Arc<Question>> {
        let key = format!("all {}", clause.head.relation);
        if let Some(known) = self.questions.get(&key) {
            return Ok(known.clone());
        }
        let mut body = clause.body.clone();
        let mut needed = Columns::default();
        // A column of the group is one of the goal's even if it is a repeat.
        let group: Vec<Term> = clause.group().cloned().collect();
        let mut column_of = |term: &Term| group.len() + needed.of(term);

        let total = |column: usize| clause.aggregates.iter().find(|it| it.column == column);
        let columns =
            clause.head.terms.iter().enumerate().map(|(column, term)| match total(column) {
                Some(it) => Column::Total(
                    it.function,
                    it.arguments.iter().map(&mut column_of).collect(),
                    term.name().span,
                ),
                None => Column::Group,
            });
        let columns: Vec<Column> = columns.collect();

        let counts_matches = clause
            .aggregates
            .iter()
            .any(|it| it.function == Function::Sum || it.arguments.is_empty());
        let (mut weights, mut blanks) = (Vec::new(), 0);
        for literal in body.iter_mut().filter(|literal| counts_matches && literal.is_positive()) {
            // Matches differ in what `_` stands for, too.
            for term in
                literal.terms_mut().iter_mut().filter(|term| term.named_variable().is_none())
            {
                if let Term::Variable(blank) = term {
                    blanks += 1;
                    blank.text = format!("_#{blanks}").into();
                }
            }
            let columns = literal.terms().iter().map(&mut column_of).collect();
            weights.extend(self.stored_only(literal)?.map(|name| (name, columns)));
        }
        let matches = self.inner_rules([group, needed.terms()].concat(), body, clause.span)?;
        let skipping = clause.aggregates.iter().filter(|it| it.skips_missing);
        let skipping = skipping.map(|it| clause.head.terms[it.column].name().span).collect();
        let question =
            Arc::new(Question::Aggregate(Aggregate { matches, columns, weights, skipping }));
        self.questions.insert(key, question.clone());
        Ok(question)
    }
}

/// Different terms, in order of appearance.
#[derive(Default)]
struct Columns(IndexMap<String, Term>);

impl Columns {
    fn of(&mut self, term: &Term) -> usize {
        self.0.insert_full(term.to_string(), term.clone()).0
    }

    fn terms(self) -> Vec<Term> {
        self.0.into_values().collect()
    }
}
