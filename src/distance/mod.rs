//! The distance: the fewest copies to delete so that a query is false.
//!
//! ```text
//! any rules ──search or joins──┬─▶ circuit ──▶ cut, packing, pruning ──▶ branch and bound ──┬─▶ check
//! a walk ──automaton──▶ product┴─▶ one cut, if each fact is one edge ───────────────────────┤
//! a loop ──────────────▶ cycles ──▶ order and packing ──────────────────────────────────────┘
//! ```
//!
//! The problem is NP-hard, so every stage keeps two proven bounds and may stop at any time.
//! `docs/distance.md` has the arguments. All these stages hold negations and aggregates at their present
//! values; [`settle`] does not.

mod automaton;
mod branch;
mod circuit;
mod crude;
mod cut;
mod cycles;
mod demand;
mod flow;
mod ground;
mod pack;
mod part;
mod product;
mod prune;
mod real;
mod stage;

use std::collections::VecDeque;
use std::time::Duration;

use self::automaton::Automaton;
use self::circuit::{Node, parts};
use self::cycles::{Bounded, Loop};
use self::ground::Ground;
pub use self::pack::Realization;
use self::part::Part;
use self::product::Product;
pub use self::real::{RealBounds, settle};
use self::stage::{Found, failed};
pub use self::stage::{Stage, Watcher};
use crate::diagnostic::{Code, Result};
use crate::eval::{self, Linked};
use crate::interrupt::Deadline;
use crate::plan::{Plan, PlanKind, split};
use crate::program::{Lowered, Tidy};
use crate::store::{Copies, Deletion, Dice, Fact, Probe, Probes, Questions};
use crate::tester::fewest_anchors;

/// How long one part is searched before the next has its turn.
const TURN: Duration = Duration::from_millis(1);

#[derive(Clone, Debug)]
pub struct Bounds {
    pub lower: Copies,
    pub upper: Copies,
    /// Facts with their copies, sorted, which add up to `upper`. `None` if time ran out before one
    /// was found and checked; then `upper` counts facts of which every match needs one.
    pub repair: Option<Vec<(Fact, Copies)>>,
    /// Whether the repair is just those facts, because not all matches were known.
    pub is_crude: bool,
    /// Where the repair changes negations or aggregates: whether the repaired data has new matches.
    pub matches_remain: Option<bool>,
    /// How much of `lower` is due to disjoint realizations. The rest is by branch and bound.
    pub packed: Copies,
    /// Those realizations, if they were asked for.
    pub realizations: Option<Vec<Realization<Fact>>>,
}

/// A Boolean query, in two equivalent forms.
pub struct Problem<'a> {
    /// As `eval` runs it. These rules check the repair.
    pub lowered: &'a Lowered,
    /// Where it has a monadic form.
    pub tidy: Option<&'a Tidy>,
    pub wants_realizations: bool,
    /// Whether a repair can change a negation or an aggregate.
    pub is_two_sided: bool,
}

/// `None` if no deletion helps. Negations and aggregates are held at their present values. Checks run
/// into the deadline's overtime, and it fails as interrupted only if not even the first of them ends.
pub fn measure(
    problem: &Problem,
    probes: &mut Probes,
    deadline: &Deadline,
    watch: Watcher,
) -> Result<Option<Bounds>> {
    probes.until(deadline.overtime(), |probes| {
        if holds(problem.lowered, Deletion::EVERYTHING, Questions::Held, probes)? {
            return Ok(None);
        }
        let found = unless_interrupted(find(problem, probes, deadline, watch))?;
        checked(problem, found.unwrap_or_default(), probes, watch).map(Some)
    })
}

fn unless_interrupted<T>(result: Result<T>) -> Result<Option<T>> {
    result.map(Some).or_else(|it| if it.kind() == Code::Interrupted { Ok(None) } else { Err(it) })
}

fn find(
    problem: &Problem,
    probes: &mut Probes,
    deadline: &Deadline,
    watch: Watcher,
) -> Result<Found> {
    let as_loop = Loop::needed_by(problem.lowered).map(|it| it.bound(probes, deadline, watch));
    match as_loop.transpose()?.flatten() {
        Some(Bounded { found, wants_circuit: false }) => Ok(found),
        Some(Bounded { found, .. }) => {
            let other = unless_interrupted(by_matches(problem, probes, deadline, watch))?;
            Ok(other.unwrap_or_default().or(found))
        }
        None => by_matches(problem, probes, deadline, watch),
    }
}

/// Lists all matches, in a product if it can.
fn by_matches(
    problem: &Problem,
    probes: &mut Probes,
    deadline: &Deadline,
    watch: Watcher,
) -> Result<Found> {
    let plan = problem.tidy.and_then(Plan::new);
    // With a plan and no views, a search on demand takes linear time.
    let for_joins = (plan.is_none() || !problem.lowered.is_monadic()).then_some(problem.lowered);
    let walk = plan.filter(|plan| plan.kind == PlanKind::Walk);
    let rules = match &walk {
        Some(walk) => walk.steps.clone().into_rules(),
        None => split(problem.tidy.map_or(problem.lowered, |tidy| tidy)).0,
    };
    let linked = Linked::new(rules, probes)?;
    let for_listing = &deadline.share(0.8);
    let Some(automaton) = walk.and_then(|_| Automaton::new(&linked)) else {
        return by_circuit(
            Ground::new(linked, for_joins, probes, for_listing, watch)?,
            deadline,
            watch,
        );
    };
    let product = Product::new(&automaton, probes, for_listing, watch)?;
    watch(Stage::Bounding);
    match automaton.reads_once {
        true => Ok(product.cut(problem.wants_realizations, deadline)),
        false => by_circuit(product.into_ground(), deadline, watch),
    }
}

