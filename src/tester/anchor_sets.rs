//! Chooses the sets of anchors to race. Often one end of a query touches a giant component and the
//! other does not, and nothing but trying tells which.

use crate::diagnostic::Result;
use crate::eval::probed_size;
use crate::plan::{Plan, PlanKind, Sizer, Spine, StepRule, Steps, anchored};
use crate::program::{Literal, Rule, Rules, Tidy, Variable};
use crate::store::Probes;

/// Each further set takes a share of the probes and of the risk.
const CHOICES: usize = 2;

/// How often a goal rule without a stored atom is unfolded in search of one.
const UNFOLDINGS: usize = 3;
const MOST_UNFOLDED: usize = 64;

/// Programs equivalent to `rules`, in each of which the steps of the goal rules are a set of anchors.
/// `size` says how many copies match an atom's constants.
pub fn anchor_programs(rules: &Tidy, plan: Option<&Plan>, size: &mut Sizer) -> Result<Vec<Steps>> {
    let reversals = |plan: &'_ Plan| -> Vec<Rules> {
        let spines: &[Spine] = match plan.kind {
            PlanKind::Walk => &[Spine::First],
            PlanKind::Tree => &[Spine::First, Spine::Last],
        };
        spines.iter().map(|&spine| plan.reversed(spine).pruned().into_rules()).collect()
    };
    let reversed = plan.map(reversals).unwrap_or_default();
    let choices = (0..CHOICES)
        .map(|choice| (&***rules, choice))
        .chain(reversed.iter().map(|rules| (rules, 0)));
    let mut programs: Vec<Steps> = Vec::new();
    for (rules, choice) in choices {
        let program = anchored(with_stored_goals(rules, choice), choice, size)?;
        if programs.iter().all(|known| signature(known) != signature(&program)) {
            programs.push(program);
        }
    }
    Ok(programs)
}

/// The first of those programs, whose anchors are the smallest stored atom of each goal rule.
pub fn first_anchor_program(rules: &Tidy, probes: &mut Probes) -> Result<Steps> {
    anchored(with_stored_goals(rules, 0), 0, &mut probed_size(rules, probes)?)
}

/// What tells the anchors of one goal rule from those of another. Helpers' names do not.
#[derive(PartialEq)]
struct Signature<'a> {
    step: &'a Literal,
    guards: &'a [Literal],
    /// The variables that its subgoals get, sorted.
    passed: Vec<Variable>,
}

fn signature(program: &Steps) -> Vec<Signature<'_>> {
    let of = |StepRule { step, guards, subgoals, .. }| {
        let mut passed: Vec<Variable> = subgoals.iter().flat_map(Literal::variables).collect();
        passed.sort_unstable();
        Signature { step, guards, passed }
    };
    program.iter().filter(|rule| rule.head.relation == program.goal).map(of).collect()
}

/// A goal rule of derived atoms alone could only be anchored at every constant of the database.
fn with_stored_goals(rules: &Rules, choice: usize) -> Rules {
    let by_head = rules.by_head();
    let (mut goals, others): (Vec<Rule>, Vec<Rule>) =
        rules.rules.iter().cloned().partition(|rule| rule.head.relation == rules.goal);
    for _ in 0..UNFOLDINGS {
        let unfold = |rule: &Rule| -> Vec<Rule> {
            if rule.body.iter().any(|atom| rules.is_probed(atom)) {
                return vec![rule.clone()];
            }
            let position = choice.min(rule.body.len() - 1);
            let definition = &by_head[rule.body[position].relation.index()];
            definition
                .iter()
                .filter_map(|&inner| rule.unfolded(position, &rules.rules[inner]))
                .collect()
        };
        let unfolded: Vec<Rule> =
            goals.iter().flat_map(unfold).take(goals.len() + MOST_UNFOLDED + 1).collect();
        if unfolded.len() <= goals.len() + MOST_UNFOLDED {
            goals = unfolded;
        }
    }
    goals.extend(others);
    rules.with(goals)
}
