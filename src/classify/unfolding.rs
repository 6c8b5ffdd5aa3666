//! Enumerates the unfoldings of a program, smallest first.
//!
//! There are infinitely many, so each gets a *summary* of all that matters about it, and one is
//! kept only if no earlier one of the same relation has a summary that is at least as useful.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::diagnostic::Span;
use crate::interrupt::{Deadline, Spent};
use crate::limits;
use crate::program::{Literal, Rule, Rules, Term, Variable};

/// A search with more candidates waiting than this is beyond any budget.
const MOST_CANDIDATES: usize = 5_000_000;

pub trait Summaries {
    type Summary;

    /// The summary of a rule over unfoldings of its subgoals; `None` if that is of no use.
    fn of(
        &mut self,
        rule: usize,
        premises: &[&Self::Summary],
    ) -> Result<Option<Self::Summary>, Spent>;

    /// Whether `a` serves wherever `b` would.
    fn replaces(a: &Self::Summary, b: &Self::Summary) -> bool;
}

/// A rule, and for each of its subgoals the number of an unfolding.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Tree {
    atoms: usize,
    rule: usize,
    premises: Vec<usize>,
}

pub struct Unfoldings<'a, S: Summaries> {
    rules: &'a Rules,
    summaries: S,
    deadline: &'a Deadline,
    /// For each relation, the rules that use it.
    users: Vec<Vec<usize>>,
    made: Vec<(Tree, S::Summary)>,
    /// For each relation, its unfoldings that no other replaces.
    kept: Vec<Vec<usize>>,
    candidates: BinaryHeap<Reverse<Tree>>,
}

impl<'a, S: Summaries> Unfoldings<'a, S> {
    pub fn new(rules: &'a Rules, summaries: S, deadline: &'a Deadline) -> Self {
        let mut users = vec![Vec::new(); rules.relations().len()];
        let mut candidates = BinaryHeap::new();
        for (position, rule) in rules.rules.iter().enumerate() {
            rules.subgoals(rule).for_each(|atom| users[atom.relation.index()].push(position));
            if rules.subgoals(rule).next().is_none() {
                candidates.push(Reverse(Tree {
                    atoms: rule.body.len(),
                    rule: position,
                    premises: Vec::new(),
                }));
            }
        }
        users.iter_mut().for_each(Vec::dedup);
        Self {
            rules,
            summaries,
            deadline,
            kept: vec![Vec::new(); users.len()],
            users,
            made: Vec::new(),
            candidates,
        }
    }

    /// The next unfolding of the goal that is kept.
    pub fn next(&mut self) -> Result<Option<Rule>, Spent> {
        while let Some(Reverse(tree)) = self.candidates.pop() {
            self.deadline.check()?;
            let rule = &self.rules.rules[tree.rule];
            let mut subgoals = self.rules.subgoals(rule).zip(&tree.premises);
            if !subgoals.all(|(atom, premise)| self.kept[atom.relation.index()].contains(premise)) {
                continue;
            }
            let premises: Vec<&S::Summary> =
                tree.premises.iter().map(|&premise| &self.made[premise].1).collect();
            let Some(summary) = self.summaries.of(tree.rule, &premises)? else { continue };
            let (kept, number) = (&mut self.kept[rule.head.relation.index()], self.made.len());
            if kept.iter().any(|&other| S::replaces(&self.made[other].1, &summary)) {
                continue;
            }
            kept.retain(|&other| !S::replaces(&summary, &self.made[other].1));
            kept.push(number);
            self.made.push((tree, summary));
            if rule.head.relation == self.rules.goal {
                let tree = |number: usize| {
                    (self.made[number].0.rule, self.made[number].0.premises.clone())
                };
                if let Some(database) = unfold(self.rules, number, tree)? {
                    return Ok(Some(database));
                }
            }
            for user in self.users[rule.head.relation.index()].clone() {
                self.combine(user, number)?;
            }
        }
        Ok(None)
    }

    /// Offers a rule over every choice of kept unfoldings that includes the `new` one.
    fn combine(&mut self, position: usize, new: usize) -> Result<(), Spent> {
        let rule = &self.rules.rules[position];
        let mut choices = vec![Vec::new()];
        for atom in self.rules.subgoals(rule) {
            let options = &self.kept[atom.relation.index()];
            if self.candidates.len() + choices.len() * options.len() > MOST_CANDIDATES {
                return Err(Spent);
            }
            self.deadline.check()?;
            let longer = |start: &Vec<usize>| {
                options.iter().map(|&option| [&start[..], &[option]].concat()).collect::<Vec<_>>()
            };
            choices = choices.iter().flat_map(longer).collect();
        }
        for premises in choices.into_iter().filter(|premises| premises.contains(&new)) {
            let atoms = premises.iter().fold(rule.body.len(), |sum, &premise| {
                sum.saturating_add(self.made[premise].0.atoms)
            });
            self.candidates.push(Reverse(Tree { atoms, rule: position, premises }));
        }
        Ok(())
    }
}

/// Writes out a tree of rules as one database; `None` if it makes two constants equal. `node` gives
/// the rule at a node, and the nodes under its subgoals.
pub fn unfold(
    rules: &Rules,
    root: usize,
    node: impl Fn(usize) -> (usize, Vec<usize>),
) -> Result<Option<Rule>, Spent> {
    let goal = Literal::new(rules.goal, [], Span::NOWHERE);
    let mut database =
        Rule { head: goal.clone(), body: Vec::new(), names: Vec::new(), span: Span::NOWHERE };
    let mut equal: Vec<(Term, Term)> = Vec::new();
    let mut open = std::collections::VecDeque::from([(root, goal)]);
    while let Some((number, call)) = open.pop_front() {
        let (position, premises) = node(number);
        let (rule, offset) = (&rules.rules[position], database.names.len() as u32);
        let apart = |atom: &Literal| {
            atom.substituted(|variable| Term::Variable(Variable(variable.0 + offset)))
        };
        database.names.extend_from_slice(&rule.names);
        database.body.extend(rule.body.iter().filter(|atom| rules.is_probed(atom)).map(apart));
        equal.extend(call.terms.into_iter().zip(apart(&rule.head).terms));
        open.extend(premises.into_iter().zip(rules.subgoals(rule).map(apart)));
        if database.body.len() + equal.len() + open.len() > limits::UNFOLDING {
            return Err(Spent);
        }
    }
    Ok(database.unified(equal))
}
