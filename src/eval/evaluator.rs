//! Chooses the exact evaluator for a task. The map of them is in the [parent module](super).

use std::cmp::max_by_key;
use std::rc::Rc;

use super::Progress;
use super::answers::Table;
use super::bulk::Bulk;
use super::flood::Flood;
use super::frontier::Frontier;
use super::linked::Linked;
use super::meet::Meet;
use super::moves::{MoveId, Moves};
use super::search::Search;
use super::support::Support;
use super::tabled::Tabled;
use crate::diagnostic::Result;
use crate::plan::{Plan, PlanKind, Spine, split};
use crate::program::{Literal, Lowered, Question, Tidied};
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
    Staged(Box<Staged>),
    Finished(Table),
}

/// A query that touches little of the data is done before reading all of it would have paid. So a search
/// from the goal has a head start.
pub struct Staged {
    first: Evaluator,
    head_start: u64,
    then: Reader,
}

enum Reader {
    /// With whether the goal is Boolean.
    Bulk(Box<Bulk>, bool),
    /// With whether a match needs its support, which the first search must then find after all.
    Flood(Flood, bool),
}

/// The least head start.
const FEW_PROBES: u64 = 4096;

/// While bulk works on a Boolean goal, the search gets one probe for so many of its rows.
const ROWS_FOR_A_PROBE: u64 = 32;

impl Evaluator {
    pub fn choose(task: Task, probes: &mut Probes) -> Result<Self> {
        let tabled = |tabled| Evaluator::Tabled(Box::new(tabled));
        let found;
        let (rules, plan, proofs) = match task {
            Task::Answers(rules) => (rules, None, false),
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
        let walk = match plan.filter(|plan| plan.kind == PlanKind::Walk) {
            // A step rule needs a fact for its step, but a rule of questions alone holds without any.
            Some(_) if rules.has_questions() && !has_facts(probes)? => None,
            walk => walk,
        };
        let first = match walk.map(|walk| Meet::new(walk, proofs, probes)).transpose()?.flatten() {
            Some(meet) => Evaluator::Meet(Box::new(meet)),
            None => tabled(Tabled::of_goal(rules, proofs, probes)?),
        };
        Ok(match Reader::choose(rules, walk, proofs, probes)? {
            Some((then, head_start)) => {
                Self::Staged(Box::new(Staged { first, head_start: head_start + FEW_PROBES, then }))
            }
            None => first,
        })
    }

    /// Works for about this much [effort](Probes::effort). `Exhausted` clears all anchors that were asked.
    pub fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        match self {
            Evaluator::Meet(meet) => meet.advance(effort, probes),
            Evaluator::Frontier(frontier) => frontier.advance(None, effort, probes),
            Evaluator::Tabled(tabled) => tabled.advance(effort, probes),
            Evaluator::Staged(staged) if staged.head_start > 0 => {
                let effort = effort.min(staged.head_start);
                staged.head_start -= effort;
                staged.first.advance(effort, probes)
            }
            Evaluator::Staged(staged) => {
                *self = match &mut staged.then {
                    Reader::Bulk(bulk, is_boolean) => {
                        let (first, mut ended) = (&mut staged.first, Progress::Going);
                        // One match is enough for a Boolean goal, and the search may yet come to one.
                        let onlooker = &mut |work: u64, probes: &mut Probes| {
                            if *is_boolean && work >= ROWS_FOR_A_PROBE {
                                ended = first.advance(work / ROWS_FOR_A_PROBE, probes)?;
                            }
                            Ok(matches!(ended, Progress::Going))
                        };
                        let mut all = Table::default();
                        let take = &mut |rows, _: &[u64], _: &mut Probes| {
                            all.append(rows);
                            Ok(())
                        };
                        if !bulk.run(None, probes, onlooker, take)? {
                            return Ok(ended);
                        }
                        Evaluator::Finished(all)
                    }
                    Reader::Flood(flood, proofs) => match flood.advance(effort, probes)? {
                        Progress::Found(_) if *proofs => staged.take_first(),
                        progress => return Ok(progress),
                    },
                };
                Ok(Progress::Going)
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
            Evaluator::Meet(_) | Evaluator::Staged(_) | Evaluator::Finished(_) => Ok(()),
        }
    }

    /// Whether it sends the probes of several anchors together even to a local store.
    pub fn gains_by_groups(&self) -> bool {
        matches!(self, Evaluator::Frontier(_))
    }

    /// For [`Task::Answers`]: those found so far, which are all once it is exhausted.
    pub fn into_answers(self) -> Table {
        match self {
            Evaluator::Tabled(tabled) => tabled.search.into_answers().into_table(),
            Evaluator::Staged(staged) => match (staged.first.into_answers(), staged.then) {
                (first, Reader::Flood(flood, _)) => {
                    max_by_key(first, flood.into_answers(), Table::len)
                }
                (first, Reader::Bulk(..)) => first,
            },
            Evaluator::Finished(answers) => answers,
            Evaluator::Meet(_) | Evaluator::Frontier(_) => Table::default(),
        }
    }
}

impl Staged {
    /// The first search, once there is known to be a match.
    fn take_first(&mut self) -> Evaluator {
        if let Evaluator::Tabled(tabled) = &mut self.first {
            tabled.expect_match();
        }
        std::mem::replace(&mut self.first, Evaluator::Finished(Table::default()))
    }
}

impl Reader {
    /// One that suits the rules, with a head start that costs a small part of what it would.
    fn choose(
        rules: &Lowered,
        walk: Option<&Plan>,
        proofs: bool,
        probes: &mut Probes,
    ) -> Result<Option<(Self, u64)>> {
        // A flood asks about each value of a negation, which a join looks up in a trie.
        let is_stored_negation = |it: &Literal| matches!(rules.question(it), Some(it @ Question::Absence(_)) if it.is_guard());
        let suits_a_join = !rules.is_recursive() && rules.body_literals().any(is_stored_negation);
        let may_join = !proofs && walk.is_none();
        if !(may_join && suits_a_join)
            && let Some(flood) = Self::flood(rules, walk, proofs, probes)?
        {
            return Ok(Some(flood));
        }
        match may_join.then(|| Bulk::new(rules, probes)).transpose()?.flatten() {
            Some(bulk) => {
                let (head_start, is_boolean) = (bulk.head_start(), rules[rules.goal].arity == 0);
                Ok(Some((Reader::Bulk(Box::new(bulk), is_boolean), head_start)))
            }
            None if may_join && suits_a_join => Self::flood(rules, walk, proofs, probes),
            None => Ok(None),
        }
    }

