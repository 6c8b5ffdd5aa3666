//! A query as step rules.

use indexmap::IndexSet;

use super::acyclic::is_acyclic;
use super::split::{Purpose, split};
use crate::program::{Atom, Relation, RelationId, Rules};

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

    /// Equivalent step rules that start where a derivation of the original ones ends, and work back
    /// to the goal. Where a rule has several subgoals, they come from the one that `spine` picks, and
    /// ask for the others as before.
    ///
    /// A walk asks for none, so its reversal keeps its relations: a ground head holds there exactly if
    /// the original goal follows from it.
    pub fn reversed(&self, spine: Spine) -> Rules {
        let steps = &self.steps;
        let mut reversed = steps.clone();
        let mut needed: Vec<RelationId> = steps.relations().collect();
        reversed
            .rules
            .retain(|rule| self.kind == PlanKind::Tree && rule.head.relation != steps.goal);
        for &relation in
            reversed.rules.iter().map(|rule| rule.head.relation).collect::<IndexSet<_>>().iter()
        {
            let Relation { name, arity, kind } = steps[relation].clone();
            needed[relation.index()] = reversed.add_fresh(&format!("needs_{name}"), arity, kind);
        }
        let needed = |atom: &Atom| Atom { relation: needed[atom.relation.index()], ..atom.clone() };
        for rule in &steps.rules {
            let (probed, mut subgoals): (Vec<Atom>, Vec<Atom>) =
                rule.body.iter().cloned().partition(|atom| steps.is_probed(atom));
            let head = match spine {
                _ if subgoals.is_empty() => Atom::new(steps.goal, [], rule.head.span),
                Spine::First => needed(&subgoals.remove(0)),
                Spine::Last => needed(&subgoals.remove(subgoals.len() - 1)),
            };
            let toward_goal = (rule.head.relation != steps.goal).then(|| needed(&rule.head));
            reversed.rules.push(
                rule.part(head, probed.into_iter().chain(toward_goal).chain(subgoals).collect()),
            );
        }
        reversed
    }
}

/// Which of a rule's subgoals a reversal follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spine {
    First,
    Last,
}
