//! Maximum flow by Dinic's algorithm, without recursion, and free to stop with the flow it has.

use super::clock::Clock;
use crate::groups::Groups;
use crate::interrupt::Spent;

/// The capacity of an edge that may not be cut.
pub const UNCUTTABLE: u64 = 1 << 62;

const UNREACHED: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub struct Edge {
    pub from: u32,
    pub to: u32,
    pub capacity: u64,
}

/// One direction of an edge: twice its position, plus one for the way back.
#[derive(Clone, Copy, Default)]
struct Arc {
    id: u32,
    to: u32,
}

pub struct Flow {
    source: u32,
    sink: u32,
    arcs: Groups<Arc>,
    /// By arc. What can go back along an edge is its flow.
    room: Vec<u64>,
    /// Each vertex's distance to the sink, along arcs that have room.
    distances: Vec<u32>,
}

impl Flow {
    pub fn new(vertices: usize, edges: &[Edge], source: u32, sink: u32) -> Self {
        let arcs = (0..).step_by(2).zip(edges).flat_map(|(id, &Edge { from, to, .. })| {
            [(from as usize, Arc { id, to }), (to as usize, Arc { id: id + 1, to: from })]
        });
        let room = edges.iter().flat_map(|edge| [edge.capacity, 0]).collect();
        let (arcs, distances) = (Groups::new(vertices, arcs), vec![UNREACHED; vertices]);
        Self { source, sink, arcs, room, distances }
    }

    /// Whether the flow is now a maximum one, and its cut has no uncuttable edge.
    pub fn maximize(&mut self, clock: &mut Clock) -> Result<bool, Spent> {
        let mut value = 0;
        while self.measure() {
            clock.spend(self.room.len())?;
            let mut tried = vec![0; self.distances.len()];
            let mut path: Vec<Arc> = Vec::new();
            loop {
                let at = path.last().map_or(self.source, |arc| arc.to);
                if at == self.sink {
                    clock.spend(path.len())?;
                    value += self.augment(&mut path);
                    if value >= UNCUTTABLE {
                        return Ok(false);
                    }
                    continue;
                }
                // The source tries all its arcs, not only the nearest, which saves most phases.
                let distance = |vertex: u32| self.distances[vertex as usize];
                let leads_on =
                    |arc: &Arc| distance(arc.to) < distance(at) && self.room[arc.id as usize] > 0;
                match self.next_arc(at, &mut tried, leads_on) {
                    Some(arc) => path.push(arc),
                    None if path.pop().is_none() => break,
                    None => self.distances[at as usize] = UNREACHED,
                }
            }
        }
        Ok(true)
    }

    /// Once the flow is a maximum one, the edges that cross are a minimum cut.
    pub fn crosses(&self, edge: &Edge) -> bool {
        let reaches_sink = |vertex: u32| self.distances[vertex as usize] != UNREACHED;
        !reaches_sink(edge.from) && reaches_sink(edge.to)
    }

    /// Takes the flow apart into paths, and shows each as the positions of its edges, with its amount.
    pub fn decompose(
        mut self,
        mut visit: impl FnMut(&mut dyn Iterator<Item = usize>, u64) -> Result<(), Spent>,
    ) -> Result<(), Spent> {
        // Now each edge has room for exactly its flow, so augmenting uses that up.
        self.room.chunks_exact_mut(2).for_each(|pair| pair.swap(0, 1));
        let mut tried = vec![0; self.distances.len()];
        let mut depths = vec![0; self.distances.len()];
        let mut path: Vec<Arc> = Vec::new();
        loop {
            let at = path.last().map_or(self.source, |arc| arc.to);
            let carries = |arc: &Arc| arc.id.is_multiple_of(2) && self.room[arc.id as usize] > 0;
            if at == self.sink {
                visit(&mut path.iter().map(|arc| arc.id as usize / 2), self.least_room(&path))?;
                self.augment(&mut path);
            } else if let Some(arc) = self.next_arc(at, &mut tried, carries) {
                let depth: usize = depths[arc.to as usize];
                let closes_cycle = path.get(depth).is_some_and(|earlier| earlier.to == arc.to);
                path.push(arc);
                if closes_cycle {
                    self.augment(&mut path.split_off(depth + 1));
                } else {
                    depths[arc.to as usize] = path.len() - 1;
                }
            } else {
                return Ok(());
            }
        }
    }

    /// The first arc that is `usable`. Those before it are never looked at again.
    fn next_arc(&self, at: u32, tried: &mut [usize], usable: impl Fn(&Arc) -> bool) -> Option<Arc> {
        let (arcs, tried) = (self.arcs.get(at as usize), &mut tried[at as usize]);
        *tried += arcs[*tried..].iter().take_while(|arc| !usable(arc)).count();
        arcs.get(*tried).copied()
    }

    fn least_room(&self, path: &[Arc]) -> u64 {
        path.iter().map(|arc| self.room[arc.id as usize]).min().unwrap_or(0)
    }

    /// Sends all that fits along a path, and cuts it back to before its first full arc.
    fn augment(&mut self, path: &mut Vec<Arc>) -> u64 {
        let amount = self.least_room(path);
        for arc in path.iter() {
            self.room[arc.id as usize] -= amount;
            self.room[arc.id as usize ^ 1] += amount;
        }
        path.truncate(path.iter().take_while(|arc| self.room[arc.id as usize] > 0).count());
        amount
    }

    /// Sets the distances of all vertices but the source, and says whether that reaches the sink.
    fn measure(&mut self) -> bool {
        self.distances.fill(UNREACHED);
        self.distances[self.sink as usize] = 0;
        let (mut queue, mut next, mut is_reached) = (vec![self.sink], 0, false);
        while let Some(&at) = queue.get(next) {
            for &Arc { id, to } in self.arcs.get(at as usize) {
                if self.distances[to as usize] != UNREACHED || self.room[id as usize ^ 1] == 0 {
                    continue;
                }
                if to == self.source {
                    is_reached = true;
                } else {
                    self.distances[to as usize] = self.distances[at as usize] + 1;
                    queue.push(to);
                }
            }
            next += 1;
        }
        is_reached
    }
}
