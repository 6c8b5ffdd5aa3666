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
use crate::program::{Kind, RelationId, Rule, Rules, Tidy, tidy};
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

    fn heads(&self) -> usize {
        match self {
            Exact::Walk(meet) => meet.heads(),
            Exact::General(search) => search.calls(),
        }
    }
}

fn unasked(rules: &Rules, proofs: bool, probes: &mut Probes) -> Result<Search> {
    let linked = Linked::new(split(rules, Purpose::Evaluating).0, probes)?;
    Ok(Search::new(Rc::new(linked), proofs, probes))
}

fn general(rules: &Rules, proofs: bool, probes: &mut Probes) -> Result<Search> {
    let mut search = unasked(rules, proofs, probes)?;
    search.ask_goal(probes)?;
    Ok(search)
}

/// The recursive unary relations below the goal, each after those that it uses.
fn recursive_unary(rules: &Rules) -> Vec<RelationId> {
    let strata = rules.strata(|_| true).into_iter();
    let below =
        strata.filter(|stratum| stratum.recursive && !stratum.relations.contains(&rules.goal));
    below
        .flat_map(|stratum| stratum.relations)
        .filter(|&relation| rules[relation].arity == 1)
        .collect()
}

/// A search of the goal that has first computed those relations in full.
pub(super) fn bottom_up(
    rules: &Rules,
    probes: &mut Probes,
    interrupt: &Interrupt,
) -> Result<Search> {
    let mut search = unasked(rules, false, probes)?;
    for relation in recursive_unary(rules) {
        search.ask_all(relation, probes)?;
        run_to_end(probes, interrupt, |effort, probes| search.advance(effort, probes))?;
    }
    search.ask_goal(probes)?;
    Ok(search)
}

/// Runs a goal-directed search to its end, unless it grows so far that working bottom-up is cheaper
/// even if that reads everything. Then `exact` becomes that search.
fn finish(
    exact: &mut Exact,
    rules: &Rules,
    probes: &mut Probes,
    interrupt: &Interrupt,
) -> Result<Option<Support>> {
    /// One remembered head costs about what reading this many facts does.
    const HEAD: u64 = 256;
    const FEW_HEADS: u64 = 4_096;
    let readings = recursive_unary(rules).len() as u64;
    let mut patience = (readings > 0 && !probes.is_remote())
        .then(|| probes.total().0.saturating_mul(readings) / HEAD + FEW_HEADS);
    run_to_end(probes, interrupt, |effort, probes| {
        if patience.take_if(|&mut patience| exact.heads() as u64 > patience).is_some() {
            *exact = Exact::General(Box::new(bottom_up(rules, probes, interrupt)?));
        }
        let effort = if patience.is_some() { effort.min(16 * FEW_HEADS) } else { effort };
        exact.advance(effort, probes)
    })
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
    if proofs {
        return run_to_end(probes, interrupt, |effort, probes| exact.advance(effort, probes));
    }
    finish(&mut exact, rules, probes, interrupt)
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
    let mut exact = Exact::new(&rules, None, false, probes)?;
    finish(&mut exact, &rules, probes, interrupt)?;
    Ok(match exact {
        Exact::General(search) => search.into_answers(),
        Exact::Walk(_) => AnswerSet::default(),
    })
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
