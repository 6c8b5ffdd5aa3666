//! Random walks in the product of the step rules and the database, which is never built.
//!
//! Its vertices are ground heads. Each rule for a head, with each copy that matches its step, is one
//! edge. Size probes pick the rule, and a completion picks the copy.

use super::{Bound, Method, Racer};
use crate::diagnostic::Result;
use crate::eval::{Goal, MoveId, Moves, Progress, Support};
use crate::plan::{Epsilon, Risk, WalkBound};
use crate::store::{Copies, Dice, Probe, Probes, Tuple};

/// A move that leaves a head, the probe for its rows, and their copies.
type Choice = (MoveId, Probe, Copies);

struct Walker {
    at: Goal,
    /// Each move so far, with its row.
    path: Vec<(MoveId, Tuple)>,
}

pub struct Walks {
    moves: Moves,
    dice: Dice,
    /// The chance of stopping before each step.
    stopping: f64,
    /// Those of the goal, where every walk starts.
    first_choices: Vec<Choice>,
    walkers: Vec<Walker>,
    ended: u64,
    steps: u64,
    needed_walks: u64,
    cut_off: u64,
    deletions: Copies,
}

impl Walks {
    pub fn new(
        moves: Moves,
        epsilon: Epsilon,
        risk: Risk,
        dice: Dice,
        probes: &mut Probes,
    ) -> Result<Self> {
        let selections = moves.all().iter().map(|rule| &rule.exit.step.selection);
        probes.prefetch(selections.clone().cloned())?;
        let edges: f64 =
            selections.map(|probe| Ok(probes.size(probe)?.as_f64())).sum::<Result<_>>()?;
        let size = probes.catalogue.total().as_f64();
        let bound = WalkBound::new(edges / size.max(1.0), epsilon, risk);
        let mut first_choices = Vec::new();
        find_choices(&moves, &moves.goal(), probes, &mut first_choices)?;
        Ok(Walks {
            first_choices,
            moves,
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
        self.walkers.resize_with(count, || Walker { at: self.moves.goal(), path: Vec::new() });
        self.steps += count as u64;
        self.walkers.retain(|_| !self.dice.chance(self.stopping));

        let moves = &self.moves;
        let all = self.walkers.iter().flat_map(|walker| steps(moves, &walker.at));
        probes.prefetch(all.map(|(_, step)| step))?;
        let (mut moved, mut later_choices) = (Vec::new(), Vec::new());
        for mut walker in self.walkers.drain(..) {
            let choices = if walker.path.is_empty() {
                &self.first_choices
            } else {
                find_choices(moves, &walker.at, probes, &mut later_choices)?;
                &later_choices
            };
            let Some(chosen) = self.dice.weighted(choices.iter().map(|(.., size)| size.0)) else {
                continue;
            };
            let (by, step, _) = &choices[chosen];
            if let Some(row) = probes.complete(step, &mut self.dice)?
                && moves[*by].fits(&row)
            {
                walker.path.push((*by, row));
                moved.push(walker.path);
            }
        }

        let arrivals = moved.iter().filter_map(|path| path.last());
        probes.prefetch(arrivals.flat_map(|(by, row)| moves[*by].guards(row)))?;
        for path in moved {
            let Some((by, row)) = path.last() else { continue };
            if !probes.all_exist(moves[*by].guards(row))? {
                continue;
            }
            let Some(at) = moves[*by].target(row) else {
                return Ok(Some(
                    path.iter().flat_map(|(by, row)| moves[*by].support(row)).collect(),
                ));
            };
            self.walkers.push(Walker { at, path });
        }
        self.ended += (count - self.walkers.len()) as u64;
        Ok(None)
    }
}

fn steps(moves: &Moves, head: &Goal) -> impl Iterator<Item = (MoveId, Probe)> {
    moves.leaving(head.relation, &head.key).map(|by| (by, moves[by].exit.step.probe(&head.key)))
}

/// Replaces `choices` by those of a head.
fn find_choices(
    moves: &Moves,
    head: &Goal,
    probes: &mut Probes,
    choices: &mut Vec<Choice>,
) -> Result<()> {
    choices.clear();
    for (by, step) in steps(moves, head) {
        let size = probes.size(&step)?;
        choices.push((by, step, size));
    }
    Ok(())
}

impl Racer for Walks {
    fn method(&self) -> Method {
        Method::Walks
    }

    fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        if self.first_choices.iter().all(|(.., size)| *size == Copies::ZERO) {
            return Ok(Progress::Exhausted);
        }
        let (start, first, was_earned) = (probes.context.count(), self.steps, self.is_earned());
        while probes.context.count() - start < effort
            && self.steps - first < effort
            && self.is_earned() == was_earned
        {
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
