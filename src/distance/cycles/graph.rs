//! The product of a path's laps with the data, as far as it lies on cycles.

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use crate::diagnostic::Result;
use crate::distance::circuit::{Circuit, Clause, Node};
use crate::distance::flow::{Edge, UNCUTTABLE};
use crate::distance::ground::Ground;
use crate::distance::stage::Watcher;
use crate::eval::{Linked, NO_CYCLE, Vertices, cyclic_components};
use crate::groups::Groups;
use crate::interrupt::Deadline;
use crate::plan::split;
use crate::program::{Cycles, Kind, Literal, Purpose, RelationId, Resolved, Rules, Term};
use crate::store::{Copies, Probe, Probes, Value};
use crate::syntax::Direction;

pub struct Graph {
    /// The component of each vertex.
    pub components: Vec<u32>,
    /// The vertices at which a lap starts.
    pub starts: Vec<u32>,
    /// The capacity of each is about what it costs to remove it.
    pub arcs: Vec<Edge>,
    /// For each arc, the node that holds as long as it is there.
    pub gates: Vec<Node>,
    /// What the nodes stand for. It has no clause for the goal.
    pub ground: Ground,
    pub circuit: Circuit,
}

/// The rows of a relation, each with its node.
type Rows = Vec<([Value; 2], Node)>;

impl Graph {
    /// `None` if time runs out.
    pub fn new(
        cycles: &Cycles,
        probes: &mut Probes,
        deadline: &Deadline,
        watch: Watcher,
    ) -> Result<Option<Self>> {
        let moves = || {
            cycles
                .laps
                .states
                .iter()
                .enumerate()
                .flat_map(|(from, all)| all.iter().map(move |it| (from, it.0, it.1)))
        };
        let mut relations = Vec::from_iter(moves().map(|(_, letter, _)| letter.relation));
        relations.sort_unstable();
        relations.dedup();
        let are_stored = relations.iter().all(|&it| matches!(cycles.source[it].kind, Kind::Stored));
        let (ground, rows) = match are_stored {
            true => stored_rows(&cycles.source, &relations, probes)?,
            false => derived_rows(&cycles.source, &relations, probes, deadline, watch)?,
        };
        if !ground.is_complete {
            return Ok(None);
        }

        let circuit = Circuit::new(ground.copies.clone(), &ground.clauses);
        let mut costs = Costs { circuit: &circuit, known: FxHashMap::default() };
        let mut vertices = Vertices::new(cycles.laps.states.len());
        let (mut arcs, mut gates) = (Vec::new(), Vec::new());
        for (before, letter, after) in moves().filter(|it| is_entered(cycles, it.0)) {
            probes.context.check_interrupt()?;
            for &([first, second], node) in rows.get(&letter.relation).into_iter().flatten() {
                let (from, to) = if letter.direction == Direction::Forward {
                    (first, second)
                } else {
                    (second, first)
                };
                let lasts = !circuit.is_fact(node) && circuit.clauses(node).is_empty();
                let gate = if lasts { Node::TRUE } else { node };
                let capacity = costs.of(gate, Costs::DEPTH);
                arcs.push(Edge {
                    from: vertices.number(before, from),
                    to: vertices.number(after, to),
                    capacity,
                });
                gates.push(gate);
            }
        }
        let mut graph =
            Self { components: Vec::new(), starts: Vec::new(), arcs, gates, ground, circuit };
        graph.keep_cycles(&vertices);
        Ok(Some(graph))
    }

    /// Drops the arcs and the vertices outside the components that have a start.
    fn keep_cycles(&mut self, vertices: &Vertices) {
        let components = components(vertices.len(), self.arcs.iter());
        let mut has_start = vec![false; vertices.len()];
        for ((state, _), &component) in vertices.iter().zip(&components) {
            if state == 0 && component != NO_CYCLE {
                has_start[component as usize] = true;
            }
        }
        let mut numbers = vec![None; vertices.len()];
        for (((state, _), &component), number) in vertices.iter().zip(&components).zip(&mut numbers)
        {
            if component != NO_CYCLE && has_start[component as usize] {
                *number = Some(self.components.len() as u32);
                self.starts.extend(number.filter(|_| state == 0));
                self.components.push(component);
            }
        }
        let renumbered = |(arc, &gate): (&Edge, &Node)| {
            let (from, to) = (numbers[arc.from as usize]?, numbers[arc.to as usize]?);
            (self.components[from as usize] == self.components[to as usize])
                .then_some((Edge { from, to, ..*arc }, gate))
        };
        (self.arcs, self.gates) = self.arcs.iter().zip(&self.gates).filter_map(renumbered).unzip();
    }

    pub fn vertices(&self) -> usize {
        self.components.len()
    }

