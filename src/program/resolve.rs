//! From a program and a query to the numbered rules that the query depends on.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::automaton::{Letter, PathRelation, check_size, too_large};
use super::definitions::{Program, TRUE, check_body_size};
use super::query::{Query, Reading};
use super::rule::{Literal, RelationId, Rule, Term, Variable};
use super::rules::{Kind, Rules};
use super::stage::Resolved;
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::syntax::{self, Clause, Direction, Name, Path, PathKind, RelationName, Text, joined};

/// The most relations that `!p` is written out to.
const MOST_LETTERS: usize = 32;

/// What to make of a relation that nothing defines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Schema {
    /// It is an error: a typo must never read as "no match".
    Closed,
    /// It is stored, in a database that is not at hand.
    Open,
    /// The same, and that database also has facts for each relation with rules that it could.
    Filled,
}

pub fn resolve(
    program: &Program,
    query: &Query,
    reading: Reading,
    schema: Schema,
) -> Result<Resolved> {
    check_body_size(&query.body)?;
    let clause = query.clause(program, reading);
    let mut resolver = Resolver {
        program,
        schema,
        rules: Rules::new(clause.head.terms.len(), program.names()),
        relations: FxHashMap::from_iter([(TRUE.into(), RelationId::TRUE)]),
        tables: FxHashMap::default(),
        unions: FxHashMap::default(),
        expanded: FxHashMap::default(),
        open: Vec::new(),
        fillable: Vec::new(),
    };
    resolver.clause(resolver.rules.goal, &clause)?;
    let mut next = 0;
    while let Some(&(relation, clause)) = resolver.open.get(next) {
        resolver.clause(relation, clause)?;
        next += 1;
    }
    Resolved::new(resolver.rules, resolver.fillable)
}

struct Resolver<'a> {
    program: &'a Program,
    schema: Schema,
    rules: Rules,
    /// What each name means in a body.
    relations: FxHashMap<Text, RelationId>,
    /// The stored part of each name.
    tables: FxHashMap<Text, RelationId>,
    unions: FxHashMap<String, RelationId>,
    /// Named paths, with the named paths inside them written out.
    expanded: FxHashMap<Text, Path>,
    /// Rules of the relations met so far, in order.
    open: Vec<(RelationId, &'a Clause)>,
    fillable: Vec<Text>,
}

impl<'a> Resolver<'a> {
    fn clause(&mut self, head: RelationId, clause: &Clause) -> Result<()> {
        let mut names: Vec<Text> = Vec::new();
        let mut numbers = FxHashMap::default();
        let mut terms = |rules: &mut Rules, written: &[syntax::Term]| -> Vec<Term> {
            let term = |term: &syntax::Term| {
                let text = &term.name().text;
                let mut fresh = || {
                    names.push(text.clone());
                    Term::Variable(Variable(names.len() as u32 - 1))
                };
                match term {
                    syntax::Term::Constant(_) => Term::Constant(rules.constant(text)),
                    _ if term.named_variable().is_none() => fresh(),
                    _ => *numbers.entry(text.clone()).or_insert_with(fresh),
                }
            };
            written.iter().map(term).collect()
        };
        let head = Literal::new(head, terms(&mut self.rules, &clause.head.terms), clause.head.span);
        let mut body = Vec::new();
        for (literal, ordinal) in clause.body.iter().zip(0..) {
            let terms = terms(&mut self.rules, literal.terms());
            let relation = self.literal(literal, &terms)?;
            body.push(Literal { ordinal, ..Literal::new(relation, terms, literal.span()) });
        }
        self.rules.rules.push(Rule { head, body, names, span: clause.span });
        Ok(())
    }

    fn literal(&mut self, literal: &syntax::Literal, terms: &[Term]) -> Result<RelationId> {
        for (name, arity) in literal.relations() {
            self.program.check_arity(name, arity)?;
        }
        let (name, path) = match literal {
            syntax::Literal::Path { path, .. } => (format!("[{path}]").into(), path.clone()),
            syntax::Literal::Atom(syntax::Atom { relation, .. }) => match self.named_path(relation)
            {
                Some(_) => (relation.text.clone(), Path::new(PathKind::Edge(relation.clone()))),
                None => return self.relation(relation, terms.len()),
            },
        };
        let path = self.expand(&path)?;
        if !check_size(&path) {
            return Err(too_large(literal.span()));
        }
        for name in path.names() {
            if !self.program.entry(&name.text).is_some_and(|entry| entry.is_defined()) {
                self.relation(name, 2)?;
            }
        }
        let written = terms.iter().find_map(|term| term.constant());
        let path =
            PathRelation::new(&path, written, literal.span(), &mut |leaf| self.letters(leaf))?;
        Ok(self.rules.add(name, 2, Kind::Path(Arc::new(path))))
    }

