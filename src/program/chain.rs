//! Reads recursive binary relations as paths, where their rules form a regular grammar.
//!
//! A rule extends a relation at its end (`t(X, Y) :- t(X, Z), …`), at its start
//! (`t(X, Y) :- …, t(Z, Y)`), or joins it with itself. What it adds, like the body of each
//! non-recursive rule, is one edge of the path.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::automaton::{Letter, PathRelation, check_size, too_large};
use super::rule::{Literal, RelationId, Rule, Term};
use super::rules::{Kind, Rules};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::syntax::{Direction, Name, Path, PathKind, Text};

/// A relation whose rules were read as a path.
#[derive(Clone, Debug)]
pub struct PathReading {
    pub name: Text,
    pub path: Path,
    /// The rules of the edges that were made up for it, as source text.
    pub edges: Vec<String>,
}

/// Why a group of recursive relations is not a path.
#[derive(Clone, Debug)]
pub struct NoPath {
    pub relations: Vec<RelationId>,
    pub span: Span,
    pub reason: &'static str,
}

/// What stops a group from being read as paths.
enum Failure {
    NoPath(Span, &'static str),
    Error(Diagnostic),
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Failure::Error(error)
    }
}

/// Turns recursive relations of two columns into paths where it can. The others stay as they are.
pub(super) fn read_as_paths(rules: &mut Rules) -> Result<(Vec<PathReading>, Vec<NoPath>)> {
    let mut others = Vec::new();
    let mut readings = Vec::new();
    let mut by_head = rules.by_head();
    let mut replaced = vec![false; rules.rules.len()];
    for group in &rules.wide_recursion() {
        let positions =
            group.iter().flat_map(|member| std::mem::take(&mut by_head[member.index()]));
        let positions: Vec<usize> = positions.collect();
        let own: Vec<Rule> =
            positions.iter().map(|&position| rules.rules[position].clone()).collect();
        let known = rules.rules.len();
        match (Grammar { rules, group, edges: FxHashMap::default() }).read(&own) {
            Ok(paths) => {
                positions.into_iter().for_each(|position| replaced[position] = true);
                readings.extend(paths);
            }
            Err(Failure::NoPath(span, reason)) => {
                rules.rules.truncate(known);
                others.push(NoPath { relations: group.clone(), span, reason });
            }
            Err(Failure::Error(error)) => return Err(error),
        }
    }
    let mut replaced = replaced.into_iter();
    rules.rules.retain(|_| replaced.next() != Some(true));
    Ok((readings, others))
}

/// What one rule says about its head.
enum Production {
    Base(Path),
    /// A member of the group, with an edge added at one of its ends.
    Extend(RelationId, End, Path),
    /// The same pairs as another member.
    Copy(RelationId),
    Transitive,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    Start,
    Finish,
}

struct Grammar<'a> {
    rules: &'a mut Rules,
    group: &'a [RelationId],
    edges: FxHashMap<Text, RelationId>,
}

