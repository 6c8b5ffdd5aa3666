//! Chordless cycles and tetras. A hypergraph is α-acyclic exactly if it has neither.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::interrupt::{Deadline, Spent};
use crate::plan::ears_removed;
use crate::program::{Literal, Variable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PatternKind {
    /// Four or more vertices in a ring, of which only neighbours share an edge.
    Cycle,
    /// Three or more vertices, of which all but any one share an edge, yet not all. A triangle is one.
    Tetra,
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pub kind: PatternKind,
    pub vertices: Vec<Variable>,
}

impl Pattern {
    /// Sets of vertices of which every tree decomposition has one inside a bag. A tetra is a clique,
    /// and any triangulation of a cycle has a triangle on the cycle's first edge.
    pub fn bags(&self) -> Vec<Vec<Variable>> {
        match (self.kind, &self.vertices[..]) {
            (PatternKind::Cycle, &[a, b, ref rest @ ..]) => {
                rest.iter().map(|&c| vec![a, b, c]).collect()
            }
            _ => vec![self.vertices.clone()],
        }
    }

    /// The number of colours that its certificate has.
    pub fn colours(&self) -> usize {
        if self.kind == PatternKind::Cycle { 3 } else { self.vertices.len() }
    }

    /// Whether an atom is one of its sides.
    pub fn has_side(&self, atom: &Literal) -> bool {
        self.vertices.iter().filter(|&&vertex| atom.has(vertex)).count() + 1 >= self.colours()
    }
}

/// One pattern is enough, so the search for others ends after this many steps.
const SPARE_STEPS: usize = 5_000;

/// Up to `most` patterns among the variables of some atoms, tetras first.
pub fn patterns(
    atoms: &[Literal],
    most: usize,
    deadline: &Deadline,
) -> Result<Vec<Pattern>, Spent> {
    let edges = ears_removed(atoms.iter().map(|atom| atom.variables().collect()));
    let mut neighbours: BTreeMap<Variable, BTreeSet<Variable>> = BTreeMap::new();
    let mut holders: FxHashMap<Variable, Vec<&BTreeSet<Variable>>> = FxHashMap::default();
    for edge in &edges {
        for &vertex in edge {
            holders.entry(vertex).or_default().push(edge);
            neighbours
                .entry(vertex)
                .or_default()
                .extend(edge.iter().filter(|&&other| other != vertex));
        }
    }
    let mut search = PatternFinder {
        holders: &holders,
        neighbours: &neighbours,
        most,
        deadline,
        found: Vec::new(),
        spare: SPARE_STEPS,
    };
    neighbours.keys().try_for_each(|&vertex| search.tetras(&mut vec![vertex]))?;
    neighbours.keys().try_for_each(|&vertex| search.cycles(&mut vec![vertex]))?;
    search.found.truncate(most);
    Ok(search.found)
}

/// Both searches start a pattern at its least vertex, and grow a list of vertices in place. Neither
/// goes on with a list that cannot become a pattern, of which there are exponentially many.
struct PatternFinder<'a> {
    /// The edges that have each vertex.
    holders: &'a FxHashMap<Variable, Vec<&'a BTreeSet<Variable>>>,
    neighbours: &'a BTreeMap<Variable, BTreeSet<Variable>>,
    most: usize,
    deadline: &'a Deadline,
    found: Vec<Pattern>,
    spare: usize,
}

