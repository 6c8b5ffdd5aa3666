//! The bitmap kernel: evaluates monadic rules a set at a time, on all cores.
//!
//! Each relation is a bitmap of values. A [`Network`] of operators moves the new members of some sets into
//! others, until none has any. It follows edges where they are stored, and so needs no memory for them.

use std::rc::Rc;

use super::image::Ends;
use crate::diagnostic::Result;
use crate::eval::plan::linked::Linked;
use crate::eval::plan::network::{Network, Node, Operator, SetId};
use crate::eval::progress::Progress;
use crate::eval::relation::{Set, Table, ValueMap};
use crate::eval::support::Support;
use crate::explanation::{self, Kernel};
use crate::program::{RelationId, Rules};
use crate::store::{Place, Probes, STEPS_FOR_A_PROBE, Value};

/// Each rule may take a few bitmaps, and has a turn in every round.
const MOST_RULES: usize = 128;

pub struct Flood {
    /// Equivalent programs, of which the first to end decides.
    ways: Vec<Way>,
    is_boolean: bool,
}

struct Way {
    rules: Rules,
    explained: Option<Rc<explanation::Plan>>,
    network: Network,
    sets: Vec<Set>,
    /// For each node.
    states: Vec<State>,
    turn: usize,
    /// The nodes that had nothing to do, since the last that had.
    idle: usize,
    spent: u64,
}

#[derive(Clone)]
struct State {
    /// For each input, the members that were taken from it.
    taken: Vec<usize>,
    /// Those of an image, sorted, and how many of them have been followed.
    keys: Vec<Value>,
    followed: usize,
    /// Where an operator without input goes on.
    place: Option<Place>,
    verdicts: Vec<ValueMap<bool>>,
}

impl Flood {
    /// `None` unless one of the programs is of the right form.
    pub fn new(programs: Vec<Rules>, probes: &mut Probes) -> Result<Option<Self>> {
        let is_boolean = programs.iter().all(|rules| rules[rules.goal].arity == 0);
        let mut ways = Vec::new();
        for rules in programs {
            if rules.rules.len() <= MOST_RULES {
                let linked = Linked::new(rules, probes)?;
                ways.extend(Network::new(&linked, probes)?.map(|it| Way::new(it, linked.rules)));
            }
        }
        Ok((!ways.is_empty()).then_some(Self { ways, is_boolean }))
    }

    /// About the effort of going through its largest step.
    pub fn effort(&self, probes: &mut Probes) -> Result<u64> {
        /// What a guard costs, in listed rows.
        const GUARD: u64 = 4;
        let mut most = 0;
        for node in self.ways.iter().flat_map(|way| &way.network.nodes) {
            let (Operator::Read(step) | Operator::Image(.., step)) = &node.operator else {
                continue;
            };
            let rows = probes.size(&step.selection)?.0.min(probes.catalogue.visible().0);
            most = most.max(match step.to.is_some() && probes.can_follow(&step.selection) {
                true => rows / STEPS_FOR_A_PROBE * (1 + step.guards.len() as u64),
                false => rows.saturating_mul(1 + GUARD * step.guards.len() as u64),
            });
        }
        Ok(most)
    }

    /// Works for about `effort`. The support of a match is empty.
    pub fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        let mut left = effort;
        while left > 0
            && let Some(way) = self.ways.iter_mut().min_by_key(|way| way.spent)
        {
            let before = probes.context.effort();
            way.take_turn(usize::try_from(left).unwrap_or(usize::MAX), probes)?;
            way.explain(probes);
            let cost = (probes.context.effort() - before).max(1);
            (way.spent, left) = (way.spent + cost, left.saturating_sub(cost));
            if self.is_boolean && !way.sets[way.network.goal.0].members.is_empty() {
                return Ok(Progress::Found(Support::default()));
            }
            if way.idle >= way.states.len() {
                return Ok(Progress::Exhausted);
            }
        }
        Ok(Progress::Going)
    }

    /// Takes out the rows so far of a relation that all its programs have.
    pub fn take(&mut self, relation: RelationId) -> Table {
        let rows = self.ways.iter_mut().map(|way| {
            let set = way.network.of_relation.get(&relation);
            let members =
                set.map_or(Vec::new(), |set| std::mem::take(&mut way.sets[set.0]).members);
            let mut rows = Table::new(way.rules[relation].arity);
            match rows.arity() {
                0 => rows.extend(&[], members.len()),
                _ => rows = Table::of_values(members),
            }
            rows
        });
        rows.max_by_key(Table::len).unwrap_or_default()
    }
}

impl Way {
    fn new(network: Network, rules: Rules) -> Self {
        let place = Some(Place::default());
        let state =
            State { taken: Vec::new(), keys: Vec::new(), followed: 0, place, verdicts: Vec::new() };
        let states = vec![state; network.nodes.len()];
        let sets = (0..network.sets).map(|_| Set::default()).collect();
        Self { rules, explained: None, network, sets, states, turn: 0, idle: 0, spent: 0 }
    }

