//! The distance: the fewest copies to delete so that a query is false.
//!
//! ```text
//! rules ──ground──▶ circuit ──parts──▶ cut, packing, pruning ──▶ branch and bound ──▶ check
//! ```
//!
//! The problem is NP-hard, so every stage keeps two proven bounds and may stop at any time.
//! `docs/distance.md` has the arguments.

mod branch;
mod circuit;
mod clock;
mod cut;
mod flow;
mod ground;
mod pack;
mod part;
mod prune;

use std::collections::VecDeque;
use std::time::Duration;

use self::circuit::{Node, parts};
use self::ground::Ground;
pub use self::pack::Realization;
use self::part::Part;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::eval;
use crate::interrupt::Deadline;
use crate::plan::{Plan, PlanKind, split};
use crate::program::{Lowered, Tidy};
use crate::store::{Copies, Deletion, Dice, Fact, Probes, Questions};
use crate::tester::fewest_anchors;

/// How long one part is searched before the next has its turn.
const TURN: Duration = Duration::from_millis(1);

/// What a run is doing.
#[derive(Clone, Copy, Debug)]
pub enum Stage {
    Grounding { clauses: usize },
    Bounding,
    Narrowing { lower: Copies, upper: Copies },
    Checking,
}

/// Is told of each step of a run.
pub type Watcher<'a> = &'a mut dyn FnMut(Stage);

#[derive(Clone, Debug)]
pub struct Bounds {
    pub lower: Copies,
    pub upper: Copies,
    /// Facts with their copies, sorted, which add up to `upper`. `None` if time ran out before all
    /// matches were known; then `upper` counts facts of which every match needs one.
    pub repair: Option<Vec<(Fact, Copies)>>,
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

/// `None` if no deletion helps. Negations and aggregates are held at their present values.
pub fn measure(
    problem: &Problem,
    probes: &mut Probes,
    deadline: &Deadline,
    watch: Watcher,
) -> Result<Option<Bounds>> {
    if holds(problem.lowered, Deletion::Everything, Questions::Held, probes)? {
        return Ok(None);
    }
    let rules = match problem.tidy.and_then(Plan::new) {
        Some(Plan { kind: PlanKind::Walk, steps }) => steps.into_rules(),
        _ => split(problem.tidy.map_or(problem.lowered, |tidy| tidy)).0,
    };
    let mut ground = Ground::new(rules, probes, &deadline.share(0.8), watch)?;
    let found = solve(&mut ground, deadline, watch);

    let spell = |node: Node, probes: &mut Probes| -> Result<Fact> {
        let fact = ground.fact(node).map(|probe| probes.fact(probe)).transpose()?;
        fact.flatten().ok_or_else(failed)
    };
    let mut bounds = Bounds {
        lower: found.lower,
        upper: probes.total(),
        repair: None,
        matches_remain: None,
        packed: found.realizations.iter().map(|realization| realization.times).sum(),
        realizations: None,
    };
    if ground.is_complete {
        watch(Stage::Checking);
        let copies = |node: Node| ground.copies[node.index()];
        let deleted = || {
            Deletion::Facts(
                found.repair.iter().filter_map(|&it| ground.fact(it)).cloned().collect(),
            )
        };
        if holds(problem.lowered, deleted(), Questions::Held, probes)? {
            return Err(failed());
        }
        if problem.is_two_sided {
            bounds.matches_remain =
                Some(holds(problem.lowered, deleted(), Questions::AskedAgain, probes)?);
        }
        let repair = found.repair.iter().map(|&node| Ok((spell(node, probes)?, copies(node))));
        let mut repair: Vec<(Fact, Copies)> = repair.collect::<Result<_>>()?;
        repair.sort_unstable();
        (bounds.upper, bounds.repair) = (found.upper, Some(repair));
    } else if let Some(tidy) = problem.tidy {
        bounds.upper = fewest_anchors(tidy, probes)?;
    }
    if problem.wants_realizations {
        let spelled = |Realization { facts, times }: Realization| {
            let facts = facts.into_iter().map(|node| spell(node, probes));
            Ok(Realization { facts: facts.collect::<Result<_>>()?, times })
        };
        bounds.realizations =
            Some(found.realizations.into_iter().map(spelled).collect::<Result<_>>()?);
    }
    if bounds.lower > bounds.upper { Err(failed()) } else { Ok(Some(bounds)) }
}

/// The sum over the parts that are finished.
#[derive(Default)]
struct Found {
    lower: Copies,
    upper: Copies,
    repair: Vec<Node>,
    realizations: Vec<Realization>,
}

impl Found {
    fn add(&mut self, part: Part, origins: &[Node]) {
        self.lower += part.lower();
        self.upper += part.upper();
        self.repair.extend(part.repair.iter().map(|node| origins[node.index()]));
        for mut realization in part.packing.realizations {
            realization.facts.iter_mut().for_each(|node| *node = origins[node.index()]);
            self.realizations.push(realization);
        }
    }
}

fn solve(ground: &mut Ground, deadline: &Deadline, watch: Watcher) -> Found {
    watch(Stage::Bounding);
    let (mut found, mut open) = (Found::default(), VecDeque::new());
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

/// Evaluates a query exactly, without some facts. This ends in its own time, since no repair is shown unchecked.
fn holds(
    rules: &Lowered,
    deletion: Deletion,
    questions: Questions,
    probes: &mut Probes,
) -> Result<bool> {
    let interrupt = std::mem::take(&mut probes.interrupt);
    let holds = probes.without(deletion, questions, |probes| eval::holds(rules, probes));
    probes.interrupt = interrupt;
    holds
}

fn failed() -> Diagnostic {
    Diagnostic::new(Code::SelfCheckFailed, "the bounds on the distance did not pass their check")
        .hint("either the data is damaged or this is a bug in mdl; please report it")
}

#[cfg(test)]
mod tests;
