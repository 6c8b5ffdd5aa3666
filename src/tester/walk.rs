//! Random walks in the product of the step rules and the database, which is never built.
//!
//! Its vertices are ground heads. Each rule for a head, with each copy that matches its step, is one
//! edge. Size probes pick the rule, and a completion picks the copy.

use super::{Bound, Method, Racer};
use crate::diagnostic::Result;
use crate::eval::{Bindings, Goal, Linked, Progress, Support};
use crate::plan::{Epsilon, Risk, WalkBound};
use crate::program::Rules;
use crate::store::{Copies, Dice, Probes};

/// One use of a step rule.
type Edge = (usize, Bindings);

struct Walker {
    at: Goal,
    path: Vec<Edge>,
}

pub struct Walks {
    linked: Linked,
    dice: Dice,
    /// The chance of stopping before each step.
    stopping: f64,
    /// The out-degree of the goal by rule, where every walk starts.
    first_steps: Vec<(Edge, Copies)>,
    walkers: Vec<Walker>,
    ended: u64,
    steps: u64,
    needed_walks: u64,
    cut_off: u64,
    deletions: Copies,
}

impl Walks {
    pub fn new(
        steps: Rules,
        epsilon: Epsilon,
        risk: Risk,
        dice: Dice,
        probes: &mut Probes,
    ) -> Result<Self> {
        let linked = Linked::new(steps, probes)?;
        let selections =
            linked.rules.rules.iter().map(|rule| linked.selection(rule, &rule.body[0]));
        probes.prefetch(selections.clone())?;
        let edges: f64 =
            selections.map(|probe| Ok(probes.size(&probe)?.as_f64())).sum::<Result<_>>()?;
        let size = probes.total().as_f64();
        let bound = WalkBound::new(edges / size.max(1.0), epsilon, risk);
        Ok(Walks {
            first_steps: out_degrees(&linked, &linked.goal(), probes)?,
            linked,
            dice,
            stopping: 1.0 / (bound.length + 1.0),
            walkers: Vec::new(),
            ended: 0,
            steps: 0,
            needed_walks: bound.walks.ceiling(),
            cut_off: bound.steps().ceiling(),
            deletions: Copies((epsilon.get() * size) as u64),
        })
    }

    fn is_earned(&self) -> bool {
        self.ended >= self.needed_walks || self.steps >= self.cut_off
    }

    /// Takes one step with each walker, in lockstep, so that a server is asked once for all of them.
    fn step(&mut self, probes: &mut Probes) -> Result<Option<Support>> {
        // The guarantee is about the first walks, not the fastest, so later ones wait for those.
        let room = if self.is_earned() { u64::MAX } else { self.needed_walks - self.ended };
        let count = room.min(probes.batch_size() as u64) as usize;
        self.walkers.resize_with(count, || Walker { at: self.linked.goal(), path: Vec::new() });
        self.steps += count as u64;
        self.walkers.retain(|_| !self.dice.chance(self.stopping));

        let linked = &self.linked;
        let step = |(rule, _): &Edge| &linked.rule(*rule).body[0];
        let edges = self.walkers.iter().flat_map(|walker| linked.rules_for(&walker.at));
        probes.prefetch(edges.map(|edge| linked.probe(step(&edge), &edge.1)))?;
        let mut moved = Vec::new();
        for walker in self.walkers.drain(..) {
            let mut choices = match walker.path.is_empty() {
                true => self.first_steps.clone(),
                false => out_degrees(linked, &walker.at, probes)?,
            };
            let Some(chosen) = self.dice.weighted(choices.iter().map(|(_, size)| size.0)) else {
                continue;
            };
            let (mut edge, _) = choices.swap_remove(chosen);
            let fact = probes.complete(&linked.probe(step(&edge), &edge.1), &mut self.dice)?;
            if fact.is_some_and(|fact| linked.bind(step(&edge), &fact, &mut edge.1)) {
                moved.push((walker, edge));
            }
        }

        probes.prefetch(
            moved
                .iter()
                .flat_map(|(_, (rule, bindings))| linked.guards(linked.rule(*rule), bindings)),
        )?;
        for (mut walker, (position, bindings)) in moved {
            let rule = linked.rule(position);
            if !linked.passes_guards(rule, &bindings, probes)? {
                continue;
            }
            let next =
                linked.rules.subgoals(rule).next().map(|atom| linked.ground(atom, &bindings));
            walker.path.push((position, bindings));
            let Some(at) = next else {
                let mut support = Support::default();
                walker
                    .path
                    .iter()
                    .for_each(|(rule, bindings)| support.add(linked, linked.rule(*rule), bindings));
                return Ok(Some(support));
            };
            self.walkers.push(Walker { at, ..walker });
        }
        self.ended += (count - self.walkers.len()) as u64;
        Ok(None)
    }
}

fn out_degrees(linked: &Linked, head: &Goal, probes: &mut Probes) -> Result<Vec<(Edge, Copies)>> {
    let degree = |(rule, bindings): Edge| {
        let size = probes.size(&linked.probe(&linked.rule(rule).body[0], &bindings))?;
        Ok(((rule, bindings), size))
    };
    linked.rules_for(head).map(degree).collect()
}

impl Racer for Walks {
    fn method(&self) -> Method {
        Method::Walks
    }

    fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        if self.first_steps.iter().all(|(_, size)| *size == Copies::ZERO) {
            return Ok(Progress::Exhausted);
        }
        let (start, first) = (probes.count(), self.steps);
        while probes.count() - start < effort && self.steps - first < effort {
            if let Some(support) = self.step(probes)? {
                return Ok(Progress::Found(support));
            }
        }
        Ok(Progress::Going)
    }

    fn bound(&self) -> Option<Bound> {
        self.is_earned().then_some(Bound {
            deletions: self.deletions,
            by: Method::Walks,
            is_close: true,
            samples: self.ended,
            anchors: None,
        })
    }
}
