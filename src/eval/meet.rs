//! Exact search of a walk from both of its ends.
//!
//! One side grows the ground heads that would make the goal true, and the other those that are true.
//! Either side alone decides the query, and a head in both is a derivation.

use super::Progress;
use super::frontier::{Frontier, Opposite};
use super::linked::{Linked, probed_size};
use super::moves::Moves;
use crate::diagnostic::Result;
use crate::plan::{Plan, Spine, Steps, anchored};
use crate::program::{Literal, Purpose};
use crate::store::Probes;

pub struct Meet {
    /// Each side, with the probes that it has spent.
    sides: [(Frontier, u64); 2],
    /// The relations of the plan. Each side may have more.
    shared: usize,
}

impl Meet {
    /// `None` unless the plan is a walk.
    pub fn new(plan: &Plan, proofs: bool, probes: &mut Probes) -> Result<Option<Self>> {
        let forward = side(plan.steps.clone(), proofs, probes)?;
        let backward = side(plan.reversed(Spine::First), proofs, probes)?;
        let shared = plan.steps.relations().len();
        Ok(forward.zip(backward).map(|(a, b)| Self { sides: [(a, 0), (b, 0)], shared }))
    }

    /// Works for about `effort` probes.
    pub fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        /// A turn is this part of the work so far: long enough for the caches, and still fair.
        const TURNS: u64 = 16;
        let [first, second] = &mut self.sides;
        let end = (first.1 + second.1).saturating_add(effort);
        while first.1 + second.1 < end {
            let turn = (first.1 / TURNS + 1).min(end - first.1 - second.1);
            let ((side, cost), (other, _)) =
                if first.1 <= second.1 { (&mut *first, &*second) } else { (&mut *second, &*first) };
            let before = probes.count();
            match side.advance(
                Some(Opposite { frontier: other, shared: self.shared }),
                turn,
                probes,
            )? {
                Progress::Going => *cost += (probes.count() - before).max(1),
                decided => return Ok(decided),
            }
        }
        Ok(Progress::Going)
    }
}

/// A search that starts from the smallest atom of each goal rule, unless that makes the rules branch.
fn side(steps: Steps, proofs: bool, probes: &mut Probes) -> Result<Option<Frontier>> {
    let may_start = |literal: &Literal| steps.is_probed(literal) && !steps.is_filter(literal);
    let from_smallest =
        anchored(&steps, Purpose::Testing, 0, &may_start, &mut probed_size(&steps, probes)?)?;
    for rules in [from_smallest.into_rules(), steps.into_rules()] {
        if let Some(moves) = Moves::new(&Linked::new(rules, probes)?) {
            let mut frontier = Frontier::new(moves, proofs);
            frontier.ask_goal();
            return Ok(Some(frontier));
        }
    }
    Ok(None)
}
