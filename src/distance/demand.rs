//! How many matches want each fact. A repair does well to delete those in most demand, and a packing
//! to avoid them.

use super::circuit::{Circuit, Clause, Node};

/// Counts stop here, so that no product of them overflows.
const MANY: f32 = 1e12;

/// For each fact, about how many derivations of the goal use it, for each of its copies. For each other
/// node, the least total of that over the facts of one of its derivations.
pub struct Demand(Vec<f32>);

impl Demand {
    /// Sorts facts so that those in most demand come last. Positive floats sort as their bits do.
    pub fn sorted(&self, mut facts: Vec<Node>) -> Vec<Node> {
        facts.sort_by_cached_key(|fact| self.0[fact.index()].to_bits());
        facts
    }

    /// A key by which the clauses whose facts are in least demand come first.
    pub fn of_clause(&self, clause: &Clause) -> u32 {
        (self.0[clause.gate.index()] + self.0[clause.tail.index()]).to_bits()
    }

    pub fn new(circuit: &Circuit) -> Self {
        let (order, mut below) = count_upward(circuit);
        let mut above = vec![0.0f32; circuit.size()];
        above[Node::GOAL.index()] = 1.0;
        for &Clause { gate, head, tail } in order.iter().rev() {
            let ways = above[head.index()];
            for (premise, other) in [(gate, tail), (tail, gate)] {
                above[premise.index()] =
                    MANY.min(above[premise.index()] + ways * below[other.index()]);
            }
        }
        for node in circuit.nodes() {
            below[node.index()] = match circuit.is_fact(node) {
                true => above[node.index()] / circuit.copies(node).as_f64() as f32,
                false => f32::INFINITY,
            };
        }
        let mut demand = below;
        demand[Node::TRUE.index()] = 0.0;
        for Clause { gate, head, tail } in order {
            demand[head.index()] =
                demand[head.index()].min(demand[gate.index()] + demand[tail.index()]);
        }
        Self(demand)
    }
}

/// The clauses that count, each after those of its premises, and the derivations of each node. To keep those
/// finite, a clause counts only if a search from the facts is done with its premises before its head.
fn count_upward(circuit: &Circuit) -> (Vec<Clause>, Vec<f32>) {
    let mut queue = Vec::from_iter([Node::TRUE].into_iter().chain(circuit.facts()));
    let mut ways = vec![0.0f32; circuit.size()];
    queue.iter().for_each(|node| ways[node.index()] = 1.0);
    let mut is_done = vec![false; circuit.size()];
    let (mut order, mut next) = (Vec::new(), 0);
    while let Some(&node) = queue.get(next) {
        is_done[node.index()] = node != Node::GOAL;
        for &clause in circuit.uses(node) {
            if is_done[clause.other(node).index()] && !is_done[clause.head.index()] {
                let more = ways[clause.gate.index()] * ways[clause.tail.index()];
                let own = &mut ways[clause.head.index()];
                queue.extend((*own == 0.0).then_some(clause.head));
                *own = MANY.min(*own + more);
                order.push(clause);
            }
        }
        next += 1;
    }
    (order, ways)
}