    fn explain(&mut self, probes: &mut Probes) {
        let Some(explanation) = &mut probes.context.explanation else { return };
        let is_shown = |(relation, _): &(&RelationId, _)| {
            self.rules.rules.iter().any(|it| it.head.relation == **relation)
        };
        let sets = || self.network.of_relation.iter().filter(is_shown);
        let plan = self.explained.get_or_insert_with(|| {
            let names =
                sets().map(|(&it, _)| format!("members of {}", self.rules.show_relation(it)));
            explanation.plan(Kernel::Bitmaps, self.rules.to_string(), names)
        });
        for (step, (_, set)) in plan.steps.iter().zip(sets()) {
            step.found.set(self.sets[set.0].members.len() as u64);
        }
    }

    /// Runs the next node that has something to do.
    fn take_turn(&mut self, effort: usize, probes: &mut Probes) -> Result<()> {
        while self.idle < self.states.len() {
            let (node, state) = (&self.network.nodes[self.turn], &mut self.states[self.turn]);
            let is_open = node.gates.iter().all(|gate| !self.sets[gate.0].members.is_empty());
            let has_worked = is_open && state.run(node, effort, &mut self.sets, probes)?;
            // A node keeps the turn until it is through its rows, so that the next gets them together.
            if !has_worked || !state.is_under_way(node) {
                self.turn = (self.turn + 1) % self.states.len();
            }
            self.idle = if has_worked { 0 } else { self.idle + 1 };
            if has_worked {
                break;
            }
        }
        Ok(())
    }
}

impl State {
    fn is_under_way(&self, node: &Node) -> bool {
        self.followed < self.keys.len()
            || matches!(node.operator, Operator::Read(_)) && self.place.is_some()
    }

    /// Whether there was anything to do.
    fn run(
        &mut self,
        node: &Node,
        effort: usize,
        sets: &mut [Set],
        probes: &mut Probes,
    ) -> Result<bool> {
        let output = node.output.0;
        match &node.operator {
            Operator::Constant(value) => {
                sets[output].insert(*value);
                Ok(self.place.take().is_some())
            }
            Operator::Read(step) => {
                let Some(place) = self.place else { return Ok(false) };
                let ends = Ends { set: &mut sets[output], verdicts: &mut self.verdicts };
                self.place = step.read(place, ends, probes)?;
                Ok(true)
            }
            Operator::Image(input, column, step) => {
                if self.followed == self.keys.len() {
                    let members = &sets[input.0].members;
                    let new = &members[self.take(0, members.len(), usize::MAX)];
                    new.clone_into(&mut self.keys);
                    // Stores are sorted by value. The keys are mostly in a few runs, which this merges.
                    self.keys.sort();
                    self.followed = 0;
                }
                let keys = &self.keys[self.followed..];
                let has_keys = !keys.is_empty();
                if has_keys {
                    let ends = Ends { set: &mut sets[output], verdicts: &mut self.verdicts };
                    self.followed += step.follow((keys, *column), effort, ends, probes)?;
                }
                Ok(has_keys)
            }
            // It could only yield what the set has already.
            Operator::Common(inputs, _) if inputs.contains(&node.output) => Ok(false),
            Operator::Common(inputs, filters) => {
                let mut into = std::mem::take(&mut sets[output]);
                let most = if filters.is_empty() { usize::MAX } else { effort };
                let has_worked = self.intersect(inputs, most, sets, |value| {
                    if filters.is_empty()
                        || !into.contains(value)
                            && probes.all_exist(filters.iter().map(|it| it.probe(&[value])))?
                    {
                        into.insert(value);
                    }
                    Ok(())
                });
                sets[output] = into;
                has_worked
            }
        }
    }

    /// Visits those of the next members of each input that all the others have too.
    fn intersect(
        &mut self,
        inputs: &[SetId],
        most: usize,
        sets: &[Set],
        mut visit: impl FnMut(Value) -> Result<()>,
    ) -> Result<bool> {
        let mut has_worked = false;
        for (position, input) in inputs.iter().enumerate() {
            let members = &sets[input.0].members;
            let new = &members[self.take(position, members.len(), most)];
            let is_common = |&value: &Value| {
                inputs.iter().all(|other| other == input || sets[other.0].contains(value))
            };
            new.iter().copied().filter(is_common).try_for_each(&mut visit)?;
            has_worked |= !new.is_empty();
        }
        Ok(has_worked)
    }

    /// The positions of the next members of an input, which has so many by now.
    fn take(&mut self, input: usize, members: usize, most: usize) -> std::ops::Range<usize> {
        self.taken.resize(self.taken.len().max(input + 1), 0);
        let start = self.taken[input];
        self.taken[input] += (members - start).min(most);
        start..self.taken[input]
    }
}
