//! Builds the circuit: each way in which a rule is matched becomes a clause.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::circuit::{Clause, Node, drop_lasting};
use super::pack::Realization;
use super::stage::{Found, Stage, Watcher, failed};
use crate::diagnostic::{Code, Result};
use crate::eval::{Bindings, Goal, Instances, Linked, Progress, Search};
use crate::interrupt::Deadline;
use crate::limits;
use crate::program::{Kind, Literal, Lowered, RelationId, Rule, Rules};
use crate::store::{Copies, Place, Probe, Probes, Rows, Value};

/// New nodes that are gathered before a local store is asked about them.
const BATCH: usize = 1 << 19;

/// The effort between two looks at the time.
const TURN: u64 = 1 << 12;

/// The effort of the search on demand before joins get their try. Its circuits are often smaller.
const HEAD_START: u64 = 1 << 18;

/// The most rows that joins may give one relation.
const JOINED: usize = 1 << 21;

/// What a node stands for.
#[derive(PartialEq, Eq, Hash)]
enum Meaning {
    True,
    /// The query, if no rules are grounded.
    Query,
    Derived(Goal),
    /// One stored fact.
    Fact(Probe),
    /// Any of the facts behind a probe: `pays(ann, _)`, or `true(ann)`.
    Any(Probe),
    /// The gate and the tail of the rest of a long body.
    Both(Node, Node),
}

pub struct Ground {
    meanings: IndexSet<Meaning, FxBuildHasher>,
    /// For each node that has been looked up; zero unless it is a fact.
    pub copies: Vec<Copies>,
    pub clauses: Vec<Clause>,
    /// If not, every derivation in the circuit is real, but some are missing.
    pub is_complete: bool,
}

impl Ground {
    /// By a search on demand. If that is slow to end, joins get a try at the `equivalent` rules.
    pub fn new(
        linked: Linked,
        mut equivalent: Option<&Lowered>,
        probes: &mut Probes,
        deadline: &Deadline,
        watch: Watcher,
    ) -> Result<Self> {
        let (linked, mut spent) = (Rc::new(linked), 0);
        let mut search = Search::exhaustive(linked.clone(), probes);
        search.ask_goal();
        let (mut ground, mut chains) = (Ground::empty(&linked), FxHashMap::default());
        loop {
            ground.is_complete = matches!(search.advance(TURN, probes)?, Progress::Exhausted);
            spent += TURN;
            for (order, bindings) in search.take_uses() {
                let chain = (chains.entry(Rc::as_ptr(&order)))
                    .or_insert_with(|| chain(&linked.rules, &order.rule));
                ground.add(&linked, &order.rule.head, chain, &bindings);
            }
            if ground.take_stock(probes, deadline, watch)? {
                return Ok(ground);
            }
            if let Some(rules) = equivalent.take_if(|_| spent > HEAD_START)
                && let Some(ground) = Self::by_joins(rules, probes, deadline, watch)?
            {
                return Ok(ground);
            }
        }
    }

    /// `None` if the joins take over half of the time, or find too many matches.
    pub fn by_joins(
        rules: &Lowered,
        probes: &mut Probes,
        deadline: &Deadline,
        watch: Watcher,
    ) -> Result<Option<Self>> {
        let joined =
            probes.until(deadline.share(0.5).interrupt(), |it| Instances::new(rules, JOINED, it));
        let instances = match joined {
            Err(error) if matches!(error.kind(), Code::Interrupted | Code::LimitExceeded) => None,
            joined => joined?,
        };
        let Some(instances) = instances else { return Ok(None) };
        let (linked, mut ground) = (&instances.linked, Ground::empty(&instances.linked));
        for (rule, matches) in instances.iter() {
            let chain = chain(&linked.rules, rule);
            for (number, bindings) in (1..).zip(matches) {
                ground.add(linked, &rule.head, &chain, &bindings);
                if number % (1 << 12) == 0 && ground.take_stock(probes, deadline, watch)? {
                    return Ok(Some(ground));
                }
            }
        }
        ground.is_complete = true;
        ground.take_stock(probes, deadline, watch).map(|_| Some(ground))
    }

