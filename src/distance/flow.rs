//! Maximum flow by Goldberg and Tarjan's push-relabel method, free to stop with the flow it has.
//!
//! Vertices pass their excess downhill, in turn. Now and then a search from the sink makes every height
//! exact, which is what makes the method fast. Excess that cannot reach the sink is left where it is: it
//! changes neither the cut nor the paths that end at the sink.

use std::collections::VecDeque;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::groups::starts;
use crate::interrupt::{Clock, Spent};
use crate::store::Bits;

/// The capacity of an edge that may not be cut. No flow comes near it.
pub const UNCUTTABLE: u64 = 1 << 62;

/// The heights of a vertex that has no way to the sink, and of one that no cut can part from the source.
const UNREACHED: u32 = u32::MAX - 1;
const SOURCE: u32 = u32::MAX;

/// A search from the sink takes about as long as raising this part of the vertices, with their pushes.
const VERTICES_FOR_A_RISE: usize = 3;

#[derive(Clone, Copy)]
pub struct Edge {
    pub from: u32,
    pub to: u32,
    pub capacity: u64,
}

/// One direction of an edge.
#[derive(Clone, Copy, Default)]
struct Arc {
    /// Four times the vertex that it leads to, plus a flag for each direction that has room.
    end: u32,
    /// Twice the position of its edge, plus one for the way back.
    id: u32,
}

impl Arc {
    const OPEN: u32 = 1;
    const OPEN_BACK: u32 = 2;

    fn to(self) -> usize {
        self.end as usize >> 2
    }

    fn edge(self) -> usize {
        self.id as usize / 2
    }

    fn is_back(self) -> bool {
        self.id % 2 == 1
    }

    fn is(self, flag: u32) -> bool {
        self.end & flag != 0
    }

    fn set(&mut self, [is_open, is_open_back]: [bool; 2]) {
        self.end = self.end & !(Self::OPEN | Self::OPEN_BACK)
            | u32::from(is_open)
            | u32::from(is_open_back) << 1;
    }
}

#[derive(Clone, Copy)]
struct Load {
    flow: u64,
    /// The positions of the edge's two arcs.
    arcs: [u32; 2],
}

pub struct Flow<'a> {
    edges: &'a [Edge],
    source: usize,
    sink: usize,
    /// The arcs of a vertex lie from its start to the next vertex's.
    starts: Vec<u32>,
    arcs: Vec<Arc>,
    /// For each edge.
    loads: Vec<Load>,
    /// No more than a vertex's distance to the sink, along arcs that have room.
    heights: Vec<u32>,
    excesses: Vec<u64>,
    /// The uncuttable edge by which a vertex is tied to the source.
    inlets: FxHashMap<usize, usize>,
}

impl<'a> Flow<'a> {
    /// There are fewer than 2^30 vertices, and 2^31 edges.
    pub fn new(vertices: usize, edges: &'a [Edge], source: u32, sink: u32) -> Self {
        let ends = edges.iter().filter(|it| it.from != it.to).flat_map(|it| [it.from, it.to]);
        let mut starts: Vec<u32> = starts(vertices + 1, ends.map(|end| end as usize + 1));
        let count = starts[vertices + 1] as usize;
        let mut arcs = vec![Arc::default(); count];
        let mut place = |from: u32, to: u32, flag: u32, id: u32| {
            let next = &mut starts[from as usize + 1];
            arcs[*next as usize] = Arc { end: to << 2 | flag, id };
            std::mem::replace(next, *next + 1)
        };
        let load = |(id, &Edge { from, to, .. }): (u32, &Edge)| {
            let arcs = match from == to {
                true => [0; 2],
                false => [place(from, to, Arc::OPEN, id), place(to, from, Arc::OPEN_BACK, id + 1)],
            };
            Load { flow: 0, arcs }
        };
        let loads = (0..).step_by(2).zip(edges).map(load).collect();
        let (heights, excesses) = (vec![UNREACHED; vertices], vec![0; vertices]);
        let (source, sink, inlets) = (source as usize, sink as usize, FxHashMap::default());
        Self { edges, source, sink, starts, arcs, loads, heights, excesses, inlets }
    }

