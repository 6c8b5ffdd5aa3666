//! Prints rules as `.mdl` source.

use std::collections::BTreeSet;
use std::fmt::{self, Display};

use rustc_hash::FxHashSet;

use super::rule::{Literal, RelationId, Rule, Term};
use super::rules::{Absence, Aggregate, Best, Kind, Question, Relation, Rules};
use crate::diagnostic::Span;
use crate::syntax::{self, Constant, Name, RelationName, Text, applied, joined};

impl Rule {
    /// A different name for each variable, and `_` for one that occurs once.
    pub fn distinct_names(&self) -> Vec<String> {
        let mut taken = FxHashSet::default();
        let name = |(name, occurrences): (&Text, usize)| {
            if occurrences == 1 {
                return "_".to_owned();
            }
            let stem = if name.starts_with('_') { "V" } else { name };
            let numbered =
                (1..).map(|n| if n == 1 { stem.to_owned() } else { format!("{stem}{n}") });
            numbered.into_iter().find(|name| taken.insert(name.clone())).unwrap_or_default()
        };
        self.names.iter().zip(self.occurrences()).map(name).collect()
    }
}

impl Rules {
    /// An atom, with the `names` of its rule.
    pub fn show_literal(&self, atom: &Literal, names: &[String]) -> String {
        self.show_beside(atom, names, &mut names.iter().cloned().collect())
    }

    /// The same, where the variables that it has to itself must not have the names that are `taken`.
    fn show_beside(
        &self,
        atom: &Literal,
        names: &[String],
        taken: &mut BTreeSet<String>,
    ) -> String {
        let terms = self.show_terms(atom, names);
        match self.question(atom).and_then(Question::formula) {
            Some(formula) => formula.show_beside(terms, taken),
            None => self.show_applied(atom.relation, &terms),
        }
    }

    fn show_terms(&self, atom: &Literal, names: &[String]) -> Vec<String> {
        let terms = atom.terms.iter().map(|term| match term {
            Term::Variable(variable) => names[variable.index()].clone(),
            Term::Constant(constant) => Constant(&self.constants[constant.index()]).to_string(),
        });
        terms.collect()
    }

    /// A literal whose terms are source text already.
    pub fn show_applied(&self, relation: RelationId, terms: &[String]) -> String {
        let Kind::Question(question) = &self[relation].kind else {
            return applied(self.show_relation(relation), terms);
        };
        match &**question {
            Question::Condition(formula, _) | Question::Growth(formula, _) => formula.show(terms),
            Question::Aggregate(Aggregate { written: Some((total, group)), .. }) => {
                let mut filled = syntax::Literal::Total(Box::new(total.clone()));
                filled.visit_terms(&mut |term| {
                    if let syntax::Term::Variable(name) = term
                        && let Some(at) = group.iter().position(|it| *it == name.text)
                    {
                        name.text = terms[1 + at].as_str().into();
                    }
                });
                let result = Name { text: terms[0].as_str().into(), span: Span::NOWHERE };
                filled.terms_mut().fill(syntax::Term::Variable(result));
                filled.to_string()
            }
            Question::Absence(Absence { written, columns, .. }) => {
                let mut filled = written.clone();
                for (term, column) in filled.terms_mut().iter_mut().zip(columns) {
                    // A variable prints as it is named.
                    let named =
                        |at: usize| Name { text: terms[at].as_str().into(), span: Span::NOWHERE };
                    *term = column.map(named).map_or(term.clone(), syntax::Term::Variable);
                }
                format!("not {filled}")
            }
            Question::Aggregate(_) | Question::Best(_) | Question::Cycles(_) => {
                applied(self.show_relation(relation), terms)
            }
        }
    }

    /// An atom with `_` for every variable: all that its constants select.
    pub fn show_selection(&self, rule: &Rule, atom: &Literal) -> String {
        self.show_literal(atom, &vec!["_".to_owned(); rule.names.len()])
    }

    /// A relation's name as source text. A path that has none is its expression, in brackets.
    pub fn show_relation(&self, relation: RelationId) -> String {
        let Relation { name, kind, .. } = &self[relation];
        match kind {
            Kind::BuiltIn | Kind::Union(_) => name.to_string(),
            Kind::Path(_) | Kind::Closure { .. } if name.starts_with('[') => name.to_string(),
            _ => RelationName(name).to_string(),
        }
    }

    pub fn show(&self, rule: &Rule) -> String {
        let names = rule.distinct_names();
        let head = self.show_literal(&rule.head, &names);
        let taken = &mut names.iter().cloned().collect();
        match joined(rule.body.iter().map(|atom| self.show_beside(atom, &names, taken)), ", ") {
            body if body.is_empty() => format!("{head}."),
            body => format!("{head} :- {body}."),
        }
    }
}

impl Best {
    /// One of its own rules, with the aggregate in its head.
    pub fn show(&self, rule: &Rule) -> String {
        let (names, plain) = (rule.distinct_names(), self.rules.show(rule));
        let mut terms = self.rules.show_terms(&rule.head, &names);
        let own = self.column_of(&rule.head).map(|at| &mut terms[at]);
        own.into_iter().for_each(|term| *term = format!("{}({term})", self.function.name()));
        let body = &plain[self.rules.show_literal(&rule.head, &names).len()..];
        self.rules.show_applied(rule.head.relation, &terms) + body
    }
}

impl Display for Rules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rules.iter().try_for_each(|rule| writeln!(f, "{}", self.show(rule)))
    }
}
