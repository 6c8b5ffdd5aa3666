//! Chooses the exact evaluator for a task. The map of them is in the [parent module](super).

use std::rc::Rc;

use super::Progress;
use super::answers::Table;
use super::bulk::Bulk;
use super::frontier::Frontier;
use super::linked::Linked;
use super::meet::Meet;
use super::moves::{MoveId, Moves};
use super::search::Search;
use super::support::Support;
use super::tabled::Tabled;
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

pub enum Evaluator {
    Meet(Box<Meet>),
    Frontier(Box<Frontier>),
    Tabled(Box<Tabled>),
    /// The tabled search has this many more probes, and then bulk evaluation takes over.
    TabledThenBulk(Box<Tabled>, u64, Box<Bulk>),
    Finished(Table),
}

impl Evaluator {
    pub fn choose(task: Task, probes: &mut Probes) -> Result<Self> {
        let tabled = |tabled| Evaluator::Tabled(Box::new(tabled));
        let found;
        let (rules, plan, proofs) = match task {
            Task::Answers(rules) => return Self::without_proofs(rules, probes),
            Task::Anchors(linked) => {
                return Ok(match Moves::new(&linked) {
                    Some(moves) => Evaluator::Frontier(Box::new(Frontier::new(moves, true))),
                    None => tabled(Tabled::from(Search::new(linked, true, probes))),
                });
            }
            Task::PlannedWitness(rules, plan) => (rules, plan, true),
            Task::Truth(rules) | Task::Witness(rules) => {
                found = plan_of(rules);
                (rules, found.as_ref(), matches!(task, Task::Witness(_)))
            }
        };
        // A step rule needs a fact for its step, but a rule of questions alone holds without any.
        let any = Probe { source: probes.built_in(Source::ANY), slots: Slots::new() };
        let has_steps = !rules.has_questions() || probes.exists(&any)?;
        let walk = plan.filter(|plan| plan.kind == PlanKind::Walk && has_steps);
        Ok(match walk.map(|walk| Meet::new(walk, proofs, probes)).transpose()?.flatten() {
            Some(meet) => Evaluator::Meet(Box::new(meet)),
            None if proofs => tabled(Tabled::of_goal(rules, true, probes)?),
            None => Self::without_proofs(rules, probes)?,
        })
    }

    /// A query that touches little of the data is done before reading all of it would have paid.
    fn without_proofs(rules: &Lowered, probes: &mut Probes) -> Result<Self> {
        const ROWS_FOR_A_PROBE: u64 = 64;
        const FEW_PROBES: u64 = 4096;
        let tabled = Box::new(Tabled::of_goal(rules, false, probes)?);
        Ok(match Bulk::new(rules, probes)? {
            Some(bulk) => Self::TabledThenBulk(
                tabled,
                bulk.rows / ROWS_FOR_A_PROBE + FEW_PROBES,
                Box::new(bulk),
            ),
            None => Self::Tabled(tabled),
        })
    }

    /// Works for about `effort` probes. `Exhausted` clears all anchors that were asked.
    pub fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        match self {
            Evaluator::Meet(meet) => meet.advance(effort, probes),
            Evaluator::Frontier(frontier) => frontier.advance(None, effort, probes),
            Evaluator::Tabled(tabled) => tabled.advance(effort, probes),
            Evaluator::TabledThenBulk(_, 0, bulk) => {
                *self = Evaluator::Finished(bulk.run(probes)?);
                Ok(Progress::Going)
            }
            Evaluator::TabledThenBulk(tabled, left, _) => {
                let effort = effort.min(*left);
                *left -= effort;
                tabled.advance(effort, probes)
            }
            Evaluator::Finished(answers) if answers.iter().next() == Some(&[]) => {
                Ok(Progress::Found(Support::default()))
            }
            Evaluator::Finished(_) => Ok(Progress::Exhausted),
        }
    }

    /// For [`Task::Anchors`]: looks for a derivation in which the goal rule at `position` has `fact`
    /// as its step.
    pub fn ask_anchor(
        &mut self,
        position: usize,
        fact: &[Value],
        probes: &mut Probes,
    ) -> Result<()> {
        match self {
            Evaluator::Frontier(it) => it.ask_anchor(MoveId(position as u32), fact, probes),
            Evaluator::Tabled(it) => it.search.ask_anchor(position, fact, probes),
            // They search the whole query anyway.
            Evaluator::Meet(_) | Evaluator::TabledThenBulk(..) | Evaluator::Finished(_) => Ok(()),
        }
    }

    /// Whether it sends the probes of several anchors together even to a local store.
    pub fn gains_by_groups(&self) -> bool {
        matches!(self, Evaluator::Frontier(_))
    }

    /// For [`Task::Answers`]: those found so far, which are all once it is exhausted.
    pub fn into_answers(self) -> Table {
        match self {
            Evaluator::Tabled(tabled) | Evaluator::TabledThenBulk(tabled, ..) => {
                tabled.search.into_answers().into_table()
            }
            Evaluator::Finished(answers) => answers,
            Evaluator::Meet(_) | Evaluator::Frontier(_) => Table::default(),
        }
    }
}

/// Tidying is only a way to a faster search, so a program that is too large for it goes without.
fn plan_of(rules: &Lowered) -> Option<Plan> {
    match rules.is_monadic().then(|| rules.tidy()) {
        Some(Ok(Tidied::Rules(tidy))) => Plan::new(&tidy),
        _ => None,
    }
}
