//! Step rules, and their named parts.

use std::ops::Deref;

use crate::program::{Literal, Rule, Rules, Variable};

/// `head :- step, guards, subgoals.`
#[derive(Clone, Copy)]
pub struct StepRule<'a> {
    pub head: &'a Literal,
    /// The literal whose rows are drawn or listed.
    pub step: &'a Literal,
    /// Those that one size probe decides once the step is bound.
    pub guards: &'a [Literal],
    pub subgoals: &'a [Literal],
    /// All of the above, with the names of the variables.
    pub rule: &'a Rule,
}

impl<'a> StepRule<'a> {
    /// The parts of a rule, if its body has them in this order. Nothing else knows of that order.
    pub fn of(rules: &Rules, rule: &'a Rule) -> Option<Self> {
        let (step, rest) = rule.body.split_first().filter(|(step, _)| rules.is_probed(step))?;
        let guards = rest.iter().take_while(|literal| rules.is_probed(literal)).count();
        let (guards, subgoals) = rest.split_at(guards);
        let is_in_order = subgoals.iter().all(|literal| !rules.is_probed(literal));
        is_in_order.then_some(Self { head: &rule.head, step, guards, subgoals, rule })
    }

    /// The guards that the head decides, and those that need a row of the step.
    pub fn early_and_late_guards(&self) -> (Vec<&'a Literal>, Vec<&'a Literal>) {
        self.guards.iter().partition(|guard| !guard.variables().any(|it| self.is_open(it)))
    }

    /// Whether all rows of the step for one head fare the same.
    pub fn one_row_suffices(&self) -> bool {
        let occurrences = self.rule.occurrences();
        self.step.variables().all(|it| !self.is_open(it) || occurrences[it.index()] == 1)
    }

    fn is_open(&self, variable: Variable) -> bool {
        self.step.has(variable) && !self.head.has(variable)
    }

    /// A rule of these parts, over the variables of `rule`. The `others` may come in any order.
    pub fn build(
        rules: &Rules,
        rule: &Rule,
        head: Literal,
        step: Literal,
        others: impl IntoIterator<Item = Literal>,
    ) -> Rule {
        let (guards, subgoals): (Vec<_>, Vec<_>) =
            others.into_iter().partition(|literal| rules.is_probed(literal));
        rule.part(head, [step].into_iter().chain(guards).chain(subgoals).collect())
    }
}

/// Rules that are all step rules.
#[derive(Clone, Debug)]
pub struct Steps(Rules);

impl Steps {
    /// `rules` come from the splitter, or were built from such.
    pub(super) fn new(rules: Rules) -> Self {
        debug_assert!(rules.rules.iter().all(|rule| StepRule::of(&rules, rule).is_some()));
        Self(rules)
    }

    pub fn iter(&self) -> impl Iterator<Item = StepRule<'_>> + Clone {
        self.rules.iter().filter_map(|rule| StepRule::of(self, rule))
    }

    /// The rule at a position, which must be one of theirs.
    pub fn at(&self, position: usize) -> StepRule<'_> {
        StepRule::of(self, &self.rules[position]).expect("each of the rules is a step rule")
    }

    pub fn pruned(self) -> Self {
        Self(self.0.pruned())
    }

    pub fn into_rules(self) -> Rules {
        self.0
    }
}

impl Deref for Steps {
    type Target = Rules;

    fn deref(&self) -> &Rules {
        &self.0
    }
}
