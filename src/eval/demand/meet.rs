//! Exact search of a walk from both of its ends.
//!
//! One side grows the ground heads that would make the goal true, and the other those that are true.
//! Either side alone decides the query, and a head in both is a derivation.

use crate::eval::progress::Progress;
use std::rc::Rc;

use super::frontier::{Frontier, Opposite};
use crate::diagnostic::Result;
use crate::eval::plan::linked::{Linked, probed_size};
use crate::eval::plan::moves::Moves;
use crate::explanation::{self, Kernel};
use crate::plan::{Plan, Spine, Steps, anchored};
use crate::program::{Literal, Purpose};
use crate::store::Probes;

pub struct Meet {
    /// Each side, with the probes that it has spent.
    sides: [(Frontier, u64); 2],
    /// The relations of the plan. Each side may have more.
    shared: usize,
    explained: Option<Rc<explanation::Plan>>,
}

impl Meet {
    /// `None` unless the plan is a walk.
    pub fn new(plan: &Plan, proofs: bool, probes: &mut Probes) -> Result<Option<Self>> {
        let forward = side(plan.steps.clone(), proofs, probes)?;
        let backward = side(plan.reversed(Spine::First), proofs, probes)?;
        let shared = plan.steps.relations().len();
        Ok(forward.zip(backward).map(|(forward, backward)| {
            let explained = probes.context.explanation.as_mut().map(|explanation| {
                let actions = ["probes from the goal", "probes from the other end"];
                explanation.plan(
                    Kernel::Frontiers,
                    plan.steps.to_string(),
                    actions.map(String::from),
                )
            });
            Self { sides: [(forward, 0), (backward, 0)], shared, explained }
        }))
    }

    /// Works for about `effort` probes.
    pub fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        /// A turn is this part of the work so far: long enough for the caches, and still fair.
        const TURNS: u64 = 16;
        let [first, second] = &mut self.sides;
        let end = (first.1 + second.1).saturating_add(effort);
        while first.1 + second.1 < end {
            let turn = (first.1 / TURNS + 1).min(end - first.1 - second.1);
            let is_second = first.1 > second.1;
            let ((side, cost), (other, _)) =
                if is_second { (&mut *second, &*first) } else { (&mut *first, &*second) };
            let (opposite, before) =
                (Opposite { frontier: other, shared: self.shared }, probes.context.count());
            let progress = side.advance(Some(opposite), turn, probes)?;
            let sent = probes.context.count() - before;
            self.explained.iter().for_each(|plan| plan.steps[usize::from(is_second)].count(sent));
            match progress {
                Progress::Going => *cost += sent.max(1),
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
