//! What a user asks: a name, or a rule body.

use std::fmt::{self, Display};
use std::sync::Arc;

use indexmap::IndexSet;

use super::definitions::Program;
use super::safety::{Binders, bound, names, visible};
use crate::condition::{Formula, Patterns};
use crate::diagnostic::{Diagnostic, Span};
use crate::syntax::{Atom, Clause, Condition, Literal, Name, Term, Text, bare_name, joined};

/// A name or a rule body. It displays as text that reads back as the same query.
#[derive(Clone, Debug)]
pub struct Query {
    pub(crate) body: Vec<Literal>,
    /// About its own text.
    pub(crate) warnings: Vec<Diagnostic>,
}

impl Display for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&joined(&self.body, ", "))
    }
}

/// What becomes of a query's variables, or of the columns of a bare name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// They are the columns of the answers.
    Answers,
    /// They may be anything, and the query is true or false.
    Existential,
}

impl Query {
    pub(crate) fn new(body: Vec<Literal>) -> Self {
        Self { body, warnings: Vec::new() }
    }

    pub(crate) fn named(name: &Text) -> Self {
        let relation = Name { text: name.clone(), span: Span::NOWHERE };
        Self::new(vec![Literal::Atom(Atom { relation, terms: Vec::new(), span: Span::NOWHERE })])
    }

    /// Whether some constants are an answer to a bare name. With none, any other query is itself.
    pub(crate) fn about(&self, candidate: &[Text]) -> Query {
        let mut query = self.clone();
        if let (Some(_), [Literal::Atom(atom)]) = (self.bare_name(), &mut query.body[..]) {
            let constant = |text: &Text| Name { text: text.clone(), span: Span::NOWHERE };
            atom.terms = candidate.iter().map(constant).map(Term::Constant).collect();
        }
        query
    }

    /// The query without the answers that fit some patterns. Its columns keep their order.
    pub(crate) fn except(&self, patterns: Patterns, program: &Program) -> Query {
        let Clause { head, mut body, .. } = self.clause(program, Reading::Answers);
        let formula = Formula::Unlisted(Arc::new(patterns));
        body.push(Literal::Condition(Condition {
            formula,
            terms: head.terms,
            span: Span::NOWHERE,
            is_implied: false,
        }));
        Query { body, ..self.clone() }
    }

    /// The name, if the query is nothing else.
    pub(crate) fn bare_name(&self) -> Option<&Name> {
        bare_name(&self.body)
    }

    /// What its answers are facts of: its name, or else its whole text.
    pub(crate) fn relation(&self) -> Text {
        self.bare_name().map_or_else(|| self.to_string().into(), |name| name.text.clone())
    }

    /// The names of the answer columns.
    pub(crate) fn columns(&self, program: &Program) -> Vec<Text> {
        let Some(name) = self.bare_name() else {
            let bound = bound(&self.body, &Binders::new(), &visible(&self.body));
            let names = names(self.body.iter().flat_map(Literal::all_terms));
            let names = names.filter(|it| bound.contains_key(it)).map(Text::from);
            return names.collect::<IndexSet<_>>().into_iter().collect();
        };
        let Some(entry) = program.entry(&name.text) else { return Vec::new() };
        let arity = entry.arity.map_or(0, |(arity, _)| arity);
        let declared = entry.columns.iter().map(|names| names.iter().collect::<Vec<_>>());
        let heads = entry.rules.iter().map(|rule| &rule.head.terms);
        let variables = heads.map(|terms| terms.iter().filter_map(Term::named_variable).collect());
        let distinct = |names: Vec<&Name>| -> IndexSet<Text> {
            names.into_iter().map(|name| name.text.clone()).collect()
        };
        match declared.chain(variables).map(distinct).find(|names| names.len() == arity) {
            Some(names) => names.into_iter().collect(),
            None if arity <= 3 => {
                ["X", "Y", "Z"][..arity].iter().map(|&name| name.into()).collect()
            }
            None => (1..=arity).map(|column| format!("X{column}").into()).collect(),
        }
    }

    /// The query as a rule. Its head has no name of its own yet.
    pub(crate) fn clause(&self, program: &Program, reading: Reading) -> Clause {
        let made_up = |text: Text| Name { text, span: Span::NOWHERE };
        let columns = self.columns(program);
        let mut variables: Vec<Term> =
            columns.iter().map(|column| Term::Variable(made_up(column.clone()))).collect();
        let mut body = self.body.clone();
        if let (Some(_), [Literal::Atom(atom)]) = (self.bare_name(), &mut body[..]) {
            // A declared column may have any name, and a variable may not.
            let variable = |(position, column): (usize, &Text)| match column.chars().next() {
                Some('A'..='Z') if column.chars().all(char::is_alphanumeric) => column.clone(),
                _ => format!("_{}", position + 1).into(),
            };
            let names = columns.iter().enumerate().map(variable);
            variables = names.map(|name| Term::Variable(made_up(name))).collect();
            atom.terms = variables.clone();
        }
        let terms = if reading == Reading::Answers { variables } else { Vec::new() };
        let head = Atom { relation: made_up("goal".into()), terms, span: Span::NOWHERE };
        let ends = body.first().zip(body.last());
        let span = ends.map_or(Span::NOWHERE, |(a, z)| Span::new(a.span().start, z.span().end));
        Clause { head, aggregates: Vec::new(), body, span }
    }
}
