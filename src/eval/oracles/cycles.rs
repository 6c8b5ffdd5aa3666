//! Finds where a path can return to its start, from the components of its product with the data.
//!
//! A vertex is a constant in a state of the path's [`Laps`](crate::program::Laps). Only what the
//! constants that are asked about can reach is explored, a level at a time so that probes go in
//! batches. That part has no way out, so its components are final.

use std::num::NonZeroU32;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::components::{NO_CYCLE, cyclic_components};
use crate::diagnostic::Result;
use crate::eval::edges::Edges;
use crate::groups::Groups;
use crate::program::{Cycles, Letter};
use crate::store::{Cursor, Oracle, Probes, Rows, Slots, Value};

pub struct CycleOracle {
    cycles: Cycles,
    edges: Edges,
    graph: Vertices,
    /// For each vertex that is explored.
    components: Vec<u32>,
    /// All constants on a cycle, once they have been asked for.
    starts: Option<Vec<[Value; 1]>>,
}

/// Numbers the vertices in the order in which they are met.
struct Vertices {
    all: Vec<(u32, Value)>,
    by_state: Vec<Numbers>,
}

/// A map from values that turns into an array as it fills up.
#[derive(Clone, Default)]
struct Numbers {
    dense: Vec<Option<NonZeroU32>>,
    sparse: FxHashMap<Value, u32>,
    count: usize,
}

impl Numbers {
    /// The entries of the array that one value pays for.
    const ROOM: usize = 64;

    #[inline]
    fn get(&self, value: Value) -> Option<u32> {
        match self.dense.get(value.index()) {
            Some(entry) => entry.map(|number| number.get() - 1),
            None => self.sparse.get(&value).copied(),
        }
    }

    fn insert(&mut self, value: Value, number: u32) {
        self.count += 1;
        if (self.dense.len()..Self::ROOM * self.count).contains(&value.index())
            && self.count > Self::ROOM
        {
            self.dense.resize((value.index() + 1).max(2 * self.dense.len()), None);
            let (sparse, dense) = (&mut self.sparse, &mut self.dense);
            sparse.retain(|value, number| {
                dense
                    .get_mut(value.index())
                    .map(|entry| *entry = (*number + 1).try_into().ok())
                    .is_none()
            });
        }
        match self.dense.get_mut(value.index()) {
            Some(entry) => *entry = (number + 1).try_into().ok(),
            None => _ = self.sparse.insert(value, number),
        }
    }
}

impl Vertices {
    #[inline]
    fn number(&mut self, state: usize, value: Value) -> u32 {
        self.by_state[state].get(value).unwrap_or_else(|| {
            self.by_state[state].insert(value, self.all.len() as u32);
            self.all.push((state as u32, value));
            self.all.len() as u32 - 1
        })
    }
}

impl CycleOracle {
    pub fn new(cycles: Cycles) -> Self {
        let graph = Vertices {
            all: Vec::new(),
            by_state: vec![Numbers::default(); cycles.laps.states.len()],
        };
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
        while done < self.graph.all.len() {
            probes.check_interrupt()?;
            let mut level: Vec<(u32, Value, u32)> =
                (self.graph.all[done..].iter().zip(done as u32..))
                    .map(|(&(state, value), it)| (state, value, it))
                    .collect();
            done = self.graph.all.len();
            // Stores are sorted by value, so this turns random reads into sequential ones.
            level.sort_unstable();
            for alike in level.chunk_by(|a, b| a.0 == b.0) {
                let values: Vec<Value> = alike.iter().map(|&(_, value, _)| value).collect();
                for moves in laps.states[alike[0].0 as usize].chunk_by(|a, b| a.0 == b.0) {
                    self.edges.visit_from(moves[0].0, &values, probes, |from, value| {
                        for &(_, state) in moves {
                            // An edge into an earlier part lies on no cycle.
                            let to = self.graph.number(state, value).checked_sub(known as u32);
                            edges.extend(to.map(|to| (alike[from].2 - known as u32, to)));
                        }
                    })?;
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

    fn all_starts(&mut self, probes: &mut Probes) -> Result<&[[Value; 1]]> {
        if self.starts.is_none() {
            let mut letters: Vec<Letter> =
                self.cycles.laps.states[0].iter().map(|&(letter, _)| letter).collect();
            letters.dedup();
            for letter in letters {
                self.edges.visit_starts(letter, probes, |value| _ = self.graph.number(0, value))?;
            }
            self.explore(probes)?;
            let vertices = self.graph.all.iter().zip(&self.components);
            let cyclic =
                vertices.filter(|&(&(state, _), &component)| state == 0 && component != NO_CYCLE);
            self.starts = Some(cyclic.map(|(&(_, value), _)| [value]).collect());
        }
        Ok(self.starts.as_deref().unwrap_or_default())
    }
}

impl Oracle for CycleOracle {
    fn holds(&mut self, slots: &[Option<Value>], probes: &mut Probes) -> Result<bool> {
        let Some(start) = slots[0] else { return Ok(!self.all_starts(probes)?.is_empty()) };
        let vertex = self.graph.number(0, start);
        self.explore(probes)?;
        let component = self.components[vertex as usize];
        let is_in_it = |&other: &Value| {
            let mut vertices = self.graph.by_state.iter().filter_map(|numbers| numbers.get(other));
            vertices.any(|vertex| self.components[vertex as usize] == component)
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
            return Ok(out.page(self.all_starts(probes)?, from, limit));
        }
        let row =
            self.holds(slots, probes)?.then(|| Vec::from_iter(slots.iter().flatten().copied()));
        Ok(out.page(row.as_slice(), from, limit))
    }

    fn prepare(&mut self, batch: &[Slots], probes: &mut Probes) -> Result<()> {
        batch.iter().filter_map(|slots| slots[0]).for_each(|start| _ = self.graph.number(0, start));
        self.explore(probes)
    }

    fn is_held(&self) -> bool {
        false
    }
}
