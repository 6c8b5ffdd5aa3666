//! From a program and a query to the numbered rules that the query depends on.

mod aggregate;
mod alternatives;
mod best;
mod equations;
mod question;

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::automaton::{Letter, PathRelation, check_size, too_large};
use super::definitions::{Program, TRUE, check_body_size};
use super::lower::Allowance;
use super::parameters::Arguments;
use super::query::{Query, Reading};
use super::rule::{Literal, RelationId, Rule, Term, Variable};
use super::rules::{Fixing, Kind, Question, Rules};
use super::safety::check_safe;
use super::stage::Resolved;
use super::strata::Recursions;
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::syntax::{
    self, Clause, Direction, Name, Path, PathKind, RelationName, Text, joined, sole_token,
};
use crate::types::Speller;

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
    check_safe([], &query.body)?;
    resolve_rule(program, &query.clause(program, reading), schema)
}

/// The query whose answers are those of one safe rule. The name of its head plays no part.
pub fn resolve_rule(program: &Program, goal: &Clause, schema: Schema) -> Result<Resolved> {
    let mut shared = Shared {
        program,
        schema,
        questions: FxHashMap::default(),
        fillable: Vec::new(),
        arguments: Arguments::new(),
        recursions: OnceCell::new(),
        allowance: Allowance::default(),
        depth: 0,
    };
    let Clause { head, body, span, .. } = goal.clone();
    let mut rules = shared.rules_for(|it| it.goal_at(head, body, span))?;
    if schema == Schema::Closed && program.has_fixed() && rules.may_need_domain() {
        rules.relation_mut(RelationId::TRUE).fixing = Fixing::InPart;
    }
    Resolved::new(rules, shared.fillable, shared.arguments)
}

/// What a query has in common with the queries inside its negations and aggregates.
struct Shared<'a> {
    program: &'a Program,
    schema: Schema,
    /// By their text, so that a run works each out once.
    questions: FxHashMap<String, Arc<Question>>,
    fillable: Vec<Text>,
    arguments: Arguments,
    recursions: OnceCell<Recursions<'a>>,
    /// For writing out "or".
    allowance: Allowance,
    depth: usize,
}

impl<'a> Shared<'a> {
    fn recursions(&self) -> &Recursions<'a> {
        self.recursions.get_or_init(|| Recursions::of(self.program))
    }

    /// With the values of `$limit`, `now()` and `today()` in their places.
    fn with_arguments(&mut self, clause: &Clause) -> Result<Clause> {
        let (mut clause, mut outcome) = (clause.clone(), Ok(()));
        let fill = &mut |term: &mut syntax::Term| {
            let syntax::Term::Parameter(name, kind) = term else { return };
            match self.program.parameters.value(name, &mut self.arguments) {
                Ok(text) => {
                    let spelt = kind.and_then(|kind| Speller::constant(kind, &text).ok());
                    let text = spelt.map_or(text, Text::from);
                    *term = syntax::Term::Constant(Name { text, span: name.span });
                }
                Err(error) => outcome = Err(error),
            }
        };
        clause.head.terms.iter_mut().for_each(&mut *fill);
        clause.body.iter_mut().for_each(|literal| literal.visit_terms(fill));
        outcome.map(|()| clause)
    }

    /// The rules that `define` makes, and those that they use.
    fn rules_for(&mut self, define: impl FnOnce(&mut Resolver) -> Result<()>) -> Result<Rules> {
        let mut resolver = Resolver {
            program: self.program,
            schema: self.schema,
            rules: Rules::new(0, self.program.names()),
            shared: self,
            relations: FxHashMap::from_iter([(TRUE.into(), RelationId::TRUE)]),
            tables: FxHashMap::default(),
            made_up: FxHashMap::default(),
            expanded: FxHashMap::default(),
            open: Vec::new(),
            written: None,
        };
        define(&mut resolver)?;
        let mut next = 0;
        while let Some(&(relation, clause)) = resolver.open.get(next) {
            resolver.written = Some(clause);
            resolver.clause(relation, clause)?;
            next += 1;
        }
        Ok(resolver.rules)
    }
}

