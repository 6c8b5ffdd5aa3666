//! Shares probes between the searches, and stops at the first result that is earned.

use super::anchor_sets::anchor_programs;
use super::anchors::{Anchors, Sampler};
use super::options::{Strategy, TestOptions};
use super::tree::Tree;
use super::walk::Walks;
use super::{Bound, Method, Racer};
use crate::diagnostic::{Code, Result};
use crate::eval::{Evaluator, Linked, Moves, Progress, Support, Task, probed_size, witness};
use crate::plan::Plan;
use crate::program::Tidy;
use crate::store::{Copies, Deletion, Dice, Probes, Questions};

/// Probes in one search's turn.
const TURN: u64 = 32;

/// What a round trip to a server counts for, in probes, when turns are handed out.
const ROUND_TRIP: u64 = 500;

/// The most turns that the leading set of anchors gets for one of each other search. It is on its
/// way to a guarantee, while a search that is lost in a giant component may never earn one.
const LEADER_TURNS: u64 = 16;

#[derive(Debug)]
pub enum Finding {
    Match(Support, Method),
    /// A match that uses no fact which may be deleted.
    LastingMatch(Support),
    NoMatch,
    Close(Bound),
    /// The best bound that was reached, which is not within ε. There is none before it is known that
    /// deleting helps at all.
    Inconclusive(Option<Bound>),
}

#[derive(Debug)]
pub struct Finish {
    pub finding: Finding,
    pub probes: u64,
    pub round_trips: u64,
}

/// Tests tidy rules, with their plan if they have one.
pub fn race(
    rules: &Tidy,
    plan: Option<&Plan>,
    options: &TestOptions,
    dice: &mut Dice,
    probes: &mut Probes,
) -> Result<Finish> {
    let everything = Bound {
        deletions: probes.total(),
        by: Method::Size,
        is_close: false,
        samples: 0,
        anchors: None,
    };
    let lanes = Vec::new();
    let mut race = Race {
        rules,
        plan,
        options,
        lanes,
        by_size: everything,
        has_exact: false,
        can_earn: false,
    };
    probes.set_limit(options.max_probes);
    let lasting = lasting_match(rules, probes);
    let deleting_helps = matches!(lasting, Ok(None));
    let ended = lasting.and_then(|lasting| match lasting {
        Some(support) => Ok(Some(Finding::LastingMatch(support))),
        None => race.enter(dice, probes).and_then(|()| race.run(probes)),
    });
    probes.set_limit(u64::MAX);
    let finding = match ended {
        Ok(Some(finding)) => finding,
        Err(error) if !matches!(error.kind(), Code::BudgetSpent | Code::Interrupted) => {
            return Err(error);
        }
        _ => match race.best_bound() {
            bound if bound.is_close => Finding::Close(bound),
            bound => Finding::Inconclusive(deleting_helps.then_some(bound)),
        },
    };
    Ok(Finish { finding, probes: probes.count(), round_trips: probes.round_trips() })
}

/// A match that is left when all that may be deleted is gone. Most rules plainly have none.
fn lasting_match(rules: &Tidy, probes: &mut Probes) -> Result<Option<Support>> {
    if !rules.has_questions() && !rules.has_fixed() {
        return Ok(None);
    }
    let rest = rules.keeping(|rule| !rule.body.iter().any(|literal| rules.is_deletable(literal)));
    if rest.rules.is_empty() {
        return Ok(None);
    }
    probes.without(Deletion::Everything, Questions::Held, |probes| witness(&rest, probes))
}

struct Race<'a> {
    rules: &'a Tidy,
    plan: Option<&'a Plan>,
    options: &'a TestOptions,
    lanes: Vec<Lane>,
    /// The bound that needs no sampling: the smallest set of anchors.
    by_size: Bound,
    has_exact: bool,
    /// Whether any search in it can earn a bound.
    can_earn: bool,
}

/// A search, and what it has cost. The one that is charged least has the next turn.
struct Lane {
    racer: Box<dyn Racer>,
    spent: u64,
    charged: u64,
    /// What it has spent since it last cleared an anchor.
    unsettled: u64,
}

impl Lane {
    fn new(racer: Box<dyn Racer>, charged: u64) -> Self {
        Self { racer, spent: 0, charged, unsettled: 0 }
    }

    fn take_turn(&mut self, probes: &mut Probes) -> Result<Progress> {
        let spent = |probes: &Probes| probes.count() + ROUND_TRIP * probes.round_trips();
        let before = spent(probes);
        let progress = self.racer.advance(TURN, probes)?;
        let cost = (spent(probes) - before).max(1);
        self.spent += cost;
        self.charged += cost;
        self.unsettled += cost;
        Ok(progress)
    }

