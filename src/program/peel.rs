//! A path as monadic rules.
//!
//! A path that is a bridge of its rule has a *near* end, on the side of the head, and a *far* end.
//! Peeling replaces the path and all beyond it by one unary atom at the near end, whose rules run
//! the automaton and then check what was on the far side.

use std::sync::Arc;

use petgraph::unionfind::UnionFind;

use super::automaton::PathRelation;
use super::rule::{Literal, RelationId, Rule, Term};
use super::rules::{Kind, Rules};
use crate::syntax::Direction;

/// What to do next about the paths of a rule.
pub enum Next {
    Peel(Peel),
    /// The path at this position cannot be peeled, now or later. The rest of the body joins its two
    /// ends, or the head has variables on both sides.
    Stuck(usize, Arc<PathRelation>),
}

pub struct Peel {
    position: usize,
    path: Arc<PathRelation>,
    /// From the near end to the far end.
    direction: Direction,
    /// The positions of the atoms on the far side.
    beyond: Vec<usize>,
}

/// `None` if the rule has no path.
pub fn next(rules: &Rules, rule: &Rule) -> Option<Next> {
    let is_path = |atom: &Literal| matches!(rules[atom.relation].kind, Kind::Path(_));
    let mut best: Option<((usize, Direction), Peel)> = None;
    for (position, atom) in rule.body.iter().enumerate() {
        let Kind::Path(path) = &rules[atom.relation].kind else { continue };
        let others = || rule.body.iter().enumerate().filter(|&(other, _)| other != position);
        let mut sides = UnionFind::new(rule.names.len());
        for (_, other) in others() {
            other
                .variables()
                .zip(other.variables().skip(1))
                .for_each(|(a, b)| _ = sides.union(a.0, b.0));
        }
        let touches = |atom: &Literal, end: Term| {
            end.variable().is_some_and(|end| atom.variables().any(|v| sides.equiv(v.0, end.0)))
        };
        let (start, finish) = (atom.terms[0], atom.terms[1]);
        let is_on_cycle =
            start.variable().zip(finish.variable()).is_some_and(|(a, b)| sides.equiv(a.0, b.0));
        if is_on_cycle || touches(&rule.head, start) && touches(&rule.head, finish) {
            return Some(Next::Stuck(position, path.clone()));
        }
        for (direction, far) in [(Direction::Forward, finish), (Direction::Backward, start)] {
            let (beyond, near): (Vec<_>, Vec<_>) =
                others().partition(|(_, other)| touches(other, far));
            if touches(&rule.head, far) || beyond.iter().any(|(_, other)| is_path(other)) {
                continue;
            }
            // Leaving few subgoals behind is what turns a chain of paths into a walk.
            let left =
                near.iter().filter(|(_, other)| !rules.is_probed(other) && !is_path(other)).count();
            if best.as_ref().is_none_or(|(rank, _)| (left, direction) < *rank) {
                let beyond = beyond.into_iter().map(|(other, _)| other).collect();
                best = Some((
                    (left, direction),
                    Peel { position, path: path.clone(), direction, beyond },
                ));
            }
        }
    }
    best.map(|(_, peel)| Next::Peel(peel))
}

/// Whether a path may lead to a constant that its empty word does not join to itself.
pub fn may_reach_strangers(path: &PathRelation, rules: &Rules, has_strangers: bool) -> bool {
    let mut edges = path.forward.relations();
    has_strangers && path.written.is_none() && edges.any(|edge| !rules[edge].is_stored())
}

impl Peel {
    /// What is left of the rule, and the rules of the new relations. With `has_strangers`, a derived
    /// relation may hold of a constant that is in no fact.
    pub fn apply(
        self,
        rules: &mut Rules,
        mut rule: Rule,
        has_strangers: bool,
    ) -> (Rule, Vec<Rule>) {
        let Literal { terms, span, .. } = rule.body[self.position].clone();
        let (automaton, near, far) = match self.direction {
            Direction::Forward => (&self.path.forward, terms[0], terms[1]),
            Direction::Backward => (&self.path.backward, terms[1], terms[0]),
        };
        let beyond: Vec<Literal> =
            self.beyond.iter().map(|&other| rule.body[other].clone()).collect();
        // The empty path needs its one constant to be in the database, unless that was written.
        let exists =
            |end| self.path.written.is_none().then(|| Literal::new(RelationId::TRUE, [end], span));
        let leaving = |rule: &Rule, replacement: Option<Literal>| {
            let kept = rule.body.iter().enumerate().filter_map(|(position, atom)| match position {
                _ if position == self.position => replacement.clone(),
                _ => (!self.beyond.contains(&position)).then(|| atom.clone()),
            });
            rule.part(rule.head.clone(), kept.collect())
        };
        // Usually the empty path can stand in at the end of every other. But an edge may lead to a
        // constant that the empty path does not join to itself.
        let may_stay =
            automaton.accepts_empty() && !may_reach_strangers(&self.path, rules, has_strangers);
        if may_stay && beyond.is_empty() && far.variable().is_some() {
            return (leaving(&rule, exists(near)), Vec::new());
        }

        // Where the far side needs a rule of its own for the empty path, every path can end in it.
        // That rule must then bind the far end by itself.
        let binds = |atom: &Literal| !rules.is_filter(atom) && atom.terms.contains(&far);
        let is_bound =
            self.path.written.is_none() || far.constant().is_some() || beyond.iter().any(binds);
        let shares_ending = may_stay && !beyond.is_empty() && is_bound;
        let states = if shares_ending { automaton.clone() } else { automaton.folded() }.states;
        let relations: Vec<Option<RelationId>> = (states.iter().enumerate())
            .map(|(number, state)| number == 0 || !state.transitions.is_empty())
            .map(|needed| needed.then(|| rules.add_fresh("state", 1, Kind::Derived)))
            .collect();

        let (here, there) = (rule.fresh("X"), rule.fresh("Y"));
        let at = |relation, term| Literal::new(relation, [term], span);
        let ending =
            |first: Option<Literal>| first.into_iter().chain(beyond.iter().cloned()).collect();
        let mut definitions = Vec::new();
        for (number, state) in states.iter().enumerate() {
            let Some(relation) = relations[number] else { continue };
            if state.accepting {
                let is_filtered = !beyond.is_empty()
                    && !beyond
                        .iter()
                        .any(|atom| !rules.is_filter(atom) && atom.terms.contains(&far));
                let check = if number == 0 || is_filtered { exists(far) } else { None };
                let stay = Rule { head: at(relation, far), body: ending(check), ..rule.clone() };
                // Where only the written constant binds the far end, the empty path is about that.
                definitions.extend(stay.unified((!is_bound).then_some((far, near))));
            }
            for &(letter, to) in &state.transitions {
                let body = match relations[to] {
                    Some(next) => vec![letter.atom(here, there, span), at(next, there)],
                    None if states[to].accepting => ending(Some(letter.atom(here, far, span))),
                    None => continue,
                };
                definitions.push(rule.part(at(relation, here), body));
            }
        }
        (leaving(&rule, relations[0].map(|start| at(start, near))), definitions)
    }
}