    fn empty(linked: &Linked) -> Self {
        let meanings = IndexSet::from_iter([Meaning::True, Meaning::Derived(linked.goal())]);
        Ground { meanings, copies: Vec::new(), clauses: Vec::new(), is_complete: false }
    }

    /// One without rules, to which the caller adds the facts and then any nodes and clauses of its own.
    pub fn of_facts() -> Self {
        let meanings = IndexSet::from_iter([Meaning::True, Meaning::Query]);
        Ground { meanings, copies: vec![Copies::ZERO; 2], clauses: Vec::new(), is_complete: true }
    }

    /// The node of a fact. A new one has no copies yet.
    pub fn add_fact(&mut self, fact: Probe) -> Node {
        let (node, _) = self.node(Meaning::Fact(fact));
        self.copies.resize(self.meanings.len(), Copies::ZERO);
        node
    }

    /// The rows of a derived relation that have nodes.
    pub fn derived(&self, relation: RelationId) -> impl Iterator<Item = (Node, &[Value])> {
        (0..).map(Node).zip(&self.meanings).filter_map(move |(node, meaning)| match meaning {
            Meaning::Derived(goal) if goal.relation == relation => Some((node, &goal.key[..])),
            _ => None,
        })
    }

    /// Bounds in terms of facts. A repair of the known matches counts only if those are all.
    pub fn spell(
        &self,
        lower: Copies,
        repair: Vec<Node>,
        realizations: Vec<Realization>,
    ) -> Result<Found> {
        let fact = |node: Node| self.fact(node).cloned().ok_or_else(failed);
        let repair = repair.into_iter().map(|node| Ok((fact(node)?, self.copies[node.index()])));
        let packed = realizations.iter().map(|realization| realization.times).sum();
        let realizations = realizations.into_iter().map(|Realization { facts, times }| {
            Ok(Realization { facts: facts.into_iter().map(fact).collect::<Result<_>>()?, times })
        });
        Ok(Found {
            lower,
            packed,
            repair: self.is_complete.then(|| repair.collect::<Result<_>>()).transpose()?,
            realizations: realizations.collect::<Result<_>>()?,
        })
    }

    /// Looks up the new nodes if that is due, and says whether the grounding is over.
    fn take_stock(
        &mut self,
        probes: &mut Probes,
        deadline: &Deadline,
        watch: Watcher,
    ) -> Result<bool> {
        watch(Stage::Grounding { clauses: self.clauses.len() });
        let is_full = self.clauses.len().max(self.meanings.len()) > limits::CLAUSES;
        let is_over = self.is_complete || is_full || deadline.check().is_err();
        if is_over || probes.is_remote() || self.meanings.len() - self.copies.len() > BATCH {
            self.list_choices(probes)?;
            self.count_copies(probes)?;
        }
        if is_over {
            drop_lasting(self.meanings.len(), &mut self.clauses);
        }
        Ok(is_over)
    }

    /// The probe that matches only this fact.
    fn fact(&self, node: Node) -> Option<&Probe> {
        match self.meanings.get_index(node.index())? {
            Meaning::Fact(probe) => Some(probe),
            _ => None,
        }
    }

    /// The node with a meaning, and whether it is new.
    fn node(&mut self, meaning: Meaning) -> (Node, bool) {
        let (position, is_new) = self.meanings.insert_full(meaning);
        (Node(position as u32), is_new)
    }

    fn add(&mut self, linked: &Linked, head: &Literal, chain: &[Literal], bindings: &Bindings) {
        let mut premises: SmallVec<[Node; 4]> = SmallVec::new();
        for atom in chain {
            let meaning = match linked.probe(atom, bindings) {
                // No deletion changes these.
                probe if probe.source.is_oracle() => continue,
                _ if linked.rules.is_fixed(atom) => continue,
                _ if !linked.rules.is_probed(atom) => {
                    Meaning::Derived(linked.ground(atom, bindings))
                }
                probe
                    if matches!(linked.rules[atom.relation].kind, Kind::Stored)
                        && !probe.slots.contains(&None) =>
                {
                    Meaning::Fact(probe)
                }
                probe => Meaning::Any(probe),
            };
            let (node, _) = self.node(meaning);
            premises.extend((!premises.contains(&node)).then_some(node));
        }
        let mut tail = Node::TRUE;
        if premises.last().is_some_and(|&last| self.fact(last).is_none()) {
            tail = premises.pop().unwrap_or(tail);
        }
        for &gate in premises.iter().skip(1).rev() {
            let (head, is_new) = self.node(Meaning::Both(gate, tail));
            self.clauses.extend(is_new.then_some(Clause { gate, head, tail }));
            tail = head;
        }
        let (head, _) = self.node(Meaning::Derived(linked.ground(head, bindings)));
        self.clauses.push(Clause {
            gate: premises.first().copied().unwrap_or(Node::TRUE),
            head,
            tail,
        });
    }

