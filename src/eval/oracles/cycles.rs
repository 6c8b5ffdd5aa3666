//! Finds where a path can return to its start, from the components of its product with the data.
//!
//! A vertex is a constant in a state of the path's [`Laps`](crate::program::Laps). Only what the
//! constants that are asked about can reach is explored, a level at a time so that probes go in
//! batches. That part has no way out, so its components are final.

use std::sync::Arc;

use super::edges::Edges;
use crate::diagnostic::Result;
use crate::eval::product::{Level, Vertices};
use crate::eval::product::{NO_CYCLE, cyclic_components};
use crate::eval::relation::Table;
use crate::groups::Groups;
use crate::program::{Cycles, Letter};
use crate::store::{Copies, Cursor, Oracle, Probes, Rows, Slots, Value};

pub struct CycleOracle {
    cycles: Cycles,
    edges: Edges,
    graph: Vertices,
    /// For each vertex that is explored.
    components: Vec<u32>,
    /// All constants on a cycle, once they have been asked for.
    starts: Option<Table>,
}

impl CycleOracle {
    pub fn new(cycles: Cycles) -> Self {
        let graph = Vertices::new(cycles.laps.states.len());
        Self {
            edges: Edges::new(cycles.source.clone()),
            cycles,
            graph,
            components: Vec::new(),
            starts: None,
        }
    }

    /// Explores all that the vertices which were numbered since the last time can reach.
    fn explore(&mut self, probes: &mut Probes) -> Result<()> {
        let (laps, known) = (Arc::clone(&self.cycles.laps), self.components.len());
        let (mut edges, mut done): (Vec<(u32, u32)>, _) = (Vec::new(), known);
        while done < self.graph.len() {
            let levels = self.graph.levels(std::mem::replace(&mut done, self.graph.len()));
            for Level { state, values, vertices } in levels {
                probes.context.check_interrupt()?;
                for moves in laps.states[state].chunk_by(|a, b| a.0 == b.0) {
                    let (mut starts, mut ends) = (Vec::new(), Vec::new());
                    self.edges.visit_from(moves[0].0, &values, probes, |from, value| {
                        starts.push(vertices[from] - known as u32);
                        ends.push(value);
                    })?;
                    for &(_, state) in moves {
                        // An edge into an earlier part lies on no cycle.
                        let inner =
                            |(&from, to): (&u32, u32)| Some((from, to.checked_sub(known as u32)?));
                        edges.extend(
                            starts
                                .iter()
                                .zip(self.graph.number_all(state, &ends))
                                .filter_map(inner),
                        );
                    }
                }
            }
        }
        if done > known {
            let edges =
                Groups::new(done - known, edges.iter().map(|&(from, to)| (from as usize, to)));
            let found = cyclic_components(done - known, &edges).into_iter();
            self.components
                .extend(found.map(|it| if it == NO_CYCLE { it } else { it + known as u32 }));
        }
        Ok(())
    }

    fn all_starts(&mut self, probes: &mut Probes) -> Result<&Table> {
        if self.starts.is_none() {
            let mut letters: Vec<Letter> =
                self.cycles.laps.states[0].iter().map(|&(letter, _)| letter).collect();
            letters.dedup();
            for letter in letters {
                self.edges.visit_starts(letter, probes, |value| _ = self.graph.number(0, value))?;
            }
            self.explore(probes)?;
            let vertices = self.graph.iter().zip(&self.components);
            let cyclic =
                vertices.filter(|&((state, _), &component)| state == 0 && component != NO_CYCLE);
            self.starts = Some(Table::of_values(cyclic.map(|((_, value), _)| value).collect()));
        }
        Ok(self.starts.get_or_insert_default())
    }
}

impl Oracle for CycleOracle {
    fn holds(&mut self, slots: &[Option<Value>], probes: &mut Probes) -> Result<bool> {
        let Some(start) = slots[0] else { return Ok(self.all_starts(probes)?.len() > 0) };
        let vertex = self.graph.number(0, start);
        self.explore(probes)?;
        let component = self.components[vertex as usize];
        let is_in_it = |&other: &Value| {
            self.graph.of(other).any(|vertex| self.components[vertex as usize] == component)
        };
        Ok(component != NO_CYCLE && slots[1..].iter().flatten().all(is_in_it))
    }

    fn list(
        &mut self,
        slots: &[Option<Value>],
        from: Cursor,
        limit: usize,
        out: &mut Rows,
        probes: &mut Probes,
    ) -> Result<Option<Cursor>> {
        if slots[0].is_none() {
            return Ok(self.all_starts(probes)?.page(from, limit, out));
        }
        if self.holds(slots, probes)? {
            out.push(&Vec::from_iter(slots.iter().flatten().copied()), Copies::ONE);
        }
        Ok(None)
    }

    fn prepare(&mut self, batch: &[Slots], probes: &mut Probes) -> Result<()> {
        batch.iter().filter_map(|slots| slots[0]).for_each(|start| _ = self.graph.number(0, start));
        self.explore(probes)
    }

    fn is_held(&self) -> bool {
        false
    }
}