    /// What clearing enough anchors would still cost, at its rate so far.
    fn forecast(&self) -> f64 {
        self.spent.max(1) as f64 * (1.0 / self.racer.cleared_share() - 1.0)
    }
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
        let earning = programs.len() + usize::from(plan.is_some_and(Plan::can_earn));
        let risk = risk.shared(earning);
        self.can_earn = earning > 0;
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
            self.lanes.push(Lane::new(Box::new(Anchors::new(sampler, epsilon, risk, probes)?), 0));
        }
        if let Some(plan) = plan {
            let (linked, dice) =
                (Linked::new(plan.steps.clone().into_rules(), probes)?, dice.fork());
            let racer: Box<dyn Racer> = match Moves::new(&linked) {
                Some(moves) => Box::new(Walks::new(moves, epsilon, risk, dice, probes)?),
                None => {
                    Box::new(Tree::new(plan.steps.clone(), linked, epsilon, risk, dice, probes))
                }
            };
            let racer = if plan.can_earn() { racer } else { Box::new(Scout(racer)) };
            if strategy == Strategy::Plan && plan.can_earn() {
                self.by_size.by = racer.method();
            }
            self.lanes.push(Lane::new(racer, 0));
        }
        Ok(())
    }

    /// `None` if it is interrupted.
    fn run(&mut self, probes: &mut Probes) -> Result<Option<Finding>> {
        while !probes.interrupt.is_raised() {
            if self.by_size.deletions == Copies::ZERO {
                return Ok(Some(Finding::NoMatch));
            }
            self.admit_exact_search(probes)?;
            let lanes = self.lanes.iter_mut().enumerate();
            let Some((at, lane)) = lanes.min_by_key(|(_, lane)| lane.charged) else { break };
            let cleared_share = lane.racer.cleared_share();
            match lane.take_turn(probes)? {
                Progress::Found(support) => {
                    return Ok(Some(Finding::Match(support, lane.racer.method())));
                }
                Progress::Exhausted => return Ok(Some(Finding::NoMatch)),
                Progress::Going if lane.racer.cleared_share() > cleared_share => self.settle(at),
                Progress::Going => {}
            }
            let has_looked = probes.count() >= self.options.min_probes
                || !self.options.insists_on_min_probes()
                    && self.lanes.iter().any(|lane| lane.racer.cleared_share() >= 1.0);
            if let Some(bound) =
                has_looked.then(|| self.best_bound()).filter(|bound| bound.is_close)
            {
                return Ok(Some(Finding::Close(bound)));
            }
        }
        Ok(None)
    }

    /// Favours a lane that has just cleared anchors, if it is the one that should finish first. But
    /// where an exact answer is within reach, no sample is hurried ahead of it.
    fn settle(&mut self, at: usize) {
        let forecast = self.lanes[at].forecast();
        let leads = self.lanes.iter().all(|other| forecast <= other.forecast());
        let lane = &mut self.lanes[at];
        let settled = std::mem::take(&mut lane.unsettled);
        if leads && !self.has_exact {
            lane.charged -= settled - settled.div_ceil(LEADER_TURNS);
        }
    }

    /// Listing a set of anchors is worth it once it costs no more than the run does anyway, or if
    /// nothing else could end the run.
    fn admit_exact_search(&mut self, probes: &mut Probes) -> Result<()> {
        let affordable = self.by_size.deletions.0 <= probes.count().max(self.options.min_probes);
        if !self.has_exact
            && (!self.can_earn || affordable && self.options.strategy != Strategy::Plan)
        {
            self.has_exact = true;
            let charged = self.lanes.iter().map(|lane| lane.charged).min().unwrap_or(0);
            let exact = Evaluator::choose(Task::PlannedWitness(self.rules, self.plan), probes)?;
            self.lanes.insert(0, Lane::new(Box::new(exact), charged));
        }
        Ok(())
    }

    /// A certain bound if that is close enough, and otherwise the smallest.
    fn best_bound(&self) -> Bound {
        let sampled = self.lanes.iter().filter_map(|lane| lane.racer.bound());
        let rank = |bound: &Bound| {
            (!bound.is_close, !(bound.is_close && bound.by == Method::Size), bound.deletions)
        };
        sampled.fold(
            self.by_size.clone(),
            |best, bound| if rank(&bound) < rank(&best) { bound } else { best },
        )
    }
}

/// A search that may find a match, but whose bound does not hold.
struct Scout(Box<dyn Racer>);

impl Racer for Scout {
    fn method(&self) -> Method {
        self.0.method()
    }

    fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        self.0.advance(effort, probes)
    }
}

impl Racer for Evaluator {
    fn method(&self) -> Method {
        Method::Exact
    }

    fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        Evaluator::advance(self, effort, probes)
    }
}
