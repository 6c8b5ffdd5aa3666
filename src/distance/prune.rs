//! Upper bounds: delete everything, then put back each fact that leaves the query false.
//!
//! The result is a repair whatever the order, and unless time runs out no fact of it can be spared.

use super::circuit::{Circuit, Node};
use crate::interrupt::Clock;

/// A repair. The `suspects` are put back last and in their order, so if they are a repair, this is
/// a subset of them.
pub fn prune(circuit: &Circuit, suspects: &[Node], clock: &mut Clock) -> Vec<Node> {
    let mut is_suspect = vec![false; circuit.size()];
    suspects.iter().for_each(|fact| is_suspect[fact.index()] = true);
    let others = circuit.facts().filter(|fact| !is_suspect[fact.index()]);
    let states = vec![State::False; circuit.size()];
    let mut kept = Kept { circuit, states, trail: Vec::new(), doomed: Vec::new() };
    kept.states[Node::GOAL.index()] = State::Fatal;
    kept.restore(Node::TRUE);
    let stays = |&fact: &Node| clock.spend(1 + kept.trail.len()).is_err() || !kept.restore(fact);
    others.chain(suspects.iter().copied()).filter(stays).collect()
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    False,
    True,
    /// False, and known to make the goal true if it ever holds. Without this, each failed attempt
    /// would have to travel all the way to the goal.
    Fatal,
}

/// The facts that are back, and all that follows from them.
struct Kept<'a> {
    circuit: &'a Circuit,
    states: Vec<State>,
    /// What the last attempt made true.
    trail: Vec<Node>,
    doomed: Vec<Node>,
}

impl Kept<'_> {
    fn restore(&mut self, fact: Node) -> bool {
        self.trail.clear();
        if !self.propagate(fact) {
            self.trail.iter().for_each(|node| self.states[node.index()] = State::False);
            return false;
        }
        for &node in &self.trail {
            let uses = self.circuit.uses(node).iter();
            let fatal = uses.filter(|clause| self.states[clause.head.index()] == State::Fatal);
            self.doomed.extend(fatal.map(|clause| clause.other(node)));
        }
        while let Some(node) = self.doomed.pop() {
            if std::mem::replace(&mut self.states[node.index()], State::Fatal) != State::Fatal {
                for clause in self.circuit.clauses(node) {
                    let held = clause.premises().into_iter().find(|&premise| self.holds(premise));
                    self.doomed.extend(held.map(|premise| clause.other(premise)));
                }
            }
        }
        true
    }

    fn holds(&self, node: Node) -> bool {
        self.states[node.index()] == State::True
    }

    /// Makes a node true, with its consequences. False as soon as one is fatal.
    fn propagate(&mut self, start: Node) -> bool {
        let (mut next, mut is_safe) = (0, self.set(start));
        while is_safe && let Some(&node) = self.trail.get(next) {
            let mut uses = self.circuit.uses(node).iter();
            is_safe = uses.all(|clause| !self.holds(clause.other(node)) || self.set(clause.head));
            next += 1;
        }
        is_safe
    }

    fn set(&mut self, node: Node) -> bool {
        if self.states[node.index()] == State::False {
            self.states[node.index()] = State::True;
            self.trail.push(node);
        }
        self.holds(node)
    }
}
