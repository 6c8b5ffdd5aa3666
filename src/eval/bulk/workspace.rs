//! The relations of one evaluation, and the planning and running of joins over them.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use super::body::{Atom, Body, Check, Test, Variables};
use super::join::{Found, Join};
use super::order::{Size, order};
use super::plan::Plan;
use super::ranking::Ranking;
use super::relation::{Relation, Slot};
use super::trie::Trie;
use crate::diagnostic::Result;
use crate::eval::answers::Table;
use crate::eval::moves::Pick;
use crate::eval::scalars::Scalars;
use crate::interrupt::Deadline;
use crate::store::{Probes, Value};

/// The rows that are read between two looks at the interrupt.
const BETWEEN_LOOKS: usize = 1 << 14;

/// A trie that a recursion makes once serves about this many of its joins.
const ROUNDS: f64 = 16.0;

#[derive(Default)]
pub struct Workspace {
    pub relations: Vec<Relation>,
    scalars: Scalars,
}

/// Takes the heads of some matches, and says whether more are wanted.
pub type Sink<'a> = &'a mut dyn FnMut(Found, &mut [Relation], &mut Probes) -> Result<bool>;

/// The rows of each atom that a join is about. It may also see later ones, except of the `leading` atom.
pub struct Extent {
    pub rows: Vec<Range<usize>>,
    /// In a recursion, the atom that has the new rows.
    pub leading: Option<usize>,
}

/// A plan, with the tries that only it can use.
pub struct Prepared {
    pub plan: Plan,
    /// For each atom, its columns in the order of the plan.
    columns: Vec<Vec<usize>>,
    /// For each atom that has ranks in some column.
    ranked: Vec<Option<Arc<Trie>>>,
    rankings: Vec<Ranking>,
}

impl Workspace {
    pub fn add(&mut self, relation: Relation) -> Slot {
        self.relations.push(relation);
        Slot(self.relations.len() - 1)
    }

    pub fn len(&self, atom: &Atom) -> usize {
        self.relations[atom.relation.0].rows().len()
    }

    pub fn whole(&self, body: &Body) -> Extent {
        Extent { rows: body.atoms.iter().map(|atom| 0..self.len(atom)).collect(), leading: None }
    }

    /// Does once all that does not depend on the growing atoms and takes only a pass over one atom.
    pub fn reduce(&mut self, body: &mut Body, probes: &mut Probes) -> Result<()> {
        for at in 0..body.atoms.len() {
            self.sift(body, at, probes)?;
        }
        while let Some(ear) = body.take_ear() {
            let (mut rows, mut weights) = (Table::new(ear.head.len()), Vec::new());
            self.join_whole(&ear, probes, &mut |mut found, _, _| {
                weights.append(&mut found.weights);
                rows.append(found.rows);
                Ok(ear.is_weighted || !ear.head.is_empty() || rows.len() == 0)
            })?;
            let columns = ear.head.iter().filter_map(|pick| pick.position()).zip(0..).collect();
            let relation = self.add(Relation::finished(rows, weights));
            body.atoms.push(Atom { relation, columns, is_growing: false });
        }
        Ok(())
    }

    /// Leaves an atom only the rows that pass the checks on its own variables. A row that one of them
    /// cannot decide stays, and so does that check, since the rest of the body may yet rule the row out.
    fn sift(&mut self, body: &mut Body, at: usize, probes: &mut Probes) -> Result<()> {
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
        let (mut values, mut decided) = (vec![Value(0); body.width], checks.len());
        for (number, row) in old.rows().iter().enumerate() {
            if number % BETWEEN_LOOKS == 0 {
                probes.check_interrupt()?;
            }
            atom.columns.iter().for_each(|&(variable, column)| values[variable] = row[column]);
            let outcomes = checks.iter().map(|check| check.passes(&values, &self.scalars));
            match outcomes.enumerate().find(|(_, outcome)| *outcome != Ok(true)) {
                Some((_, Ok(_))) => continue,
                Some((check, Err(_))) => decided = decided.min(check),
                None => {}
            }
            rows.push(row.iter().copied());
            weights.extend(body.is_weighted.then(|| old.weight(number)));
        }
        atom.relation = self.add(Relation::finished(rows, weights));
        body.checks.splice(..0, checks.into_iter().skip(decided));
        Ok(())
    }

    /// Reads a constant of a condition.
    pub fn learn_constant(&mut self, pick: Pick, probes: &mut Probes) -> Result<()> {
        match pick {
            Pick::Constant(value) => self.scalars.learn(value, probes),
            Pick::At(_) => Ok(()),
        }
    }

