//! The best bounds on one circuit, and the means of narrowing them.

use std::time::{Duration, Instant};

use super::branch::Cases;
use super::circuit::{Circuit, Node};
use super::cut::cut;
use super::pack::Packing;
use super::prune::{by_promise, prune};
use crate::interrupt::{Clock, Deadline};
use crate::limits;
use crate::store::{Copies, Dice};

/// On circuits up to this size, branch and bound gets most of the time. On larger ones it seldom
/// moves a bound.
const SMALL: usize = 1000;

pub struct Part {
    circuit: Circuit,
    pub packing: Packing,
    pub repair: Vec<Node>,
    packed: Copies,
    upper: Copies,
    cases: Cases,
}

impl Part {
    /// The bounds that need no search: a cut, a greedy packing, and the facts that this uses up.
    pub fn new(circuit: Circuit, deadline: &Deadline) -> Self {
        let mut packing = Packing::empty(&circuit);
        let cut = cut(&circuit, &mut packing, &deadline.share(0.8));
        let repair = cut.unwrap_or_else(|| circuit.facts().collect());
        let (packed, upper) = (packing.value(), circuit.cost(&repair));
        let mut part = Part { circuit, packing, repair, packed, upper, cases: Cases::new() };
        let clock = &mut Clock::new(deadline);
        if !part.is_exact() {
            part.offer(&by_promise(&part.circuit, part.repair.clone()), clock);
            part.refill(part.packing.clone(), 0, clock);
        }
        if !part.is_exact() && clock.spend(0).is_ok() {
            part.refill(Packing::empty(&part.circuit), 0, clock);
            part.offer(&by_promise(&part.circuit, part.circuit.facts().collect()), clock);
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
                    self.offer(&by_promise(&self.circuit, repair), clock);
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
        self.refill(packing, dice.below(1 << 32) as u32, clock);

        let mut is_deleted = vec![false; self.circuit.size()];
        self.repair.iter().for_each(|fact| is_deleted[fact.index()] = true);
        let mut extra = self.packing.used_up(&self.circuit);
        extra.retain(|fact| !is_deleted[fact.index()] && dice.chance(share));
        let mut suspects = self.repair.clone();
        (1..suspects.len()).for_each(|at| suspects.swap(at, dice.index(at + 1)));
        suspects.extend(by_promise(&self.circuit, extra));
        self.offer(&suspects, clock);
    }

    /// Fills a packing, and keeps it and its repair if they are no worse.
    fn refill(&mut self, mut packing: Packing, salt: u32, clock: &mut Clock) {
        if packing.fill(&self.circuit, salt, clock).is_ok() {
            self.offer(&by_promise(&self.circuit, packing.used_up(&self.circuit)), clock);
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