impl Grammar<'_> {
    fn read(mut self, own: &[Rule]) -> Result<Vec<PathReading>, Failure> {
        let (mut productions, known) = (Vec::new(), self.rules.rules.len());
        for rule in own {
            productions.push((rule, self.production(rule)?));
        }
        let span = own.first().map_or(Span::NOWHERE, |rule| rule.head.span);
        let paths = match self.group {
            [_] => vec![solve_one(productions.into_iter().map(|(_, production)| production))],
            _ => self.solve_linear(productions, span)?,
        };
        let mut readings = Vec::new();
        for (&member, path) in self.group.iter().zip(paths) {
            // A relation that can never hold is left with no rules.
            let Some(path) = path else { continue };
            let mut letters = |leaf: &PathKind| match leaf {
                PathKind::Edge(name) => {
                    vec![Letter { relation: self.edges[&name.text], direction: Direction::Forward }]
                }
                _ => Vec::new(),
            };
            let automata = PathRelation::new(&path, None, span, &mut letters)?;
            self.rules.relation_mut(member).kind = Kind::Path(Arc::new(automata));
            let names = path.names();
            let is_used = |rule: &&Rule| {
                names.iter().any(|name| self.edges[&name.text] == rule.head.relation)
            };
            let made_up = self.rules.rules[known..].iter().filter(is_used);
            let edges = made_up.map(|rule| self.rules.show(rule)).collect();
            readings.push(PathReading { name: self.rules[member].name.clone(), path, edges });
        }
        Ok(readings)
    }

    fn production(&mut self, rule: &Rule) -> Result<Production, Failure> {
        let (recursive, rest): (Vec<&Literal>, Vec<&Literal>) =
            rule.body.iter().partition(|atom| self.group.binary_search(&atom.relation).is_ok());
        let Some(&first) = recursive.first() else {
            return Ok(Production::Base(self.edge(rule, &rule.head.terms, &rest)));
        };
        let refuse = |reason| Err(Failure::NoPath(first.span, reason));
        if recursive.iter().any(|atom| matches!(self.rules[atom.relation].kind, Kind::Path(_))) {
            return refuse("it is used inside a path that defines it");
        }
        let (&[x, y], &[a, b]) = (&rule.head.terms[..], &first.terms[..]) else {
            return refuse("it has more than two columns");
        };
        let occurrences = rule.occurrences();
        // A variable that passes from the head to one recursive atom, and touches nothing else.
        let passes = |term: Term| term.variable().is_some_and(|v| occurrences[v.index()] == 2);
        let is_bound = |term: Term| {
            term.variable()
                .is_none_or(|v| rest.iter().any(|it| it.has(v) && !self.rules.is_filter(it)))
        };
        match recursive[..] {
            [_] if rest.is_empty() && (x, y) == (a, b) && passes(x) && passes(y) => {
                Ok(Production::Copy(first.relation))
            }
            [_] if x == a && passes(x) && is_bound(b) && is_bound(y) => {
                Ok(Production::Extend(first.relation, End::Finish, self.edge(rule, &[b, y], &rest)))
            }
            [_] if y == b && passes(y) && is_bound(x) && is_bound(a) => {
                Ok(Production::Extend(first.relation, End::Start, self.edge(rule, &[x, a], &rest)))
            }
            [_] if (x, y) == (b, a) => refuse("this rule swaps its columns"),
            [_] if x != a && y != b => {
                refuse("this rule changes both columns at once, and a path changes only one")
            }
            [p, q] if rest.is_empty() && self.group.len() == 1 => {
                let joins = |p: &Literal, q: &Literal| {
                    (p.terms[0], p.terms[1], y) == (x, q.terms[0], q.terms[1])
                        && [x, y, p.terms[1]].into_iter().all(passes)
                        && rule.names.len() == 3
                };
                if joins(p, q) || joins(q, p) {
                    return Ok(Production::Transitive);
                }
                refuse("this rule joins it with itself, but not end to start")
            }
            [_] => refuse("this rule does not pass one column on untouched"),
            _ => refuse("this rule uses it more than once, and is not plain transitivity"),
        }
    }

    /// The path of one edge that joins `ends` wherever `atoms` hold.
    fn edge(&mut self, rule: &Rule, ends: &[Term], atoms: &[&Literal]) -> Path {
        let distinct = ends.len() == 2
            && ends[0] != ends[1]
            && ends.iter().all(|end| end.variable().is_some());
        let (relation, inverse) = match atoms {
            [atom] if distinct && atom.terms[..] == *ends => (atom.relation, false),
            [atom] if distinct && atom.terms.iter().rev().eq(ends) => (atom.relation, true),
            _ => {
                let stem = format!("{}_step", self.rules[rule.head.relation].name);
                let relation = self.rules.add_fresh(&stem, ends.len(), Kind::Derived);
                let head = Literal::new(relation, ends.iter().copied(), rule.head.span);
                let definition = rule.part(head, atoms.iter().map(|&atom| atom.clone()).collect());
                self.rules.rules.push(definition);
                (relation, false)
            }
        };
        let mut text = self.rules[relation].name.clone();
        while *self.edges.entry(text.clone()).or_insert(relation) != relation {
            text = format!("{text}'").into();
        }
        let edge = Path::new(PathKind::Edge(Name { text, span: Span::NOWHERE }));
        if inverse { Path::new(PathKind::Inverse(edge)) } else { edge }
    }

    /// Solves the equations of several relations that all grow at the same end, by elimination.
    fn solve_linear(
        &self,
        productions: Vec<(&Rule, Production)>,
        span: Span,
    ) -> Result<Vec<Option<Path>>, Failure> {
        let mut growing = None;
        let mut equations: BTreeMap<RelationId, Equation> =
            self.group.iter().map(|&member| (member, Equation::new())).collect();
        for (rule, production) in productions {
            let (member, words) = match production {
                Production::Base(path) => (None, vec![path]),
                Production::Copy(member) => (Some(member), Vec::new()),
                Production::Extend(member, end, path) if *growing.get_or_insert(end) == end => {
                    (Some(member), vec![path])
                }
                _ => {
                    let reason = "its partners grow at one end, and this rule at the other";
                    return Err(Failure::NoPath(rule.head.span, reason));
                }
            };
            let equation = equations.entry(rule.head.relation).or_default();
            add_term(equation, member, Path::of(words, PathKind::Sequence));
        }
        // `outer` is added further from the base than `inner`.
        let around = |outer: &Path, inner: &Path| match growing {
            Some(End::Start) => sequence([outer.clone(), inner.clone()]),
            _ => sequence([inner.clone(), outer.clone()]),
        };
        for &member in self.group {
            let mut solved = equations.remove(&member).unwrap_or_default();
            if let Some(again) = solved.remove(&Some(member)) {
                solved
                    .values_mut()
                    .for_each(|path| *path = around(&repeat(again.clone(), 0), path));
            }
            for equation in equations.values_mut() {
                let Some(outer) = equation.remove(&Some(member)) else { continue };
                solved
                    .iter()
                    .for_each(|(&of, inner)| add_term(equation, of, around(&outer, inner)));
                if !equation.values().all(check_size) {
                    return Err(too_large(span).into());
                }
            }
            equations.insert(member, solved);
        }
        Ok(equations.into_values().map(|mut equation| equation.remove(&None)).collect())
    }
}