    /// Whether the flow is now a maximum one, and its cut has no uncuttable edge.
    pub fn maximize(&mut self, clock: &mut Clock) -> Result<bool, Spent> {
        let sources = self.sources();
        if self.heights[self.sink] == SOURCE {
            return Ok(false);
        }
        for arc in sources.into_iter().flat_map(|source| self.around(source)).collect::<Vec<_>>() {
            if self.heights[self.arcs[arc].to()] != SOURCE {
                self.send(arc, self.room(arc));
            }
        }
        loop {
            let reached = self.measure();
            let highest_first = reached[1..].iter().rev().copied();
            let active: VecDeque<u32> =
                highest_first.filter(|&it| self.excesses[it as usize] > 0).collect();
            if active.is_empty() {
                return Ok(!self
                    .edges
                    .iter()
                    .any(|it| it.capacity >= UNCUTTABLE && self.crosses(it)));
            }
            clock.spend(reached.len())?;
            self.discharge(active, 1 + reached.len() / VERTICES_FOR_A_RISE, clock)?;
        }
    }

    /// What has reached the sink.
    pub fn value(&self) -> u64 {
        self.excesses[self.sink]
    }

    /// Once the flow is a maximum one, the edges that cross are a minimum cut.
    pub fn crosses(&self, edge: &Edge) -> bool {
        self.heights[edge.from as usize] >= UNREACHED && self.heights[edge.to as usize] < UNREACHED
    }

    /// Makes the last cuttable edges before the sink [cross](Self::crosses), for want of a better cut.
    pub fn settle_for_last_edges(&mut self) {
        self.forget_heights();
        let mut open = vec![self.sink];
        while let Some(at) = open.pop() {
            for &arc in &self.arcs[self.around(at)] {
                let is_uncuttable = self.edges[arc.edge()].capacity >= UNCUTTABLE;
                if arc.is_back() && is_uncuttable && self.heights[arc.to()] == UNREACHED {
                    self.heights[arc.to()] = self.heights[at] + 1;
                    open.push(arc.to());
                }
            }
        }
    }

    /// Takes the flow into the sink apart into paths, and shows each as the positions of its edges, with
    /// its amount.
    pub fn decompose(
        mut self,
        mut visit: impl FnMut(&[usize], u64) -> Result<(), Spent>,
    ) -> Result<(), Spent> {
        if self.heights[self.sink] == SOURCE {
            return Ok(());
        }
        // It walks against the flow, since no less comes into a vertex than goes out.
        let (mut current, mut depths) = (self.starts.clone(), vec![0; self.heights.len()]);
        let mut path: Vec<usize> = Vec::new();
        loop {
            let start = |edge: usize| self.edges[edge].from as usize;
            let at = path.last().map_or(self.sink, |&edge| start(edge));
            if self.heights[at] == SOURCE {
                let mut edges = path.clone();
                edges.extend(std::iter::successors(self.inlets.get(&at), |&&edge| {
                    self.inlets.get(&start(edge))
                }));
                edges.reverse();
                visit(&edges, self.drain(&mut path))?;
                continue;
            }
            let carries = |&arc: &usize| self.arcs[arc].is_back() && self.room(arc) > 0;
            let mut arcs = current[at] as usize..self.around(at).end;
            let Some(arc) = arcs.find(carries) else {
                return Ok(());
            };
            let (edge, next) = (self.arcs[arc].edge(), self.arcs[arc].to());
            let closes_cycle =
                path.get(depths[next]).is_some_and(|&earlier| start(earlier) == next);
            current[at] = arc as u32;
            path.push(edge);
            if closes_cycle {
                self.drain(&mut path.split_off(depths[next] + 1));
            } else {
                depths[next] = path.len() - 1;
            }
        }
    }

    /// Takes all that it can of the flow along a path, and cuts the path back to before its first empty edge.
    fn drain(&mut self, path: &mut Vec<usize>) -> u64 {
        let amount = path.iter().map(|&edge| self.loads[edge].flow).min().unwrap_or(0);
        path.iter().for_each(|&edge| self.loads[edge].flow -= amount);
        path.truncate(path.iter().take_while(|&&edge| self.loads[edge].flow > 0).count());
        amount
    }

