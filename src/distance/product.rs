//! The product of a walk's [automaton](super::automaton) with the data. Its paths are the matches.

use std::ops::Range;

use indexmap::IndexMap;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxBuildHasher;

use super::automaton::{Automaton, Label, Letter, State, UNIT};
use super::circuit::{Clause, Node, drop_lasting};
use super::flow::{Edge, Flow, UNCUTTABLE};
use super::ground::Ground;
use super::pack::Realization;
use super::stage::{Found, Stage, Watcher};
use crate::diagnostic::Result;
use crate::eval::{Level, Vertices};
use crate::groups::Groups;
use crate::interrupt::{Clock, Deadline};
use crate::limits;
use crate::store::{Copies, Keyed, Probe, Probes, Source, Value};

const PAGE: usize = 1 << 10;

pub struct Product {
    vertices: usize,
    edges: Vec<Edge>,
    source: u32,
    sink: u32,
    facts: Facts,
    /// If not, time or room ran out, and some edges are missing.
    is_complete: bool,
}

/// The edges of relations that may be deleted from, in runs, and the values of their facts.
#[derive(Default)]
struct Facts {
    runs: Vec<Run>,
    values: Vec<Value>,
}

struct Explorer {
    vertices: Vertices,
    edges: Vec<Edge>,
    facts: Facts,
}

/// Edges of one transition. All rows of one fact are in the same run.
struct Run {
    edges: Range<usize>,
    value: usize,
    source: Source,
    arity: usize,
}

impl Product {
    pub fn new(
        automaton: &Automaton,
        probes: &mut Probes,
        deadline: &Deadline,
        watch: Watcher,
    ) -> Result<Self> {
        let vertices = Vertices::new(automaton.states.len());
        let mut explorer = Explorer { vertices, edges: Vec::new(), facts: Facts::default() };
        let [source, sink] =
            [automaton.start, automaton.end].map(|it| explorer.vertices.number(it, UNIT));
        let is_complete = explorer.explore(automaton, probes, deadline, watch)?;
        let Explorer { vertices, edges, facts } = explorer;
        let mut product =
            Self { vertices: vertices.len(), edges, source, sink, facts, is_complete };
        product.contract();
        Ok(product)
    }

    /// Bounds from one cut, if each fact is one edge. They meet unless time runs out.
    pub fn cut(&self, wants_realizations: bool, deadline: &Deadline) -> Found {
        let mut flow = Flow::new(self.vertices, &self.edges, self.source, self.sink);
        if flow.maximize(&mut Clock::new(deadline)) != Ok(true) {
            flow.settle_for_last_edges();
        }
        let mut repair: IndexMap<Probe, Copies, FxBuildHasher> = IndexMap::default();
        for (position, edge) in self.edges.iter().enumerate().filter(|(_, edge)| flow.crosses(edge))
        {
            // One fact may take several rows. Their edges have the same ends, so all of them cross.
            if let Some(fact) = self.fact(position) {
                *repair.entry(fact).or_default() += Copies(edge.capacity);
            }
        }
        let (lower, mut realizations) = (Copies(flow.value()), Vec::new());
        if wants_realizations {
            // The flow is a bound already, so this needs no clock.
            _ = flow.decompose(|path, times| {
                let facts = path.iter().filter_map(|&edge| self.fact(edge)).collect();
                realizations.push(Realization { facts, times: Copies(times) });
                Ok(())
            });
        }
        let repair = self.is_complete.then(|| repair.into_iter().collect());
        Found { lower, packed: lower, repair, realizations }
    }