/// For each member (or `None`, for the base), the path by which it is extended.
type Equation = BTreeMap<Option<RelationId>, Path>;

fn add_term(equation: &mut Equation, of: Option<RelationId>, path: Path) {
    let paths = equation.remove(&of).into_iter().chain([path]).collect();
    equation.insert(of, Path::of(paths, PathKind::Choice));
}

/// One relation may grow at both ends: it is `before* / base / after*`, repeated if transitive.
fn solve_one(productions: impl Iterator<Item = Production>) -> Option<Path> {
    let (mut before, mut base, mut after, mut transitive) = (vec![], vec![], vec![], false);
    for production in productions {
        match production {
            Production::Base(path) => base.push(path),
            Production::Extend(_, End::Start, path) => before.push(path),
            Production::Extend(_, End::Finish, path) => after.push(path),
            Production::Transitive => transitive = true,
            Production::Copy(_) => {}
        }
    }
    let choice = |paths: Vec<Path>| (!paths.is_empty()).then(|| Path::of(paths, PathKind::Choice));
    let (before, base, after) = (choice(before), choice(base)?, choice(after));
    let spelled = base.to_string();
    if [&before, &after].into_iter().flatten().all(|path| path.to_string() == spelled) {
        let repeats = transitive || before.is_some() || after.is_some();
        return Some(if repeats { repeat(base, 1) } else { base });
    }
    let star = |path: Option<Path>| path.map(|path| repeat(path, 0));
    let once = sequence([star(before), Some(base), star(after)].into_iter().flatten());
    Some(if transitive { repeat(once, 1) } else { once })
}

fn repeat(path: Path, min: u32) -> Path {
    Path::new(PathKind::Repeat { path, min, max: None })
}

/// A sequence without sequences directly inside it.
fn sequence(parts: impl IntoIterator<Item = Path>) -> Path {
    let flat = parts.into_iter().flat_map(|part| match part.kind() {
        PathKind::Sequence(inner) => inner.clone(),
        _ => vec![part],
    });
    Path::of(flat.collect(), PathKind::Sequence)
}
