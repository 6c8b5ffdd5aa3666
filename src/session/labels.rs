//! `@label`: looking up the names of the constants that a report shows.
//!
//! A text names one thing wherever it stands. A number may be an identifier in one column and an
//! amount in the next, so it gets its name only in columns of the [kind](super::kinds) that the label is for.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Session;
use super::kinds::{ColumnKind, ColumnKinds};
use crate::condition::Number;
use crate::diagnostic::Result;
use crate::eval::{self, Derivation, Reason};
use crate::interrupt::Interrupt;
use crate::program::{Definition, Purpose, Query, Reading, Schema};
use crate::store::Fact;
use crate::syntax::{Atom, Cell, Labels, Literal, Name, Term, Text};

/// The cells that a report shows.
#[derive(Default)]
pub(super) struct Shown(IndexSet<Cell, FxBuildHasher>);

impl Shown {
    pub fn add_row(&mut self, relation: &Text, row: &[Text]) {
        self.0.extend(row.iter().enumerate().map(|(column, constant)| Cell {
            relation: relation.clone(),
            column,
            constant: constant.clone(),
        }));
    }

    pub fn add(&mut self, fact: &Fact) {
        self.add_row(&fact.relation, &fact.constants);
    }

    pub fn add_derivation(&mut self, derivation: &Derivation) {
        for step in derivation.steps().iter().filter(|step| step.reason != Reason::Condition) {
            self.add(&step.atom);
            step.counted_atoms().for_each(|counted| self.add(&counted.atom));
        }
    }
}

impl Session {
    /// Takes in one name of a `@label` statement.
    pub(super) fn label(&mut self, name: &Name) -> Result<()> {
        self.program.check_arity(name, 2).map_err(|error| {
            error.hint("a relation of labels has a column for constants and one for their names")
        })?;
        self.program.define(Definition::Question(pairs_of(name).body))?;
        self.rulebook.labels.push(name.clone());
        Ok(())
    }

    /// The names of what the report of a query shows. There are none if the timer is raised first.
    pub(super) fn labels(
        &mut self,
        query: &Query,
        timer: Interrupt,
        gather: impl FnOnce(&mut Shown),
    ) -> Result<Labels> {
        if self.rulebook.labels.is_empty() {
            return Ok(Labels::default());
        }
        let mut shown = Shown::default();
        gather(&mut shown);
        Ok(self.until(timer, |session| session.name_all(query, shown))?.unwrap_or_default())
    }

    /// Gives a derivation of a query its labels.
    pub(super) fn add_labels(
        &mut self,
        query: &Query,
        timer: Interrupt,
        derivation: &mut Derivation,
    ) -> Result<()> {
        derivation.labels = self.labels(query, timer, |shown| shown.add_derivation(derivation))?;
        Ok(())
    }

    fn name_all(&mut self, query: &Query, shown: Shown) -> Result<Labels> {
        let mut kinds = ColumnKinds::new(&self.program, query);
        let kind_of = |cell: Cell| (kinds.of(&cell.relation, cell.column), cell);
        let mut unnamed: Vec<(ColumnKind, Cell)> = shown.0.into_iter().map(kind_of).collect();
        let all_kinds: FxHashSet<ColumnKind> = unnamed.iter().map(|(kind, _)| *kind).collect();
        let is_key = |cell: &Cell| {
            cell.column == 0 && self.program.entry(&cell.relation).is_some_and(|it| it.stored)
        };
        let key_kinds: FxHashSet<ColumnKind> =
            unnamed.iter().filter(|(_, cell)| is_key(cell)).map(|(kind, _)| *kind).collect();

        let mut named = Vec::new();
        for relation in self.rulebook.labels.clone() {
            let own = kinds.of(&relation.text, 0);
            let fits = |(kind, cell): &(ColumnKind, Cell)| {
                Number::parse(&cell.constant).is_none()
                    || if all_kinds.contains(&own) {
                        *kind == own
                    } else {
                        key_kinds.contains(kind)
                    }
            };
            let wanted = unnamed.iter().filter(|it| fits(it)).map(|(_, cell)| &cell.constant);
            let names = self.names_in(&relation, wanted.collect())?;
            let found = unnamed.extract_if(.., |it| fits(it) && names.contains_key(&it.1.constant));
            named.extend(found.map(|(_, cell)| (cell.clone(), names[&cell.constant].clone())));
        }
        Ok(Labels::new(named))
    }

    /// The first name of each constant that has one other than itself.
    fn names_in(
        &mut self,
        relation: &Name,
        constants: IndexSet<&Text>,
    ) -> Result<FxHashMap<Text, Text>> {
        let source = self.resolve(&pairs_of(relation), Reading::Answers, Schema::Closed)?;
        let patterns = Vec::from_iter(constants.into_iter().map(|it| vec![Some(it.clone()), None]));
        let found = self.run(&source, &*source.lower(Purpose::Evaluating)?, |probes, _| {
            eval::look_up(&source.written, &patterns, probes)
        })?;
        let is_name = |pair: &&Vec<Text>| !pair[1].trim().is_empty() && pair[1] != pair[0];
        let first = found.iter().filter_map(|pairs| pairs.iter().find(is_name));
        Ok(first.map(|pair| (pair[0].clone(), pair[1].clone())).collect())
    }
}

/// `relation(Constant, Name)`
fn pairs_of(relation: &Name) -> Query {
    let variable = |text: &str| Term::Variable(Name { text: text.into(), span: relation.span });
    let terms = vec![variable("Constant"), variable("Name")];
    Query::new(vec![Literal::Atom(Atom { relation: relation.clone(), terms, span: relation.span })])
}