    /// Marks the source, and all that it reaches by uncuttable edges. Those then never carry any flow, so
    /// no excess is larger than the cuttable edges together.
    fn sources(&mut self) -> Vec<usize> {
        self.heights[self.source] = SOURCE;
        let (mut sources, mut next) = (vec![self.source], 0);
        while let Some(&at) = sources.get(next) {
            for arc in self.around(at) {
                let to = self.arcs[arc].to();
                if self.heights[to] != SOURCE && self.room(arc) >= UNCUTTABLE {
                    self.heights[to] = SOURCE;
                    self.inlets.insert(to, self.arcs[arc].edge());
                    sources.push(to);
                }
            }
            next += 1;
        }
        sources
    }

    /// Passes on the excess of some vertices and of those that get it, until so many have had to rise.
    fn discharge(
        &mut self,
        mut active: VecDeque<u32>,
        mut rises: usize,
        clock: &mut Clock,
    ) -> Result<(), Spent> {
        /// Looking through this many arcs counts as one more rise.
        const ARCS: usize = 6;
        // No arc before a vertex's current one leads downhill.
        let mut current = self.starts.clone();
        while rises > 0
            && let Some(at) = active.pop_front()
        {
            let (at, around) = (at as usize, self.around(at as usize));
            while self.excesses[at] > 0 && self.heights[at] < UNREACHED {
                clock.spend(1)?;
                let height =
                    |arc: Arc| if arc.is(Arc::OPEN) { self.heights[arc.to()] } else { UNREACHED };
                let mut arcs = current[at] as usize..around.end;
                if let Some(arc) = arcs.find(|&arc| height(self.arcs[arc]) < self.heights[at]) {
                    let (to, amount) = (self.arcs[arc].to(), self.room(arc).min(self.excesses[at]));
                    active.extend((self.excesses[to] == 0 && to != self.sink).then_some(to as u32));
                    (current[at], self.excesses[at]) = (arc as u32, self.excesses[at] - amount);
                    self.send(arc, amount);
                } else {
                    let lowest = self.arcs[around.clone()].iter().map(|&arc| height(arc)).min();
                    let lowest = lowest.filter(|&it| (it as usize) < self.heights.len());
                    (current[at], self.heights[at]) =
                        (around.start as u32, lowest.map_or(UNREACHED, |it| it + 1));
                    rises = rises.saturating_sub(1 + around.len() / ARCS);
                }
            }
        }
        Ok(())
    }

    fn around(&self, vertex: usize) -> Range<usize> {
        self.starts[vertex] as usize..self.starts[vertex + 1] as usize
    }

    fn room(&self, arc: usize) -> u64 {
        let arc = self.arcs[arc];
        let flow = self.loads[arc.edge()].flow;
        if arc.is_back() { flow } else { self.edges[arc.edge()].capacity - flow }
    }

    fn send(&mut self, arc: usize, amount: u64) {
        let arc = self.arcs[arc];
        self.excesses[arc.to()] = self.excesses[arc.to()].saturating_add(amount);
        let Load { flow, arcs } = &mut self.loads[arc.edge()];
        *flow = if arc.is_back() { *flow - amount } else { *flow + amount };
        let mut are_open = [*flow < self.edges[arc.edge()].capacity, *flow > 0];
        for &mut arc in arcs {
            self.arcs[arc as usize].set(are_open);
            are_open.reverse();
        }
    }

    fn forget_heights(&mut self) {
        self.heights.iter_mut().for_each(|height| *height = UNREACHED.max(*height));
        self.heights[self.sink] = 0;
    }

