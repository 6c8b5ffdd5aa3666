//! Packs cycles that share no copy of a fact, short ones first.

use super::graph::{Graph, components};
use crate::distance::circuit::Node;
use crate::distance::pack::{Packing, Round, UNLIMITED};
use crate::eval::NO_CYCLE;
use crate::groups::Groups;
use crate::interrupt::{Clock, Spent};
use crate::store::{Copies, Dice};

/// The steps that one pass may spend on searches which it then gives up.
const PASS: usize = 1 << 22;

/// The side of a search that follows the arcs. The other, 1, goes against them.
const FORWARD: usize = 0;

pub struct Packer<'a> {
    graph: &'a Graph,
    /// For each side, the vertex at the other end of each arc of a vertex, and that arc.
    links: [Groups<(u32, u32)>; 2],
    /// Whether an arc is used up, or lies on no cycle of those that are not.
    is_gone: Vec<bool>,
    /// For each vertex and side, the last search that came to it, and by which arc.
    visits: Vec<[(u32, u32); 2]>,
    search: u32,
    queues: [Vec<u32>; 2],
}

enum Searched {
    Cycle(Vec<u32>),
    NoCycle,
    GaveUp,
}

impl<'a> Packer<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let arcs = (0..).zip(&graph.arcs);
        let links = [
            Groups::new(
                graph.vertices(),
                arcs.clone().map(|(id, arc)| (arc.from as usize, (arc.to, id))),
            ),
            Groups::new(graph.vertices(), arcs.map(|(id, arc)| (arc.to as usize, (arc.from, id)))),
        ];
        Self {
            graph,
            links,
            is_gone: Vec::new(),
            visits: Vec::new(),
            search: 0,
            queues: Default::default(),
        }
    }

    /// Fills an empty packing, and tells `watch` its value as it grows.
    pub fn fill(
        &mut self,
        packing: &mut Packing,
        dice: &mut Dice,
        clock: &mut Clock,
        watch: &mut dyn FnMut(Copies),
    ) -> Result<(), Spent> {
        let graph = self.graph;
        self.is_gone = vec![false; graph.arcs.len()];
        self.visits = vec![Default::default(); graph.vertices()];
        self.search = 0;
        let mut round = Round::new(&graph.circuit, packing, 0);
        let mut starts = graph.starts.clone();
        (1..starts.len()).for_each(|at| starts.swap(at, dice.index(at + 1)));
        let (mut value, mut in_vain) = (Copies::ZERO, 0);
        let mut limit = 8usize;
        while !starts.is_empty() {
            limit *= 3;
            let limit = if starts.len().saturating_mul(limit) <= PASS { limit } else { usize::MAX };
            for start in std::mem::take(&mut starts) {
                loop {
                    let (searched, steps) = self.cycle_through(start, limit);
                    clock.spend(steps + round.take_steps())?;
                    match searched {
                        Searched::Cycle(arcs) => value += self.take(&arcs, &mut round),
                        Searched::GaveUp => break starts.push(start),
                        Searched::NoCycle => break in_vain += steps,
                    }
                    watch(value);
                }
                if in_vain > graph.arcs.len() {
                    self.drop_arcs_on_no_cycle();
                    in_vain = 0;
                }
            }
        }
        Ok(())
    }

    /// Packs a cycle as often as it fits.
    fn take(&mut self, arcs: &[u32], round: &mut Round) -> Copies {
        let gates: Vec<Node> = arcs.iter().map(|&arc| self.graph.gates[arc as usize]).collect();
        let times = round.take(&gates, UNLIMITED);
        for (&arc, gate) in arcs.iter().zip(gates) {
            self.is_gone[arc as usize] = !round.can_take(gate);
        }
        times.unwrap_or_default()
    }

    fn drop_arcs_on_no_cycle(&mut self) {
        let left = self.graph.arcs.iter().zip(&self.is_gone).filter(|it| !it.1).map(|it| it.0);
        let components = components(self.graph.vertices(), left);
        for (arc, is_gone) in self.graph.arcs.iter().zip(&mut self.is_gone) {
            let own = components[arc.from as usize];
            *is_gone |= own == NO_CYCLE || own != components[arc.to as usize];
        }
    }

    /// Searches both ways from a vertex until the two sides meet, and counts its steps.
    fn cycle_through(&mut self, start: u32, limit: usize) -> (Searched, usize) {
        self.search += 1;
        self.visits[start as usize] = [(self.search, 0); 2];
        self.queues.iter_mut().for_each(|queue| {
            queue.clear();
            queue.push(start);
        });
        let (mut done, mut steps) = ([0; 2], 0);
        while steps <= limit {
            let waiting = [0, 1].map(|side| self.queues[side].len() - done[side]);
            let side = usize::from(waiting[1] < waiting[0]);
            let Some(&at) = self.queues[side].get(done[side]) else {
                return (Searched::NoCycle, steps);
            };
            let links = self.links[side].get(at as usize);
            done[side] += 1;
            steps += 1 + links.len();
            for &(next, arc) in links.iter().filter(|link| !self.is_gone[link.1 as usize]) {
                let visits = &mut self.visits[next as usize];
                if visits[1 - side].0 == self.search {
                    return (Searched::Cycle(self.cycle_by(arc, start)), steps);
                } else if visits[side].0 != self.search {
                    visits[side] = (self.search, arc);
                    self.queues[side].push(next);
                }
            }
        }
        (Searched::GaveUp, steps)
    }

    /// The cycle on which an arc joins the two sides, from its start.
    fn cycle_by(&self, joint: u32, start: u32) -> Vec<u32> {
        let toward_start = |side: usize| {
            std::iter::successors(Some(joint), move |&arc| {
                let arc = self.graph.arcs[arc as usize];
                let nearer = if side == FORWARD { arc.from } else { arc.to };
                (nearer != start).then(|| self.visits[nearer as usize][side].1)
            })
        };
        let mut arcs = Vec::from_iter(toward_start(FORWARD));
        arcs.reverse();
        arcs.extend(toward_start(1 - FORWARD).skip(1));
        arcs
    }
}
