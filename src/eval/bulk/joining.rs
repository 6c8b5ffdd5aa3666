//! A join that is under way. It runs a few pieces at a time, on all threads.

use std::collections::VecDeque;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use super::join::{Heads, Join, Ordered};
use super::threads::in_parallel;
use crate::diagnostic::{Code, Diagnostic, Result, grouped};
use crate::eval::plan::body::Body;
use crate::eval::plan::levels::Plan;
use crate::eval::plan::moves::Pick;
use crate::eval::relation::{Relation, Scalars, Span, Table, Trie};
use crate::explanation;
use crate::interrupt::Deadline;
use crate::store::Context;

/// The pieces whose results are held at once. It is the same for any number of threads, so that a run repeats.
const WAVE: usize = 32;

/// A plan, with what only it can use.
pub struct Prepared {
    pub plan: Plan,
    /// For each atom, its columns in the order of the plan.
    pub columns: Vec<Vec<usize>>,
    /// For each atom that has ranks in some column.
    pub ranked: Vec<Option<Arc<Trie>>>,
    /// For each level.
    pub orderings: Vec<Ordered>,
    /// The rows of each atom for which it was made.
    pub sizes: Vec<usize>,
    pub explained: Option<Rc<explanation::Plan>>,
}

pub enum Joining {
    /// The rows that are left of a body's only atom. They need no sorting.
    Copying(Rc<Body>, Range<usize>),
    Matching(Matching),
}

pub struct Matching {
    body: Rc<Body>,
    prepared: Rc<Prepared>,
    /// For each atom, tries that together have its rows.
    runs: Vec<Vec<Arc<Trie>>>,
    /// The choices of one trie for each atom that are left, as numbers with a digit for each.
    choices: Range<usize>,
    /// What is left of the first of those.
    pieces: Option<VecDeque<Span>>,
}

impl Joining {
    pub fn new(body: Rc<Body>, prepared: Rc<Prepared>, runs: Vec<Vec<Arc<Trie>>>) -> Self {
        let choices = 0..runs.iter().map(Vec::len).product();
        Self::Matching(Matching { body, prepared, choices, runs, pieces: None })
    }

    pub fn body(&self) -> &Body {
        let (Joining::Copying(body, _) | Joining::Matching(Matching { body, .. })) = self;
        body
    }

    /// The heads of its next matches, in an order that does not depend on the threads. `None` if it was
    /// finished before.
    pub fn advance(
        &mut self,
        relations: &[Relation],
        scalars: &Scalars,
        context: &mut Context,
    ) -> Result<Option<Vec<Heads>>> {
        const COPIED: usize = 1 << 14;
        let (body, rest) = match self {
            Joining::Matching(matching) => return matching.advance(scalars, context),
            Joining::Copying(_, rest) if Range::is_empty(rest) => return Ok(None),
            Joining::Copying(body, rest) => (body, rest),
        };
        let (atom, rows) = (&body.atoms[0], rest.start..rest.end.min(rest.start + COPIED));
        rest.start = rows.end;
        context.work(rows.len() as u64)?;
        let in_row =
            |pick: &Pick| pick.position().and_then(|it| atom.column_of(it)).map_or(*pick, Pick::At);
        let (picks, relation) =
            (Vec::from_iter(body.head.iter().map(in_row)), &relations[atom.relation.0]);
        let mut heads = Heads { rows: Table::new(picks.len()), weights: Vec::new() };
        for at in rows {
            heads.rows.push(picks.iter().map(|pick| pick.of(relation.rows().get(at))));
            heads.weights.extend(body.is_weighted.then(|| relation.weight(at).unwrap_or(1)));
        }
        Ok(Some(vec![heads]))
    }
}

impl Matching {
    fn advance(&mut self, scalars: &Scalars, context: &mut Context) -> Result<Option<Vec<Heads>>> {
        if self.choices.is_empty() {
            return Ok(None);
        }
        let mut digits = self.choices.start;
        let tries = Vec::from_iter(self.runs.iter().map(|runs| {
            let digit = digits % runs.len();
            digits /= runs.len();
            &*runs[digit]
        }));
        let Prepared { plan, orderings, explained, .. } = &*self.prepared;
        let join = Join { body: &self.body, plan, tries: &tries, orderings, scalars };
        let pieces = self.pieces.get_or_insert_with(|| join.pieces().into());
        let wave = Vec::from_iter(pieces.drain(..pieces.len().min(WAVE)));
        if pieces.is_empty() {
            self.pieces = None;
            self.choices.next();
        }
        let deadline = Deadline::after(Duration::MAX, &context.interrupt);
        let work = |piece: &Span| join.matches(piece.clone(), &deadline);
        let mut heads = Vec::new();
        for found in in_parallel(&wave, context.threads(), work) {
            let found = found.map_err(|_| context.interrupted())?;
            if let Some(most) = self.body.most_rows.filter(|&most| found.heads.rows.len() > most) {
                return Err(too_many_rows(most));
            }
            found.warnings.into_iter().try_for_each(|it| context.note(Some(it)))?;
            let steps = explained.iter().flat_map(|plan| &plan.steps);
            steps.zip(found.admitted).for_each(|(step, rows)| step.count(rows));
            context.work(found.steps + found.heads.rows.len() as u64)?;
            heads.push(found.heads);
        }
        Ok(Some(heads))
    }
}

pub fn too_many_rows(most: usize) -> Diagnostic {
    Diagnostic::new(Code::LimitExceeded, format!("a relation has more than {} rows", grouped(most)))
}
