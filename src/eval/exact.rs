//! Evaluates a whole query, by whichever search suits it.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::Progress;
use super::answers::AnswerSet;
use super::linked::Linked;
use super::meet::Meet;
use super::search::Search;
use super::support::Support;
use crate::diagnostic::{Code, Diagnostic, Result, plural};
use crate::interrupt::Interrupt;
use crate::plan::{Plan, Purpose, split};
use crate::program::{Kind, RelationId, Rule, Rules, Stratum, Tidy, tidy};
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
        Ok(match plan.map(|plan| Meet::new(plan, proofs, probes)).transpose()?.flatten() {
            Some(meet) => Exact::Walk(Box::new(meet)),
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

fn unasked(rules: &Rules, proofs: bool, probes: &mut Probes) -> Result<Search> {
    let linked = Linked::new(split(rules, Purpose::Evaluating).0, probes)?;
    Ok(Search::new(Rc::new(linked), proofs, probes))
}

fn general(rules: &Rules, proofs: bool, probes: &mut Probes) -> Result<Search> {
    let mut search = unasked(rules, proofs, probes)?;
    search.ask_goal();
    Ok(search)
}

/// The unary relations below the goal that are recursive or lie between two such, each after those
/// that it uses.
fn recursive_unary(rules: &Rules) -> Vec<RelationId> {
    let (by_head, mut strata) = (rules.by_head(), rules.strata(|_| true));
    strata.retain(|stratum| !stratum.relations.contains(&rules.goal));
    let used = |stratum: &Stratum| -> Vec<RelationId> {
        let positions = stratum.relations.iter().flat_map(|head| &by_head[head.index()]);
        positions.flat_map(|&at| rules.subgoals(&rules.rules[at])).map(|it| it.relation).collect()
    };
    let (mut above, mut below) = (FxHashSet::default(), FxHashSet::default());
    for stratum in &strata {
        if stratum.recursive || used(stratum).iter().any(|relation| above.contains(relation)) {
            above.extend(stratum.relations.iter().copied());
        }
    }
    for stratum in strata.iter().rev() {
        if stratum.recursive || stratum.relations.iter().any(|relation| below.contains(relation)) {
            below.extend(used(stratum));
        }
    }
    let is_between = |it: &RelationId| above.contains(it) && below.contains(it);
    let relations = strata.iter().flat_map(|stratum| stratum.relations.iter().copied());
    relations.filter(|relation| is_between(relation) && rules[*relation].arity == 1).collect()
}

/// A search of the goal that has first computed those relations in full.
pub(super) fn bottom_up(
    rules: &Rules,
    probes: &mut Probes,
    interrupt: &Interrupt,
) -> Result<Search> {
    let mut search = unasked(rules, false, probes)?;
    for relation in recursive_unary(rules) {
        search.ask_all(relation);
        run_to_end(probes, interrupt, |effort, probes| search.advance(effort, probes))?;
    }
    search.ask_goal();
    Ok(search)
}

/// Runs a goal-directed search to its end, unless it grows so far that working bottom-up is cheaper
/// even if that reads everything. Then `search` becomes that one.
fn finish(
    search: &mut Search,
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
        if patience.take_if(|&mut patience| search.calls() as u64 > patience).is_some() {
            *search = bottom_up(rules, probes, interrupt)?;
        }
        let effort = if patience.is_some() { effort.min(16 * FEW_HEADS) } else { effort };
        search.advance(effort, probes)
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
    match Exact::new(rules, plan.as_ref(), proofs, probes)? {
        Exact::General(mut search) if !proofs => finish(&mut search, rules, probes, interrupt),
        mut exact => run_to_end(probes, interrupt, |effort, probes| exact.advance(effort, probes)),
    }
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
    finish(&mut search, &rules, probes, interrupt)?;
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
