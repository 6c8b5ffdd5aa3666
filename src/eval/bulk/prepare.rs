//! Plans a join from the rows that its atoms have now, and sorts them for it.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use super::join::{Heads, Ordered};
use super::joining::{Joining, Prepared};
use super::workspace::Workspace;
use crate::diagnostic::Result;
use crate::eval::plan::body::{Atom, Body, Variables};
use crate::eval::plan::levels::Plan;
use crate::eval::plan::variables::{SORT, Size, orders};
use crate::eval::plan::walks::estimate;
use crate::eval::relation::{Peaks, Ranking, Relation, Table, Trie};
use crate::explanation::Kernel;
use crate::store::{Probes, Value};

/// A trie that a recursion makes once serves about this many of its joins.
const ROUNDS: f64 = 16.0;

/// With fewer rows than this in all, no order can be bad enough for walks to pay.
const WORTH_WALKS: usize = 1 << 10;

/// Other orders are tried while the sorting for them costs under this share of the best join so far.
const PLANNING_SHARE: f64 = 0.25;

/// Walks are noisy, so another order must look this many times cheaper.
const CLEAR_GAIN: f64 = 1.5;

/// The rows of each atom that a join is about. It may also see later ones, except of the `leading` atom.
pub struct Extent {
    pub rows: Vec<Range<usize>>,
    /// In a recursion, the atom that has the new rows.
    pub leading: Option<usize>,
}

impl Workspace {
    /// Does once all that does not depend on the growing atoms and takes only a pass over one atom.
    pub fn reduce(&mut self, body: &mut Body, probes: &mut Probes) -> Result<()> {
        for at in 0..body.atoms.len() {
            self.sift(body, at, probes)?;
        }
        while let Some(ear) = body.take_ear().map(Rc::new) {
            let mut all = Heads { rows: Table::new(ear.head.len()), weights: Vec::new() };
            let (mut joining, _) = self.join_whole(&ear, probes)?;
            while (ear.is_weighted || !ear.head.is_empty() || all.rows.len() == 0)
                && let Some(heads) =
                    joining.advance(&self.relations, &self.scalars, &mut probes.context)?
            {
                heads.into_iter().for_each(|it| all.append(it));
            }
            let columns = ear.head.iter().filter_map(|pick| pick.position()).zip(0..).collect();
            let relation = self.add(Relation::finished(all.rows, all.weights));
            body.atoms.push(Atom { relation, columns, is_growing: false, text: ear.text.clone() });
        }
        Ok(())
    }

    /// Starts the join of a body that has no growing atom, and says whether it gives no head twice.
    pub fn join_whole(&mut self, body: &Rc<Body>, probes: &mut Probes) -> Result<(Joining, bool)> {
        if let ([only], []) = (&body.atoms[..], &body.checks[..]) {
            let rows = 0..self.len(only);
            if let Some(explanation) = &mut probes.context.explanation {
                let action = format!("each row of {}", only.text);
                let step = &explanation.plan(Kernel::Join, body.text.clone(), [action]).steps[0];
                step.expect(rows.len() as f64);
                step.count(rows.len() as u64);
            }
            let columns = self.relations[only.relation.0].rows().arity();
            let is_distinct = self.relations[only.relation.0].is_set()
                && body.head_variables().iter().count() == columns;
            return Ok((Joining::Copying(Rc::clone(body), rows), is_distinct));
        }
        let rows = body.atoms.iter().map(|atom| 0..self.len(atom)).collect();
        let extent = Extent { rows, leading: None };
        self.learn_new(body, &mut vec![0; body.atoms.len()], probes)?;
        let prepared = self.prepare(body, &extent, probes)?;
        Ok((self.join(body, &prepared, &extent, probes)?, prepared.plan.is_distinct))
    }

    /// The values of the body's conditions must have been [learnt](Self::learn_new).
    pub fn prepare(
        &mut self,
        body: &Body,
        extent: &Extent,
        probes: &mut Probes,
    ) -> Result<Rc<Prepared>> {
        let leading = extent.leading.map(|at| body.atoms[at].variables());
        let first = leading.filter(|&it| it != Variables::default()).unwrap_or(body.variables());
        let orders = orders(body, &self.sizes(body, extent), first);
        let mut best = layout(body, Plan::new(body, &orders[0]), extent);

        let rows: usize = best.sizes.iter().sum();
        if rows >= WORTH_WALKS && body.atoms.len() > 1 && !best.plan.has_ranges() {
            self.walk(body, &mut best, extent, probes)?;
            let others = orders[1..].iter().map(|turns| Plan::new(body, turns));
            for (tried, plan) in (1..).zip(others.filter(|plan| !plan.has_ranges())) {
                if f64::from(tried) * SORT * rows as f64 > PLANNING_SHARE * best.plan.cost {
                    break;
                }
                let mut other = layout(body, plan, extent);
                self.walk(body, &mut other, extent, probes)?;
                if CLEAR_GAIN * other.plan.cost < best.plan.cost {
                    best = other;
                }
            }
        }
        for at in 0..body.atoms.len() {
            self.rank(body, at, &mut best, probes)?;
        }
        best.explained = probes.context.explanation.as_mut().map(|explanation| {
            explanation.plan(
                Kernel::Join,
                body.text.clone(),
                best.plan.actions(body, extent.leading),
            )
        });
        Ok(Rc::new(best))
    }

