//! The random tree search, for step rules that branch.
//!
//! To try a head: for each of its rules, draw completions of the step, check the guards and try each
//! subgoal, with fresh randomness every time. With recursion, the numbers that earn a guarantee are
//! astronomical, so up to half of the probes go to small searches of many sizes, which find witnesses.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Bound, Method, Racer};
use crate::diagnostic::Result;
use crate::eval::{Bindings, Goal, Linked, Progress, Support};
use crate::plan::{Epsilon, Risk, StepRule, Steps, TreeBound};
use crate::program::Kind;
use crate::store::{Copies, Dice, Probes};

pub struct Tree {
    explorer: Explorer,
    /// The search with the proven parameters, and how many of its tries have failed.
    full: Try,
    failed: u64,
    needed: u64,
    scout: Try,
    schedule: Schedule,
    deletions: Copies,
}

#[derive(Clone, Copy)]
struct TrySize {
    draws: u64,
    depth: u64,
}

/// One try of the goal.
struct Try {
    size: TrySize,
    stack: Vec<Attempt>,
    moves: u64,
    /// Of this try and those before it.
    probes: u64,
}

/// A head that is being tried.
struct Attempt {
    goal: Goal,
    depth: u64,
    /// The rules that are still to be tried, the current one last, each with the head's bindings.
    rules: Vec<(usize, Bindings)>,
    /// Draws left for the current rule; `None` before its size is known.
    draws: Option<u64>,
    /// Whether its step has only one completion, so that drawing is not sampling.
    is_forced: bool,
    /// The current completion, and its subgoals that are not yet proven.
    completion: Option<(Bindings, Vec<Goal>)>,
    /// Whether every failure so far was certain.
    is_certain: bool,
}

/// What all tries share: successes, and the failures that owe nothing to chance or to depth.
struct Explorer {
    steps: Steps,
    linked: Linked,
    dice: Dice,
    proven: FxHashMap<Goal, (usize, Bindings)>,
    refuted: FxHashSet<Goal>,
}

impl Attempt {
    fn new(linked: &Linked, goal: Goal, depth: u64) -> Self {
        let mut rules: Vec<_> = linked.rules_for(&goal).collect();
        // Rules without subgoals end a derivation, so they are tried first.
        rules.sort_by_key(|&(rule, _)| {
            std::cmp::Reverse(linked.rules.subgoals(linked.rule(rule)).count())
        });
        Attempt {
            goal,
            depth,
            rules,
            draws: None,
            is_forced: false,
            completion: None,
            is_certain: true,
        }
    }

    fn completion_failed(&mut self, certainly: bool) {
        self.completion = None;
        if certainly && self.is_forced {
            self.draws = Some(0);
        } else {
            self.is_certain = false;
        }
    }
}

impl Explorer {
    /// Makes one move. Returns whether the try has ended; the next move starts another.
    fn advance(&mut self, run: &mut Try, probes: &mut Probes) -> Result<bool> {
        let before = probes.context.count();
        let has_ended = self.make_move(run, probes)?;
        run.moves += 1;
        run.probes += probes.context.count() - before;
        Ok(has_ended)
    }

    fn make_move(&mut self, run: &mut Try, probes: &mut Probes) -> Result<bool> {
        let linked = &self.linked;
        let Some(top) = run.stack.last_mut() else {
            run.stack.push(Attempt::new(linked, linked.goal(), run.size.depth));
            return Ok(false);
        };
        let Some((position, from_head)) = top.rules.last() else {
            let certainly = top.is_certain;
            self.refuted.extend(run.stack.pop().filter(|_| certainly).map(|failed| failed.goal));
            run.stack.last_mut().into_iter().for_each(|parent| parent.completion_failed(certainly));
            return Ok(run.stack.is_empty());
        };
        let StepRule { step, guards, subgoals, .. } = self.steps.at(*position);
        match (&mut top.completion, top.draws) {
            (Some((bindings, subgoals)), _) => match subgoals.last() {
                None => {
                    let proof = (*position, bindings.clone());
                    self.proven.entry(top.goal.clone()).or_insert(proof);
                    run.stack.pop();
                    return Ok(run.stack.is_empty());
                }
                Some(next) if self.proven.contains_key(next) => _ = subgoals.pop(),
                Some(next) if self.refuted.contains(next) => top.completion_failed(true),
                Some(next) => {
                    let is_helper = matches!(linked.rules[next.relation].kind, Kind::Helper);
                    match top.depth - u64::from(!is_helper) {
                        0 => top.completion_failed(false),
                        depth => {
                            let attempt = Attempt::new(linked, next.clone(), depth);
                            run.stack.push(attempt);
                        }
                    }
                }
            },
            (None, None) => {
                let step = linked.probe(step, from_head);
                let copies = probes.size(&step)?;
                top.is_forced = copies == Copies::ONE || !step.slots.contains(&None);
                top.draws = Some(if copies == Copies::ZERO { 0 } else { run.size.draws });
            }
            (None, Some(0)) => {
                top.rules.pop();
                top.draws = None;
            }
            (None, Some(left)) => {
                top.draws = Some(left - 1);
                let mut bindings = from_head.clone();
                let fact = probes.complete(&linked.probe(step, &bindings), &mut self.dice)?;
                if fact.is_some_and(|fact| linked.bind(step, &fact, &mut bindings))
                    && probes
                        .all_exist(guards.iter().map(|guard| linked.probe(guard, &bindings)))?
                {
                    let subgoals =
                        subgoals.iter().map(|atom| linked.ground(atom, &bindings)).collect();
                    top.completion = Some((bindings, subgoals));
                } else {
                    top.completion_failed(true);
                }
            }
        }
        Ok(false)
    }
}

