//! The distance of a walk that has an [automaton](super::automaton): one cut of its product with the data.

use indexmap::IndexMap;
use petgraph::unionfind::UnionFind;

use super::automaton::{Automaton, Label, Letter, State, UNIT};
use super::flow::{Edge, Flow, UNCUTTABLE};
use super::pack::Realization;
use super::stage::{Found, Stage, Watcher};
use crate::diagnostic::Result;
use crate::eval::{Level, Vertices};
use crate::interrupt::{Clock, Deadline};
use crate::limits;
use crate::store::{Copies, Keyed, Probe, Probes, Source, Value};

const PAGE: usize = 1 << 10;

struct Product {
    vertices: Vertices,
    edges: Vec<Edge>,
    /// The edges that are deletable facts, in runs, and the values of those facts.
    runs: Vec<Run>,
    values: Vec<Value>,
}

/// Edges of one relation, from one on.
struct Run {
    edge: usize,
    value: usize,
    source: Source,
    arity: usize,
}

/// Its bounds meet unless time runs out.
pub fn cut(
    automaton: &Automaton,
    wants_realizations: bool,
    probes: &mut Probes,
    deadline: &Deadline,
    watch: Watcher,
) -> Result<Found> {
    let (edges, runs, values) = Default::default();
    let mut product =
        Product { vertices: Vertices::new(automaton.states.len()), edges, runs, values };
    let [source, sink] =
        [automaton.start, automaton.end].map(|it| product.vertices.number(it, UNIT));
    let is_complete = product.explore(automaton, probes, &deadline.share(0.8), watch)?;

    watch(Stage::Bounding);
    let (vertices, [source, sink]) = product.contract([source, sink]);
    let mut flow = Flow::new(vertices, &product.edges, source, sink);
    if flow.maximize(&mut Clock::new(deadline)) != Ok(true) {
        flow.settle_for_last_edges();
    }
    let mut repair: IndexMap<Probe, Copies> = IndexMap::new();
    for (position, edge) in product.edges.iter().enumerate().filter(|(_, edge)| flow.crosses(edge))
    {
        // One fact may take several rows. Their edges have the same ends, so all of them cross.
        if let Some(fact) = product.fact(position) {
            *repair.entry(fact).or_default() += Copies(edge.capacity);
        }
    }
    let (lower, mut realizations) = (Copies(flow.value()), Vec::new());
    if wants_realizations {
        // The flow is a bound already, so this needs no clock.
        _ = flow.decompose(|path, times| {
            let facts = path.iter().filter_map(|&edge| product.fact(edge)).collect();
            realizations.push(Realization { facts, times: Copies(times) });
            Ok(())
        });
    }
    let repair = is_complete.then(|| repair.into_iter().collect());
    Ok(Found { lower, packed: lower, repair, realizations })
}

