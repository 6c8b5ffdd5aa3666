//! Both bounds from one minimum cut.
//!
//! Each clause leads from its head to its tail, through an edge that costs as much as deleting its
//! gate. Every derivation holds a path from the goal to `TRUE`, so the gates of a cut are a repair.
//!
//! The value of the flow is no lower bound, since one fact may be the gate of several edges. So its
//! paths are packed one by one, against the copies that are really left. Where each fact has one
//! edge, all of them fit and the bounds meet.

use super::circuit::{Circuit, Clause, Node};
use super::flow::{Edge, Flow, UNCUTTABLE};
use super::pack::{Packing, Round};
use crate::interrupt::{Clock, Deadline};
use crate::store::Copies;

/// Adds the paths of a maximum flow to a packing, and returns the facts of its cut. There is no cut
/// if time runs out first.
pub fn cut(circuit: &Circuit, packing: &mut Packing, deadline: &Deadline) -> Option<Vec<Node>> {
    let Network { vertices, edges, gates } = Network::new(circuit);
    let mut flow = Flow::new(vertices as usize, &edges, Node::GOAL.0, Node::TRUE.0);
    let ended = flow.maximize(&mut Clock::new(&deadline.share(0.7)));
    let repair = (ended == Ok(true)).then(|| {
        let crossing = edges.iter().zip(&gates).filter(|(edge, _)| flow.crosses(edge));
        let mut facts: Vec<Node> = crossing.flat_map(|(_, &gate)| behind(circuit, gate)).collect();
        facts.sort_unstable();
        facts.dedup();
        facts
    });

    let (mut round, mut clock) = (Round::new(circuit, packing, 0), Clock::new(deadline));
    // Out of time, the paths so far are still a packing.
    _ = flow.decompose(|path, amount| {
        let roots: Vec<Node> = path.iter().map(|&edge| gates[edge]).collect();
        let mut left = Copies(amount);
        while left > Copies::ZERO
            && let Some(times) = round.take(&roots, left)
        {
            left = left - times;
            clock.spend(round.take_steps())?;
        }
        clock.spend(roots.len())
    });
    repair
}

/// The facts whose deletion shuts a gate that can be cut.
fn behind(circuit: &Circuit, gate: Node) -> impl Iterator<Item = Node> {
    let choices = circuit.clauses(gate).iter().map(|clause| clause.gate);
    circuit.is_fact(gate).then_some(gate).into_iter().chain(choices)
}

/// A gate can be cut if it is a fact, or a choice of facts.
fn capacity(circuit: &Circuit, gate: Node) -> u64 {
    let is_one_fact = |clause: &Clause| clause.tail == Node::TRUE && circuit.is_fact(clause.gate);
    if gate == Node::TRUE || !circuit.clauses(gate).iter().all(is_one_fact) {
        return UNCUTTABLE;
    }
    behind(circuit, gate).map(|fact| circuit.copies(fact)).sum::<Copies>().0.min(UNCUTTABLE)
}

/// The first vertices are the circuit's nodes. The gates along any path imply the goal.
struct Network {
    vertices: u32,
    edges: Vec<Edge>,
    gates: Vec<Node>,
}

impl Network {
    fn new(circuit: &Circuit) -> Self {
        let mut network =
            Network { vertices: circuit.size() as u32, edges: Vec::new(), gates: Vec::new() };
        let mut clauses: Vec<Clause> = Vec::new();
        for gate in circuit.nodes() {
            clauses.clear();
            clauses.extend(circuit.uses(gate).iter().filter(|clause| clause.gate == gate));
            if !clauses.is_empty() {
                clauses.sort_unstable();
                network.add_gate(gate, capacity(circuit, gate), &clauses);
            }
        }
        network
    }

    /// Heads that have the same tails behind a gate share one edge. That adds no path, and it is
    /// what gives each fact one edge in `r+` and in simple linear programs.
    fn add_gate(&mut self, gate: Node, capacity: u64, sorted: &[Clause]) {
        fn tails(fan: &[Clause]) -> impl ExactSizeIterator<Item = Node> {
            // Where the gate alone is enough, the other tails are detours.
            let count = if fan[0].tail == Node::TRUE { 1 } else { fan.len() };
            fan[..count].iter().map(|clause| clause.tail)
        }
        let mut fans: smallvec::SmallVec<[&[Clause]; 4]> =
            sorted.chunk_by(|a, b| a.head == b.head).collect();
        fans.sort_by(|a, b| tails(a).cmp(tails(b)));
        for alike in fans.chunk_by(|a, b| tails(a).eq(tails(b))) {
            let from = self.junction(alike.iter().map(|fan| fan[0].head), |head, at| (head, at));
            let to = self.junction(tails(alike[0]), |tail, at| (at, tail));
            self.add_edge((from, to), capacity, gate);
        }
    }

    /// The one node, or else a new vertex with a free edge for each, directed by `ends`.
    fn junction(
        &mut self,
        mut nodes: impl ExactSizeIterator<Item = Node>,
        ends: fn(u32, u32) -> (u32, u32),
    ) -> u32 {
        if nodes.len() == 1
            && let Some(only) = nodes.next()
        {
            return only.0;
        }
        let vertex = self.vertices;
        self.vertices += 1;
        nodes.for_each(|node| self.add_edge(ends(node.0, vertex), UNCUTTABLE, Node::TRUE));
        vertex
    }

    fn add_edge(&mut self, (from, to): (u32, u32), capacity: u64, gate: Node) {
        self.edges.push(Edge { from, to, capacity });
        self.gates.push(gate);
    }
}