    fn learn(
        &mut self,
        atom: &Atom,
        variable: usize,
        rows: Range<usize>,
        probes: &mut Probes,
    ) -> Result<()> {
        let Some(column) = atom.column_of(variable) else { return Ok(()) };
        for (number, value) in self.relations[atom.relation.0].column(column, rows).enumerate() {
            if number % BETWEEN_LOOKS == BETWEEN_LOOKS - 1 {
                probes.check_interrupt()?;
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

    /// Joins a body that has no growing atom.
    pub fn join_whole(&mut self, body: &Body, probes: &mut Probes, sink: Sink) -> Result<()> {
        let extent = self.whole(body);
        let prepared = self.prepare(body, &extent, probes)?;
        self.learn_new(body, &mut vec![0; body.atoms.len()], probes)?;
        self.join(body, &prepared, &extent, probes, sink)
    }

    pub fn prepare(
        &mut self,
        body: &Body,
        extent: &Extent,
        probes: &mut Probes,
    ) -> Result<Prepared> {
        let size = |(at, atom): (usize, &Atom)| {
            let (relation, rows) = (&self.relations[atom.relation.0], &extent.rows[at]);
            let distinct = |&(variable, column)| {
                (variable, relation.values(column, rows.clone()).len() as f64)
            };
            let is_kept = extent.leading.is_some_and(|leading| leading != at);
            let sorting = if is_kept { 1.0 / ROUNDS } else { 1.0 };
            Size {
                rows: rows.len() as f64,
                distinct: atom.columns.iter().map(distinct).collect(),
                sorting,
            }
        };
        let sizes: Vec<Size> = body.atoms.iter().enumerate().map(size).collect();
        let leading = extent.leading.map(|at| body.atoms[at].variables());
        let first = leading.filter(|&it| it != Variables::default()).unwrap_or(body.variables());
        let plan = Plan::new(body, &order(body, &sizes, first));

        let columns = |(atom, layout): (&Atom, &Vec<usize>)| {
            layout.iter().filter_map(|&variable| atom.column_of(variable)).collect()
        };
        let mut prepared = Prepared {
            columns: body.atoms.iter().zip(&plan.layouts).map(columns).collect(),
            ranked: vec![None; body.atoms.len()],
            rankings: plan.levels.iter().map(|_| Ranking::default()).collect(),
            plan,
        };
        for at in 0..body.atoms.len() {
            self.rank(body, at, &mut prepared, probes)?;
        }
        Ok(prepared)
    }

    /// Makes an atom's own trie, if comparisons pick ranges from some of its columns.
    fn rank(
        &mut self,
        body: &Body,
        at: usize,
        prepared: &mut Prepared,
        probes: &mut Probes,
    ) -> Result<()> {
        let (atom, levels) =
            (&body.atoms[at], prepared.plan.levels.iter().zip(&mut prepared.rankings));
        let ranged: Vec<_> =
            levels.filter(|(it, _)| !it.ranges.is_empty() && it.columns[0].atom == at).collect();
        if ranged.is_empty() {
            return Ok(());
        }
        let all = 0..self.len(atom);
        let column =
            |&column: &usize| self.relations[atom.relation.0].column(column, all.clone()).collect();
        let mut columns: Vec<Vec<Value>> = prepared.columns[at].iter().map(column).collect();
        for (level, ranking) in ranged {
            self.learn(atom, level.variable, all.clone(), probes)?;
            *ranking = Ranking::new(&mut columns[level.columns[0].column], &self.scalars);
        }
        let trie = self.relations[atom.relation.0].trie_of(columns, all, body.is_weighted);
        prepared.ranked[at] = Some(Arc::new(trie));
        Ok(())
    }

    /// Its conditions' values must have been [learnt](Self::learn_new).
    pub fn join(
        &mut self,
        body: &Body,
        Prepared { plan, columns, ranked, rankings }: &Prepared,
        extent: &Extent,
        probes: &mut Probes,
        sink: Sink,
    ) -> Result<()> {
        let mut runs: Vec<Vec<Arc<Trie>>> = Vec::new();
        for (at, atom) in body.atoms.iter().enumerate() {
            probes.check_interrupt()?;
            let (relation, rows) = (&mut self.relations[atom.relation.0], extent.rows[at].clone());
            runs.push(match &ranked[at] {
                Some(trie) => vec![Arc::clone(trie)],
                None if extent.leading == Some(at) => {
                    vec![Arc::new(relation.trie(&columns[at], rows, false))]
                }
                None => relation.tries(&columns[at], rows.end, body.is_weighted),
            });
        }
        let deadline = Deadline::after(Duration::MAX, &probes.interrupt);
        for choice in 0..runs.iter().map(Vec::len).product() {
            let pick = |rest: &mut usize, runs: &Vec<Arc<Trie>>| {
                let digit = *rest % runs.len();
                *rest /= runs.len();
                Some(digit)
            };
            let digits = runs.iter().scan(choice, pick);
            let tries: Vec<&Trie> =
                runs.iter().zip(digits).map(|(runs, digit)| &*runs[digit]).collect();
            let join = Join { body, plan, tries: &tries, rankings, scalars: &self.scalars };
            for found in join.run(&deadline, probes.threads) {
                let mut found = found.map_err(|_| probes.interrupted())?;
                found.warnings.drain(..).for_each(|warning| probes.warn(warning));
                if !sink(found, &mut self.relations, probes)? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}

/// The variables whose values some checks have to read.
fn compared(checks: &[Check]) -> Variables {
    let conditions = checks.iter().filter(|check| matches!(check.test, Test::Condition(..)));
    conditions.map(Check::variables).fold(Variables::default(), Variables::union)
}
