//! The order in which the literals of a recursive `#min` or `#max` are taken.

use std::cmp::Reverse;
use std::sync::Arc;

use crate::condition::Formula;
use crate::diagnostic::Span;
use crate::program::{Best, Kind, Literal, Question, Rule, Rules, Variable};

pub enum Action {
    /// Take the groups of a member.
    Recur(usize),
    /// List a stored relation or a question.
    Probe,
    /// Ask a query that is outside the recursion.
    Look(usize),
    /// Decide a condition on a best value, or compute from one.
    Compute(Formula, Span),
}

pub struct Order {
    /// Of its rule.
    pub position: usize,
    /// That of its head.
    pub member: usize,
    pub steps: Vec<(Action, Literal)>,
}

pub struct Orders {
    /// Of the rules that take no best value. Each is one query, which the planner orders.
    pub starts: Vec<Order>,
    /// Of the others, from each atom that does.
    pub extensions: Vec<Order>,
    pub queries: Vec<Arc<Rules>>,
}

impl Orders {
    pub fn new(best: &Best) -> Self {
        let mut orders = Orders { starts: Vec::new(), extensions: Vec::new(), queries: Vec::new() };
        for (position, rule) in best.rules.rules.iter().enumerate() {
            let Some(member) = best.member(rule.head.relation) else { continue };
            let own =
                (0..rule.body.len()).filter(|&at| best.member(rule.body[at].relation).is_some());
            if own.clone().next().is_none() {
                let look = orders.look(best, rule, &rule.head, rule.body.clone());
                orders.starts.push(Order {
                    position,
                    member,
                    steps: vec![(look, rule.head.clone())],
                });
            }
            for first in own {
                let steps = orders.steps(best, rule, first);
                orders.extensions.push(Order { position, member, steps });
            }
        }
        orders
    }

    /// The action whose rows are those of an atom, wherever some literals of a rule hold.
    fn look(&mut self, best: &Best, rule: &Rule, atom: &Literal, body: Vec<Literal>) -> Action {
        let mut rules = best.outside();
        rules.goal = rules.add_fresh("goal", atom.terms.len(), Kind::Derived);
        rules.rules.push(rule.part(Literal { relation: rules.goal, ..atom.clone() }, body));
        self.queries.push(Arc::new(rules));
        Action::Look(self.queries.len() - 1)
    }

    /// Filters go as soon as they can, and otherwise the atom with the most bound variables.
    fn steps(&mut self, best: &Best, rule: &Rule, first: usize) -> Vec<(Action, Literal)> {
        let (rules, values) = (&*best.rules, best.values(rule));
        let mut left: Vec<&Literal> = rule.body.iter().collect();
        let (mut steps, mut next) = (Vec::<(Action, Literal)>::new(), Some(first));
        while let Some(literal) = next.map(|at| left.remove(at)) {
            let action = match (best.member(literal.relation), rules.question(literal)) {
                (Some(member), _) => Action::Recur(member),
                (_, Some(Question::Condition(formula, span)))
                    if literal.variables().any(|it| values.contains(&it)) =>
                {
                    Action::Compute(formula.clone(), *span)
                }
                _ if rules.is_probed(literal) => Action::Probe,
                _ => self.look(best, rule, literal, vec![literal.clone()]),
            };
            steps.push((action, literal.clone()));
            let is_bound = |it: Variable| steps.iter().any(|(_, earlier)| earlier.has(it));
            let rank = |literal: &Literal| {
                let bound = literal.variables().filter(|&it| is_bound(it)).count();
                match rules.is_filter(literal) {
                    _ if bound == literal.variables().count() => Some((0, Reverse(0))),
                    true if !rules.is_ready(literal, is_bound) => None,
                    true => Some((if rules.can_drive(literal) { 1 } else { 3 }, Reverse(0))),
                    false => Some((2, Reverse(bound))),
                }
            };
            next = (0..left.len())
                .filter_map(|at| Some((rank(left[at])?, at)))
                .min()
                .map(|(_, at)| at);
        }
        steps
    }
}
