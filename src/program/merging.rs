//! Where a total misses rows because equal ones are merged: a derived atom counts once.

use super::definitions::Program;
use crate::diagnostic::Span;
use crate::syntax::{Atom, Clause, Function, Literal, Name, Term, Text};

/// Views are followed so deep.
const DEPTH: usize = 8;

/// An aggregate for which it matters how many matches there are.
pub struct Tally<'a> {
    pub function: Function,
    pub argument: Option<&'a Name>,
    pub body: &'a [Literal],
}

pub enum Merging<'a> {
    /// A rule leaves out this term of a stored atom, so different facts may give one row.
    Column(&'a Clause, &'a Term),
    /// Only the copies of one fact of this relation are merged.
    Copies(&'a Text),
    /// The atom is in an "or".
    Alternative,
}

pub fn tallies(rule: &Clause) -> Vec<Tally<'_>> {
    let heads = rule.aggregates.iter().map(|it| (it.function, &it.arguments, &rule.body));
    let inner = rule.body.iter().flat_map(Literal::flattened).filter_map(|literal| match literal {
        Literal::Total(it) => Some((it.function, &it.arguments, &it.body)),
        _ => None,
    });
    let counting = heads
        .chain(inner)
        .filter(|(function, arguments, _)| function.counts_matches(arguments.len()));
    counting
        .map(|(function, arguments, body)| Tally {
            function,
            argument: arguments.first().and_then(Term::named_variable),
            body,
        })
        .collect()
}

/// The atoms that give a total its rows and merge some, each by its place. A derived atom beside a stored one that
/// gives the rows only picks among those.
pub fn merging<'a>(program: &'a Program, tally: &Tally<'a>) -> Vec<(Span, Merging<'a>)> {
    let variables = tally.argument.map(|argument| feeding(tally.body, argument));
    let gives = |atom: &Atom| {
        variables
            .as_ref()
            .is_none_or(|names| atom.terms.iter().any(|it| names.contains(&&it.name().text)))
    };
    let giving = Vec::from_iter(atoms(tally.body).filter(|atom| gives(atom)));
    if giving.iter().any(|atom| !is_derived(program, atom)) {
        return Vec::new();
    }
    let alternatives =
        tally.body.iter().filter(|it| giving.is_empty() && matches!(it, Literal::Either { .. }));
    let alternatives = alternatives.flat_map(|it| it.bodies().iter().flat_map(|part| atoms(part)));
    let stored = alternatives.filter(|atom| gives(atom) && !is_derived(program, atom));
    let views = giving.iter().filter_map(|atom| {
        let column = variables
            .as_ref()
            .and_then(|names| atom.terms.iter().position(|it| names.contains(&&it.name().text)));
        Some((atom.span, in_view(program, &atom.relation.text, column, DEPTH)?))
    });
    views.chain(stored.take(1).map(|atom| (atom.span, Merging::Alternative))).collect()
}

/// How the rules of a relation merge the stored atoms that give it a column, or with `None` all its rows.
fn in_view<'a>(
    program: &'a Program,
    relation: &Text,
    column: Option<usize>,
    depth: usize,
) -> Option<Merging<'a>> {
    let entry = program.entry(relation).filter(|entry| entry.aggregate().is_none() && depth > 0)?;
    // The rows of a recursion are a set by nature.
    let is_recursive =
        entry.rules.iter().any(|rule| atoms(&rule.body).any(|it| it.relation.text == *relation));
    let in_rule = |rule: &'a Clause| {
        let variables = column.map(|column| {
            rule.head.terms[column]
                .named_variable()
                .map_or(Vec::new(), |it| feeding(&rule.body, it))
        });
        let place = move |atom: &Atom| match &variables {
            Some(names) => {
                atom.terms.iter().position(|it| names.contains(&&it.name().text)).map(Some)
            }
            None => Some(None),
        };
        // Without a column to go by, the first atom stands for the rows.
        let (atom, column) = atoms(&rule.body).find_map(|atom| Some((atom, place(atom)?)))?;
        let kept = Vec::from_iter(
            rule.head
                .terms
                .iter()
                .filter_map(Term::named_variable)
                .flat_map(|it| feeding(&rule.body, it)),
        );
        let is_dropped =
            |term: &&Term| matches!(term, Term::Variable(it) if !kept.contains(&&it.text));
        match atom.terms.iter().find(is_dropped) {
            Some(term) => Some(Merging::Column(rule, term)),
            None if is_derived(program, atom) => {
                in_view(program, &atom.relation.text, column, depth - 1)
            }
            None => Some(Merging::Copies(&atom.relation.text)),
        }
    };
    let found = entry.rules.iter().filter(|_| !is_recursive).filter_map(|rule| in_rule(rule));
    found.min_by_key(|it| !matches!(it, Merging::Column(..)))
}

/// A variable, and those from which an equation gives it its value.
fn feeding<'a>(body: &'a [Literal], variable: &'a Name) -> Vec<&'a Text> {
    let mut names = vec![&variable.text];
    for _ in 0..body.len().min(DEPTH) {
        for literal in body {
            if let Literal::Condition(it) = literal
                && it.formula.outputs().any(|at| names.contains(&&it.terms[at].name().text))
            {
                let inputs =
                    it.terms.iter().filter_map(Term::named_variable).map(|name| &name.text);
                let new = Vec::from_iter(inputs.filter(|name| !names.contains(name)));
                names.extend(new);
            }
        }
    }
    names
}

fn atoms(body: &[Literal]) -> impl Iterator<Item = &Atom> {
    body.iter()
        .filter_map(|literal| if let Literal::Atom(atom) = literal { Some(atom) } else { None })
}

fn is_derived(program: &Program, atom: &Atom) -> bool {
    program.entry(&atom.relation.text).is_some_and(|entry| entry.is_derived())
}
