//! The plan: a query as step rules, and the random search that tests them.

use indexmap::IndexSet;

use super::acyclic::is_acyclic;
use super::split::into_steps;
use super::step::{StepRule, Steps};
use crate::program::{Literal, Relation, RelationId, Rules, Tidy};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PlanKind {
    /// No step rule has two subgoals, so a derivation is a path.
    Walk,
    Tree,
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub kind: PlanKind,
    pub steps: Steps,
}

impl Plan {
    /// The plan for rules that are monadic and α-acyclic, and have only guards for questions.
    pub fn new(rules: &Tidy) -> Option<Self> {
        if !rules.is_guarded_monadic() || !rules.rules.iter().all(is_acyclic) {
            return None;
        }
        let steps = into_steps(rules).pruned();
        let branches = steps.iter().any(|rule| rule.subgoals.len() > 1);
        Some(Self { kind: if branches { PlanKind::Tree } else { PlanKind::Walk }, steps })
    }

    /// Whether its search can earn a bound. The proof for the tree search may delete any fact at all.
    pub fn can_earn(&self) -> bool {
        !self.steps.has_fixed() || self.kind == PlanKind::Walk && self.can_cut()
    }

    /// Whether every step may be deleted, as the proofs for the walk and for cuts need. Deleting `true`, or
    /// a step without variables, may delete any fact.
    pub fn can_cut(&self) -> bool {
        !self.steps.has_fixed() || self.steps.iter().all(|rule| self.steps.is_deletable(rule.step))
    }

    /// Equivalent step rules that start where a derivation of the original ones ends, and work back
    /// to the goal. Where a rule has several subgoals, they come from the one that `spine` picks, and
    /// ask for the others as before.
    ///
    /// A walk asks for none, so its reversal keeps its relations: a ground head holds there exactly if
    /// the original goal follows from it.
    pub fn reversed(&self, spine: Spine) -> Steps {
        let steps = &self.steps;
        let mut reversed = Rules::clone(steps);
        let mut needed: Vec<RelationId> = steps.relations().collect();
        reversed
            .rules
            .retain(|rule| self.kind == PlanKind::Tree && rule.head.relation != steps.goal);
        for &relation in
            reversed.rules.iter().map(|rule| rule.head.relation).collect::<IndexSet<_>>().iter()
        {
            let Relation { name, arity, kind, .. } = steps[relation].clone();
            needed[relation.index()] = reversed.add_fresh(&format!("needs_{name}"), arity, kind);
        }
        let needed =
            |atom: &Literal| Literal { relation: needed[atom.relation.index()], ..atom.clone() };
        for StepRule { head, step, guards, subgoals, rule } in steps.iter() {
            let mut subgoals = subgoals.to_vec();
            let new_head = match spine {
                _ if subgoals.is_empty() => Literal::new(steps.goal, [], head.span),
                Spine::First => needed(&subgoals.remove(0)),
                Spine::Last => needed(&subgoals.remove(subgoals.len() - 1)),
            };
            let toward_goal = (head.relation != steps.goal).then(|| needed(head));
            let others = guards.iter().cloned().chain(toward_goal).chain(subgoals);
            reversed.rules.push(StepRule::build(&reversed, rule, new_head, step.clone(), others));
        }
        Steps::new(reversed)
    }
}

/// Which of a rule's subgoals a reversal follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spine {
    First,
    Last,
}
