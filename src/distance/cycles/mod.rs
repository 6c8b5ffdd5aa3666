//! Bounds for a query that needs a cycle, such as `[e+](X, X)`, in about linear time.
//!
//! A circuit would have a copy of each component for each of its vertices. Here the cycles stay in one
//! [graph](graph). The arcs that lead backward in an [order](order) give a repair, and a
//! [packing](pack) of cycles gives a lower bound.

mod graph;
mod order;
mod pack;

use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;

use self::graph::Graph;
use self::order::Order;
use self::pack::Packer;
use super::circuit::{Clause, Node, parts};
use super::pack::Packing;
use super::part::Part;
use super::stage::{Found, Stage, Watcher};
use crate::diagnostic::Result;
use crate::interrupt::{Clock, Deadline};
use crate::program::{Cycles, Kind, Lowered, Question, Rule};
use crate::store::{Copies, Dice, Probes};

/// A circuit with so many clauses for one component, and in all, is worth building for its exact search.
const SMALL_COMPONENT: usize = 1 << 13;
const SMALL_CIRCUIT: usize = 1 << 21;

/// The rounds that are made if a circuit comes next.
const FIRST_ROUNDS: usize = 3;

/// The one path of which every match needs a cycle.
pub struct Loop<'a> {
    cycles: &'a Cycles,
    /// Whether every cycle is a match too.
    is_enough: bool,
}

pub struct Bounded {
    pub found: Found,
    /// Whether time was left for a circuit, which may do better.
    pub wants_circuit: bool,
}

impl<'a> Loop<'a> {
    pub fn needed_by(rules: &'a Lowered) -> Option<Self> {
        let is_loop = |rule: &&Rule| matches!(rules[rule.head.relation].kind, Kind::Loop { .. });
        let rule = rules.rules.iter().find(is_loop)?;
        let cycles = rule.body.iter().find_map(|literal| match rules.question(literal)? {
            Question::Cycles(cycles) => Some(cycles),
            _ => None,
        })?;
        let whole = rule.head.relation;
        if !rules.keeping(|rule| rule.head.relation != whole).rules.is_empty() {
            return None;
        }
        // The relations that have a row whenever the loop has one.
        let mut implied = FxHashSet::from_iter([whole]);
        while let Some(rule) = rules.rules.iter().find(|rule| {
            !implied.contains(&rule.head.relation)
                && matches!(&rule.body[..], [only] if implied.contains(&only.relation)
                    && only.variables().collect::<FxHashSet<_>>().len() == only.terms.len())
        }) {
            implied.insert(rule.head.relation);
        }
        Some(Self { cycles, is_enough: cycles.laps.is_exact && implied.contains(&rules.goal) })
    }

    /// `None` if time ran out before there was a repair, or if some cycle has only fixed facts.
    pub fn bound(
        &self,
        probes: &mut Probes,
        deadline: &Deadline,
        watch: Watcher,
    ) -> Result<Option<Bounded>> {
        let for_graph = deadline.share(if self.is_enough { 0.8 } else { 0.4 });
        let Some(graph) = Graph::new(self.cycles, probes, &for_graph, watch)? else {
            return Ok(None);
        };
        watch(Stage::Bounding);
        let counts = Vec::from_iter(graph.clause_counts());
        let wants_circuit = !self.is_enough
            || counts.iter().all(|&it| it <= SMALL_COMPONENT)
                && counts.iter().sum::<usize>() <= SMALL_CIRCUIT;
        // Like the check that follows it, the first order may run into overtime.
        let overtime = Deadline::after(Duration::MAX, &probes.context.interrupt);
        let Some(order) = Order::new(graph.vertices(), &graph.arcs, &mut Clock::new(&overtime))
        else {
            return Ok(None);
        };
        let repair = repair_by(&order, &graph, deadline);
        let mut search =
            Search { graph: &graph, order, repair, packing: Packing::empty(&graph.circuit) };
        let packer = self.is_enough.then(|| Packer::new(&graph));
        match wants_circuit {
            true => search.narrow(FIRST_ROUNDS, packer, &deadline.share(0.3), &mut |_| {}),
            false => search.narrow(usize::MAX, packer, deadline, watch),
        }
        let lower = search.packing.value();
        let found = graph.ground.spell(lower, search.repair, search.packing.realizations)?;
        Ok(Some(Bounded { wants_circuit: wants_circuit && !found.is_exact(), found }))
    }
}

/// The best bounds so far.
struct Search<'a> {
    graph: &'a Graph,
    order: Order,
    repair: Vec<Node>,
    packing: Packing,
}

impl Search<'_> {
    /// Each round sweeps twice as often as the one before. It packs afresh unless that takes longer than this.
    fn narrow(
        &mut self,
        rounds: usize,
        mut packer: Option<Packer>,
        deadline: &Deadline,
        watch: Watcher,
    ) {
        let (circuit, dice) = (&self.graph.circuit, &mut Dice::new(0));
        let mut time_to_pack = Duration::ZERO;
        for round in 0..rounds {
            if deadline.check().is_err() || self.packing.value() >= circuit.cost(&self.repair) {
                return;
            }
            let (start, clock) = (Instant::now(), &mut Clock::new(deadline));
            // Out of time, the order is still no worse.
            _ = (0..4u64 << round.min(32)).try_for_each(|_| self.order.sweep(dice, clock));
            let repair = repair_by(&self.order, self.graph, deadline);
            if circuit.cost(&repair) <= circuit.cost(&self.repair) {
                self.repair = repair;
            }
            let (known, upper) = (self.packing.value(), circuit.cost(&self.repair));
            let mut tell =
                |lower: Copies| watch(Stage::Narrowing { lower: lower.max(known), upper });
            tell(known);
            if let Some(packer) = packer.as_mut().filter(|_| time_to_pack <= start.elapsed()) {
                let (start, mut packing) = (Instant::now(), Packing::empty(circuit));
                // Out of time, the cycles so far are still a packing.
                _ = packer.fill(
                    &mut packing,
                    dice,
                    &mut Clock::new(&deadline.share(0.6)),
                    &mut tell,
                );
                time_to_pack = start.elapsed();
                if packing.value() > known {
                    self.packing = packing;
                }
            }
        }
    }
}

/// Facts without which no arc leads backward.
fn repair_by(order: &Order, graph: &Graph, deadline: &Deadline) -> Vec<Node> {
    let backward = graph.arcs.iter().zip(&graph.gates).filter(|(arc, _)| order.is_backward(arc));
    let mut gates: Vec<Node> = backward.map(|(_, &gate)| gate).collect();
    if gates.iter().all(|&gate| graph.circuit.is_fact(gate)) {
        gates.sort_unstable();
        gates.dedup();
        return gates;
    }
    let asking = gates.into_iter().map(|tail| Clause { gate: Node::TRUE, head: Node::GOAL, tail });
    let clauses = graph.ground.clauses.iter().copied().chain(asking).collect();
    let repairs = parts(&graph.ground.copies, clauses).flat_map(|(circuit, origins)| {
        Part::new(circuit, deadline).repair.into_iter().map(move |node| origins[node.index()])
    });
    repairs.collect()
}