struct Resolver<'a, 'b> {
    shared: &'b mut Shared<'a>,
    program: &'a Program,
    schema: Schema,
    rules: Rules,
    /// What each name means in a body.
    relations: FxHashMap<Text, RelationId>,
    /// The stored part of each name.
    tables: FxHashMap<Text, RelationId>,
    /// Paths, unions and filters, by their text, so that a repeated literal is seen to be one.
    made_up: FxHashMap<String, RelationId>,
    /// Named paths, with the named paths inside them written out.
    expanded: FxHashMap<Text, Path>,
    /// Rules of the relations met so far, in order.
    open: Vec<(RelationId, &'a Clause)>,
    /// The one of those that is being resolved.
    written: Option<&'a Clause>,
}

impl<'a> Resolver<'a, '_> {
    fn goal(
        &mut self,
        terms: Vec<syntax::Term>,
        body: Vec<syntax::Literal>,
        span: Span,
    ) -> Result<()> {
        let relation = Name { text: "".into(), span };
        self.goal_at(syntax::Atom { relation, terms, span }, body, span)
    }

    fn goal_at(
        &mut self,
        mut head: syntax::Atom,
        body: Vec<syntax::Literal>,
        span: Span,
    ) -> Result<()> {
        let goal = self.rules.goal;
        self.rules.relation_mut(goal).arity = head.terms.len();
        head.relation.text = self.rules[goal].name.clone();
        self.clause(goal, &Clause { head, aggregates: Vec::new(), body, span })
    }

    /// A relation that the user did not write, and its one rule, which is yet to be resolved.
    fn view(
        &mut self,
        stem: &str,
        terms: Vec<syntax::Term>,
        body: Vec<syntax::Literal>,
        span: Span,
    ) -> (RelationId, Clause) {
        let id = self.rules.add_fresh(stem, terms.len(), Kind::Derived);
        let relation = Name { text: self.rules[id].name.clone(), span };
        self.relations.insert(relation.text.clone(), id);
        (
            id,
            Clause {
                head: syntax::Atom { relation, terms, span },
                aggregates: Vec::new(),
                body,
                span,
            },
        )
    }

