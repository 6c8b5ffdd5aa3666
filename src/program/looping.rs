//! `[path](X, X)` as rules: a first edge, and then a way back that never leaves the strongly
//! connected component of `X`. So a search of acyclic data ends after one pass over it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::automaton::{Laps, Letter, PathRelation};
use super::rule::{Literal, RelationId, Rule, Term, Variable};
use super::rules::{AboutCycles, Cycles, Kind, Question, Rules};
use crate::diagnostic::Span;

/// A new unary relation that holds where a path returns to its start, and the rules of all the new
/// relations. `source` has the rules of the path's edges, none of which may depend on this loop.
pub(super) fn looping(
    rules: &mut Rules,
    path: &PathRelation,
    laps: &Arc<Laps>,
    source: &Arc<Rules>,
    span: Span,
) -> (RelationId, Vec<Rule>) {
    let mut question = |name: &str, arity, asks| {
        let cycles = Cycles { laps: laps.clone(), source: source.clone(), asks };
        rules.add_fresh(name, arity, Kind::Question(Arc::new(Question::Cycles(cycles))))
    };
    let passes = question("same_component", 2, AboutCycles::Passes);
    let shortcut = laps.is_exact.then(|| question("on_cycle", 1, AboutCycles::Starts));
    let whole = rules.add_fresh("loop", 1, Kind::Loop { shortcut });

    let [x, y, z] = [0, 1, 2].map(|number| Term::Variable(Variable(number)));
    let at_start = Literal::new(whole, [x], span);
    let names = ["X", "Y", "Z"].map(Into::into).into();
    let blank = Rule { head: at_start.clone(), body: Vec::new(), names, span };
    let pair = |relation, to| Literal::new(relation, [x, to], span);

    // `back[s](X, Y)`: from `Y` in state `s`, the rest of the path leads to `X`.
    let states = path.forward.folded().states;
    let back: Vec<Option<RelationId>> = (states.iter())
        .map(|state| {
            (!state.transitions.is_empty()).then(|| rules.add_fresh("back", 2, Kind::Derived))
        })
        .collect();
    let mut definition = Vec::new();
    for (state, head) in
        states.iter().zip(&back).filter_map(|(state, head)| Some((state, (*head)?)))
    {
        for &(letter, to) in &state.transitions {
            let body = match back[to] {
                Some(next) => vec![letter.atom(y, z, span), pair(passes, z), pair(next, z)],
                None if states[to].accepting => vec![letter.atom(y, x, span)],
                None => continue,
            };
            definition.push(blank.part(pair(head, y), body));
        }
    }

    // One rule for each first letter, so that an edge is one anchor.
    let mut ways: BTreeMap<Letter, RelationId> = BTreeMap::new();
    for &(letter, to) in &states[0].transitions {
        let way = *ways.entry(letter).or_insert_with(|| {
            let way = rules.add_fresh("way_back", 2, Kind::WayBack);
            let body = vec![letter.atom(x, y, span), pair(passes, y), pair(way, y)];
            definition.push(blank.part(at_start.clone(), body));
            way
        });
        match back[to] {
            Some(next) => definition.push(blank.part(pair(way, y), vec![pair(next, y)])),
            None if states[to].accepting => {
                definition.push(blank.part(pair(way, x), vec![letter.atom(x, x, span)]))
            }
            None => {}
        }
    }
    (whole, definition)
}
