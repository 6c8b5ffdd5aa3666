//! Follows the edges of a path, whether facts or rules give them.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::PAGE;
use super::linked::Linked;
use super::subquery::Subquery;
use crate::diagnostic::Result;
use crate::program::{Letter, RelationId, Rules};
use crate::store::{Keyed, Probe, Probes, Source, Value};
use crate::syntax::Direction;

pub struct Edges {
    source: Arc<Rules>,
    known: FxHashMap<RelationId, Edge>,
}

enum Edge {
    Probed(Source),
    Derived(Box<Subquery>),
}

/// The columns that a letter leads from and to.
fn ends(letter: Letter) -> (usize, usize) {
    if letter.direction == Direction::Forward { (0, 1) } else { (1, 0) }
}

impl Edges {
    pub fn new(source: Arc<Rules>) -> Self {
        Self { source, known: FxHashMap::default() }
    }

    fn edge(&mut self, relation: RelationId, probes: &mut Probes) -> &mut Edge {
        self.known.entry(relation).or_insert_with(|| {
            match Linked::source(&self.source, relation, probes) {
                Some(source) => Edge::Probed(source),
                None => Edge::Derived(Box::new(Subquery::new(Arc::new(
                    self.source.asking_for(relation),
                )))),
            }
        })
    }

    /// Visits each constant that an edge leaves, perhaps several times.
    pub fn visit_starts(
        &mut self,
        letter: Letter,
        probes: &mut Probes,
        mut visit: impl FnMut(Value),
    ) -> Result<()> {
        let (from, _) = ends(letter);
        match self.edge(letter.relation, probes) {
            Edge::Derived(query) => query.visit(&[None, None], probes, |row| visit(row[from])),
            &mut Edge::Probed(source) => {
                let whole = Probe { source, slots: smallvec![None; 2] };
                probes.each_page(&whole, |page| page.facts(2).for_each(|row| visit(row[from])))
            }
        }
    }

    /// Visits the end of each edge from some constants, with that constant's position.
    pub fn visit_from(
        &mut self,
        letter: Letter,
        starts: &[Value],
        probes: &mut Probes,
        mut visit: impl FnMut(usize, Value),
    ) -> Result<()> {
        let (from, to) = ends(letter);
        match self.edge(letter.relation, probes) {
            &mut Edge::Probed(source) => {
                let probe = Probe { source, slots: smallvec![None; 2] };
                let keyed =
                    Keyed { probe: &probe, columns: &[from], keys: starts, count: starts.len() };
                probes.visit_each(keyed, PAGE, |start, row, _| visit(start, row[to]))
            }
            Edge::Derived(query) => {
                let call = |&start: &Value| {
                    if from == 0 { [Some(start), None] } else { [None, Some(start)] }
                };
                let calls: Vec<_> = starts.iter().map(call).collect();
                query.solve(&calls, probes)?;
                let mut calls = calls.iter().enumerate();
                calls.try_for_each(|(start, call)| {
                    query.visit(call, probes, |row| visit(start, row[to]))
                })
            }
        }
    }
}