    /// For each component, its vertices times its arcs: the clauses that all its matches would take.
    pub fn clause_counts(&self) -> impl Iterator<Item = usize> {
        let mut sizes: FxHashMap<u32, (usize, usize)> = FxHashMap::default();
        self.components.iter().for_each(|&it| sizes.entry(it).or_default().0 += 1);
        self.arcs
            .iter()
            .for_each(|arc| sizes.entry(self.components[arc.from as usize]).or_default().1 += 1);
        sizes.into_values().map(|(vertices, arcs)| vertices.saturating_mul(arcs))
    }
}

/// As [`cyclic_components`].
pub fn components<'a>(vertices: usize, arcs: impl Iterator<Item = &'a Edge> + Clone) -> Vec<u32> {
    cyclic_components(vertices, &Groups::new(vertices, arcs.map(|arc| (arc.from as usize, arc.to))))
}

fn is_entered(cycles: &Cycles, state: usize) -> bool {
    cycles.laps.states.iter().flatten().any(|&(_, to)| to == state)
}

fn stored_rows(
    rules: &Rules,
    relations: &[RelationId],
    probes: &mut Probes,
) -> Result<(Ground, FxHashMap<RelationId, Rows>)> {
    let mut ground = Ground::of_facts();
    let mut all = FxHashMap::default();
    for &relation in relations {
        let source = probes.catalogue.source(&rules[relation].name);
        let mut listed = Vec::new();
        probes.each_page(&Probe { source, slots: smallvec![None; 2] }, |values, copies| {
            listed.extend(values.as_chunks::<2>().0.iter().copied().zip(copies.iter().copied()));
        })?;
        let with_node = |(row, copies): ([Value; 2], Copies)| {
            let fact = Probe { source, slots: row.into_iter().map(Some).collect() };
            if probes.catalogue.is_fixed(&fact) {
                return Some((row, Node::TRUE));
            }
            // One fact may take several rows.
            let node = ground.add_fact(fact);
            ground.copies[node.index()] += copies;
            (ground.copies[node.index()] == copies).then_some((row, node))
        };
        all.insert(relation, listed.into_iter().filter_map(with_node).collect());
    }
    Ok((ground, all))
}

/// Grounds the query for all rows, each with a third column that tells its relation.
fn derived_rows(
    source: &Rules,
    relations: &[RelationId],
    probes: &mut Probes,
    deadline: &Deadline,
    watch: Watcher,
) -> Result<(Ground, FxHashMap<RelationId, Rows>)> {
    let mut rules = source.clone();
    rules.goal = rules.add_fresh("arc", 3, Kind::Derived);
    let mut by_tag = FxHashMap::default();
    for &relation in relations {
        let tag = format!("relation·{}", relation.index());
        let mut rule = rules.copying(relation, relation);
        rule.head.relation = rules.goal;
        rule.head.terms.push(Term::Constant(rules.constant(&tag.as_str().into())));
        rules.rules.push(rule);
        by_tag.insert(probes.value(&tag)?, relation);
    }
    let mut rules = Rules::clone(&*Resolved::inner(rules)?.lower(Purpose::Evaluating)?);
    let arc = rules.goal;
    rules.goal = rules.add_fresh("some_arc", 0, Kind::Derived);
    let mut rule = rules.copying(arc, arc);
    rule.head = Literal::new(rules.goal, [], rule.span);
    rules.rules.push(rule);

    let mut ground =
        Ground::new(Linked::new(split(&rules).0, probes)?, None, probes, deadline, watch)?;
    ground.clauses.retain(|clause| clause.head != Node::GOAL);
    let mut all: FxHashMap<RelationId, Rows> = FxHashMap::default();
    for (node, key) in ground.derived(arc) {
        if let &[first, second, tag] = key
            && let Some(&relation) = by_tag.get(&tag)
        {
            all.entry(relation).or_default().push(([first, second], node));
        }
    }
    Ok((ground, all))
}

/// Estimates what it costs to make a node false, as if its derivations shared no fact.
struct Costs<'a> {
    circuit: &'a Circuit,
    known: FxHashMap<Node, u64>,
}

impl Costs<'_> {
    /// A node that lies deeper than this is taken to cost one copy.
    const DEPTH: usize = 16;

    fn of(&mut self, node: Node, depth: usize) -> u64 {
        if node == Node::TRUE {
            return UNCUTTABLE;
        } else if self.circuit.is_fact(node) || depth == 0 {
            return self.circuit.copies(node).0.max(1);
        } else if let Some(&known) = self.known.get(&node) {
            return known;
        }
        let clauses = self.circuit.clauses(node);
        let cheaper = |clause: &Clause| {
            Copies(self.of(clause.gate, depth - 1).min(self.of(clause.tail, depth - 1)))
        };
        let cost = clauses.iter().map(cheaper).sum::<Copies>().0.clamp(1, crate::limits::COPIES);
        self.known.insert(node, cost);
        cost
    }
}
