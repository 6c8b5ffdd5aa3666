//! A query as step rules.

use super::acyclic::is_acyclic;
use super::split::{Purpose, split};
use crate::program::{Atom, Rule, Rules};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PlanKind {
    /// No step rule has two subgoals, so a derivation is a path.
    Walk,
    Tree,
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub kind: PlanKind,
    pub steps: Rules,
}

impl Plan {
    /// The plan for tidy rules, if they are α-acyclic.
    pub fn new(rules: &Rules) -> Option<Self> {
        if !rules.rules.iter().all(is_acyclic) {
            return None;
        }
        let steps = split(rules, Purpose::Testing).0.pruned();
        let branches = steps.rules.iter().any(|rule| steps.subgoals(rule).count() > 1);
        Some(Self { kind: if branches { PlanKind::Tree } else { PlanKind::Walk }, steps })
    }

    /// For a walk, the step rules of the same walk from its end to its start. A ground head holds in
    /// these exactly if the goal of the original rules follows from it.
    pub fn reversed(&self) -> Option<Rules> {
        let steps = &self.steps;
        let reverse = |rule: &Rule| {
            let goal = Atom::new(steps.goal, [], rule.head.span);
            let head = steps.subgoals(rule).next().cloned().unwrap_or(goal);
            let probed = rule.body.iter().filter(|atom| steps.is_probed(atom));
            let subgoal = (rule.head.relation != steps.goal).then_some(&rule.head);
            rule.part(head, probed.chain(subgoal).cloned().collect())
        };
        (self.kind == PlanKind::Walk).then(|| steps.with(steps.rules.iter().map(reverse).collect()))
    }
}