    /// For a rule without "or".
    fn conjunction(&mut self, head: RelationId, clause: &Clause) -> Result<()> {
        let mut names: Vec<Text> = Vec::new();
        let mut numbers = FxHashMap::default();
        let mut terms = |rules: &mut Rules, written: &[syntax::Term]| -> Vec<Term> {
            let term = |term: &syntax::Term| {
                let text = &term.name().text;
                let mut fresh = || {
                    // One that stands for an expression is named by its text.
                    names.push(if sole_token(text).is_some() { text.clone() } else { "_".into() });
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
        let literals = equations::with_free_results(equations::with_bindings(&clause.body));
        for (literal, ordinal) in literals.iter().zip(0..) {
            for (name, arity) in literal.relations() {
                self.program.check_arity(name, arity)?;
            }
            let (relation, terms) = match literal {
                syntax::Literal::Not { inner, .. } => {
                    let (relation, read) = self.absence(inner, literal.span())?;
                    (relation, terms(&mut self.rules, &read))
                }
                syntax::Literal::Either { .. } => continue,
                syntax::Literal::Total(total) => {
                    let (relation, read) = self.total(total, clause)?;
                    (relation, terms(&mut self.rules, &read))
                }
                syntax::Literal::Condition(condition) => {
                    (self.condition(condition), terms(&mut self.rules, &condition.terms))
                }
                syntax::Literal::Atom(syntax::Atom { relation, .. }) => {
                    let terms = terms(&mut self.rules, literal.terms());
                    let found = match self.named_path(relation) {
                        Some(_) => {
                            let path = Path::new(PathKind::Edge(relation.clone()));
                            self.path(relation.text.clone(), &path, &terms, literal.span())?
                        }
                        None => self.relation(relation, terms.len())?,
                    };
                    (found, terms)
                }
                syntax::Literal::Path { path, ends, span } => {
                    let terms = terms(&mut self.rules, ends);
                    (self.path(format!("[{path}]").into(), path, &terms, *span)?, terms)
                }
            };
            body.push(Literal { ordinal, ..Literal::new(relation, terms, literal.span()) });
        }
        let rule = self.without_equalities(Rule { head, body, names, span: clause.span });
        self.limit_growth(&rule);
        self.rules.rules.push(rule);
        Ok(())
    }

    fn path(&mut self, name: Text, path: &Path, terms: &[Term], span: Span) -> Result<RelationId> {
        let written = terms.iter().find_map(|term| term.constant());
        let key = format!("path {name} {written:?}");
        if let Some(&known) = self.made_up.get(&key) {
            return Ok(known);
        }
        let path = self.expand(path)?;
        if !check_size(&path) {
            return Err(too_large(span));
        }
        // These can fail, so they are not left to `letters`.
        let edges: FxHashSet<&Text> = path.edges().into_iter().map(|name| &name.text).collect();
        for name in path.names() {
            let entry = self.program.entry(&name.text).filter(|entry| entry.is_defined());
            if entry.is_none_or(|entry| entry.aggregate().is_some() && edges.contains(&name.text)) {
                self.relation(name, 2)?;
            }
        }
        let path = PathRelation::new(&path, written, span, &mut |leaf| self.letters(leaf))?;
        let relation = self.rules.add(name, 2, Kind::Path(Arc::new(path)));
        self.made_up.insert(key, relation);
        Ok(relation)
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
            Some(entry) if let Some(clause) = entry.aggregate() => {
                let is_recursive = |it| self.shared.recursions().leads_back(it, &name.text);
                let question = match clause.picks()
                    && (entry.rules.len() > 1 || clause.body.iter().any(is_recursive))
                {
                    true => self.shared.best(clause)?,
                    false => self.shared.aggregate(clause)?,
                };
                self.rules.add(name.text.clone(), arity, Kind::Question(question))
            }
            Some(entry) if entry.is_derived() => {
                let relation = self.rules.add(name.text.clone(), arity, Kind::Derived);
                self.open.extend(entry.rules.iter().map(|clause| (relation, &**clause)));
                let is_fillable = self.program.may_have_unread_facts(entry, arity);
                self.shared
                    .fillable
                    .extend((is_fillable && self.shared.depth == 0).then(|| name.text.clone()));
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
        let table = *self.tables.entry(name.clone()).or_insert_with(add);
        // The classifier is asked about the query alone, as if nothing were fixed.
        if self.schema == Schema::Closed {
            self.rules.relation_mut(table).fixing = self.program.fixing(name);
        }
        table
    }

    /// Adds the rule by which a derived relation holds of its own stored facts.
    fn include_facts(&mut self, derived: RelationId) {
        let (name, arity) = (self.rules[derived].name.clone(), self.rules[derived].arity);
        let table = self.table(&name, arity);
        self.rules.rules.push(self.rules.copying(derived, table));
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
                let is_free = relations.iter().all(|&it| self.rules[it].fixing == Fixing::Not);
                let named: BTreeSet<&Text> = named.into_iter().collect();
                let name =
                    format!("[!({})]", joined(named.iter().map(|it| RelationName(it)), " | "));
                let add = || self.rules.add(name.as_str().into(), 2, Kind::Union(relations.into()));
                relations = vec![*self.made_up.entry(name.clone()).or_insert_with(add)];
                self.rules.relation_mut(relations[0]).fixing =
                    if is_free { Fixing::Not } else { Fixing::InPart };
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
                    Code::PathUsesItself,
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