/// The schedule of small searches. Round `n` gives each of `n + 1` sizes, from deep and narrow to
/// shallow and wide, a number of moves that doubles from round to round.
#[derive(Default)]
struct Schedule {
    round: u32,
    width: u32,
}

impl Schedule {
    fn allowance(&self) -> u64 {
        256 << self.round
    }

    fn size(&self, full: TrySize) -> TrySize {
        let depth = 4u64 << (self.round - self.width);
        TrySize { draws: full.draws.min(1 << self.width), depth: full.depth.min(depth) }
    }

    fn next(&mut self) {
        (self.round, self.width) = match self.width < self.round {
            true => (self.round, self.width + 1),
            false => (self.round + 1, 0),
        };
    }
}

impl Tree {
    pub fn new(
        steps: Steps,
        linked: Linked,
        epsilon: Epsilon,
        risk: Risk,
        dice: Dice,
        probes: &Probes,
    ) -> Self {
        let arity = probes.catalogue.relations().map(|(_, arity, _)| arity).max().unwrap_or(0);
        let bound = TreeBound::new(&steps, arity, epsilon, risk);
        let size = TrySize { draws: bound.draws as u64, depth: (bound.depth as u64).max(1) };
        let (proven, refuted) = Default::default();
        let schedule = Schedule::default();
        Tree {
            explorer: Explorer { steps, linked, dice, proven, refuted },
            full: Try { size, stack: Vec::new(), moves: 0, probes: 0 },
            failed: 0,
            needed: bound.tries,
            scout: Try { size: schedule.size(size), stack: Vec::new(), moves: 0, probes: 0 },
            schedule,
            deletions: Copies((epsilon.get() * probes.catalogue.total().as_f64()) as u64),
        }
    }

    fn verdict(&self) -> Progress {
        let Explorer { linked, proven, refuted, .. } = &self.explorer;
        let proof =
            |goal: &Goal| proven.get(goal).map(|(rule, bindings)| (linked.rule(*rule), bindings));
        match linked.goal() {
            goal if proven.contains_key(&goal) => Progress::Found(Support::of(linked, goal, proof)),
            goal if refuted.contains(&goal) => Progress::Exhausted,
            _ => Progress::Going,
        }
    }
}

impl Racer for Tree {
    fn method(&self) -> Method {
        Method::Tree
    }

    fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        let round_trips = probes.round_trips();
        for _ in 0..effort {
            let full_ended = self.explorer.advance(&mut self.full, probes)?;
            let may_scout = self.scout.probes <= TreeBound::SCOUTING * self.full.probes;
            if may_scout && self.explorer.advance(&mut self.scout, probes)? || full_ended {
                match self.verdict() {
                    Progress::Going => self.failed += u64::from(full_ended),
                    decided => return Ok(decided),
                }
            }
            if self.scout.moves >= self.schedule.allowance() {
                self.schedule.next();
                let size = self.schedule.size(self.full.size);
                self.scout = Try { size, stack: Vec::new(), moves: 0, probes: self.scout.probes };
            }
            if full_ended && self.failed == self.needed {
                break;
            }
            // This search cannot batch, so on a server each round trip ends its turn.
            if probes.round_trips() > round_trips {
                break;
            }
        }
        Ok(Progress::Going)
    }

    fn bound(&self) -> Option<Bound> {
        (self.failed >= self.needed).then_some(Bound {
            deletions: self.deletions,
            by: Method::Tree,
            is_close: true,
            samples: self.failed,
            anchors: None,
        })
    }
}
