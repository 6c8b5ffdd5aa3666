//! The columns from which the variables of a body get their values, in the rules as they are written.

use super::definitions::Program;
use crate::limits;
use crate::syntax::{Direction, Literal, Name, Path, PathKind, Term, Text};

/// One place of a positive literal. Its value is in one of some columns.
pub struct Source<'a> {
    pub literal: &'a Literal,
    /// Each is a relation and a position. There are none if it can be anything.
    pub columns: Vec<(Text, usize)>,
}

impl<'a> Source<'a> {
    pub fn of(program: &Program, literal: &'a Literal, position: usize) -> Self {
        let mut ends = Ends { program, columns: Vec::new(), steps: 0 };
        let toward = if position == 0 { Direction::Backward } else { Direction::Forward };
        match literal {
            Literal::Atom(atom) if ends.named_path(&atom.relation).is_none() => {
                ends.columns.push((atom.relation.text.clone(), position));
            }
            Literal::Atom(atom) => {
                _ = ends.add(&Path::new(PathKind::Edge(atom.relation.clone())), toward, 0)
            }
            Literal::Path { path, .. } => _ = ends.add(path, toward, 0),
            _ => {}
        }
        Self { literal, columns: ends.columns }
    }
}

/// The places that bind a variable, or another that `=` makes the same.
pub fn sources<'a>(program: &Program, body: &'a [Literal], variable: &Name) -> Vec<Source<'a>> {
    let same = aliases(body, variable);
    let is_it = |term: &Term| term.named_variable().is_some_and(|it| same.contains(&it.text));
    let places = body.iter().filter(|literal| literal.is_positive()).flat_map(|literal| {
        let positions = literal.terms().iter().enumerate().filter(|(_, term)| is_it(term));
        positions.map(move |(position, _)| Source::of(program, literal, position))
    });
    places.collect()
}

/// A variable, and those that `=` makes the same.
pub fn aliases(body: &[Literal], variable: &Name) -> Vec<Text> {
    let (mut same, mut next) = (vec![variable.text.clone()], 0);
    while let Some(known) = same.get(next).cloned() {
        for sides in body.iter().filter_map(Literal::equality) {
            if let [Some(a), Some(b)] = sides.map(Term::named_variable)
                && let Some((_, other)) = [(a, b), (b, a)].into_iter().find(|it| it.0.text == known)
                && !same.contains(&other.text)
            {
                same.push(other.text.clone());
            }
        }
        next += 1;
    }
    same
}

/// Gathers the columns in which a path can end.
struct Ends<'a> {
    program: &'a Program,
    columns: Vec<(Text, usize)>,
    /// Named paths are not yet known to be finite, or small.
    steps: u64,
}

impl<'a> Ends<'a> {
    fn named_path(&self, name: &Name) -> Option<&'a Path> {
        self.program.entry(&name.text)?.path.as_ref().map(|(_, path)| path)
    }

    /// Returns whether the path can have no edge.
    fn add(&mut self, path: &Path, toward: Direction, depth: usize) -> bool {
        self.steps += 1;
        if depth > limits::PATH_DEPTH || self.steps > limits::PATH_STEPS {
            return false;
        }
        let depth = depth + 1;
        match path.kind() {
            PathKind::Edge(name) if let Some(named) = self.named_path(name) => {
                self.add(named, toward, depth)
            }
            PathKind::Edge(name) => {
                let column = (name.text.clone(), usize::from(toward == Direction::Forward));
                self.columns.extend((!self.columns.contains(&column)).then_some(column));
                false
            }
            PathKind::Other(_) => false,
            PathKind::Inverse(inner) => self.add(inner, toward.reversed(), depth),
            PathKind::Repeat { path, min, .. } => self.add(path, toward, depth) | (*min == 0),
            PathKind::Choice(parts) => {
                parts.iter().fold(false, |any, it| self.add(it, toward, depth) | any)
            }
            PathKind::Sequence(parts) => match toward {
                Direction::Forward => parts.iter().rev().all(|it| self.add(it, toward, depth)),
                Direction::Backward => parts.iter().all(|it| self.add(it, toward, depth)),
            },
        }
    }
}
