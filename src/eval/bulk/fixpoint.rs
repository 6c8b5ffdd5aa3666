//! The joins that compute one stratum, semi-naively: each starts from the rows that one atom has gained.

use std::ops::Range;
use std::rc::Rc;

use super::joining::{Joining, Prepared};
use super::prepare::Extent;
use super::workspace::Workspace;
use crate::diagnostic::Result;
use crate::eval::plan::body::Body;
use crate::program::RelationId;
use crate::store::Probes;

/// A recursive rule is planned again when one of its atoms has this many times more rows, or its square fewer.
const DRIFT: usize = 10;

#[derive(Default)]
pub struct Fixpoint {
    pub members: Vec<RelationId>,
    /// The rules without a growing atom that are yet to be joined, the next one last.
    starts: Vec<(RelationId, Rc<Body>)>,
    recursions: Vec<Recursion>,
    /// Each growing atom, by its recursion and its place there. The first is next.
    turns: Vec<(usize, usize)>,
}

/// A rule of a recursion. Each combination of rows is joined when the last of them is taken.
struct Recursion {
    head: RelationId,
    body: Rc<Body>,
    /// For each atom, the rows that it has been joined with.
    taken: Vec<usize>,
    learnt: Vec<usize>,
    /// For each growing atom, the plan that starts from it.
    plans: Vec<Option<Rc<Prepared>>>,
}

impl Fixpoint {
    pub fn new(
        members: Vec<RelationId>,
        rules: Vec<(RelationId, Body)>,
        workspace: &Workspace,
    ) -> Self {
        let mut fixpoint = Self { members, ..Self::default() };
        for (head, body) in rules {
            let growing = body.atoms.iter().enumerate().filter(|(_, atom)| atom.is_growing);
            let before = fixpoint.turns.len();
            fixpoint.turns.extend(growing.map(|(at, _)| (fixpoint.recursions.len(), at)));
            if fixpoint.turns.len() == before {
                fixpoint.starts.push((head, Rc::new(body)));
                continue;
            }
            let atoms = || body.atoms.iter();
            fixpoint.recursions.push(Recursion {
                head,
                taken: atoms()
                    .map(|it| if it.is_growing { 0 } else { workspace.len(it) })
                    .collect(),
                learnt: vec![0; body.atoms.len()],
                plans: vec![None; body.atoms.len()],
                body: Rc::new(body),
            });
        }
        fixpoint.starts.reverse();
        fixpoint
    }

    /// The next join, with the relation that takes its heads. `None` once nothing is new.
    pub fn next(
        &mut self,
        workspace: &mut Workspace,
        probes: &mut Probes,
    ) -> Result<Option<(RelationId, Joining)>> {
        if let Some((head, body)) = self.starts.pop() {
            return Ok(Some((head, workspace.join_whole(&body, probes)?.0)));
        }
        for (turn, &(recursion, atom)) in self.turns.iter().enumerate() {
            let recursion = &mut self.recursions[recursion];
            if let Some(joining) = recursion.take_new(atom, workspace, probes)? {
                self.turns.rotate_left(turn + 1);
                return Ok(Some((recursion.head, joining)));
            }
        }
        Ok(None)
    }
}

impl Recursion {
    /// The join of the rows that an atom has gained, if that can have a match.
    fn take_new(
        &mut self,
        at: usize,
        workspace: &mut Workspace,
        probes: &mut Probes,
    ) -> Result<Option<Joining>> {
        let len = workspace.len(&self.body.atoms[at]);
        let new = std::mem::replace(&mut self.taken[at], len)..len;
        if new.is_empty() || self.taken.contains(&0) {
            return Ok(None);
        }
        let mut extent =
            Extent { rows: self.taken.iter().map(|&len| 0..len).collect(), leading: Some(at) };
        extent.rows[at] = new;
        workspace.learn_new(&self.body, &mut self.learnt, probes)?;
        let has_drifted = |(rows, &then): (&Range<usize>, &usize)| {
            rows.len() > DRIFT * then || DRIFT * DRIFT * rows.len() < then
        };
        let prepared = match self.plans[at].take() {
            Some(known) if !extent.rows.iter().zip(&known.sizes).any(has_drifted) => known,
            _ => workspace.prepare(&self.body, &extent, probes)?,
        };
        workspace.join(&self.body, self.plans[at].insert(prepared), &extent, probes).map(Some)
    }
}
