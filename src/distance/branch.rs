//! Branch and bound, least bound first, so that the lower bound rises while it runs.
//!
//! Every repair has a first fact in any one realization. So each fact of it opens a case, in which
//! that fact is deleted and those before it are kept.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::circuit::{Circuit, Node};
use super::pack::{Packing, UNLIMITED};
use crate::interrupt::{Clock, Spent};
use crate::store::Copies;

/// A position among the decisions: the last of those that define a case. `None` is the whole problem.
type Case = Option<usize>;

struct Decision {
    earlier: Case,
    fact: Node,
    /// None at all for a deleted fact, and [`UNLIMITED`] for a kept one.
    supply: Copies,
}

pub struct Cases {
    decisions: Vec<Decision>,
    /// Each open case under its lower bound. Of equals the newest goes first, to reach a repair.
    open: BinaryHeap<(Reverse<Copies>, Case)>,
}

impl Cases {
    pub fn new() -> Self {
        Self { decisions: Vec::new(), open: BinaryHeap::from([(Reverse(Copies::ZERO), None)]) }
    }

    /// Every repair costs this much, or as much as the best one that is known.
    pub fn lower(&self) -> Copies {
        self.open.peek().map_or(UNLIMITED, |&(Reverse(bound), _)| bound)
    }

    pub fn len(&self) -> usize {
        self.decisions.len()
    }

    /// Settles or splits the case with the least bound. Unless that cannot beat `upper`, returns a
    /// repair, which the caller must take into account: it may be the case's best.
    pub fn split(
        &mut self,
        circuit: &Circuit,
        upper: Copies,
        clock: &mut Clock,
    ) -> Result<Option<Vec<Node>>, Spent> {
        let Some(&(Reverse(inherited), case)) = self.open.peek() else { return Ok(None) };
        let (mut packing, mut cost) = (Packing::empty(circuit), Copies::ZERO);
        let decision = |case: Case| case.map(|at| &self.decisions[at]);
        for made in std::iter::successors(decision(case), |made| decision(made.earlier)) {
            packing.supply[made.fact.index()] = made.supply;
            if made.supply == Copies::ZERO {
                cost += circuit.copies(made.fact);
            }
        }
        packing.fill(circuit, 0, clock)?;
        self.open.pop();
        let bound = inherited.max(cost + packing.value());
        if bound >= upper {
            return Ok(None);
        }

        let is_open = |fact: &&Node| packing.supply[fact.index()] != UNLIMITED;
        let choices = packing.realizations.iter().map(|found| found.facts.iter().filter(is_open));
        let mut earlier = case;
        for &fact in choices.min_by_key(|facts| facts.clone().count()).into_iter().flatten() {
            // Deleting a fact frees only the copies that are packed; its spare ones cost extra.
            let least = bound.max(cost + packing.value() + packing.supply[fact.index()]);
            if least < upper {
                self.open.push((Reverse(least), Some(self.decisions.len())));
                self.decisions.push(Decision { earlier, fact, supply: Copies::ZERO });
            }
            self.decisions.push(Decision { earlier, fact, supply: UNLIMITED });
            earlier = Some(self.decisions.len() - 1);
        }
        Ok(Some(packing.used_up(circuit)))
    }
}