    /// Makes the heights the distances to the sink. Returns the vertices that have one, nearest first.
    ///
    /// Once a level is large, each vertex that is left looks for an arc into it, as Beamer, Asanović and
    /// Patterson propose. That reads the arcs in order, and few of them.
    fn measure(&mut self) -> Vec<u32> {
        /// A level is large if the vertices that are left are no more than this many times its own.
        const LARGE: usize = 3;
        self.forget_heights();
        let mut left = Vec::from_iter(0..self.heights.len() as u32);
        let mut reached = vec![self.sink as u32];
        let mut level = 0..1;
        for height in 1.. {
            if level.is_empty() {
                break;
            } else if level.len() * LARGE >= self.heights.len() - reached.len() {
                let mut below = Bits::default();
                reached[level.clone()].iter().for_each(|&vertex| _ = below.insert(vertex));
                left.retain(|&at| self.heights[at as usize] == UNREACHED);
                let leads_down = |arc: &Arc| arc.is(Arc::OPEN) & below.contains(arc.to() as u32);
                reached.extend(
                    left.iter()
                        .filter(|&&at| self.arcs[self.around(at as usize)].iter().any(leads_down)),
                );
                reached[level.end..].iter().for_each(|&at| self.heights[at as usize] = height);
            } else {
                reached[level.clone()].sort_unstable();
                for next in level.clone() {
                    for &arc in &self.arcs[self.around(reached[next] as usize)] {
                        if arc.is(Arc::OPEN_BACK) & (self.heights[arc.to()] == UNREACHED) {
                            self.heights[arc.to()] = height;
                            reached.push(arc.to() as u32);
                        }
                    }
                }
            }
            level = level.end..reached.len();
        }
        reached
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::interrupt::{Deadline, Interrupt};
    use crate::store::Dice;
    use crate::testing::{random, seeds};

    #[test]
    fn the_cut_is_the_least_of_all_and_the_paths_add_up_to_it() {
        const VERTICES: usize = 9;
        let deadline = Deadline::after(Duration::MAX, &Interrupt::default());
        for seed in seeds(2000) {
            let dice = &mut Dice::new(seed);
            let (count, mut edges) = (dice.index(40), Vec::new());
            for _ in 0..count {
                let [from, to] = [(); 2].map(|()| dice.index(VERTICES) as u32);
                edges.push(Edge {
                    from,
                    to,
                    capacity: random::pick(&[1, 1, 2, 3, 9, UNCUTTABLE], dice),
                });
            }
            let cost = |crosses: &dyn Fn(&Edge) -> bool| {
                edges
                    .iter()
                    .filter(|it| crosses(it))
                    .fold(0, |all, it| UNCUTTABLE.min(all + it.capacity))
            };
            let sides = (0..1u32 << VERTICES).filter(|side| side & 3 == 1);
            let least = sides.map(|side| cost(&|it| side >> it.from & 1 > side >> it.to & 1)).min();
            let mut flow = Flow::new(VERTICES, &edges, 0, 1);
            if !flow.maximize(&mut Clock::new(&deadline)).unwrap() {
                assert_eq!(least, Some(UNCUTTABLE), "seed {seed}");
                continue;
            }
            assert_eq!(least, Some(cost(&|edge| flow.crosses(edge))), "seed {seed}");
            flow.settle_for_last_edges();
            assert!(
                (least..Some(UNCUTTABLE)).contains(&Some(cost(&|it| flow.crosses(it)))),
                "seed {seed}"
            );
            let (mut used, mut value) = (vec![0; count], 0);
            let follow = |path: &[usize], amount| {
                let end = path
                    .iter()
                    .try_fold(0, |at, &it| (edges[it].from == at).then_some(edges[it].to));
                assert_eq!(end, Some(1), "seed {seed}");
                path.iter().for_each(|&edge| used[edge] += amount);
                value += amount;
                Ok(())
            };
            flow.decompose(follow).unwrap();
            assert_eq!(least, Some(value), "seed {seed}");
            assert!(
                used.iter().zip(&edges).all(|(used, edge)| *used <= edge.capacity),
                "seed {seed}"
            );
        }
    }

    #[test]
    fn a_network_that_cannot_be_cut_has_no_paths_to_show() {
        let edges = [Edge { from: 0, to: 1, capacity: UNCUTTABLE }];
        let mut flow = Flow::new(2, &edges, 0, 1);
        let deadline = Deadline::after_steps(100, &Interrupt::default());
        assert_eq!(flow.maximize(&mut Clock::new(&deadline)), Ok(false));
        assert_eq!(flow.decompose(|_, _| Err(Spent)), Ok(()));
    }
}
