//! The literals that are not sampled and not deleted.
//!
//! A query's positive stored atoms are what a tester draws and a repair removes. Everything else in a
//! body is a *question* about the database as it is. Each is a relation that a run works out on
//! demand, so to the searches it is one more thing to probe.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::types::{AboutCycles, Absence, Absent, Aggregate, Best, Column, Kind, Question, Rules};
use crate::condition::{Formula, Scalar, Sort};
use crate::diagnostic::Span;
use crate::program::{Literal, Term};
use crate::syntax::{Function, Text};

/// Some stored relations.
#[derive(Clone, Debug, Default)]
pub struct Consulted {
    pub names: BTreeSet<Text>,
    /// Whether it is all of them, whatever their names.
    pub is_all: bool,
}

impl Aggregate {
    /// One in a head, whose matches each count once.
    pub fn new(matches: Arc<Rules>, columns: Vec<Column>) -> Self {
        let (weights, skipping, versions) = Default::default();
        Self { matches, columns, weights, skipping, versions, empty_is_zero: false, written: None }
    }

    /// Each function, with the columns of the matches that it reads, and its place.
    pub fn functions(&self) -> impl Iterator<Item = (Function, &[usize], Span)> {
        self.columns.iter().filter_map(|column| match column {
            Column::Total(function, arguments, span) => Some((*function, &arguments[..], *span)),
            Column::Group => None,
        })
    }

    /// Whether it matters how many matches there are, and not only which values they have.
    pub fn counts_matches(&self) -> bool {
        self.functions().any(|(function, arguments, _)| function.counts_matches(arguments.len()))
    }

    /// How many columns of the matches the group and the functions take. They are the first.
    pub fn read_columns(&self) -> usize {
        let group = self.columns.len() - self.functions().count();
        self.functions()
            .flat_map(|(_, arguments, _)| arguments)
            .map(|it| it + 1)
            .fold(group, usize::max)
    }
}

impl Consulted {
    pub fn contains(&self, name: &str) -> bool {
        self.is_all || self.names.contains(name)
    }
}

/// What a deletion can do to a row of a relation.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    Ends,
    Starts,
}

impl Question {
    pub fn formula(&self) -> Option<&Formula> {
        let (Question::Condition(formula, _) | Question::Growth(formula, _)) = self else {
            return None;
        };
        Some(formula)
    }

    /// Whether it needs values that the rest of a body has bound.
    pub fn is_filter(&self) -> bool {
        match self {
            Question::Condition(..) | Question::Growth(..) | Question::Absence(_) => true,
            Question::Aggregate(aggregate) => aggregate.empty_is_zero,
            Question::Best(_) => false,
            Question::Cycles(cycles) => cycles.asks == AboutCycles::Passes,
        }
    }

    /// The query that a negation or an aggregate is about, unless one probe answers it.
    pub fn inner(&self) -> Option<&Rules> {
        match self {
            Question::Absence(Absence { of: Absent::Derived(rules), .. })
            | Question::Aggregate(Aggregate { matches: rules, .. })
            | Question::Best(Best { rules, .. }) => Some(rules),
            _ => None,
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
        self.consulted_for(&[Change::Ends, Change::Starts])
    }

    /// Those of them from which a deletion can end a match: by changing an aggregate, or by making
    /// a negated relation hold of more.
    pub fn undoing(&self) -> Consulted {
        self.consulted_for(&[Change::Ends])
    }

    /// The stored relations from which a deletion can make one of some changes to a question's rows.
    fn consulted_for(&self, changes: &[Change]) -> Consulted {
        let (mut consulted, mut seen) = (Consulted::default(), BTreeSet::new());
        let with_each = |question| changes.iter().map(move |&change| (question, change));
        let mut open: Vec<(&Arc<Question>, Change)> =
            self.questions().flat_map(with_each).collect();
        while let Some((question, change)) = open.pop() {
            let (inner, inner_changes): (_, &[Change]) = match (&**question, change) {
                _ if !seen.insert((Arc::as_ptr(question), change)) => continue,
                (
                    Question::Aggregate(Aggregate { matches: rules, .. })
                    | Question::Best(Best { rules, .. }),
                    _,
                ) => (rules, &[Change::Ends, Change::Starts]),
                (Question::Absence(absence), _) => match (&absence.of, change) {
                    (Absent::Derived(rules), Change::Ends) => (rules, &[Change::Starts]),
                    (Absent::Derived(rules), Change::Starts) => (rules, &[Change::Ends]),
                    (Absent::Fact(name), _) => {
                        consulted.names.extend((change == Change::Starts).then(|| name.clone()));
                        continue;
                    }
                },
                (Question::Condition(..) | Question::Growth(..) | Question::Cycles(_), _) => {
                    continue;
                }
            };
            for &change in inner_changes {
                if change == Change::Ends {
                    consulted.is_all |= inner.may_need_domain();
                    consulted.names.extend(inner.tables().map(|table| inner[table].name.clone()));
                }
                open.extend(inner.questions().map(|question| (question, change)));
            }
        }
        consulted
    }

    /// Whether a place is in a rule that a negation or an aggregate reads, at any depth. If that rule
    /// were to match more, the query might match less.
    pub fn is_read_by_questions(&self, place: Span) -> bool {
        let (mut open, mut seen) = (Vec::from_iter(self.questions()), BTreeSet::new());
        while let Some(question) = open.pop() {
            let Some(inner) = question.inner().filter(|_| seen.insert(Arc::as_ptr(question)))
            else {
                continue;
            };
            // The goal's rule is the question itself.
            let mut read = inner.rules.iter().filter(|rule| rule.head.relation != inner.goal);
            if read.any(|rule| rule.span.range().contains(&place.start)) {
                return true;
            }
            open.extend(inner.questions());
        }
        false
    }

    /// Whether substitution has put a constant into a condition that cannot take it, such as a word into
    /// arithmetic. That is always false, and cannot be written as source text.
    pub fn has_unfit_constant(&self, literal: &Literal) -> bool {
        let sorts = self.question(literal).and_then(Question::formula).map(Formula::sorts);
        let is_unfit = |(term, sort): (&Term, Sort)| {
            term.constant().map(|it| &self.constants[it.index()]).is_some_and(|text| match sort {
                Sort::Quantity => Scalar::new(text.clone()).quantity().is_none(),
                Sort::Version(scheme) => scheme.read(text).is_err(),
                Sort::Any | Sort::Literal => false,
            })
        };
        sorts.is_some_and(|sorts| literal.terms.iter().zip(sorts).any(is_unfit))
    }

    pub fn questions(&self) -> impl Iterator<Item = &Arc<Question>> {
        self.relations.iter().filter_map(|relation| match &relation.kind {
            Kind::Question(question) => Some(question),
            _ => None,
        })
    }
}
