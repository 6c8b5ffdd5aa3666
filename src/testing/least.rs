//! The least cost of a derivation, by trying every use of every rule until nothing gets cheaper.
//!
//! It reads a query's rules as they were written, and knows nothing of lowering, splitting or tables.

use std::collections::BTreeMap;

use crate::eval::Linked;
use crate::program::{Kind, Literal, RelationId, Rule, Rules};
use crate::store::{Database, Fact, Place, Probe, Probes, Rows, Scope, Value};
use crate::syntax::Direction;

/// The least cost of each row so far.
type Costs<Row = Vec<Value>> = BTreeMap<Row, u64>;

struct Model<'a> {
    linked: Linked,
    probes: Probes<'a>,
    derived: BTreeMap<RelationId, Costs>,
}

/// The least height of a derivation of a Boolean goal, or else its fewest uses of facts.
pub fn cost(rules: &Rules, facts: &[Fact], by_height: bool) -> Option<u64> {
    let mut database = Database::of(facts).unwrap();
    let mut probes = database.probes(&Scope::ALL, crate::eval::oracle_for).unwrap();
    let linked = Linked::new(rules.clone(), &mut probes).unwrap();
    let mut model = Model { linked, probes, derived: BTreeMap::new() };
    loop {
        let before = model.derived.clone();
        for rule in &rules.rules {
            let is_level = rule.head.relation != rules.goal && !rules.passes_on_facts(rule);
            for (head, cost) in model.uses(rule, by_height) {
                let costs = model.derived.entry(rule.head.relation).or_default();
                lower(costs, head, cost + u64::from(by_height && is_level));
            }
        }
        for relation in rules.relations() {
            model.follow(relation);
        }
        if model.derived == before {
            return before.get(&rules.goal)?.get(&Vec::new()).copied();
        }
    }
}

fn lower<Row: Ord>(costs: &mut Costs<Row>, row: Row, cost: u64) {
    costs.entry(row).and_modify(|known| *known = cost.min(*known)).or_insert(cost);
}

impl Model<'_> {
    fn rows(&mut self, relation: RelationId) -> Costs {
        let rules = &self.linked.rules;
        let Some(source) = Linked::source(rules, relation, &mut self.probes) else {
            return self.derived.get(&relation).cloned().unwrap_or_default();
        };
        let (arity, cost) = (rules[relation].arity, u64::from(rules[relation].is_stored()));
        let probe = Probe { source, slots: vec![None; arity].into() };
        let (mut all, mut rows, mut next) = (Costs::new(), Rows::default(), Some(Place::default()));
        while let Some(place) = next {
            next = self.probes.list(&probe, place, 1000, &mut rows).unwrap();
            all.extend(rows.iter().map(|(row, _)| (row.to_vec(), cost)));
        }
        all
    }

    /// The head of each match of a rule, with the cost of its premises.
    fn uses(&mut self, rule: &Rule, by_height: bool) -> Vec<(Vec<Value>, u64)> {
        let mut body: Vec<&Literal> = Vec::new();
        rule.body.iter().for_each(|it| body.extend((!body.contains(&it)).then_some(it)));
        let (filters, atoms): (Vec<&Literal>, _) =
            body.into_iter().partition(|it| self.linked.rules.is_filter(it));
        let mut matches = Costs::from([(vec![None; rule.names.len()], 0)]);
        for atom in atoms {
            let rows = self.rows(atom.relation);
            for (known, so_far) in std::mem::take(&mut matches) {
                for (row, &cost) in &rows {
                    let mut known = known.clone();
                    if self.linked.bind(atom, row, &mut known) {
                        lower(
                            &mut matches,
                            known,
                            if by_height { cost.max(so_far) } else { cost + so_far },
                        );
                    }
                }
            }
        }
        let made = self.linked.rules.made(rule);
        for filter in self.linked.rules.in_order(filters, |it| !made.contains(&it)) {
            for (known, cost) in std::mem::take(&mut matches) {
                let mut rows = Rows::default();
                self.probes
                    .list(&self.linked.probe(filter, &known), Place::default(), 1000, &mut rows)
                    .unwrap();
                for (row, _) in rows.iter() {
                    let mut known = known.clone();
                    self.linked.bind(filter, row, &mut known);
                    lower(&mut matches, known, cost);
                }
            }
        }
        let head = |known: &[_]| self.linked.ground(&rule.head, known).key.to_vec();
        matches.iter().map(|(known, &cost)| (head(known), cost)).collect()
    }

    /// Works out a path's pairs from what is known of its edges.
    fn follow(&mut self, relation: RelationId) {
        let Kind::Path(path) = self.linked.rules[relation].kind.clone() else { return };
        let mut moves = Vec::new();
        for (state, from) in path.forward.states.iter().zip(0..) {
            for &(letter, to) in &state.transitions {
                for (mut row, cost) in self.rows(letter.relation) {
                    row.rotate_left(usize::from(letter.direction == Direction::Backward));
                    moves.push(((from, row[0]), (to, row[1]), cost));
                }
            }
        }
        // From a start, to a state and a constant, by one edge or more.
        let mut reached: Costs<(Value, (usize, Value))> = Costs::new();
        for &((_, start), to, cost) in moves.iter().filter(|((state, _), ..)| *state == 0) {
            lower(&mut reached, (start, to), cost);
        }
        let mut before = Costs::new();
        while before != reached {
            before = reached.clone();
            for (&(start, at), so_far) in &before {
                for &(_, to, cost) in moves.iter().filter(|(from, ..)| *from == at) {
                    lower(&mut reached, (start, to), so_far + cost);
                }
            }
        }
        let mut pairs = Costs::new();
        for ((start, (state, end)), cost) in reached {
            if path.forward.states[state].accepting {
                lower(&mut pairs, vec![start, end], cost);
            }
        }
        if path.forward.accepts_empty() {
            let written = path.written.map(|constant| self.linked.constant(constant));
            let all = self.rows(RelationId::TRUE).into_keys().flatten().chain(written);
            pairs.extend(all.map(|constant| (vec![constant; 2], 0)));
        }
        self.derived.insert(relation, pairs);
    }
}
