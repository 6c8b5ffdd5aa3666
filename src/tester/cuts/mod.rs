//! Cuts: a guarantee that needs no exact answer, and so no search of a giant component.
//!
//! Guess of each head whether it holds, and that the goal does not. A copy is *broken* if it is the step
//! of a rule that leads from true guesses to a false one. Deleting the broken copies makes the query
//! false, whatever the guess, so a sample with few of them bounds the distance.

mod guesses;
mod local;
mod wealth;

use std::collections::BTreeSet;

use indexmap::IndexMap;
use smallvec::SmallVec;

use self::guesses::{Guess, Guesses};
use self::local::Use;
use self::wealth::Wealth;
use super::{Bound, Method, Racer};
use crate::diagnostic::Result;
use crate::eval::{Goal, Progress, Support, unbound};
use crate::plan::{Epsilon, Plan, Risk};
use crate::store::{Copies, Dice, Probe, Probes};

pub struct Cuts {
    guesses: Guesses,
    selections: Vec<Selection>,
    /// The copies of all selections, and how many of them may go.
    copies: Copies,
    tolerated: f64,
    dice: Dice,
    wealth: Wealth,
    /// The draws that are being decided. All are judged by one guess, and none is ever dropped.
    batch: Vec<Draw>,
    draws: u64,
    /// `ln(1/δ)/ε`.
    enough: f64,
}

/// The copies that the steps of some rules range over.
struct Selection {
    probe: Probe,
    copies: Copies,
    rules: Vec<usize>,
}

/// The rules that have a drawn copy as their step, and whose guards pass.
type Draw = SmallVec<[Crossing; 2]>;

struct Crossing {
    by: Use,
    head: Goal,
    subgoals: SmallVec<[Goal; 1]>,
}

impl Crossing {
    /// The guess that breaks it, if one does. The outer `None` means that a search has to run first.
    fn fault(&self, guesses: &mut Guesses) -> Option<Option<Guess>> {
        for subgoal in &self.subgoals {
            if guesses.ask(subgoal)? != Guess::True {
                return Some(None);
            }
        }
        Some(Some(guesses.ask(&self.head)?).filter(|&guess| guess != Guess::True))
    }
}

impl Cuts {
    pub fn new(
        plan: &Plan,
        epsilon: Epsilon,
        risk: Risk,
        dice: Dice,
        probes: &mut Probes,
    ) -> Result<Self> {
        let guesses = Guesses::new(plan, probes)?;
        let mut by_probe: IndexMap<Probe, Vec<usize>> = IndexMap::new();
        for (position, rule) in plan.steps.iter().enumerate() {
            let probe = guesses.forward().linked.selection(rule.rule, rule.step);
            by_probe.entry(probe).or_default().push(position);
        }
        probes.prefetch(by_probe.keys().cloned())?;
        let selection =
            |(probe, rules)| Ok(Selection { copies: probes.size(&probe)?, probe, rules });
        let selections: Vec<Selection> =
            by_probe.into_iter().map(selection).collect::<Result<_>>()?;
        let copies: Copies = selections.iter().map(|selection| selection.copies).sum();
        let tolerated = epsilon.get() * probes.catalogue.total().as_f64();
        // Just under the tolerated share, so that rounding cannot put the bound above it.
        let target = tolerated.max(f64::MIN_POSITIVE) / copies.as_f64().max(1.0) * (1.0 - 1e-12);
        let (wealth, enough) = (Wealth::new(target, risk), risk.ln_inverse() / epsilon.get());
        Ok(Self {
            guesses,
            selections,
            copies,
            tolerated,
            dice,
            wealth,
            batch: Vec::new(),
            draws: 0,
            enough,
        })
    }

