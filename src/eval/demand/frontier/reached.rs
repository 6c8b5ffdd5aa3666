//! The ground heads that a search has reached, and the way to each.

use crate::eval::plan::linked::Goal;
use crate::eval::plan::moves::{MoveId, Moves};
use crate::eval::relation::AnswerSet;
use crate::program::RelationId;
use crate::store::{Probe, Value};

/// A head, by its position among those of its relation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HeadId(u32);

impl HeadId {
    pub const GOAL: HeadId = HeadId(0);
}

/// One use of a move.
#[derive(Clone, Copy)]
pub struct Edge<'a> {
    pub from: HeadId,
    pub by: MoveId,
    pub row: &'a [Value],
}

pub struct Reached {
    /// For each relation.
    keys: Vec<AnswerSet>,
    trail: Option<Trail>,
}

struct Trail {
    /// The edge to each head but the goal, with the start of its row.
    edges: Vec<Vec<(HeadId, MoveId, usize)>>,
    rows: Vec<Value>,
}

impl Reached {
    /// The goal alone. Without `proofs` it keeps no ways.
    pub fn new(moves: &Moves, proofs: bool) -> Self {
        let mut keys: Vec<_> = moves.arities().iter().copied().map(AnswerSet::new).collect();
        keys[moves.goal().relation.index()].insert(&[]);
        let trail = proofs.then(|| Trail { edges: vec![Vec::new(); keys.len()], rows: Vec::new() });
        Self { keys, trail }
    }

    #[inline]
    pub fn keys(&self, relation: RelationId) -> &AnswerSet {
        &self.keys[relation.index()]
    }

    #[inline]
    pub fn key(&self, relation: RelationId, head: HeadId) -> &[Value] {
        self.keys(relation).get(head.0 as usize)
    }

    pub fn contains(&self, head: &Goal) -> bool {
        self.keys(head.relation).contains(&head.key)
    }

    /// `None` if the head is not new.
    #[inline]
    pub fn insert(&mut self, relation: RelationId, key: &[Value], edge: Edge) -> Option<HeadId> {
        let keys = &mut self.keys[relation.index()];
        let head = HeadId(keys.len() as u32);
        if !keys.insert(key) {
            return None;
        }
        if let Some(Trail { edges, rows }) = &mut self.trail {
            edges[relation.index()].push((edge.from, edge.by, rows.len()));
            rows.extend_from_slice(edge.row);
        }
        Some(head)
    }

    /// The stored atoms on the way from the goal through an edge.
    pub fn way_through(&self, last: Edge, moves: &Moves) -> Vec<Probe> {
        let before = |edge: &Edge| self.edge_to(moves[edge.by].exit.relation, edge.from, moves);
        let edges = std::iter::successors(Some(last), |edge| before(edge));
        edges.flat_map(|edge| moves[edge.by].support(edge.row)).collect()
    }

    /// The same to a head that was reached.
    pub fn way_to(&self, relation: RelationId, key: &[Value], moves: &Moves) -> Vec<Probe> {
        let position = self.keys(relation).iter().position(|known| known == key);
        let last = position.and_then(|at| self.edge_to(relation, HeadId(at as u32), moves));
        last.map(|last| self.way_through(last, moves)).unwrap_or_default()
    }

    fn edge_to(&self, relation: RelationId, head: HeadId, moves: &Moves) -> Option<Edge<'_>> {
        let Trail { edges, rows } = self.trail.as_ref()?;
        let &(from, by, start) = edges[relation.index()].get(head.0 as usize)?;
        Some(Edge { from, by, row: &rows[start..][..moves[by].exit.step.width()] })
    }
}
