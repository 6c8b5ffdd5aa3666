//! The literals that are not sampled and not deleted.
//!
//! A query's positive stored atoms are what a tester draws and a repair removes. Everything else in a
//! body is a *question* about the database as it is. Each is a relation that a run works out on
//! demand, so to the searches it is one more thing to probe.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Kind, Rules};
use crate::condition::{Formula, Scalar};
use crate::diagnostic::Span;
use crate::program::automaton::Laps;
use crate::program::{Literal, Term};
use crate::syntax::{self, Function, Text};

#[derive(Debug)]
pub enum Question {
    /// Its columns are the operands.
    Condition(Formula, Span),
    Absence(Absence),
    Aggregate(Aggregate),
    /// Where a path can return to its start. Lowering adds these to narrow a search. They change no
    /// answer, so unlike the others they are not held at their present values.
    Cycles(Cycles),
}

/// `not`.
#[derive(Debug)]
pub struct Absence {
    /// The atom or the path that is negated.
    pub written: syntax::Literal,
    /// For each of its terms, the column that gives its value, if one does.
    pub columns: Vec<Option<usize>>,
    pub of: Absent,
}

#[derive(Debug)]
pub enum Absent {
    /// One size probe of this stored relation decides it.
    Fact(Text),
    /// The goal of these rules has the absence's columns.
    Derived(Arc<Rules>),
}

#[derive(Clone, Debug)]
pub struct Aggregate {
    /// The goal's columns are those of the group, and then whatever else the totals need of a match.
    pub matches: Arc<Rules>,
    pub columns: Vec<Column>,
    /// The stored atoms of the body, if a match counts as often as the product of their copies. Each
    /// term is a column of the goal.
    pub weights: Vec<(Text, Vec<usize>)>,
}

/// A column of an aggregate relation.
#[derive(Clone, Debug)]
pub enum Column {
    /// The next column of the group.
    Group,
    /// A function of some columns of the matches.
    Total(Function, Vec<usize>, Span),
}

#[derive(Clone, Debug)]
pub struct Cycles {
    pub laps: Arc<Laps>,
    /// The rules in which the path's edges are relations.
    pub source: Arc<Rules>,
    pub asks: AboutCycles,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AboutCycles {
    /// One column: the constants to which some laps return.
    Starts,
    /// Two columns: whether laps that return to the first constant can pass the second.
    Passes,
}

/// Some stored relations.
#[derive(Clone, Debug, Default)]
pub struct Consulted {
    pub names: BTreeSet<Text>,
    /// Whether it is all of them, whatever their names.
    pub is_all: bool,
}

impl Question {
    /// Whether it can only check values that the rest of a body has bound.
    pub fn is_filter(&self) -> bool {
        match self {
            Question::Condition(..) | Question::Absence(_) => true,
            Question::Aggregate(_) => false,
            Question::Cycles(cycles) => cycles.asks == AboutCycles::Passes,
        }
    }

    /// Whether it takes one probe at most, as a tester's guard must.
    pub fn is_guard(&self) -> bool {
        matches!(
            self,
            Question::Condition(..) | Question::Absence(Absence { of: Absent::Fact(_), .. })
        )
    }
}

impl Rules {
    /// The stored relations that negations and aggregates read, at any depth.
    pub fn consulted(&self) -> Consulted {
        let (mut consulted, mut seen) = (Consulted::default(), BTreeSet::new());
        let mut open: Vec<&Arc<Question>> = self.questions().collect();
        while let Some(question) = open.pop() {
            let inner = match &**question {
                _ if !seen.insert(Arc::as_ptr(question)) => continue,
                Question::Absence(Absence { of: Absent::Derived(rules), .. })
                | Question::Aggregate(Aggregate { matches: rules, .. }) => rules,
                Question::Absence(Absence { of: Absent::Fact(name), .. }) => {
                    consulted.names.insert(name.clone());
                    continue;
                }
                Question::Condition(..) | Question::Cycles(_) => continue,
            };
            consulted.is_all |= inner.may_need_domain();
            consulted.names.extend(inner.tables().map(|table| inner[table].name.clone()));
            open.extend(inner.questions());
        }
        consulted
    }

    /// Whether substitution has put a word into the arithmetic of a condition. That is always false,
    /// and cannot be written as source text.
    pub fn is_arithmetic_on_text(&self, literal: &Literal) -> bool {
        let Kind::Question(question) = &self[literal.relation].kind else { return false };
        let is_text = |term: &Term| match term {
            Term::Constant(it) => {
                Scalar::new(self.constants[it.index()].clone()).quantity().is_none()
            }
            Term::Variable(_) => false,
        };
        matches!(&**question, Question::Condition(formula, _) if formula.has_arithmetic())
            && literal.terms.iter().any(is_text)
    }

    pub fn questions(&self) -> impl Iterator<Item = &Arc<Question>> {
        self.relations.iter().filter_map(|relation| match &relation.kind {
            Kind::Question(question) => Some(question),
            _ => None,
        })
    }
}
