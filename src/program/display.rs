//! Prints rules as `.mdl` source.

use std::fmt::{self, Display};

use rustc_hash::FxHashSet;

use super::rule::{Literal, RelationId, Rule, Term};
use super::rules::{Absence, Kind, Question, Relation, Rules};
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
        let terms = atom.terms.iter().map(|term| match term {
            Term::Variable(variable) => names[variable.index()].clone(),
            Term::Constant(constant) => Constant(&self.constants[constant.index()]).to_string(),
        });
        self.show_applied(atom.relation, &terms.collect::<Vec<_>>())
    }

    /// A literal whose terms are source text already.
    pub fn show_applied(&self, relation: RelationId, terms: &[String]) -> String {
        let Kind::Question(question) = &self[relation].kind else {
            return applied(self.show_relation(relation), terms);
        };
        match &**question {
            Question::Condition(formula, _) => formula.show(terms),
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
            Question::Aggregate(_) | Question::Cycles(_) => {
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
        match joined(rule.body.iter().map(|atom| self.show_literal(atom, &names)), ", ") {
            body if body.is_empty() => format!("{head}."),
            body => format!("{head} :- {body}."),
        }
    }
}

impl Display for Rules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rules.iter().try_for_each(|rule| writeln!(f, "{}", self.show(rule)))
    }
}
