//! One exact search for a task: on demand, with bulk standing by.

use std::cmp::max_by_key;
use std::rc::Rc;

use super::choose::{Asked, Contest, Executor};
use super::demand::{Frontier, Meet, Search};
use super::plan::linked::Linked;
use super::plan::moves::{MoveId, Moves};
use super::progress::Progress;
use super::relation::Table;
use crate::diagnostic::Result;
use crate::plan::{Plan, PlanKind};
use crate::program::{Lowered, Tidied};
use crate::store::{Probe, Probes, Slots, Source, Value};

/// What an exact search is for.
pub enum Task<'a> {
    /// All answers of a goal with columns.
    Answers(&'a Lowered),
    /// Whether a Boolean goal holds.
    Truth(&'a Lowered),
    /// The same, with the support of a derivation.
    Witness(&'a Lowered),
    /// The same again, for rules whose plan, or lack of one, is known.
    PlannedWitness(&'a Lowered, Option<&'a Plan>),
    /// Whether any of the anchors that it is asked about has a derivation, and its support.
    Anchors(Rc<Linked>),
}

pub struct Evaluator {
    demand: Demand,
    contest: Contest,
    /// Whether a match needs its support, which only demand can give.
    proofs: bool,
}

enum Demand {
    Search(Box<Search>),
    Frontier(Box<Frontier>),
    Meet(Box<Meet>),
}

impl Evaluator {
    pub fn new(task: Task, probes: &mut Probes) -> Result<Self> {
        let found;
        let (rules, plan, proofs) = match task {
            Task::Answers(rules) => (rules, None, false),
            Task::Anchors(linked) => {
                let demand = match Moves::new(&linked) {
                    Some(moves) => Demand::Frontier(Box::new(Frontier::new(moves, true))),
                    None => Demand::Search(Box::new(Search::new(linked, true, probes))),
                };
                return Ok(Self { demand, contest: Contest::none(), proofs: true });
            }
            Task::PlannedWitness(rules, plan) => (rules, plan, true),
            Task::Truth(rules) | Task::Witness(rules) => {
                found = plan_of(rules);
                (rules, found.as_ref(), matches!(task, Task::Witness(_)))
            }
        };
        let walk = match plan.filter(|plan| plan.kind == PlanKind::Walk) {
            // A step rule needs a fact for its step, but a rule of questions alone holds without any.
            Some(_) if rules.has_questions() && !has_facts(probes)? => None,
            walk => walk,
        };
        let mut contest = Contest::new(rules, walk, None, Asked::Goal);
        let demand = match walk.map(|walk| Meet::new(walk, proofs, probes)).transpose()?.flatten() {
            Some(meet) => Demand::Meet(Box::new(meet)),
            None => {
                let search = Search::of_goal(rules, proofs, probes)?;
                if rules[rules.goal].arity > 0 {
                    contest.want_all(search.linked().rules.goal, &search.linked(), probes)?;
                }
                Demand::Search(Box::new(search))
            }
        };
        Ok(Self { demand, contest, proofs })
    }

    /// Works for about this much [effort](crate::store::Context::effort). `Exhausted` clears all anchors
    /// that were asked.
    pub fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        let demand = |effort, probes: &mut Probes| match &mut self.demand {
            Demand::Search(search) => search.advance(effort, probes),
            Demand::Frontier(frontier) => frontier.advance(None, effort, probes),
            Demand::Meet(meet) => meet.advance(effort, probes),
        };
        Ok(match self.contest.turn(effort, demand, probes)? {
            (Progress::Found(_), Executor::Bulk) if self.proofs => {
                self.contest.retire_bulk();
                Progress::Going
            }
            (progress, _) => progress,
        })
    }

    /// For [`Task::Anchors`]: looks for a derivation in which the goal rule at `position` has `fact`
    /// as its step.
    pub fn ask_anchor(
        &mut self,
        position: usize,
        fact: &[Value],
        probes: &mut Probes,
    ) -> Result<()> {
        match &mut self.demand {
            Demand::Search(it) => it.ask_anchor(position, fact, probes),
            Demand::Frontier(it) => it.ask_anchor(MoveId(position as u32), fact, probes),
            // It searches the whole query anyway.
            Demand::Meet(_) => Ok(()),
        }
    }

    /// Whether it sends the probes of several anchors together even to a local store.
    pub fn gains_by_groups(&self) -> bool {
        matches!(self.demand, Demand::Frontier(_))
    }

    /// For [`Task::Answers`]: those found so far, which are all once it is exhausted.
    pub fn into_answers(mut self) -> Table {
        let in_bulk =
            self.contest.retire_bulk().map(|bulk| bulk.into_answers()).unwrap_or_default();
        match self.demand {
            Demand::Search(search) => {
                max_by_key(in_bulk, search.into_answers().into_table(), Table::len)
            }
            Demand::Frontier(_) | Demand::Meet(_) => in_bulk,
        }
    }
}

fn has_facts(probes: &mut Probes) -> Result<bool> {
    probes.exists(&Probe { source: probes.built_in(Source::ANY), slots: Slots::new() })
}

/// Tidying is only a way to a faster search, so a program that is too large for it goes without.
fn plan_of(rules: &Lowered) -> Option<Plan> {
    match rules.is_monadic().then(|| rules.tidy()) {
        Some(Ok(Tidied::Rules(tidy))) => Plan::new(&tidy),
        _ => None,
    }
}