impl PatternFinder<'_> {
    fn has_enough(&mut self) -> bool {
        self.spare = self.spare.saturating_sub(self.found.len().min(1));
        self.found.len() >= self.most || self.spare == 0
    }

    /// The edges that have all of some vertices, of which there is at least one.
    fn covers(
        &self,
        mut vertices: impl Iterator<Item = Variable> + Clone,
    ) -> impl Iterator<Item = &BTreeSet<Variable>> {
        let edges = vertices.next().into_iter().flat_map(|first| &self.holders[&first]).copied();
        edges.filter(move |edge| vertices.clone().all(|vertex| edge.contains(&vertex)))
    }

    /// Grows an ascending set that one edge covers.
    fn tetras(&mut self, set: &mut Vec<Variable>) -> Result<(), Spent> {
        self.deadline.check()?;
        let last = set[set.len() - 1];
        for &next in self.neighbours[&last].range(last..) {
            if self.has_enough() {
                break;
            }
            set.push(next);
            let without =
                |left_out: Variable| set.iter().copied().filter(move |&vertex| vertex != left_out);
            // Each corner of a tetra lies opposite a side that lacks it.
            let has_opposite = |&corner: &Variable| {
                self.covers(without(corner)).any(|side| !side.contains(&corner))
            };
            if set.iter().all(has_opposite) {
                if self.covers(set.iter().copied()).next().is_some() {
                    self.tetras(set)?;
                } else {
                    self.found.push(Pattern { kind: PatternKind::Tetra, vertices: set.clone() });
                }
            }
            set.pop();
        }
        Ok(())
    }

    /// Grows a path without chords.
    fn cycles(&mut self, path: &mut Vec<Variable>) -> Result<(), Spent> {
        self.deadline.check()?;
        let (first, last) = (path[0], path[path.len() - 1]);
        let inner = path.get(1..path.len() - 1).unwrap_or_default();
        let is_free = |&next: &Variable| {
            !path.contains(&next) && !self.neighbours[&next].iter().any(|it| inner.contains(it))
        };
        let onward: Vec<Variable> =
            self.neighbours[&last].range(first..).copied().filter(is_free).collect();
        for &next in &onward {
            if self.has_enough() {
                break;
            }
            let closes = path.len() > 1 && self.neighbours[&next].contains(&first);
            path.push(next);
            if closes && path.len() >= 4 && path[1] < next {
                self.found.push(Pattern { kind: PatternKind::Cycle, vertices: path.clone() });
            } else if !closes && (onward.len() == 1 && path.len() > 2 || self.can_close(path)) {
                self.cycles(path)?;
            }
            path.pop();
        }
        Ok(())
    }

    /// Whether a path can go on to a neighbour of its first vertex that is greater than its second,
    /// without touching the others. The shortest such way has no chords.
    fn can_close(&self, path: &[Variable]) -> bool {
        let &[first, ref inner @ .., last] = path else { return false };
        let touched = inner.iter().flat_map(|vertex| &self.neighbours[vertex]);
        let mut seen: FxHashSet<Variable> = touched.chain(path).copied().collect();
        let mut open = vec![last];
        while let Some(vertex) = open.pop() {
            for &next in self.neighbours[&vertex].range(first..).filter(|&&next| seen.insert(next))
            {
                if !self.neighbours[&first].contains(&next) {
                    open.push(next);
                } else if path[1] < next && vertex != path[1] {
                    return true;
                }
            }
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::Span;
    use crate::interrupt::Interrupt;
    use crate::program::{RelationId, Term};
    use crate::store::Dice;
    use crate::testing::seeds;

    /// The patterns of a hypergraph are its minimal sets of vertices on which it is cyclic.
    #[test]
    fn the_patterns_are_the_minimal_cyclic_sets() {
        const VERTICES: u32 = 8;
        for seed in seeds(300) {
            let dice = &mut Dice::new(seed);
            let atom = |dice: &mut Dice| {
                let arity = 2 + dice.index(1 + seed as usize % 4);
                let term = |_| Term::Variable(Variable(dice.below(VERTICES.into()) as u32));
                Literal::new(RelationId::TRUE, (0..arity).map(term), Span::NOWHERE)
            };
            let atoms: Vec<Literal> = (0..4 + dice.index(10)).map(|_| atom(dice)).collect();
            let is_cyclic = |set: u32| {
                let edge =
                    |atom: &Literal| atom.variables().filter(|v| set >> v.0 & 1 == 1).collect();
                !ears_removed(atoms.iter().map(edge)).is_empty()
            };
            let is_minimal =
                |set: u32| (0..VERTICES).all(|v| set >> v & 1 == 0 || !is_cyclic(set ^ 1 << v));
            let expected: Vec<u32> =
                (0..1 << VERTICES).filter(|&set| is_cyclic(set) && is_minimal(set)).collect();
            let deadline = Deadline::after_steps(u64::MAX, &Interrupt::default());
            let found = patterns(&atoms, usize::MAX, &deadline).unwrap();
            let mut found: Vec<u32> =
                found.iter().map(|it| it.vertices.iter().map(|v| 1 << v.0).sum()).collect();
            found.sort_unstable();
            assert_eq!(found, expected, "seed {seed}");
        }
    }
}