impl Product {
    /// Adds all that the start reaches. False if time or room ran out first.
    fn explore(
        &mut self,
        automaton: &Automaton,
        probes: &mut Probes,
        deadline: &Deadline,
        watch: Watcher,
    ) -> Result<bool> {
        let (mut done, mut clock, mut shown) = (0, Clock::new(deadline), 0);
        while done < self.vertices.len() {
            for level in self.vertices.levels(std::mem::replace(&mut done, self.vertices.len())) {
                let before = (self.edges.len(), probes.round_trips());
                for (label, state) in &automaton.states[level.state] {
                    self.leave(&level, label, *state, probes)?;
                }
                if self.edges.len() >= shown {
                    watch(Stage::Grounding { clauses: self.edges.len() });
                    shown = self.edges.len() + PAGE;
                }
                let has_waited = probes.round_trips() > before.1;
                let steps = if has_waited { Clock::STEPS } else { 1 + self.edges.len() - before.0 };
                if clock.spend(steps).is_err() || self.edges.len() > limits::CLAUSES {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Adds the edges of one transition.
    fn leave(
        &mut self,
        level: &Level,
        label: &Label,
        to: State,
        probes: &mut Probes,
    ) -> Result<()> {
        let all = level.vertices.iter().copied().zip(level.values.iter().copied());
        let mut free = |from: u32, value: Value| {
            let to = self.vertices.number(to, value);
            self.edges.push(Edge { from, to, capacity: UNCUTTABLE });
        };
        match label {
            Label::Follow(letter) => return self.follow(level, letter, to, probes),
            Label::Keep => all.for_each(|(from, value)| free(from, value)),
            Label::Is(only) => all.filter(|it| it.1 == *only).for_each(|it| free(it.0, *only)),
            Label::Become(value) => all.for_each(|(from, _)| free(from, *value)),
            Label::Passes(question) => {
                probes.prefetch(level.values.iter().map(|&value| question.probe(&[value])))?;
                for (from, value) in all {
                    if probes.exists(&question.probe(&[value]))? {
                        free(from, value);
                    }
                }
            }
            Label::Every(letter) => {
                let starts = starts(letter, probes)?;
                all.for_each(|(from, _)| starts.iter().for_each(|&value| free(from, value)));
            }
        }
        Ok(())
    }

    fn follow(
        &mut self,
        level: &Level,
        letter: &Letter,
        to: State,
        probes: &mut Probes,
    ) -> Result<()> {
        let Letter { ref selection, columns, is_deletable } = *letter;
        let (edge, value, arity) = (self.edges.len(), self.values.len(), selection.slots.len());
        let (keys, mut ends) = (&level.values[..], Vec::new());
        let keyed = Keyed { probe: selection, columns: &[columns.0], keys, count: keys.len() };
        probes.visit_each(keyed, PAGE, |key, row, copies| {
            let capacity = if is_deletable { copies.0 } else { UNCUTTABLE };
            self.edges.push(Edge { from: level.vertices[key], to: 0, capacity });
            ends.push(row[columns.1]);
            if is_deletable {
                row.iter().for_each(|&value| self.values.push(value));
            }
        })?;
        let ends = self.vertices.number_all(to, &ends);
        self.edges[edge..].iter_mut().zip(ends).for_each(|(edge, end)| edge.to = end);
        if self.values.len() > value {
            self.runs.push(Run { edge, value, source: selection.source, arity });
        }
        if !probes.catalogue.is_deletable(selection.source) {
            for edge in edge..self.edges.len() {
                if self.fact(edge).is_some_and(|fact| probes.catalogue.is_fixed(&fact)) {
                    self.edges[edge].capacity = UNCUTTABLE;
                }
            }
        }
        Ok(())
    }

    /// Merges each vertex whose one edge cannot be cut into that edge's end, which changes no cut. Most
    /// values have such a vertex. Returns how many are left, and the new numbers of two of them.
    fn contract(&mut self, kept: [u32; 2]) -> (usize, [u32; 2]) {
        let mut degrees = vec![0u8; self.vertices.len()];
        for edge in &self.edges {
            degrees[edge.from as usize] = degrees[edge.from as usize].saturating_add(1);
        }
        let mut merged = UnionFind::new(degrees.len());
        for edge in self.edges.iter().filter(|edge| edge.capacity == UNCUTTABLE) {
            if degrees[edge.from as usize] == 1 {
                merged.union(edge.to, edge.from);
            }
        }
        let (labels, mut count) = (merged.into_labeling(), 0);
        let mut numbers = vec![0; labels.len()];
        for (vertex, _) in (0..).zip(&labels).filter(|(vertex, label)| vertex == *label) {
            (numbers[vertex as usize], count) = (count, count + 1);
        }
        let numbers: Vec<u32> = labels.iter().map(|&label| numbers[label as usize]).collect();
        for edge in &mut self.edges {
            (edge.from, edge.to) = (numbers[edge.from as usize], numbers[edge.to as usize]);
        }
        (count as usize, kept.map(|vertex| numbers[vertex as usize]))
    }

    /// The probe that matches only the fact of an edge, if that may be deleted.
    fn fact(&self, edge: usize) -> Option<Probe> {
        let after = self.runs.partition_point(|run| run.edge <= edge);
        let run = self.runs[..after].last().filter(|_| self.edges[edge].capacity < UNCUTTABLE)?;
        let row = &self.values[run.value + (edge - run.edge) * run.arity..][..run.arity];
        Some(Probe { source: run.source, slots: row.iter().copied().map(Some).collect() })
    }
}

/// The distinct values at which a letter's facts start.
fn starts(letter: &Letter, probes: &mut Probes) -> Result<Vec<Value>> {
    let mut starts = Vec::new();
    probes.each_page(&letter.selection, |values, _| {
        starts.extend(values.iter().skip(letter.columns.0).step_by(letter.selection.slots.len()));
    })?;
    starts.sort_unstable();
    starts.dedup();
    Ok(starts)
}
