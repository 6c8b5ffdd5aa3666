//! Derivations in the user's own rules.
//!
//! Searches run rewritten rules and only hand over facts. The query is then evaluated again on those
//! facts alone, as it was written. That gives a derivation which the user can follow, drops the facts
//! that were a detour, and checks the witness by rules that no rewriting has touched.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::exact::run_to_end;
use super::linked::{Goal, Linked};
use super::search::Search;
use super::support::lost;
use crate::diagnostic::{Result, Span};
use crate::interrupt::Interrupt;
use crate::plan::{Purpose, split};
use crate::program::{Closure, Kind, RelationId, Rules, with_closures};
use crate::store::{Database, Dice, Fact, Probe, Probes, Scope, Source};
use crate::syntax::{Direction, Text};

/// Why a query holds. Each node comes after its premises, and the last is the query.
#[derive(Clone, Debug)]
pub struct Derivation {
    pub nodes: Vec<Node>,
}

#[derive(Clone, Debug)]
pub struct Node {
    pub atom: Fact,
    pub reason: Reason,
    /// Positions of earlier nodes, in the order of the rule's body or along the path.
    pub premises: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reason {
    Stored,
    /// `true(a)`, by a fact that has `a`.
    Occurs,
    Rule {
        text: Text,
        span: Span,
    },
    /// A path, by its edges. If it has no name, the atom's relation is its bracketed expression.
    Path,
    /// The body of the query, which has no atom of its own.
    Query,
}

impl Derivation {
    /// The stored facts that it uses.
    pub fn facts(&self) -> impl Iterator<Item = &Fact> {
        self.nodes.iter().filter(|node| node.reason == Reason::Stored).map(|node| &node.atom)
    }
}

/// Derives the Boolean goal of `source` from some facts, or fails if they do not make it true.
pub fn derive(source: &Rules, facts: &[Fact]) -> Result<Derivation> {
    let mut database = Database::of(facts)?;
    let mut probes = database.probes(&Scope::All)?;
    let (parts, origins) = split(source, Purpose::Evaluating);
    let (rules, closures) = with_closures(&parts);
    let linked = Rc::new(Linked::new(rules, &mut probes)?);
    let mut search = Search::new(linked.clone(), true, &probes);
    search.ask_goal();
    run_to_end(&mut probes, &Interrupt::default(), |effort, probes| {
        search.advance(effort, probes)
    })?
    .ok_or_else(lost)?;
    let mut writer = Writer {
        source,
        origins,
        closures,
        linked,
        search,
        probes,
        nodes: Vec::new(),
        written: FxHashMap::default(),
        stored: FxHashMap::default(),
        shown: FxHashMap::default(),
    };
    writer.write()?;
    Ok(Derivation { nodes: writer.nodes })
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Premise {
    Probed(Probe),
    Derived(Goal),
}

struct Writer<'a> {
    source: &'a Rules,
    origins: Vec<usize>,
    closures: Vec<Option<Closure>>,
    linked: Rc<Linked>,
    search: Search,
    probes: Probes<'a>,
    nodes: Vec<Node>,
    written: FxHashMap<Premise, usize>,
    stored: FxHashMap<Fact, usize>,
    /// The text of each of the user's rules that was used.
    shown: FxHashMap<usize, Text>,
}

impl Writer<'_> {
    fn write(&mut self) -> Result<()> {
        let mut stack = vec![(Premise::Derived(self.linked.goal()), None)];
        while let Some((premise, premises)) = stack.pop() {
            let position = match (&premise, premises) {
                _ if self.written.contains_key(&premise) => continue,
                (Premise::Probed(probe), _) => self.probed(probe)?,
                (Premise::Derived(goal), Some(premises)) => self.derived(goal, premises)?,
                (Premise::Derived(goal), None) => {
                    let premises = self.premises(goal)?;
                    stack.push((premise, Some(premises.clone())));
                    stack.extend(premises.into_iter().rev().map(|premise| (premise, None)));
                    continue;
                }
            };
            self.written.insert(premise, position);
        }
        Ok(())
    }

