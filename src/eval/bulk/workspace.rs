//! The relations of one evaluation, and the values that its conditions read.

use std::ops::Range;

use crate::diagnostic::Result;
use crate::eval::plan::body::{Atom, Body, Check, Test, Variables};
use crate::eval::relation::{Relation, Scalars, Slot, Table};
use crate::store::{Probes, Value};
use crate::syntax::joined;

/// The rows that are read between two looks at the interrupt.
const BETWEEN_LOOKS: usize = 1 << 14;

#[derive(Default)]
pub struct Workspace {
    pub relations: Vec<Relation>,
    pub scalars: Scalars,
}

impl Workspace {
    pub fn add(&mut self, relation: Relation) -> Slot {
        self.relations.push(relation);
        Slot(self.relations.len() - 1)
    }

    pub fn len(&self, atom: &Atom) -> usize {
        self.relations[atom.relation.0].rows().len()
    }

    /// Leaves an atom only the rows that pass the checks on its own variables. A row that one of them
    /// cannot decide stays, and so does that check, since the rest of the body may yet rule the row out.
    pub fn sift(&mut self, body: &mut Body, at: usize, probes: &mut Probes) -> Result<()> {
        let atom = &mut body.atoms[at];
        let is_own =
            |check: &mut Check| !atom.is_growing && check.variables().is_within(atom.variables());
        let checks: Vec<Check> = body.checks.extract_if(.., is_own).collect();
        if checks.is_empty() {
            return Ok(());
        }
        for variable in compared(&checks).iter() {
            self.learn(atom, variable, 0..self.len(atom), probes)?;
        }
        let old = &self.relations[atom.relation.0];
        let (mut rows, mut weights) = (Table::new(old.rows().arity()), Vec::new());
        let (mut values, mut decided) = (vec![Value(0); body.names.len()], checks.len());
        for (number, row) in old.rows().iter().enumerate() {
            if number % BETWEEN_LOOKS == BETWEEN_LOOKS - 1 {
                probes.context.work(BETWEEN_LOOKS as u64)?;
            }
            atom.columns.iter().for_each(|&(variable, column)| values[variable] = row[column]);
            let outcomes = checks.iter().map(|check| check.passes(&values, &self.scalars));
            match outcomes.enumerate().find(|(_, outcome)| *outcome != Ok(true)) {
                Some((_, Ok(_))) => continue,
                Some((check, Err(_))) => decided = decided.min(check),
                None => {}
            }
            rows.push(row.iter().copied());
            weights.extend(old.weight(number));
        }
        atom.text =
            format!("{{{}, {}}}", atom.text, joined(checks.iter().map(|it| &it.text), ", "));
        atom.relation = self.add(Relation::finished(rows, weights));
        body.checks.splice(..0, checks.into_iter().skip(decided));
        Ok(())
    }

    /// Reads the values of a variable in some rows of an atom.
    pub fn learn(
        &mut self,
        atom: &Atom,
        variable: usize,
        rows: Range<usize>,
        probes: &mut Probes,
    ) -> Result<()> {
        let Some(column) = atom.column_of(variable) else { return Ok(()) };
        for (number, value) in
            self.relations[atom.relation.0].rows().column(column, rows).enumerate()
        {
            if number % BETWEEN_LOOKS == BETWEEN_LOOKS - 1 {
                probes.context.work(BETWEEN_LOOKS as u64)?;
            }
            self.scalars.learn(value, probes)?;
        }
        Ok(())
    }

    /// Reads the values that a body's conditions can meet. `learnt` has the rows of each atom that were
    /// there the last time.
    pub fn learn_new(
        &mut self,
        body: &Body,
        learnt: &mut [usize],
        probes: &mut Probes,
    ) -> Result<()> {
        for variable in compared(&body.checks).iter() {
            // The choice must stay the same as relations grow.
            let size = |atom: &Atom| if atom.is_growing { usize::MAX } else { self.len(atom) };
            let atoms =
                body.atoms.iter().enumerate().filter(|(_, it)| it.variables().has(variable));
            if let Some((at, atom)) = atoms.min_by_key(|(_, atom)| size(atom)) {
                self.learn(atom, variable, learnt[at]..self.len(atom), probes)?;
            }
        }
        learnt.iter_mut().zip(&body.atoms).for_each(|(learnt, atom)| *learnt = self.len(atom));
        Ok(())
    }
}

/// The variables whose values some checks have to read.
fn compared(checks: &[Check]) -> Variables {
    let conditions = checks.iter().filter(|check| matches!(check.test, Test::Condition(..)));
    conditions.map(Check::variables).fold(Variables::default(), Variables::union)
}
