//! Evaluates a whole query, by whichever search suits it.

use std::rc::Rc;

use super::Progress;
use super::answers::AnswerSet;
use super::linked::Linked;
use super::meet::Meet;
use super::search::Search;
use super::support::Support;
use crate::diagnostic::{Code, Diagnostic, Result, plural};
use crate::interrupt::Interrupt;
use crate::plan::{Plan, PlanKind, Purpose, Spine, split};
use crate::program::{Kind, Rule, Rules, Tidy, tidy};
use crate::store::{Probes, Scope};

/// The relations that a query ranges over: those in its `source`, or all if it needs `true`, either
/// as written or, for a path of length zero, once `lowered`.
pub fn scope(source: &Rules, lowered: &Rules) -> Scope {
    if source.uses_true() || lowered.uses_true() {
        return Scope::All;
    }
    let stored =
        source.relations().filter(|&relation| matches!(source[relation].kind, Kind::Stored));
    Scope::Only(stored.map(|relation| source[relation].name.clone()).collect())
}

/// An exact search for one derivation of a Boolean goal.
pub enum Exact {
    Walk(Box<Meet>),
    General(Box<Search>),
}

impl Exact {
    pub fn new(
        rules: &Rules,
        plan: Option<&Plan>,
        proofs: bool,
        probes: &mut Probes,
    ) -> Result<Self> {
        Ok(match plan.filter(|plan| plan.kind == PlanKind::Walk) {
            Some(walk) => Exact::Walk(Box::new(Meet::new(
                walk.steps.clone(),
                walk.reversed(Spine::First),
                probes,
            )?)),
            None => Exact::General(Box::new(general(rules, proofs, probes)?)),
        })
    }

    pub fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        match self {
            Exact::Walk(meet) => meet.advance(effort, probes),
            Exact::General(search) => search.advance(effort, probes),
        }
    }
}

fn general(rules: &Rules, proofs: bool, probes: &mut Probes) -> Result<Search> {
    let linked = Linked::new(split(rules, Purpose::Evaluating).0, probes)?;
    let mut search = Search::new(Rc::new(linked), proofs, probes);
    search.ask_goal(probes)?;
    Ok(search)
}

/// Whether lowered Boolean rules hold. Only with `proofs` is the support sure to be complete.
pub fn decide(
    rules: &Rules,
    proofs: bool,
    probes: &mut Probes,
    interrupt: &Interrupt,
) -> Result<Option<Support>> {
    let is_monadic = rules.rules.iter().all(|rule| rule.head.terms.len() < 2);
    // Tidying is only a way to the faster search, so a program too large for it goes without.
    let plan = match is_monadic.then(|| tidy(rules)) {
        Some(Ok(Tidy::Rules(tidy))) => Plan::new(&tidy),
        _ => None,
    };
    let mut exact = Exact::new(rules, plan.as_ref(), proofs, probes)?;
    run_to_end(probes, interrupt, |effort, probes| exact.advance(effort, probes))
}

/// All answers to lowered rules whose goal has columns.
pub fn answers(rules: &Rules, probes: &mut Probes, interrupt: &Interrupt) -> Result<AnswerSet> {
    // A goal that only repeats another relation would copy all of its answers.
    let mut rules = rules.clone();
    if let [Rule { head, body, .. }] = rules.goal_rules().collect::<Vec<_>>()[..]
        && let [only] = &body[..]
        && only.terms == head.terms
        && head.variables().count() == 1
        && head.terms.len() == 1
        && !rules.is_probed(only)
    {
        rules.goal = only.relation;
    }
    let mut search = general(&rules, false, probes)?;
    run_to_end(probes, interrupt, |effort, probes| search.advance(effort, probes))?;
    Ok(search.into_answers())
}

pub fn run_to_end(
    probes: &mut Probes,
    interrupt: &Interrupt,
    mut advance: impl FnMut(u64, &mut Probes) -> Result<Progress>,
) -> Result<Option<Support>> {
    let effort = if probes.is_remote() { 1 << 10 } else { 1 << 18 };
    while !interrupt.is_raised() {
        match advance(effort, probes)? {
            Progress::Going => {}
            Progress::Found(support) => return Ok(Some(support)),
            Progress::Exhausted => return Ok(None),
        }
    }
    let message =
        format!("interrupted after {}, with no answer yet", plural(probes.count(), "probe"));
    Err(Diagnostic::new(Code::Interrupted, message)
        .hint("`test` looks at a sample instead of everything"))
}