    /// The premises of a goal, looking through the relations that the user did not write.
    fn premises(&self, goal: &Goal) -> Result<Vec<Premise>> {
        let rules = &self.linked.rules;
        let is_made_up = |relation: RelationId| {
            matches!(rules[relation].kind, Kind::Helper)
                || self.closures[relation.index()] == Some(Closure::Prefix)
        };
        let mut premises = Vec::new();
        let mut stack = vec![(Span::NOWHERE, Premise::Derived(goal.clone()))];
        while let Some((span, premise)) = stack.pop() {
            match premise {
                Premise::Derived(inner) if inner == *goal || is_made_up(inner.relation) => {
                    let (order, bindings) = self.search.proof(&inner).ok_or_else(lost)?;
                    stack.extend(order.rule.body.iter().rev().map(
                        |atom| match rules.is_probed(atom) {
                            true => (atom.span, Premise::Probed(self.linked.probe(atom, bindings))),
                            false => {
                                (atom.span, Premise::Derived(self.linked.ground(atom, bindings)))
                            }
                        },
                    ));
                }
                premise => premises.push((span, premise)),
            }
        }
        // The edges of a path have no spans, and so stay in their order.
        premises.sort_by_key(|(span, _)| *span);
        Ok(premises.into_iter().map(|(_, premise)| premise).collect())
    }

    fn push(&mut self, atom: Fact, reason: Reason, premises: Vec<usize>) -> usize {
        self.nodes.push(Node { atom, reason, premises });
        self.nodes.len() - 1
    }

    fn probed(&mut self, probe: &Probe) -> Result<usize> {
        let fact = self.probes.support(probe, &mut Dice::new(0))?.ok_or_else(lost)?;
        let position = match self.stored.get(&fact) {
            Some(&position) => position,
            None => self.push(fact.clone(), Reason::Stored, Vec::new()),
        };
        let first = fact.constants.first().cloned();
        self.stored.insert(fact, position);
        if probe.source != Source::TRUE {
            return Ok(position);
        }
        let constant = probe.slots[0].map(|value| self.probes.text(value)).transpose()?.or(first);
        let atom = Fact { relation: "true".into(), constants: constant.into_iter().collect() };
        Ok(self.push(atom, Reason::Occurs, vec![position]))
    }

    fn derived(&mut self, goal: &Goal, premises: Vec<Premise>) -> Result<usize> {
        let mut premises: Vec<usize> =
            premises.iter().map(|premise| self.written[premise]).collect();
        let constants = goal.key.iter().map(|&value| self.probes.text(value));
        let mut constants: Vec<Text> = constants.collect::<Result<_>>()?;
        let mut relation = goal.relation;
        let reason = if let Some(Closure::Whole { path, direction }) =
            self.closures[relation.index()]
        {
            if direction == Direction::Backward {
                premises.reverse();
                constants.reverse();
            }
            relation = path;
            Reason::Path
        } else {
            let origin = self.origins[self.search.proof(goal).ok_or_else(lost)?.0.position];
            let rule = &self.source.rules[origin];
            let is_query = relation == self.source.goal;
            // The query's own rule says nothing about one atom, nor does the rule that passes on
            // the facts of a relation that also has rules.
            if let [only] = premises[..]
                && (rule.span == Span::NOWHERE || is_query && only + 1 == self.nodes.len())
            {
                return Ok(only);
            }
            let text = self.shown.entry(origin).or_insert_with(|| self.source.show(rule).into());
            if is_query {
                Reason::Query
            } else {
                Reason::Rule { text: text.clone(), span: rule.span }
            }
        };
        let atom = Fact { relation: self.linked.rules[relation].name.clone(), constants };
        Ok(self.push(atom, reason, premises))
    }
}