    fn relation(&mut self, name: &Name, arity: usize) -> Result<RelationId> {
        if let Some(&relation) = self.relations.get(&name.text) {
            if self.rules[relation].arity != arity {
                let message = format!("`{name}` is used with different numbers of columns");
                return Err(Diagnostic::new(Code::ArityMismatch, message)
                    .label(name.span, format!("here it has {arity}"))
                    .hint("a name has one number of columns"));
            }
            return Ok(relation);
        }
        let entry = self.program.entry(&name.text).filter(|entry| entry.is_defined());
        let relation = match entry {
            None if self.schema == Schema::Closed => {
                return Err(self.program.unknown(Code::RelationUnknown, name));
            }
            Some(entry) if entry.is_derived() => {
                let relation = self.rules.add(name.text.clone(), arity, Kind::Derived);
                self.open.extend(entry.rules.iter().map(|clause| (relation, &**clause)));
                let is_fillable = self.program.may_have_unread_facts(entry, arity);
                self.fillable.extend(is_fillable.then(|| name.text.clone()));
                if entry.stored || is_fillable && self.schema == Schema::Filled {
                    self.include_facts(relation);
                }
                relation
            }
            _ => self.table(&name.text, arity),
        };
        self.relations.insert(name.text.clone(), relation);
        Ok(relation)
    }

    fn table(&mut self, name: &Text, arity: usize) -> RelationId {
        let add = || self.rules.add(name.clone(), arity, Kind::Stored);
        *self.tables.entry(name.clone()).or_insert_with(add)
    }

    /// Adds the rule by which a derived relation holds of its own stored facts.
    fn include_facts(&mut self, derived: RelationId) {
        let (name, arity) = (self.rules[derived].name.clone(), self.rules[derived].arity);
        let terms = (0..arity as u32).map(|column| Term::Variable(Variable(column)));
        let head = Literal::new(derived, terms, Span::NOWHERE);
        let body = vec![Literal { relation: self.table(&name, arity), ..head.clone() }];
        let names = vec!["X".into(); arity];
        self.rules.rules.push(Rule { head, body, names, span: Span::NOWHERE });
    }

    /// The edges that a leaf of a path stands for. Its names are known to resolve.
    fn letters(&mut self, leaf: &PathKind) -> Vec<Letter> {
        let excluded = match leaf {
            PathKind::Other(excluded) => excluded,
            PathKind::Edge(name) => {
                let letter = |relation| Letter { relation, direction: Direction::Forward };
                return self.relation(name, 2).map(letter).into_iter().collect();
            }
            _ => return Vec::new(),
        };
        let binary = self
            .program
            .defined()
            .filter(|(_, entry)| entry.stored && entry.arity.is_none_or(|(arity, _)| arity == 2));
        let mut names: Vec<Text> = binary.map(|(name, _)| name.clone()).collect();
        if self.schema != Schema::Closed {
            // Without the data, one made-up relation stands for all that the program does not name.
            let assumed = self.program.undefined().map(|name| name.text);
            let arity = |name: &Text| self.program.entry(name).and_then(|entry| entry.arity);
            names.extend(assumed.filter(|name| arity(name).is_some_and(|(arity, _)| arity == 2)));
            names.push("other·relation".into());
        }
        let mut letters = Vec::new();
        for direction in [Direction::Forward, Direction::Backward] {
            // As in SPARQL, `!r` goes only forward and `!^r` only backward.
            let named = excluded.iter().filter(|(_, way)| *way == direction);
            let named: FxHashSet<&Text> = named.map(|(name, _)| &name.text).collect();
            let others = names.iter().filter(|name| !named.is_empty() && !named.contains(name));
            let mut relations: Vec<RelationId> = others.map(|name| self.table(name, 2)).collect();
            // The classifier must see each relation, but a run is better off with one rule for all.
            if relations.len() > MOST_LETTERS && self.schema == Schema::Closed {
                let named: BTreeSet<&Text> = named.into_iter().collect();
                let name =
                    format!("[!({})]", joined(named.iter().map(|it| RelationName(it)), " | "));
                let add = || self.rules.add(name.as_str().into(), 2, Kind::Union(relations.into()));
                relations = vec![*self.unions.entry(name.clone()).or_insert_with(add)];
            }
            letters.extend(relations.into_iter().map(|relation| Letter { relation, direction }));
        }
        letters
    }

    fn named_path(&self, name: &Name) -> Option<&'a Path> {
        self.program.entry(&name.text)?.path.as_ref().map(|(_, path)| path)
    }

    /// A path with its named paths written out, innermost first.
    fn expand(&mut self, path: &Path) -> Result<Path> {
        let mut entered = FxHashSet::default();
        let mut stack: Vec<(&Name, bool)> =
            path.names().into_iter().map(|name| (name, false)).collect();
        while let Some((name, leaving)) = stack.pop() {
            let definition =
                self.named_path(name).filter(|_| !self.expanded.contains_key(&name.text));
            let Some(definition) = definition else { continue };
            if leaving {
                let expanded = self.substitute(definition);
                if !check_size(&expanded) {
                    return Err(too_large(name.span));
                }
                self.expanded.insert(name.text.clone(), expanded);
            } else if entered.insert(&name.text) {
                stack.push((name, true));
                stack.extend(definition.names().into_iter().map(|name| (name, false)));
            } else {
                return Err(Diagnostic::new(
                    Code::RecursionWide,
                    format!("the path `{name}` uses itself"),
                )
                .label(name.span, "inside its own definition")
                .hint("repeat with `+` or `*`, as in `@path chain = edge+.`"));
            }
        }
        Ok(self.substitute(path))
    }

    fn substitute(&self, path: &Path) -> Path {
        path.map_leaves(&mut |leaf| match leaf.kind() {
            PathKind::Edge(name) => self.expanded.get(&name.text).unwrap_or(leaf).clone(),
            _ => leaf.clone(),
        })
    }
}