    pub fn join(
        &mut self,
        body: &Rc<Body>,
        prepared: &Rc<Prepared>,
        extent: &Extent,
        probes: &mut Probes,
    ) -> Result<Joining> {
        let growth = |at: usize| extent.rows[at].len() as f64 / prepared.sizes[at] as f64;
        let steps = prepared.explained.iter().flat_map(|plan| &plan.steps);
        for (step, level) in steps.zip(&prepared.plan.levels) {
            step.expect(level.rows * extent.leading.map_or(1.0, growth));
        }
        let runs = self.runs(body, prepared, extent, probes)?;
        Ok(Joining::new(Rc::clone(body), Rc::clone(prepared), runs))
    }

    fn sizes(&mut self, body: &Body, extent: &Extent) -> Vec<Size> {
        let size = |(at, atom): (usize, &Atom)| {
            let (relation, rows) = (&mut self.relations[atom.relation.0], &extent.rows[at]);
            let distinct =
                |&(variable, column)| (variable, relation.distinct(column, rows.clone()) as f64);
            let is_kept = extent.leading.is_some_and(|leading| leading != at);
            Size {
                rows: rows.len() as f64,
                distinct: atom.columns.iter().map(distinct).collect(),
                sorting: if is_kept { 1.0 / ROUNDS } else { 1.0 },
            }
        };
        body.atoms.iter().enumerate().map(size).collect()
    }

    /// Estimates a plan anew, on the largest trie of each atom.
    fn walk(
        &mut self,
        body: &Body,
        prepared: &mut Prepared,
        extent: &Extent,
        probes: &mut Probes,
    ) -> Result<()> {
        let runs = self.runs(body, prepared, extent, probes)?;
        if let Some(tries) = runs.iter().map(|it| Some(&**it.first()?)).collect::<Option<Vec<_>>>()
        {
            estimate(&mut prepared.plan, body, &tries, &self.scalars);
        }
        Ok(())
    }

    /// For each atom, tries that together have its rows.
    fn runs(
        &mut self,
        body: &Body,
        Prepared { columns, ranked, .. }: &Prepared,
        extent: &Extent,
        probes: &mut Probes,
    ) -> Result<Vec<Vec<Arc<Trie>>>> {
        let runs = |(at, atom): (usize, &Atom)| {
            probes.context.check_interrupt()?;
            let (relation, rows) = (&mut self.relations[atom.relation.0], extent.rows[at].clone());
            Ok(match &ranked[at] {
                Some(trie) => vec![Arc::clone(trie)],
                None if extent.leading == Some(at) => {
                    vec![Arc::new(relation.trie(&columns[at], rows, false))]
                }
                None => relation.tries(&columns[at], rows.end, body.is_weighted).to_vec(),
            })
        };
        body.atoms.iter().enumerate().map(runs).collect()
    }

    /// Makes an atom's own trie, if comparisons pick ranges from some of its columns.
    fn rank(
        &mut self,
        body: &Body,
        at: usize,
        Prepared { plan, columns, ranked, orderings, .. }: &mut Prepared,
        probes: &mut Probes,
    ) -> Result<()> {
        let levels = plan.levels.iter().enumerate();
        let ranged = Vec::from_iter(
            levels.filter(|(_, it)| !it.ranges.is_empty() && it.columns[0].atom == at),
        );
        if ranged.is_empty() {
            return Ok(());
        }
        let (atom, all) = (&body.atoms[at], 0..self.len(&body.atoms[at]));
        let rows = self.relations[atom.relation.0].rows();
        let mut columns: Vec<Vec<Value>> =
            columns[at].iter().map(|&it| rows.column(it, all.clone()).collect()).collect();
        for &(position, level) in &ranged {
            self.learn(atom, level.variable, all.clone(), probes)?;
            let column = &mut columns[level.columns[0].column];
            orderings[position].ranking = Ranking::new(column, &self.scalars);
        }
        let trie = self.relations[atom.relation.0].trie_of(columns, all.clone(), body.is_weighted);
        for (position, ahead) in ranged.iter().filter_map(|it| Some((it.0, it.1.lookahead?))) {
            self.learn(atom, ahead.variable, all.clone(), probes)?;
            let column = plan.layouts[at].iter().take_while(|&&it| it != ahead.variable).count();
            let mut values = trie.column(column).to_vec();
            for &(own, _) in ranged.iter().filter(|it| it.1.variable == ahead.variable) {
                values.iter_mut().for_each(|rank| *rank = orderings[own].ranking.value(*rank));
            }
            orderings[position].peaks = Peaks::new(values, ahead.is_greatest_best, &self.scalars);
        }
        ranked[at] = Some(Arc::new(trie));
        Ok(())
    }
}

/// A plan with the columns that it needs, and nothing sorted yet.
fn layout(body: &Body, plan: Plan, extent: &Extent) -> Prepared {
    let columns = |(atom, layout): (&Atom, &Vec<usize>)| {
        layout.iter().filter_map(|&variable| atom.column_of(variable)).collect()
    };
    Prepared {
        columns: body.atoms.iter().zip(&plan.layouts).map(columns).collect(),
        ranked: vec![None; body.atoms.len()],
        orderings: plan.levels.iter().map(|_| Ordered::default()).collect(),
        sizes: extent.rows.iter().map(Range::len).collect(),
        explained: None,
        plan,
    }
}