    /// Gives each new [`Meaning::Any`] a clause for each of its facts.
    fn list_choices(&mut self, probes: &mut Probes) -> Result<()> {
        let mut choices = Vec::new();
        for node in self.copies.len()..self.meanings.len() {
            if let Meaning::Any(probe) = &self.meanings[node] {
                let stored = probes.behind(probe)?;
                choices.extend(stored.into_iter().map(|probe| (Node(node as u32), probe)));
            }
        }
        let mut rows = Rows::default();
        for batch in choices.chunks(probes.batch_size()) {
            probes.prefetch(batch.iter().map(|(_, probe)| probe.clone()))?;
            batch
                .iter()
                .try_for_each(|(node, probe)| self.add_matches(*node, probe, &mut rows, probes))?;
        }
        Ok(())
    }

    /// Looks up the new facts. Stores are sorted, so asking in order spares most cache misses.
    fn count_copies(&mut self, probes: &mut Probes) -> Result<()> {
        let new = (self.copies.len()..self.meanings.len()).map(|node| Node(node as u32));
        let keyed = |node| self.fact(node).map(|probe| (probe.slots.first().copied(), node));
        let mut facts: Vec<_> = new.filter_map(keyed).collect();
        facts.sort_unstable();
        let mut copies = std::mem::take(&mut self.copies);
        copies.resize(self.meanings.len(), Copies::ZERO);
        let is_fixed = |&mut (_, node): &mut _| {
            self.fact(node).is_some_and(|it| probes.catalogue.is_fixed(it))
        };
        let fixed = Vec::from_iter(facts.extract_if(.., is_fixed));
        self.clauses.extend(fixed.into_iter().map(|(_, head)| Clause {
            gate: Node::TRUE,
            head,
            tail: Node::TRUE,
        }));
        for batch in facts.chunks(probes.batch_size()) {
            let batch = batch.iter().filter_map(|&(_, node)| Some((node, self.fact(node)?)));
            probes.prefetch(batch.clone().map(|(_, probe)| probe.clone()))?;
            for (node, probe) in batch {
                copies[node.index()] = probes.size(probe)?;
            }
        }
        self.copies = copies;
        Ok(())
    }

    fn add_matches(
        &mut self,
        head: Node,
        probe: &Probe,
        rows: &mut Rows,
        probes: &mut Probes,
    ) -> Result<()> {
        let mut place = Some(Place::default());
        while let Some(from) = place {
            place = probes.list(probe, from, 1 << 12, rows)?;
            for (row, _) in rows.iter() {
                let fact =
                    Probe { source: probe.source, slots: row.iter().copied().map(Some).collect() };
                let gate = if probes.catalogue.is_fixed(&fact) {
                    Node::TRUE
                } else {
                    self.node(Meaning::Fact(fact)).0
                };
                self.clauses.push(Clause { gate, head, tail: Node::TRUE });
            }
        }
        Ok(())
    }
}

/// A body in the order of a walk: guards on the constant that it comes from, the step, the other
/// guards, the subgoals. Then all clauses through one guard can share one edge of the network.
fn chain(rules: &Rules, rule: &Rule) -> Vec<Literal> {
    let Some(step) = rule.body.first() else { return Vec::new() };
    let is_left_behind = |&variable: &_| rules.subgoals(rule).all(|atom| !atom.has(variable));
    let entry = rule.head.variables().chain(step.variables().filter(is_left_behind)).next();
    let mut atoms = rule.body.clone();
    atoms.sort_by_key(|atom| match atom {
        _ if !rules.is_probed(atom) => 3,
        _ if atom == step => 1,
        _ if entry.is_some_and(|entry| atom.has(entry)) => 0,
        _ => 2,
    });
    atoms
}
