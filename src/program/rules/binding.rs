//! The filters that can also bind a variable, once their others are bound.

use indexmap::IndexSet;

use super::types::{Best, Kind, Question, Rules};
use crate::condition::Among;
use crate::program::{Literal, RelationId, Rule, Variable};

impl Rules {
    /// The variable that a filter can give its values to. That is its first term.
    pub fn output(&self, literal: &Literal) -> Option<Variable> {
        let can_bind = match self.question(literal)? {
            Question::Aggregate(aggregate) => aggregate.empty_is_zero,
            other => other.formula()?.source().is_some(),
        };
        let (first, others) = literal.terms.split_first().filter(|_| can_bind)?;
        first.variable().filter(|_| !others.contains(first))
    }

    pub fn source(&self, literal: &Literal) -> Option<&Among> {
        self.question(literal)?.formula()?.source()
    }

    /// Whether it is worth asking a filter for its values where an atom could give them too. A range may be
    /// huge, and a count needs an atom to say which groups there are.
    pub fn can_drive(&self, literal: &Literal) -> bool {
        self.source(literal).is_some_and(|it| !matches!(it, Among::Range(_)))
            && self.output(literal).is_some()
    }

    /// Whether a filter can be asked.
    pub fn is_ready(&self, filter: &Literal, is_bound: impl Fn(Variable) -> bool) -> bool {
        let output = self.output(filter);
        filter.variables().all(|it| is_bound(it) || Some(it) == output)
    }

    /// Some filters in an order in which each can be asked, and those that bind nothing as soon as they can.
    pub fn in_order<'a>(
        &self,
        mut filters: Vec<&'a Literal>,
        is_given: impl Fn(Variable) -> bool,
    ) -> Vec<&'a Literal> {
        let mut ordered: Vec<&Literal> = Vec::new();
        loop {
            let is_bound = |it| is_given(it) || ordered.iter().any(|earlier| earlier.has(it));
            let ready = (0..filters.len()).filter(|&at| self.is_ready(filters[at], is_bound));
            let rank = |&at: &usize| {
                (!filters[at].variables().all(is_bound), !self.can_drive(filters[at]))
            };
            let Some(next) = ready.min_by_key(rank) else { return ordered };
            ordered.push(filters.remove(next));
        }
    }

    /// The variables of a rule that are in no atom, and so have values that may be in no fact.
    pub fn made(&self, rule: &Rule) -> IndexSet<Variable> {
        let is_matched = |it| rule.body.iter().any(|atom| atom.has(it) && !self.is_filter(atom));
        rule.body.iter().filter_map(|it| self.output(it)).filter(|&it| !is_matched(it)).collect()
    }

    /// Whether a rule has a filter that binds, or could, from the variables of another atom. Its literals then
    /// have to be ordered together.
    pub fn computes(&self, rule: &Rule) -> bool {
        let is_within_atom = |filter: &Literal| {
            rule.body
                .iter()
                .any(|atom| !self.is_filter(atom) && filter.variables().all(|it| atom.has(it)))
        };
        rule.body.iter().any(|it| self.output(it).is_some() && !is_within_atom(it))
    }

    /// Whether some values come from an aggregate or an expression, and so are in no fact and in no rule.
    pub fn makes_values(&self) -> bool {
        let is_aggregate = |kind: &Kind| matches!(kind, Kind::Question(it) if matches!(**it, Question::Aggregate(_) | Question::Best(_)));
        self.relations.iter().any(|relation| is_aggregate(&relation.kind))
            || self.rules.iter().any(|rule| !self.made(rule).is_empty())
    }
}

impl Best {
    /// The position of a relation among the members.
    pub fn member(&self, relation: RelationId) -> Option<usize> {
        self.members.iter().position(|(member, _)| *member == relation)
    }

    /// The column that has the best value, if an atom is of a member.
    pub fn column_of(&self, atom: &Literal) -> Option<usize> {
        self.member(atom.relation).map(|member| self.members[member].1)
    }

    /// The columns that every rule passes on as they are. Groups that differ there never meet.
    pub fn passed_on(&self) -> Vec<usize> {
        let [(relation, own)] = self.members[..] else { return Vec::new() };
        let is_passed_on = |&at: &usize| {
            let passes = |rule: &Rule| {
                rule.body
                    .iter()
                    .all(|it| it.relation != relation || it.terms[at] == rule.head.terms[at])
            };
            at != own && self.own_rules().all(passes)
        };
        (0..self.rules[relation].arity).filter(is_passed_on).collect()
    }

    /// The rules of the relations that the members use.
    pub fn outside(&self) -> Rules {
        let others =
            self.rules.rules.iter().filter(|rule| self.member(rule.head.relation).is_none());
        self.rules.with(others.cloned().collect())
    }

    pub fn own_rules(&self) -> impl Iterator<Item = &Rule> {
        self.rules.rules.iter().filter(|rule| self.column_of(&rule.head).is_some())
    }

    /// The variables of a rule that take a best value from the recursion, or are computed from one.
    pub fn values(&self, rule: &Rule) -> IndexSet<Variable> {
        let taken =
            rule.body.iter().filter_map(|atom| atom.terms[self.column_of(atom)?].variable());
        let (mut values, made) = (IndexSet::from_iter(taken), self.rules.made(rule));
        let filters = rule.body.iter().filter(|it| self.rules.is_filter(it)).collect();
        for filter in self.rules.in_order(filters, |it| !made.contains(&it)) {
            let follows = filter.variables().any(|it| values.contains(&it));
            values.extend(self.rules.output(filter).filter(|it| follows && made.contains(it)));
        }
        values
    }
}
