//! Follows the edges of a path, whether facts or rules give them.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::lookups::Lookups;
use crate::diagnostic::Result;
use crate::eval::plan::linked::Linked;
use crate::eval::progress::PAGE;
use crate::program::{Letter, RelationId, Rules};
use crate::store::{Keyed, Probe, Probes, Source, Value};
use crate::syntax::Direction;

pub struct Edges {
    source: Arc<Rules>,
    known: FxHashMap<RelationId, Edge>,
}

enum Edge {
    Probed(Source),
    Derived(Lookups),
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
                None => Edge::Derived(Lookups::new(Arc::new(self.source.asking_for(relation)))),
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
            Edge::Derived(query) => {
                query.visit(&[smallvec![None; 2]], probes, |_, row| visit(row[from]))
            }
            &mut Edge::Probed(source) => {
                let whole = Probe { source, slots: smallvec![None; 2] };
                probes.each_page(&whole, |values, _| {
                    values.chunks(2).for_each(|row| visit(row[from]))
                })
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
                let call =
                    |&start: &Value| (0..2).map(|it| (it == from).then_some(start)).collect();
                query.visit(&Vec::from_iter(starts.iter().map(call)), probes, |start, row| {
                    visit(start, row[to])
                })
            }
        }
    }
}