    /// A server gets many draws at once. But the guess and the stake improve only between batches, so the
    /// first are small.
    fn draw_batch(&mut self, probes: &mut Probes) -> Result<()> {
        let count = probes.batch_size().min(32 + self.draws as usize);
        let side = self.guesses.forward();
        let mut drawn = Vec::with_capacity(count);
        for _ in 0..count {
            let weights = self.selections.iter().map(|selection| selection.copies.0);
            let Some(chosen) = self.dice.weighted(weights) else { break };
            let Selection { probe, rules, .. } = &self.selections[chosen];
            let row = probes.complete(probe, &mut self.dice)?;
            let bound = |&rule: &usize| {
                let mut bindings = unbound(side.linked.rule(rule));
                let fits = side.linked.bind(&side.parts[rule].step, row.as_ref()?, &mut bindings);
                fits.then_some((rule, bindings))
            };
            drawn.push(rules.iter().filter_map(bound).collect::<SmallVec<[Use; 2]>>());
        }
        let guards = drawn.iter().flatten();
        probes.prefetch(
            guards.flat_map(|(rule, bindings)| side.probes(&side.parts[*rule].guards, bindings)),
        )?;
        for uses in drawn {
            let mut draw = Draw::new();
            for (rule, bindings) in uses {
                if probes.all_exist(side.probes(&side.parts[rule].guards, &bindings))? {
                    let ground = |literal| side.linked.ground(literal, &bindings);
                    let head = ground(&side.linked.rule(rule).head);
                    let subgoals = side.parts[rule].subgoals.iter().map(ground).collect();
                    draw.push(Crossing { by: (rule, bindings), head, subgoals });
                }
            }
            self.batch.push(draw);
        }
        Ok(())
    }

    /// Does the next thing that the batch needs, and returns a match if that finds one.
    fn step(&mut self, probes: &mut Probes) -> Result<Option<Support>> {
        if self.guesses.is_searching() {
            return self.guesses.sweep(probes).map(|()| None);
        }
        if self.batch.is_empty() {
            self.draw_batch(probes)?;
        }
        let mut faults = Vec::with_capacity(self.batch.len());
        for draw in &self.batch {
            let own =
                draw.iter().filter_map(|crossing| crossing.fault(&mut self.guesses).flatten());
            faults.push(own.max_by_key(|&guess| guess != Guess::False));
        }
        Ok(if self.guesses.is_searching() { None } else { self.settle(&faults) })
    }

    /// Scores the batch. Only then may the guess change.
    fn settle(&mut self, faults: &[Option<Guess>]) -> Option<Support> {
        for fault in faults {
            self.wealth.record(self.wealth.stake(), fault.is_some());
        }
        self.draws += faults.len() as u64;
        let given_up = |fault: &Option<Guess>| match *fault {
            Some(Guess::GivenUp(relation)) => Some(relation),
            _ => None,
        };
        for relation in faults.iter().filter_map(given_up).collect::<BTreeSet<_>>() {
            self.guesses.double_budget(relation);
        }
        self.guesses.learn().or_else(|| {
            let mut crossings = self.batch.drain(..).flatten();
            crossings.find_map(|it| self.guesses.derive(it.head, &it.subgoals, it.by))
        })
    }
}

impl Racer for Cuts {
    fn method(&self) -> Method {
        Method::Cuts
    }

    fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        if self.copies == Copies::ZERO {
            return Ok(Progress::Exhausted);
        }
        let (end, was_close) =
            (probes.context.count() + effort, self.wealth.draws_missing() == 0.0);
        for _ in 0..effort {
            let draws = self.draws;
            if let Some(support) = self.step(probes)? {
                return Ok(Progress::Found(support));
            }
            let has_earned = self.draws > draws && !was_close && self.wealth.draws_missing() == 0.0;
            if probes.context.count() >= end || has_earned {
                break;
            }
        }
        Ok(Progress::Going)
    }

    fn bound(&self) -> Option<Bound> {
        let deletions = self.wealth.bound()? * self.copies.as_f64();
        Some(Bound {
            deletions: Copies(deletions as u64),
            by: Method::Cuts,
            is_close: deletions <= self.tolerated,
            samples: self.draws,
            anchors: None,
        })
    }

    fn cleared_share(&self) -> f64 {
        let draws = self.draws as f64;
        draws / self.enough.max(draws + self.wealth.draws_missing())
    }
}

#[cfg(test)]
mod tests;
