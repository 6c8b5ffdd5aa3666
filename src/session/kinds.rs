//! Which columns hold the same kind of thing, as far as the rules tell: those that a variable joins.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use crate::program::{Definition, Program, Query, Reading};
use crate::syntax::{Atom, Clause, Literal, Path, PathKind, Term, Text};

/// A set of columns that rules join, directly or through others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ColumnKind(usize);

pub struct ColumnKinds {
    sets: UnionFind<usize>,
    columns: FxHashMap<(Text, usize), usize>,
}

impl ColumnKinds {
    pub fn new(program: &Program, query: &Query) -> Self {
        let mut kinds = Self { sets: UnionFind::new_empty(), columns: FxHashMap::default() };
        for definition in program.log() {
            match definition {
                Definition::Rule(clause) => kinds.join_rule(clause),
                Definition::Path { name, path } => {
                    let ends = [0, 1].map(|column| kinds.node(&name.text, column));
                    kinds.join_path(path, ends);
                }
                _ => {}
            }
        }
        let mut asked = query.clause(program, Reading::Answers);
        asked.head.relation.text = query.relation();
        kinds.join_rule(&asked);
        kinds
    }

    pub fn of(&mut self, relation: &Text, column: usize) -> ColumnKind {
        let node = self.node(relation, column);
        ColumnKind(self.sets.find_mut(node))
    }

    fn node(&mut self, relation: &Text, column: usize) -> usize {
        *self.columns.entry((relation.clone(), column)).or_insert_with(|| self.sets.new_set())
    }

    fn join_rule(&mut self, clause: &Clause) {
        let mut variables = FxHashMap::default();
        let mut join = |kinds: &mut Self, relation: &Text, terms: &[Term]| {
            for (column, term) in terms.iter().enumerate() {
                if let Some(variable) = term.named_variable() {
                    let node = kinds.node(relation, column);
                    kinds.sets.union(*variables.entry(variable.text.clone()).or_insert(node), node);
                }
            }
        };
        join(self, &clause.head.relation.text, &clause.head.terms);
        for literal in clause.body.iter().flat_map(Literal::flattened) {
            match if let Literal::Not { inner, .. } = literal { &**inner } else { literal } {
                Literal::Atom(Atom { relation, terms, .. }) => join(self, &relation.text, terms),
                Literal::Path { path, ends, .. } => {
                    let name = format!("[{path}]").into();
                    join(self, &name, ends);
                    let ends = [0, 1].map(|column| self.node(&name, column));
                    self.join_path(path, ends);
                }
                _ => {}
            }
        }
    }

    fn join_path(&mut self, path: &Path, [from, to]: [usize; 2]) {
        match path.kind() {
            PathKind::Edge(name) => {
                for (column, end) in [from, to].into_iter().enumerate() {
                    let node = self.node(&name.text, column);
                    self.sets.union(node, end);
                }
            }
            PathKind::Other(_) => {}
            PathKind::Inverse(path) => self.join_path(path, [to, from]),
            PathKind::Choice(parts) => parts.iter().for_each(|it| self.join_path(it, [from, to])),
            PathKind::Sequence(parts) => {
                let end = parts.iter().fold(from, |start, part| {
                    let next = self.sets.new_set();
                    self.join_path(part, [start, next]);
                    next
                });
                self.sets.union(end, to);
            }
            PathKind::Repeat { path, .. } => {
                self.sets.union(from, to);
                self.join_path(path, [from, to]);
            }
        }
    }
}
