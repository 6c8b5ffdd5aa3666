//! The best bounds on one circuit, and the means of narrowing them.

use std::time::{Duration, Instant};

use super::branch::Cases;
use super::circuit::{Circuit, Node};
use super::cut::cut;
use super::demand::Demand;
use super::pack::Packing;
use super::prune::prune;
use crate::interrupt::{Clock, Deadline};
use crate::limits;
use crate::store::{Copies, Dice};

/// On circuits up to this size, branch and bound gets most of the time. On larger ones it seldom
/// moves a bound.
const SMALL: usize = 1000;

pub struct Part {
    circuit: Circuit,
    demand: Demand,
    pub packing: Packing,
    pub repair: Vec<Node>,
    packed: Copies,
    upper: Copies,
    cases: Cases,
}

impl Part {
    /// The bounds that need no search: a greedy packing, a cut, and the facts that each of them uses up.
    pub fn new(mut circuit: Circuit, deadline: &Deadline) -> Self {
        let demand = Demand::new(&circuit);
        circuit.sort_clauses(|clause| demand.of_clause(clause));
        let repair = Vec::from_iter(circuit.facts());
        let mut part = Part {
            packing: Packing::empty(&circuit),
            packed: Copies::ZERO,
            upper: circuit.cost(&repair),
            cases: Cases::new(),
            circuit,
            demand,
            repair,
        };
        let clock = &mut Clock::new(deadline);
        part.refill(Packing::empty(&part.circuit), 0, clock);
        if !part.is_exact() && clock.spend(part.circuit.size()).is_ok() {
            let mut packing = Packing::empty(&part.circuit);
            if let Some(cut) = cut(&part.circuit, &mut packing, &deadline.share(0.8)) {
                part.offer(&part.demand.sorted(cut), clock);
            }
            part.refill(packing, 0, clock);
        }
        if !part.is_exact() && clock.spend(0).is_ok() {
            part.offer(&part.demand.sorted(part.circuit.facts().collect()), clock);
        }
        part
    }

    pub fn lower(&self) -> Copies {
        self.packed.max(self.cases.lower().min(self.upper))
    }

    pub fn upper(&self) -> Copies {
        self.upper
    }

    pub fn is_exact(&self) -> bool {
        self.lower() >= self.upper
    }

    /// Searches for about one `turn`.
    pub fn narrow(&mut self, turn: Duration, dice: &mut Dice, deadline: &Deadline) {
        let (start, clock) = (Instant::now(), &mut Clock::new(deadline));
        let splits = if self.circuit.size() <= SMALL { 16 } else { 1 };
        while !self.is_exact() && start.elapsed() < turn {
            for _ in 0..splits.min(limits::CASES.saturating_sub(self.cases.len())) {
                if let Ok(Some(repair)) = self.cases.split(&self.circuit, self.upper, clock) {
                    self.offer(&self.demand.sorted(repair), clock);
                }
            }
            if clock.spend(0).is_ok() {
                self.shake(dice, clock);
            }
        }
    }

    /// Redoes a random share of the packing and of the repair. On a circuit that is too large for
    /// branching, this is what moves the bounds.
    fn shake(&mut self, dice: &mut Dice, clock: &mut Clock) {
        let share = 0.5f64.powi(1 + dice.index(6) as i32);
        let mut packing = self.packing.clone();
        packing.release(|| dice.chance(share));
        // Without salt, the facts in least demand go first.
        let salt = if dice.chance(0.5) { 0 } else { dice.below(1 << 32) as u32 };
        self.refill(packing, salt, clock);

        let mut is_deleted = vec![false; self.circuit.size()];
        self.repair.iter().for_each(|fact| is_deleted[fact.index()] = true);
        let mut extra = self.packing.used_up(&self.circuit);
        extra.retain(|fact| !is_deleted[fact.index()] && dice.chance(share));
        let mut suspects = self.repair.clone();
        (1..suspects.len()).for_each(|at| suspects.swap(at, dice.index(at + 1)));
        suspects.extend(self.demand.sorted(extra));
        self.offer(&suspects, clock);
    }

    /// Fills a packing, and keeps it and its repair if they are no worse.
    fn refill(&mut self, mut packing: Packing, salt: u32, clock: &mut Clock) {
        if packing.fill(&self.circuit, salt, clock).is_ok() {
            self.offer(&self.demand.sorted(packing.used_up(&self.circuit)), clock);
        }
        if packing.value() >= self.packed {
            (self.packed, self.packing) = (packing.value(), packing);
        }
    }

    /// Prunes a repair, and keeps it if it is no worse.
    fn offer(&mut self, repair: &[Node], clock: &mut Clock) {
        // Pruning that runs out of time can end with more than it was given.
        for repair in [repair.to_vec(), prune(&self.circuit, repair, clock)] {
            let cost = self.circuit.cost(&repair);
            if cost <= self.upper {
                (self.upper, self.repair) = (cost, repair);
            }
        }
    }
}
