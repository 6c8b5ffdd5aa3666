//! Where in the source an untestable query goes wrong, and what to do about it.

use std::collections::VecDeque;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::decide::{Decision, decide};
use super::pattern::{Pattern, PatternKind, patterns};
use crate::diagnostic::Span;
use crate::interrupt::Deadline;
use crate::program::{Kind, Literal, RelationId, Resolved, Rule, Rules, Term, Tidied};
use crate::syntax::Text;

/// Changes that are tried, of each kind, and the share of the remaining time that each may take.
const MOST_TRIES: usize = 8;
const TIME_FOR_ONE: f64 = 0.03;

#[derive(Clone, Debug, Default)]
pub struct Explanation {
    /// The shape of the cycle or tetra, and its number of corners.
    pub pattern: Option<(PatternKind, usize)>,
    /// The atoms that form the cycle or tetra.
    pub sides: Vec<Span>,
    /// The atoms by which the goal needs their rules, each with the relation that it asks for.
    pub needs: Vec<(Span, Text)>,
    /// Changes that were checked to give a testable query.
    pub advice: Vec<Advice>,
}

#[derive(Clone, Debug)]
pub enum Advice {
    /// Without the atom at `place`, the query matches more.
    Drop { atom: String, place: Span, rule: String },
    /// With a constant for a variable of the rule at `place`, it asks about one place.
    Fix { variable: Text, constant: String, place: Span, rule: String },
    /// Its approximation, of this many rules, matches less.
    Approximate { rules: usize },
}

/// It speaks of the rules as the user wrote them, before any were read as paths.
pub fn explain(
    query: &Resolved,
    database: &Rule,
    pattern: Option<&Pattern>,
    deadline: &Deadline,
) -> Explanation {
    let source = &query.written;
    let is_filter =
        |fact: &Literal| fact.relation.index() < query.relations().len() && query.is_filter(fact);
    let first = || patterns(&database.body, 1, deadline).ok()?.pop();
    let Some(pattern) = pattern.cloned().or_else(first) else { return Explanation::default() };
    let mut sides: IndexSet<Span> = database
        .body
        .iter()
        .filter(|fact| pattern.has_side(fact) && !is_filter(fact))
        .map(|fact| fact.span)
        .collect();
    sides.sort_unstable();
    let places: Vec<(usize, usize)> = (source.rules.iter().enumerate())
        .flat_map(|(rule, Rule { body, .. })| (0..body.len()).map(move |atom| (rule, atom)))
        .filter(|&(rule, atom)| sides.contains(&source.rules[rule].body[atom].span))
        .collect();

    let advice = [dropping(query, &places, deadline), fixing(query, &places, deadline)];
    Explanation {
        pattern: Some((pattern.kind, pattern.vertices.len())),
        needs: needs(source, places.iter().map(|&(rule, _)| source.rules[rule].head.relation)),
        sides: sides.into_iter().filter(|&span| span != Span::NOWHERE).collect(),
        advice: advice.into_iter().flatten().collect(),
    }
}

/// The atoms on shortest ways from the goal to some relations.
fn needs(source: &Rules, relations: impl Iterator<Item = RelationId>) -> Vec<(Span, Text)> {
    let by_head = source.by_head();
    let mut users: FxHashMap<RelationId, (RelationId, Span)> = FxHashMap::default();
    let mut open = VecDeque::from([source.goal]);
    while let Some(user) = open.pop_front() {
        for atom in
            by_head[user.index()].iter().flat_map(|&rule| source.subgoals(&source.rules[rule]))
        {
            let mut used = vec![atom.relation];
            if let Kind::Path(path) = &source[atom.relation].kind {
                used.extend(path.forward.relations());
            }
            for relation in used {
                users.entry(relation).or_insert_with(|| {
                    open.push_back(relation);
                    (user, atom.span)
                });
            }
        }
    }
    let mut needs = IndexSet::new();
    for mut relation in relations {
        // The query itself is on the command line, and needs no pointing out.
        while let Some(&(user, span)) =
            users.get(&relation).filter(|(user, _)| *user != source.goal)
        {
            needs.insert((span, source[relation].name.clone()));
            relation = user;
        }
    }
    needs.into_iter().collect()
}

fn dropping(query: &Resolved, places: &[(usize, usize)], deadline: &Deadline) -> Option<Advice> {
    let source = &query.written;
    places.iter().rev().take(MOST_TRIES).find_map(|&(position, atom)| {
        let rule = &source.rules[position];
        let others = rule.body.iter().filter(|&other| *other != rule.body[atom]);
        let smaller = rule.part(rule.head.clone(), others.cloned().collect());
        let is_safe = source.is_safe(&smaller);
        (is_safe
            && !smaller.body.is_empty()
            && is_testable(query, source, position, &smaller, deadline))
        .then(|| Advice::Drop {
            atom: source.show_literal(&rule.body[atom], &rule.distinct_names()),
            place: rule.body[atom].span,
            rule: show(source, &smaller),
        })
    })
}

fn fixing(query: &Resolved, places: &[(usize, usize)], deadline: &Deadline) -> Option<Advice> {
    let source = &query.written;
    let variables = |&(rule, atom): &(usize, usize)| {
        source.rules[rule].body[atom].variables().map(move |v| (rule, v))
    };
    let variables: IndexSet<_> = places.iter().flat_map(variables).collect();
    variables.into_iter().take(MOST_TRIES).find_map(|(position, variable)| {
        let (rule, mut source) = (&source.rules[position], source.clone());
        let name = &rule.names[variable.index()];
        let mut constant = format!("some_{}", name.to_lowercase());
        while source.constants.contains(&*constant) {
            constant.push('_');
        }
        let term = Term::Constant(source.constant(&constant.as_str().into()));
        let fixed = rule.unified([(Term::Variable(variable), term)])?;
        is_testable(query, &source, position, &fixed, deadline).then(|| Advice::Fix {
            variable: name.clone(),
            constant,
            place: rule.span,
            rule: show(&source, &fixed),
        })
    })
}

/// A rule as the user would write it: the query's own is just its body.
fn show(source: &Rules, rule: &Rule) -> String {
    let text = source.show(rule);
    match text.split_once(" :- ") {
        Some((_, body)) if rule.head.relation == source.goal => {
            body.strip_suffix('.').unwrap_or(body).to_owned()
        }
        _ => text,
    }
}

/// Whether the query is known to be testable once one of its `written` rules is replaced.
fn is_testable(
    query: &Resolved,
    written: &Rules,
    position: usize,
    rule: &Rule,
    deadline: &Deadline,
) -> bool {
    let mut changed = written.clone();
    changed.rules[position] = rule.clone();
    let tidied = || query.rewritten(changed)?.tidy();
    match deadline.check().is_ok().then(tidied) {
        Some(Ok(Tidied::Rules(rules))) => {
            matches!(decide(&rules, &deadline.share(TIME_FOR_ONE)), Ok(Decision::Equivalent(_)))
        }
        _ => false,
    }
}
