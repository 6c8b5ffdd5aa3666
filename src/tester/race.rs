//! Shares probes fairly between the searches, and stops at the first result that is earned.

use super::anchor_sets::{anchor_programs, probed_size};
use super::anchors::{Anchors, Sampler};
use super::options::{Strategy, TestOptions};
use super::tree::Tree;
use super::walk::Walks;
use super::{Bound, Method, Racer};
use crate::diagnostic::{Code, Result};
use crate::eval::{Exact, Progress, Support};
use crate::interrupt::Interrupt;
use crate::plan::{Plan, PlanKind};
use crate::program::Rules;
use crate::store::{Copies, Dice, Probes};

/// Probes in one search's turn.
const TURN: u64 = 32;

/// What a round trip to a server counts for, in probes, when turns are handed out.
const ROUND_TRIP: u64 = 500;

#[derive(Debug)]
pub enum Finding {
    Match(Support, Method),
    NoMatch,
    Close(Bound),
    /// The best bound that was reached, which is not within ε.
    Inconclusive(Bound),
}

#[derive(Debug)]
pub struct Finish {
    pub finding: Finding,
    pub probes: u64,
    pub round_trips: u64,
}

/// Tests tidy rules, with their plan if they have one.
pub fn race(
    rules: &Rules,
    plan: Option<&Plan>,
    options: &TestOptions,
    dice: &mut Dice,
    probes: &mut Probes,
    interrupt: &Interrupt,
) -> Result<Finish> {
    // The query is false on the empty database, so deleting everything always works.
    let everything = Bound {
        deletions: probes.total(),
        by: Method::Size,
        is_close: false,
        samples: 0,
        anchors: None,
    };
    let mut race =
        Race { rules, plan, options, racers: Vec::new(), by_size: everything, has_exact: false };
    probes.set_limit(options.max_probes);
    let ended = race.enter(dice, probes).and_then(|()| race.run(probes, interrupt));
    probes.set_limit(u64::MAX);
    let finding = match ended {
        Ok(Some(finding)) => finding,
        Err(error) if !matches!(error.kind(), Code::BudgetSpent | Code::Interrupted) => {
            return Err(error);
        }
        _ => match race.best_bound() {
            bound if bound.is_close => Finding::Close(bound),
            bound => Finding::Inconclusive(bound),
        },
    };
    Ok(Finish { finding, probes: probes.count(), round_trips: probes.round_trips() })
}

struct Race<'a> {
    rules: &'a Rules,
    plan: Option<&'a Plan>,
    options: &'a TestOptions,
    /// Each search, with what it has cost.
    racers: Vec<(u64, Box<dyn Racer>)>,
    /// The bound that needs no sampling: the smallest set of anchors.
    by_size: Bound,
    has_exact: bool,
}

impl Race<'_> {
    fn enter(&mut self, dice: &mut Dice, probes: &mut Probes) -> Result<()> {
        let (epsilon, risk) = self.options.checked()?;
        let strategy = self.options.strategy;
        let programs = match strategy {
            Strategy::Plan => Vec::new(),
            _ => anchor_programs(self.rules, self.plan, &mut probed_size(self.rules, probes)?)?,
        };
        let plan = self.plan.filter(|_| strategy != Strategy::Anchors);
        let risk = risk.shared(programs.len() + usize::from(plan.is_some()));
        let size = probes.total();
        for program in programs {
            let sampler = Sampler::new(program, dice.fork(), probes)?;
            let copies = sampler.set.copies;
            if copies <= self.by_size.deletions {
                let is_close = copies.as_f64() <= epsilon.get() * size.as_f64();
                let anchors = Some(sampler.set.clone());
                self.by_size =
                    Bound { deletions: copies, by: Method::Size, is_close, samples: 0, anchors };
            }
            self.racers.push((0, Box::new(Anchors::new(sampler, epsilon, risk, size))));
        }
        if let Some(Plan { kind, steps }) = plan.cloned() {
            let racer: Box<dyn Racer> = match kind {
                PlanKind::Walk => Box::new(Walks::new(steps, epsilon, risk, dice.fork(), probes)?),
                PlanKind::Tree => Box::new(Tree::new(steps, epsilon, risk, dice.fork(), probes)?),
            };
            if strategy == Strategy::Plan {
                self.by_size.by = racer.method();
            }
            self.racers.push((0, racer));
        }
        Ok(())
    }

    /// `None` if it is interrupted.
    fn run(&mut self, probes: &mut Probes, interrupt: &Interrupt) -> Result<Option<Finding>> {
        while !interrupt.is_raised() {
            if self.by_size.deletions == Copies::ZERO {
                return Ok(Some(Finding::NoMatch));
            }
            self.admit_exact_search(probes)?;
            let Some((cost, racer)) = self.racers.iter_mut().min_by_key(|(cost, _)| *cost) else {
                break;
            };
            let spent = |probes: &Probes| probes.count() + ROUND_TRIP * probes.round_trips();
            let before = spent(probes);
            match racer.advance(TURN, probes)? {
                Progress::Found(support) => {
                    return Ok(Some(Finding::Match(support, racer.method())));
                }
                Progress::Exhausted => return Ok(Some(Finding::NoMatch)),
                Progress::Going => *cost += (spent(probes) - before).max(1),
            }
            let has_looked = probes.count() >= self.options.min_probes
                || self.racers.iter().any(|(_, racer)| racer.has_seen_enough());
            if let Some(bound) =
                has_looked.then(|| self.best_bound()).filter(|bound| bound.is_close)
            {
                return Ok(Some(Finding::Close(bound)));
            }
        }
        Ok(None)
    }

    /// Listing a set of anchors is worth it once it costs no more than the run does anyway.
    fn admit_exact_search(&mut self, probes: &mut Probes) -> Result<()> {
        let affordable = self.by_size.deletions.0 <= probes.count().max(self.options.min_probes);
        if affordable && !self.has_exact && self.options.strategy != Strategy::Plan {
            self.has_exact = true;
            let cost = self.racers.iter().map(|(cost, _)| *cost).min().unwrap_or(0);
            self.racers
                .insert(0, (cost, Box::new(Exact::new(self.rules, self.plan, true, probes)?)));
        }
        Ok(())
    }

    /// A certain bound if that is close enough, and otherwise the smallest.
    fn best_bound(&self) -> Bound {
        let sampled = self.racers.iter().filter_map(|(_, racer)| racer.bound());
        let rank = |bound: &Bound| {
            (!bound.is_close, !(bound.is_close && bound.by == Method::Size), bound.deletions)
        };
        sampled.fold(
            self.by_size.clone(),
            |best, bound| if rank(&bound) < rank(&best) { bound } else { best },
        )
    }
}

impl Racer for Exact {
    fn method(&self) -> Method {
        Method::Exact
    }

    fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        Exact::advance(self, effort, probes)
    }
}