/// Spells out what was found. A repair that there is no time to check is left out.
fn checked(problem: &Problem, found: Found, probes: &mut Probes, watch: Watcher) -> Result<Bounds> {
    let spell = |fact: &Probe, probes: &mut Probes| probes.fact(fact)?.ok_or_else(failed);
    let mut bounds = Bounds {
        lower: found.lower,
        upper: probes.catalogue.total(),
        repair: None,
        is_crude: found.repair.is_none(),
        matches_remain: None,
        packed: found.packed,
        realizations: None,
    };
    let repair = match found.repair {
        None => unless_interrupted(crude::repair(problem.tidy, probes))?.flatten(),
        found => found,
    };
    let check = |repair: &Vec<_>| {
        watch(Stage::Checking);
        unless_interrupted(check_repair(problem, repair, probes))
    };
    let outcome = repair.as_ref().map(check).transpose()?.flatten();
    if let Some((repair, matches_remain)) = repair.as_ref().zip(outcome) {
        let repair = repair.iter().map(|(fact, copies)| Ok((spell(fact, probes)?, *copies)));
        let mut repair: Vec<(Fact, Copies)> = repair.collect::<Result<_>>()?;
        repair.sort_unstable();
        bounds.matches_remain = matches_remain;
        (bounds.upper, bounds.repair) = (repair.iter().map(|it| it.1).sum(), Some(repair));
    } else if let Some(tidy) = problem.tidy {
        let fewest = unless_interrupted(fewest_anchors(tidy, probes))?.flatten();
        bounds.upper = fewest.map_or(bounds.upper, |sampler| sampler.set.copies);
    }
    if problem.wants_realizations {
        let spelled = |Realization { facts, times }: Realization<Probe>| {
            let facts = facts.iter().map(|fact| spell(fact, probes));
            Ok(Realization { facts: facts.collect::<Result<_>>()?, times })
        };
        bounds.realizations =
            Some(found.realizations.into_iter().map(spelled).collect::<Result<_>>()?);
    }
    if bounds.lower > bounds.upper { Err(failed()) } else { Ok(bounds) }
}

/// Fails unless a repair removes the present matches. Where it can make new ones, it says whether it does.
fn check_repair(
    problem: &Problem,
    repair: &[(Probe, Copies)],
    probes: &mut Probes,
) -> Result<Option<bool>> {
    let mut holds = |questions| holds(problem.lowered, Deletion::Of(repair), questions, probes);
    if holds(Questions::Held)? {
        return Err(failed());
    }
    problem.is_two_sided.then(|| holds(Questions::AskedAgain)).transpose()
}

fn by_circuit(mut ground: Ground, deadline: &Deadline, watch: Watcher) -> Result<Found> {
    let Solved { lower, repair, realizations } = solve(&mut ground, deadline, watch);
    ground.spell(lower, repair, realizations)
}

/// The sum over the parts that are finished.
#[derive(Default)]
struct Solved {
    lower: Copies,
    repair: Vec<Node>,
    realizations: Vec<Realization>,
}

impl Solved {
    fn add(&mut self, part: Part, origins: &[Node]) {
        self.lower += part.lower();
        self.repair.extend(part.repair.iter().map(|node| origins[node.index()]));
        for mut realization in part.packing.realizations {
            realization.facts.iter_mut().for_each(|node| *node = origins[node.index()]);
            self.realizations.push(realization);
        }
    }
}

fn solve(ground: &mut Ground, deadline: &Deadline, watch: Watcher) -> Solved {
    watch(Stage::Bounding);
    let (mut found, mut open) = (Solved::default(), VecDeque::new());
    let (mut lower, mut upper) = (Copies::ZERO, Copies::ZERO);
    for (circuit, origins) in parts(&ground.copies, std::mem::take(&mut ground.clauses)) {
        let part = Part::new(circuit, deadline);
        (lower, upper) = (lower + part.lower(), upper + part.upper());
        if part.is_exact() { found.add(part, &origins) } else { open.push_back((part, origins)) }
    }
    let mut dice = Dice::new(0);
    while let Some((mut part, origins)) = open.pop_front() {
        if deadline.check().is_ok() {
            let known = if ground.is_complete {
                Stage::Narrowing { lower, upper }
            } else {
                Stage::Bounding
            };
            watch(known);
            (lower, upper) = (lower - part.lower(), upper - part.upper());
            part.narrow(TURN, &mut dice, deadline);
            (lower, upper) = (lower + part.lower(), upper + part.upper());
            if !part.is_exact() {
                open.push_back((part, origins));
                continue;
            }
        }
        found.add(part, &origins);
    }
    found
}

/// Evaluates a query exactly, without some facts.
fn holds(
    rules: &Lowered,
    deletion: Deletion,
    questions: Questions,
    probes: &mut Probes,
) -> Result<bool> {
    probes.without(deletion, questions, |probes| eval::holds(rules, probes))
}

#[cfg(test)]
mod tests;
