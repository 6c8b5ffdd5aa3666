//! Enters the searches that apply, and stops at the first result that is earned.

use super::anchor_sets::anchor_programs;
use super::anchors::{Anchors, Sampler};
use super::cuts::Cuts;
use super::lanes::{HeadStart, Lanes};
use super::options::{MIN_PROBES, Strategy, TestOptions};
use super::tree::Tree;
use super::walk::Walks;
use super::{Bound, Method, Racer};
use crate::diagnostic::{Code, Result};
use crate::eval::{Evaluator, Linked, Moves, Progress, Support, Task, probed_size, witness};
use crate::plan::Plan;
use crate::program::Tidy;
use crate::store::{Copies, Deletion, Dice, Limit, Probes, Questions};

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
        deletions: probes.catalogue.total(),
        by: Method::Size,
        is_close: false,
        samples: 0,
        anchors: None,
    };
    let lanes = Lanes::default();
    let mut race = Race { rules, plan, options, lanes, by_size: everything, can_earn: false };
    probes.context.limit = options.limit();
    let lasting = lasting_match(rules, probes);
    let deleting_helps = matches!(lasting, Ok(None));
    let ended = lasting.and_then(|lasting| match lasting {
        Some(support) => Ok(Some(Finding::LastingMatch(support))),
        None => race.enter(dice, probes).and_then(|()| race.run(probes)),
    });
    probes.context.limit = Limit::None;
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
    Ok(Finish { finding, probes: probes.context.count(), round_trips: probes.round_trips() })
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
    probes.without(Deletion::EVERYTHING, Questions::Held, |probes| witness(&rest, probes))
}

struct Race<'a> {
    rules: &'a Tidy,
    plan: Option<&'a Plan>,
    options: &'a TestOptions,
    lanes: Lanes,
    /// The bound that needs no sampling: the smallest set of anchors.
    by_size: Bound,
    /// Whether any search in it can earn a bound.
    can_earn: bool,
}

impl Race<'_> {
    fn enter(&mut self, dice: &mut Dice, probes: &mut Probes) -> Result<()> {
        let (epsilon, risk) = self.options.checked()?;
        let strategy = self.options.strategy;
        let programs = match strategy {
            Strategy::Plan | Strategy::Cuts => Vec::new(),
            _ => anchor_programs(self.rules, self.plan, &mut probed_size(self.rules, probes)?)?,
        };
        let plan = self.plan.filter(|_| matches!(strategy, Strategy::Auto | Strategy::Plan));
        let to_cut = self.plan.filter(|_| matches!(strategy, Strategy::Auto | Strategy::Cuts));
        let to_cut = to_cut.filter(|plan| plan.can_cut());
        let earning = programs.len()
            + usize::from(plan.is_some_and(Plan::can_earn))
            + usize::from(to_cut.is_some());
        let risk = risk.shared(earning);
        self.can_earn = earning > 0;
        self.lanes.head_start = self.head_start(probes);
        let size = probes.catalogue.total();
        for program in programs {
            let sampler = Sampler::new(program, dice.fork(), probes)?;
            let copies = sampler.set.copies;
            if copies <= self.by_size.deletions {
                let is_close = copies.as_f64() <= epsilon.get() * size.as_f64();
                let anchors = Some(sampler.set.clone());
                self.by_size =
                    Bound { deletions: copies, by: Method::Size, is_close, samples: 0, anchors };
            }
            self.lanes.add(Box::new(Anchors::new(sampler, epsilon, risk, probes)?));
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
            self.lanes.add(racer);
        }
        if let Some(plan) = to_cut {
            self.lanes.add(Box::new(Cuts::new(plan, epsilon, risk, dice.fork(), probes)?));
        }
        Ok(())
    }

    /// `None` if it is interrupted.
    fn run(&mut self, probes: &mut Probes) -> Result<Option<Finding>> {
        while !probes.context.interrupt.is_raised() {
            if self.by_size.deletions == Copies::ZERO {
                return Ok(Some(Finding::NoMatch));
            }
            self.admit_exact_search(probes)?;
            match self.lanes.take_turn(probes)? {
                (Progress::Found(support), by) => return Ok(Some(Finding::Match(support, by))),
                (Progress::Exhausted, _) => return Ok(Some(Finding::NoMatch)),
                (Progress::Going, _) => {}
            }
            let has_looked = probes.context.count() >= self.options.min_probes
                || !self.options.insists_on_min_probes()
                    && self.lanes.racers().any(|racer| racer.cleared_share() >= 1.0);
            if let Some(bound) =
                has_looked.then(|| self.best_bound()).filter(|bound| bound.is_close)
            {
                return Ok(Some(Finding::Close(bound)));
            }
        }
        Ok(None)
    }

    /// Sampling may take about as long as an exact search would, and a quarter of that if it is slow to
    /// make progress. So the race loses little, whichever would have been the better choice.
    fn head_start(&self, probes: &Probes) -> HeadStart {
        /// The facts that an exact search gets through in the time of one random probe, if it lists
        /// them, and if it follows them in bulk.
        const LISTED: u64 = 16;
        const FOLLOWED: u64 = 96;
        let (facts, least) = (
            probes.catalogue.visible().0,
            self.options.min_probes.max(MIN_PROBES).saturating_mul(2),
        );
        let Some(plan) = self.plan.filter(|_| probes.can_follow_most()) else {
            let least = least.max(facts / LISTED);
            return HeadStart { least, most: least };
        };
        let passes = plan.steps.strata(|_| true).iter().filter(|stratum| stratum.recursive).count();
        let exact = (facts / FOLLOWED).saturating_mul(passes.max(1) as u64);
        HeadStart { least: least.max(exact / 4), most: least.saturating_mul(3).max(exact) }
    }

    /// An exact search joins once listing a set of anchors costs no more than the run does anyway, once
    /// sampling has had its chance, or at once if nothing else could end the run.
    fn admit_exact_search(&mut self, probes: &mut Probes) -> Result<()> {
        if self.lanes.has_exact() || self.can_earn && self.options.strategy.needs_plan() {
            return Ok(());
        }
        let (anchors, least) = (self.by_size.deletions.0, self.options.min_probes);
        if !self.can_earn
            || anchors <= probes.context.count().max(least)
            || self.lanes.overrun() > 0
        {
            let exact = Evaluator::new(Task::PlannedWitness(self.rules, self.plan), probes)?;
            self.lanes.add_exact(Box::new(exact), anchors <= least);
        }
        Ok(())
    }

    /// A certain bound if that is close enough, and otherwise the smallest.
    fn best_bound(&self) -> Bound {
        let sampled = self.lanes.racers().filter_map(Racer::bound);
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