    /// A clause for each edge that leads to the sink, for when a fact may be several edges.
    pub fn into_ground(self) -> Ground {
        let leads_on = self.leading_to_sink();
        let is_useful = |edge: &Edge| {
            leads_on[edge.to as usize] && edge.to != self.source && edge.from != self.sink
        };
        let mut ground = Ground::of_facts();
        let mut gates = vec![Node::TRUE; self.edges.len()];
        for run in &self.facts.runs {
            let known = ground.copies.len();
            for position in run.edges.clone() {
                let edge = &self.edges[position];
                if edge.capacity < UNCUTTABLE && is_useful(edge) {
                    let gate = ground.add_fact(self.facts.of(run, position));
                    if gate.index() >= known {
                        ground.copies[gate.index()] += Copies(edge.capacity);
                    }
                    gates[position] = gate;
                }
            }
        }
        let first = ground.copies.len();
        let node = |vertex: u32| match vertex {
            _ if vertex == self.source => Node::GOAL,
            _ if vertex == self.sink => Node::TRUE,
            _ => Node(first as u32 + vertex),
        };
        let useful = self.edges.iter().zip(gates).filter(|(edge, _)| is_useful(edge));
        ground.clauses.extend(useful.map(|(edge, gate)| Clause {
            gate,
            head: node(edge.from),
            tail: node(edge.to),
        }));
        ground.copies.resize(first + self.vertices, Copies::ZERO);
        drop_lasting(ground.copies.len(), &mut ground.clauses);
        ground.is_complete = self.is_complete;
        ground
    }

    fn leading_to_sink(&self) -> Vec<bool> {
        let before =
            Groups::new(self.vertices, self.edges.iter().map(|it| (it.to as usize, it.from)));
        let mut leads_on = vec![false; self.vertices];
        let mut open = vec![self.sink];
        while let Some(vertex) = open.pop() {
            if !std::mem::replace(&mut leads_on[vertex as usize], true) {
                open.extend(before.get(vertex as usize));
            }
        }
        leads_on
    }

    /// Merges each vertex whose one edge cannot be cut into that edge's end, which changes no cut. Most
    /// values have such a vertex.
    fn contract(&mut self) {
        let mut degrees = vec![0u8; self.vertices];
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
        [self.source, self.sink] = [self.source, self.sink].map(|vertex| numbers[vertex as usize]);
        self.vertices = count as usize;
    }

    /// The probe that matches only the fact of an edge, if that may be deleted.
    fn fact(&self, edge: usize) -> Option<Probe> {
        let after = self.facts.runs.partition_point(|run| run.edges.start <= edge);
        let run =
            self.facts.runs[..after].last().filter(|_| self.edges[edge].capacity < UNCUTTABLE)?;
        Some(self.facts.of(run, edge))
    }
}

impl Facts {
    fn of(&self, run: &Run, edge: usize) -> Probe {
        let row = &self.values[run.value + (edge - run.edges.start) * run.arity..][..run.arity];
        Probe { source: run.source, slots: row.iter().copied().map(Some).collect() }
    }
}

impl Explorer {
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
        let (edge, value, arity) =
            (self.edges.len(), self.facts.values.len(), selection.slots.len());
        let (keys, mut ends) = (&level.values[..], Vec::new());
        let keyed = Keyed { probe: selection, columns: &[columns.0], keys, count: keys.len() };
        probes.visit_each(keyed, PAGE, |key, row, copies| {
            let capacity = if is_deletable { copies.0 } else { UNCUTTABLE };
            self.edges.push(Edge { from: level.vertices[key], to: 0, capacity });
            ends.push(row[columns.1]);
            if is_deletable {
                row.iter().for_each(|&value| self.facts.values.push(value));
            }
        })?;
        let ends = self.vertices.number_all(to, &ends);
        self.edges[edge..].iter_mut().zip(ends).for_each(|(edge, end)| edge.to = end);
        if self.facts.values.len() > value {
            let run = Run { edges: edge..self.edges.len(), value, source: selection.source, arity };
            if !probes.catalogue.is_deletable(selection.source) {
                let is_fixed =
                    |&edge: &usize| probes.catalogue.is_fixed(&self.facts.of(&run, edge));
                run.edges
                    .clone()
                    .filter(is_fixed)
                    .for_each(|edge| self.edges[edge].capacity = UNCUTTABLE);
            }
            self.facts.runs.push(run);
        }
        Ok(())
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
