//! Exact search of a walk from both of its ends.
//!
//! One side grows the ground heads that would make the goal true, and the other those that are true.
//! Either side alone decides the query, and a head in both is a derivation.

use std::collections::VecDeque;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::linked::{Bindings, Goal, Linked};
use super::support::Support;
use super::{PAGE, Progress};
use crate::diagnostic::Result;
use crate::program::Rules;
use crate::store::{Place, Probes, Rows};

pub struct Meet {
    sides: [Side; 2],
    rows: Rows,
}

struct Side {
    linked: Linked,
    /// Each head that was reached, and how. The first is the goal.
    reached: IndexMap<Goal, Option<Edge>, FxBuildHasher>,
    /// How many of them have had their rules queued.
    expanded: usize,
    scans: VecDeque<(Edge, Place)>,
    cost: u64,
}

/// A use of a step rule, from the reached head at position `from`.
#[derive(Clone)]
struct Edge {
    from: usize,
    rule: usize,
    bindings: Bindings,
}

impl Side {
    fn new(rules: Rules, probes: &mut Probes) -> Result<Self> {
        let linked = Linked::new(rules, probes)?;
        let reached = IndexMap::from_iter([(linked.goal(), None)]);
        Ok(Side { linked, reached, expanded: 0, scans: VecDeque::new(), cost: 0 })
    }

    fn next_scan(&mut self) -> Option<(Edge, Place)> {
        while self.scans.is_empty() {
            let (from, (goal, _)) = (self.expanded, self.reached.get_index(self.expanded)?);
            let scan = |(rule, bindings)| (Edge { from, rule, bindings }, Place::default());
            self.scans.extend(self.linked.rules_for(goal).map(scan));
            self.expanded += 1;
        }
        self.scans.pop_front()
    }

    /// Adds the way from this side's goal through `last`.
    fn retrace(&self, last: Option<&Edge>, support: &mut Support) {
        for edge in std::iter::successors(last, |edge| self.reached[edge.from].as_ref()) {
            support.add(&self.linked, self.linked.rule(edge.rule), &edge.bindings);
        }
    }
}

impl Meet {
    /// The step rules of a walk, and the same walk reversed.
    pub fn new(forward: Rules, backward: Rules, probes: &mut Probes) -> Result<Self> {
        let sides = [Side::new(forward, probes)?, Side::new(backward, probes)?];
        Ok(Self { sides, rows: Rows::default() })
    }

    /// How many heads it remembers.
    pub fn heads(&self) -> usize {
        self.sides.iter().map(|side| side.reached.len()).sum()
    }

    /// Works for about `effort` probes.
    pub fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        let end = self.sides[0].cost + self.sides[1].cost + effort;
        while self.sides[0].cost + self.sides[1].cost < end {
            let [first, second] = &mut self.sides;
            let (side, other) =
                if first.cost <= second.cost { (first, second) } else { (second, first) };
            let before = probes.count();
            match grow(side, other, &mut self.rows, probes)? {
                Progress::Going => side.cost += (probes.count() - before).max(1),
                decided => return Ok(decided),
            }
        }
        Ok(Progress::Going)
    }
}

/// Follows one batch of steps.
fn grow(side: &mut Side, other: &Side, rows: &mut Rows, probes: &mut Probes) -> Result<Progress> {
    let scans: Vec<_> = std::iter::from_fn(|| side.next_scan()).take(probes.batch_size()).collect();
    if scans.is_empty() {
        return Ok(Progress::Exhausted);
    }
    let linked = &side.linked;
    let step = |edge: &Edge| &linked.rule(edge.rule).body[0];
    probes.prefetch(scans.iter().map(|(edge, _)| linked.probe(step(edge), &edge.bindings)))?;
    let mut edges = Vec::new();
    for (edge, place) in scans {
        let more = probes.list(&linked.probe(step(&edge), &edge.bindings), place, PAGE, rows)?;
        for (row, _) in rows.iter() {
            let mut bound = edge.clone();
            edges.extend(linked.bind(step(&edge), row, &mut bound.bindings).then_some(bound));
        }
        side.scans.extend(more.map(|place| (edge, place)));
    }

    probes.prefetch(
        edges.iter().flat_map(|edge| linked.guards(linked.rule(edge.rule), &edge.bindings)),
    )?;
    for edge in edges {
        let rule = linked.rule(edge.rule);
        let next =
            linked.rules.subgoals(rule).next().map(|atom| linked.ground(atom, &edge.bindings));
        let is_known = next.as_ref().is_some_and(|next| side.reached.contains_key(next));
        if is_known || !linked.passes_guards(rule, &edge.bindings, probes)? {
            continue;
        }
        let rest = match next.map(|next| (other.reached.get(&next), next)) {
            Some((None, next)) => {
                side.reached.insert(next, Some(edge));
                continue;
            }
            Some((Some(rest), _)) => rest.as_ref(),
            None => None,
        };
        let mut support = Support::default();
        side.retrace(Some(&edge), &mut support);
        other.retrace(rest, &mut support);
        return Ok(Progress::Found(support));
    }
    Ok(Progress::Going)
}
