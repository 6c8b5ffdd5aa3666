//! Chordless cycles and tetras. A hypergraph is α-acyclic exactly if it has neither.

use std::collections::{BTreeMap, BTreeSet};

use crate::interrupt::{Deadline, Spent};
use crate::plan::ears_removed;
use crate::program::{Atom, Variable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Four or more vertices in a ring, of which only neighbours share an edge.
    Cycle,
    /// Three or more vertices, of which all but any one share an edge, yet not all. A triangle is one.
    Tetra,
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pub shape: Shape,
    pub vertices: Vec<Variable>,
}

impl Pattern {
    /// Sets of vertices of which every tree decomposition has one inside a bag. A tetra is a clique,
    /// and any triangulation of a cycle has a triangle on the cycle's first edge.
    pub fn bags(&self) -> Vec<Vec<Variable>> {
        match (self.shape, &self.vertices[..]) {
            (Shape::Cycle, &[a, b, ref rest @ ..]) => rest.iter().map(|&c| vec![a, b, c]).collect(),
            _ => vec![self.vertices.clone()],
        }
    }

    /// The number of colours that its certificate has.
    pub fn colours(&self) -> usize {
        if self.shape == Shape::Cycle { 3 } else { self.vertices.len() }
    }

    /// Whether an atom is one of its sides.
    pub fn has_side(&self, atom: &Atom) -> bool {
        self.vertices.iter().filter(|&&vertex| atom.has(vertex)).count() + 1 >= self.colours()
    }
}

/// Up to `most` patterns among the variables of some atoms, tetras first.
pub fn patterns(atoms: &[Atom], most: usize, deadline: &Deadline) -> Result<Vec<Pattern>, Spent> {
    let edges = ears_removed(atoms.iter().map(|atom| atom.variables().collect()));
    let mut neighbours: BTreeMap<Variable, BTreeSet<Variable>> = BTreeMap::new();
    for edge in &edges {
        for &vertex in edge {
            neighbours
                .entry(vertex)
                .or_default()
                .extend(edge.iter().filter(|&&other| other != vertex));
        }
    }
    let mut search =
        Search { edges: &edges, neighbours: &neighbours, most, deadline, found: Vec::new() };
    neighbours.keys().try_for_each(|&vertex| search.tetras(&mut vec![vertex]))?;
    neighbours.keys().try_for_each(|&vertex| search.cycles(&mut vec![vertex]))?;
    search.found.truncate(most);
    Ok(search.found)
}

/// Both searches start a pattern at its least vertex, and grow a list of vertices in place.
struct Search<'a> {
    edges: &'a [BTreeSet<Variable>],
    neighbours: &'a BTreeMap<Variable, BTreeSet<Variable>>,
    most: usize,
    deadline: &'a Deadline,
    found: Vec<Pattern>,
}

impl Search<'_> {
    fn is_covered(&self, vertices: impl Iterator<Item = Variable> + Clone) -> bool {
        self.edges.iter().any(|edge| vertices.clone().all(|vertex| edge.contains(&vertex)))
    }

    /// Grows an ascending set that one edge covers.
    fn tetras(&mut self, set: &mut Vec<Variable>) -> Result<(), Spent> {
        self.deadline.check()?;
        let last = set[set.len() - 1];
        for &next in self.neighbours[&last].range(last..) {
            if self.found.len() >= self.most {
                break;
            }
            set.push(next);
            let without =
                |left_out: Variable| set.iter().copied().filter(move |&vertex| vertex != left_out);
            if self.is_covered(set.iter().copied()) {
                self.tetras(set)?;
            } else if set.iter().all(|&left_out| self.is_covered(without(left_out))) {
                self.found.push(Pattern { shape: Shape::Tetra, vertices: set.clone() });
            }
            set.pop();
        }
        Ok(())
    }

    /// Grows a path without chords.
    fn cycles(&mut self, path: &mut Vec<Variable>) -> Result<(), Spent> {
        self.deadline.check()?;
        let (first, last) = (path[0], path[path.len() - 1]);
        for &next in self.neighbours[&last].range(first..) {
            let touches = |vertex: &Variable| self.neighbours[&next].contains(vertex);
            let inner = path.get(1..path.len() - 1).unwrap_or_default();
            if self.found.len() >= self.most || path.contains(&next) || inner.iter().any(touches) {
                continue;
            }
            let closes = path.len() > 1 && touches(&first);
            path.push(next);
            if !closes {
                self.cycles(path)?;
            } else if path.len() >= 4 && path[1] < next {
                self.found.push(Pattern { shape: Shape::Cycle, vertices: path.clone() });
            }
            path.pop();
        }
        Ok(())
    }
}