    fn flood(
        rules: &Lowered,
        walk: Option<&Plan>,
        proofs: bool,
        probes: &mut Probes,
    ) -> Result<Option<(Self, u64)>> {
        if probes.visible().0 <= FEW_PROBES || !probes.can_follow_most() {
            return Ok(None);
        }
        let programs = match walk {
            Some(walk) => {
                vec![walk.steps.clone().into_rules(), walk.reversed(Spine::First).into_rules()]
            }
            None => vec![split(&rules.without_derivations().pruned()).0],
        };
        let Some(flood) = Flood::new(programs, probes)? else { return Ok(None) };
        let effort = flood.effort(probes)?;
        // Where it has to list its rows, it is no faster than the search of a walk, which may end sooner.
        let gains = walk.is_none() || effort <= probes.visible().0 / 4;
        Ok(gains.then(|| (Reader::Flood(flood, proofs), effort / 16)))
    }
}

/// All answers, if a search from the goal finds them with about this much more effort than the least.
pub fn answers_within(rules: &Lowered, effort: u64, probes: &mut Probes) -> Result<Option<Table>> {
    let mut tabled = Tabled::of_goal(rules, false, probes)?;
    let mut none_or_one = Table::new(0);
    Ok(match tabled.advance(effort + FEW_PROBES, probes)? {
        Progress::Going => None,
        Progress::Exhausted => Some(tabled.search.into_answers().into_table()),
        Progress::Found(_) => {
            none_or_one.push([]);
            Some(none_or_one)
        }
    })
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
