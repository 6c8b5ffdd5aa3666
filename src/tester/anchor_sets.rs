//! Chooses the sets of anchors to race. Often one end of a query touches a giant component and the
//! other does not, and nothing but trying tells which.

use crate::diagnostic::Result;
use crate::eval::probed_size;
use crate::plan::{Anchored, Plan, PlanKind, Sizer, Spine, StepRule, anchored};
use crate::program::{Kind, Literal, Purpose, Rule, Rules, Tidy, Variable};
use crate::store::Probes;

/// Each further set takes a share of the probes and of the risk.
const CHOICES: usize = 2;

/// How often a goal rule without a stored atom is unfolded in search of one.
const UNFOLDINGS: usize = 3;
const MOST_UNFOLDED: usize = 64;

/// Programs equivalent to `rules`, in each of which the steps of the goal rules are a set of anchors.
/// `size` says how many copies match an atom's constants. There may be none where facts are fixed or
/// values come from aggregates.
///
/// The query must be false once all that may be deleted is gone.
pub fn anchor_programs(
    rules: &Tidy,
    plan: Option<&Plan>,
    size: &mut Sizer,
) -> Result<Vec<Anchored>> {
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
    let mut programs: Vec<Anchored> = Vec::new();
    for (form, choice) in choices {
        let Some(program) = anchor_program(rules, form, choice, size)? else { continue };
        if programs.iter().all(|known| signature(known) != signature(&program)) {
            programs.push(program);
        }
    }
    Ok(programs)
}

/// The first of those programs. Its anchors are the smallest stored atom of each goal rule, if it can.
pub fn first_anchor_program(rules: &Tidy, probes: &mut Probes) -> Result<Option<Anchored>> {
    let size = &mut probed_size(rules, probes)?;
    match anchor_program(rules, rules, 0, size)? {
        None => Ok(anchor_programs(rules, Plan::new(rules).as_ref(), size)?.into_iter().next()),
        first => Ok(first),
    }
}

/// Anchors a `form` of some rules: themselves, or a reversal of their plan.
fn anchor_program(
    rules: &Tidy,
    form: &Rules,
    choice: usize,
    size: &mut Sizer,
) -> Result<Option<Anchored>> {
    let has_fixed = rules.has_fixed();
    let may_start = |literal: &Literal| {
        form.is_deletable(literal)
            || matches!(form[literal.relation].kind, Kind::BuiltIn) && !has_fixed
    };
    let unfolded = with_stored_goals(form, choice, &may_start);
    // A `true` step stands for deleting every fact with a constant, and ranges only over the facts.
    if (has_fixed || rules.makes_values())
        && !unfolded.goal_rules().all(|rule| rule.body.iter().any(may_start))
    {
        return Ok(None);
    }
    let purpose = if rules.is_guarded_monadic() { Purpose::Testing } else { Purpose::Evaluating };
    anchored(&unfolded, purpose, choice, &may_start, size).map(Some)
}

/// What tells the anchors of one goal rule from those of another. Helpers' names do not.
#[derive(PartialEq)]
struct Signature<'a> {
    step: &'a Literal,
    guards: &'a [Literal],
    /// The variables that its subgoals get, sorted.
    passed: Vec<Variable>,
}

fn signature(program: &Anchored) -> Vec<Signature<'_>> {
    let of = |StepRule { step, guards, subgoals, .. }| {
        let mut passed: Vec<Variable> = subgoals.iter().flat_map(Literal::variables).collect();
        passed.sort_unstable();
        Signature { step, guards, passed }
    };
    program.goals().map(|(_, rule)| of(rule)).collect()
}

/// A goal rule of derived atoms alone could only be anchored at every constant of the database.
fn with_stored_goals(rules: &Rules, choice: usize, may_start: &dyn Fn(&Literal) -> bool) -> Rules {
    let by_head = rules.by_head();
    let (mut goals, others): (Vec<Rule>, Vec<Rule>) =
        rules.rules.iter().cloned().partition(|rule| rule.head.relation == rules.goal);
    for _ in 0..UNFOLDINGS {
        let unfold = |rule: &Rule| -> Vec<Rule> {
            let subgoals: Vec<usize> =
                (0..rule.body.len()).filter(|&at| !rules.is_probed(&rule.body[at])).collect();
            let position = subgoals.get(choice).or(subgoals.last());
            let Some(&position) = position.filter(|_| !rule.body.iter().any(may_start)) else {
                return vec![rule.clone()];
            };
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
    // A rule that no deletion could touch is false, or no deletion would help.
    let is_untouchable =
        |literal: &Literal| rules.question(literal).is_some() || rules.is_fixed(literal);
    goals.retain(|rule| !rule.body.iter().all(is_untouchable));
    goals.extend(others);
    rules.with(goals)
}
