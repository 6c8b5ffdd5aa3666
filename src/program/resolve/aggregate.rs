//! Resolving aggregates, in heads and in bodies.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::question::Columns;
use super::{Resolver, Shared};
use crate::condition::{Among, Scheme, Sort, sort};
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::program::rule::RelationId;
use crate::program::rules::{Aggregate, Column, Kind, Question};
use crate::program::safety::{Binders, bound, inputs, matched, names, shared, visible};
use crate::syntax::{self, Atom, Clause, Condition, Literal, Name, Term, Total};

impl Shared<'_> {
    pub(super) fn aggregate(&mut self, clause: &Clause) -> Result<Arc<Question>> {
        let key = format!("all {}", clause.head.relation);
        if !self.questions.contains_key(&key) {
            let question = Question::Aggregate(self.totals(clause, Vec::new())?);
            self.questions.insert(key.clone(), Arc::new(question));
        }
        Ok(self.questions[&key].clone())
    }

    /// Some variables may get their values from a `context`, whose matches do not count.
    fn totals(&mut self, clause: &Clause, context: Vec<Literal>) -> Result<Aggregate> {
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
        let arguments = clause.aggregates.iter().flat_map(|it| &it.arguments);
        let versions =
            arguments.filter_map(|it| Some((column_of(it), scheme(it, &body)?))).collect();

        let counts_matches =
            clause.aggregates.iter().any(|it| it.function.counts_matches(it.arguments.len()));
        let (mut weights, mut blanks) = (Vec::new(), 0);
        for (at, literal) in body.iter_mut().enumerate().filter(|_| counts_matches) {
            match literal {
                Literal::Atom(_) | Literal::Path { .. } => {
                    // Matches differ in what `_` stands for, too.
                    for term in literal.terms_mut() {
                        if let (None, Term::Variable(blank)) =
                            (term.named_variable().map(drop), term)
                        {
                            blanks += 1;
                            blank.text = format!("_#{blanks}").into();
                        }
                    }
                    let columns = literal.terms().iter().map(&mut column_of).collect();
                    weights.extend(self.stored_only(literal)?.map(|name| (name, columns)));
                }
                Literal::Either { .. } => {
                    let others = [&clause.body[..at], &clause.body[at + 1..]].map(visible);
                    let is_shared = |it: &&Term| {
                        names([*it]).any(|name| others.iter().any(|it| it.contains(name)))
                    };
                    let own = visible(std::slice::from_ref(literal));
                    let terms = literal.all_terms().filter(|it| own.contains(&*it.name().text));
                    terms.filter(is_shared).for_each(|term| _ = column_of(term));
                }
                _ => literal
                    .terms()
                    .iter()
                    .filter(|it| it.named_variable().is_some())
                    .for_each(|it| _ = column_of(it)),
            }
        }
        let terms = [group.clone(), needed.terms()].concat();
        let matches = self.inner_rules(clause.span, |resolver| {
            if !context.is_empty() {
                let given = visible(&context);
                let given =
                    group.into_iter().filter(|it| given.contains(&*it.name().text)).collect();
                let (relation, view) = resolver.view("given", given, context.clone(), clause.span);
                resolver.clause(relation, &view)?;
                body.push(Literal::Atom(view.head));
            }
            resolver.goal(terms, body, clause.span)
        })?;
        let skipping = clause.aggregates.iter().filter(|it| it.skips_missing);
        let skipping = skipping.map(|it| clause.head.terms[it.column].name().span).collect();
        Ok(Aggregate { weights, skipping, versions, ..Aggregate::new(matches, columns) })
    }
}

/// That of an argument which is a call of `version`.
pub(super) fn scheme(argument: &Term, body: &[Literal]) -> Option<Scheme> {
    body.iter().find_map(|literal| match literal {
        Literal::Condition(Condition { formula, terms, is_implied: true, .. })
            if terms[0].name().text == argument.name().text
                && let Some(Among::Value(expression)) = formula.source()
                && let Sort::Version(scheme) = sort(expression) =>
        {
            Some(scheme)
        }
        _ => None,
    })
}

impl Resolver<'_, '_> {
    /// The relation for an aggregate in the body of a rule, and the terms that it is applied to.
    pub(super) fn total(
        &mut self,
        total: &Total,
        rule: &Clause,
    ) -> Result<(RelationId, Vec<Term>)> {
        let Total { result, function, arguments, body, span } = total.clone();
        let group = shared(total, &visible(&rule.body));
        let inside = matched(&total.body);
        let missing =
            names(group.iter().copied()).filter(|name| !inside.contains_key(name)).collect();
        let context = self.context(missing, rule, span)?;

        let relation = Name { text: function.name().into(), span };
        let value = Term::Variable(relation.clone());
        let terms =
            |first| [first].into_iter().chain(group.iter().copied().cloned()).collect::<Vec<_>>();
        let aggregates =
            vec![syntax::Aggregate { column: 0, function, arguments, skips_missing: false }];
        let head = Atom { relation, terms: terms(value), span };
        let mut aggregate =
            self.shared.totals(&Clause { head, aggregates, body, span }, context)?;
        aggregate.empty_is_zero =
            matches!(function, syntax::Function::Count | syntax::Function::Sum);
        aggregate.written =
            Some((total.clone(), group.iter().map(|it| it.name().text.clone()).collect()));
        let kind = Kind::Question(Arc::new(Question::Aggregate(aggregate)));
        Ok((self.rules.add(function.name().into(), 1 + group.len(), kind), terms(result)))
    }

    /// The literals of a rule that it takes to bind some variables, which an aggregate at a `place` only reads.
    fn context(&mut self, missing: Vec<&str>, rule: &Clause, place: Span) -> Result<Vec<Literal>> {
        if missing.is_empty() {
            return Ok(Vec::new());
        }
        let head = &rule.head.relation;
        let usable =
            rule.body.iter().filter(|it| !self.shared.recursions().leads_back(it, &head.text));
        let usable: Vec<Literal> = usable.cloned().collect();
        let visible = visible(&rule.body);
        let (binders, mut kept) = (bound(&usable, &Binders::new(), &visible), BTreeSet::new());
        let mut open = Vec::from_iter(missing.iter().copied());
        while let Some(name) = open.pop() {
            let Some(&Some(at)) = binders.get(name) else {
                let message = format!("`{head}` depends on itself through an aggregate");
                return Err(Diagnostic::new(Code::Unstratified, message)
                    .label(place, format!("this needs all values of `{name}` first, and only the recursion has those"))
                    .hint(format!("bind `{name}` by an atom inside the braces, or by one that is not recursive")));
            };
            if kept.insert(at) {
                open.extend(names(inputs(&usable[at], &visible)));
            }
        }
        Ok(kept.into_iter().map(|at| usable[at].clone()).collect())
    }
}
