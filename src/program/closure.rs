//! A path as binary rules. That is how it is evaluated where both of its ends must be remembered,
//! and how derivations retrace it.

use super::automaton::{Automaton, PathRelation, State};
use super::rule::{Literal, RelationId, Rule, Term, Variable};
use super::rules::{Kind, Rules};
use crate::diagnostic::Span;
use crate::syntax::Direction;

/// What a relation is to the path that it was made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Closure {
    /// The whole of `path`; backward, it has the columns swapped.
    Whole { path: RelationId, direction: Direction },
    /// A beginning of a path.
    Prefix,
    /// A constant at which a path may start. It is there to steer the search, and proves nothing.
    Start,
}

/// Replaces every path by binary rules, and says what the relations in them are.
pub fn with_closures(rules: &Rules) -> (Rules, Vec<Option<Closure>>) {
    let mut closed = rules.clone();
    let mut roles = vec![None; rules.relations().len()];
    for path in rules.relations() {
        if let Kind::Path(automata) = &rules[path].kind {
            let (mirror, definition) = close(&mut closed, path, automata, Span::NOWHERE);
            closed.rules.extend(definition);
            roles.resize(closed.relations().len(), Some(Closure::Prefix));
            roles[path.index()] = Some(Closure::Whole { path, direction: Direction::Forward });
            roles[mirror.index()] = Some(Closure::Whole { path, direction: Direction::Backward });
        }
    }
    for position in 0..rules.rules.len() {
        one_loop_at_a_time(rules, &mut closed, position, &mut roles);
    }
    (closed, roles)
}

/// Left to itself, a search for `[path](X, X)` would list all pairs that the path joins. This has it
/// try one constant after another, and so stop at the first.
fn one_loop_at_a_time(
    source: &Rules,
    closed: &mut Rules,
    position: usize,
    roles: &mut Vec<Option<Closure>>,
) {
    for (at, literal) in source.rules[position].body.iter().enumerate() {
        let (Kind::Path(path), &[x @ Term::Variable(_), y]) =
            (&source[literal.relation].kind, &literal.terms[..])
        else {
            continue;
        };
        if x != y || path.forward.accepts_empty() {
            continue;
        }
        let mut blank = source.rules[position].clone();
        let (next, span) = (blank.fresh("_"), literal.span);
        let [start, way, whole] =
            [("start", Kind::Derived), ("way_back", Kind::WayBack), ("loop", Kind::Helper)].map(
                |(stem, kind)| Literal {
                    relation: closed.add_fresh(stem, 1, kind),
                    terms: [x][..].into(),
                    ..*literal
                },
            );
        roles.extend([Some(Closure::Start), Some(Closure::Prefix), Some(Closure::Prefix)]);
        let letters = path.forward.states[0].transitions.iter();
        closed.rules.extend(
            letters.map(|(letter, _)| blank.part(start.clone(), vec![letter.atom(x, next, span)])),
        );
        closed.rules.push(blank.part(way.clone(), vec![literal.clone()]));
        closed.rules.push(blank.part(whole.clone(), vec![start, way]));
        closed.rules[position].body[at] = whole;
    }
}

/// Makes `relation` the closure of a path. Returns its mirror, and the rules of both.
pub(super) fn close(
    rules: &mut Rules,
    relation: RelationId,
    path: &PathRelation,
    span: Span,
) -> (RelationId, Vec<Rule>) {
    let mirror = rules.add_fresh("back", 2, Kind::Derived);
    rules.relation_mut(relation).kind = Kind::Closure { mirror };
    let mut definition = left_linear(rules, relation, &path.forward, path, span);
    definition.extend(left_linear(rules, mirror, &path.backward, path, span));
    (mirror, definition)
}

/// Rules by which `whole` joins the two ends of each path that an automaton accepts. The first
/// column never changes, so a search from one constant makes one table for each state.
pub(super) fn left_linear(
    rules: &mut Rules,
    whole: RelationId,
    automaton: &Automaton,
    path: &PathRelation,
    span: Span,
) -> Vec<Rule> {
    let [x, y, z] = [0, 1, 2].map(|number| Term::Variable(Variable(number)));
    let blank = Rule {
        head: Literal::new(whole, [], span),
        body: Vec::new(),
        names: ["X", "Y", "Z"].map(Into::into).into(),
        span,
    };
    let pair = |relation, from, to| Literal::new(relation, [from, to], span);

    let states = automaton.folded().states;
    let mut entered = vec![false; states.len()];
    states.iter().flat_map(|state| &state.transitions).for_each(|&(_, to)| entered[to] = true);
    let reached = |(state, entered): (&State, bool)| match state.accepting {
        true => entered.then_some(whole),
        false => entered.then(|| rules.add_fresh("so_far", 2, Kind::Derived)),
    };
    let reached: Vec<Option<RelationId>> = states.iter().zip(entered).map(reached).collect();

    let mut definition = Vec::new();
    for (from, state) in states.iter().enumerate() {
        for &(letter, to) in &state.transitions {
            let head = pair(reached[to].unwrap_or(whole), x, y);
            if from == 0 {
                definition.push(blank.part(head.clone(), vec![letter.atom(x, y, span)]));
            }
            if let Some(so_far) = reached[from] {
                definition
                    .push(blank.part(head, vec![pair(so_far, x, z), letter.atom(z, y, span)]));
            }
        }
    }
    if automaton.accepts_empty() {
        definition.push(match path.written.map(Term::Constant) {
            Some(end) => blank.part(pair(whole, end, end), Vec::new()),
            None => blank.part(pair(whole, x, x), vec![Literal::new(RelationId::TRUE, [x], span)]),
        });
    }
    definition
}
