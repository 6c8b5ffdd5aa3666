//! Lower bounds: realizations of the query that share no copy of a fact. Each needs a deletion of
//! its own.

use super::circuit::{Circuit, Node};
use crate::interrupt::{Clock, Spent};
use crate::store::Copies;

/// Distinct facts that make the query true, taken several times over.
#[derive(Clone, Debug)]
pub struct Realization<F = Node> {
    pub facts: Vec<F>,
    pub times: Copies,
}

/// The supply of a fact that may not be deleted.
pub const UNLIMITED: Copies = Copies(u64::MAX);

#[derive(Clone)]
pub struct Packing {
    pub realizations: Vec<Realization>,
    /// For each fact, the copies that are in no realization.
    pub supply: Vec<Copies>,
}

impl Packing {
    pub fn empty(circuit: &Circuit) -> Self {
        let supply = circuit.nodes().map(|node| circuit.copies(node)).collect();
        Self { realizations: Vec::new(), supply }
    }

    /// [`UNLIMITED`] if a realization has no fact that may be deleted.
    pub fn value(&self) -> Copies {
        self.realizations.iter().map(|realization| realization.times).sum()
    }

    /// The facts with no copy to spare. Once a packing is full, deleting them is a repair.
    pub fn used_up(&self, circuit: &Circuit) -> Vec<Node> {
        circuit.facts().filter(|fact| self.supply[fact.index()] == Copies::ZERO).collect()
    }

    /// Adds realizations, shortest first, until there is no room for another. Ties go to
    /// the first clause of a node, or with a `salt` to any.
    pub fn fill(&mut self, circuit: &Circuit, salt: u32, clock: &mut Clock) -> Result<(), Spent> {
        loop {
            let mut round = Round::new(circuit, self, salt);
            let mut added = false;
            while let Some(times) = round.take(&[Node::GOAL], UNLIMITED) {
                if times == UNLIMITED {
                    return Ok(());
                }
                added = true;
                clock.spend(round.take_steps())?;
            }
            if !added {
                return Ok(());
            }
        }
    }

    /// Gives up the realizations that `dropped` picks.
    pub fn release(&mut self, mut dropped: impl FnMut() -> bool) {
        for Realization { facts, times } in self.realizations.extract_if(.., |_| dropped()) {
            facts.iter().for_each(|fact| self.supply[fact.index()] += times);
        }
    }
}

/// The level of a node that has no derivation left in this round.
const DEAD: u32 = u32::MAX;

/// One pass over a circuit, as in Dinic's algorithm: derivations only descend in level, and a clause
/// that has failed is not tried again.
pub struct Round<'a> {
    circuit: &'a Circuit,
    packing: &'a mut Packing,
    /// The height of each node's lowest derivation. Facts and [`Node::TRUE`] are at zero.
    levels: Vec<u32>,
    /// For each node, how many of its clauses have failed.
    failed: Vec<u32>,
    /// Where this equals `stamp`, the current traversal has finished with a node.
    stamps: Vec<u32>,
    stamp: u32,
    salt: u32,
    steps: usize,
}

impl<'a> Round<'a> {
    pub fn new(circuit: &'a Circuit, packing: &'a mut Packing, salt: u32) -> Self {
        let mut levels = vec![DEAD; circuit.size()];
        let supplied = circuit.facts().filter(|fact| packing.supply[fact.index()] > Copies::ZERO);
        let mut queue: Vec<Node> = supplied.chain([Node::TRUE]).collect();
        queue.iter().for_each(|node| levels[node.index()] = 0);
        let mut next = 0;
        while let Some(&node) = queue.get(next) {
            let level = levels[node.index()];
            for clause in circuit.uses(node) {
                if levels[clause.head.index()] == DEAD
                    && levels[clause.other(node).index()] <= level
                {
                    levels[clause.head.index()] = level + 1;
                    queue.push(clause.head);
                }
            }
            next += 1;
        }
        // Letting in derivations a little above the lowest saves a round for every height.
        let goal = &mut levels[Node::GOAL.index()];
        *goal = goal.saturating_add(*goal / 4);
        let zeros = vec![0; circuit.size()];
        let steps = circuit.size();
        Round {
            circuit,
            packing,
            levels,
            failed: zeros.clone(),
            stamps: zeros,
            stamp: 0,
            salt,
            steps,
        }
    }

    /// The work done since the last call.
    pub fn take_steps(&mut self) -> usize {
        std::mem::take(&mut self.steps)
    }

    /// Whether a node can still be derived in this round.
    pub fn can_take(&mut self, node: Node) -> bool {
        self.stamp += 1;
        self.prove(node)
    }

    /// Packs facts by which all `roots` hold, at most `most` times. The roots must imply the goal.
    pub fn take(&mut self, roots: &[Node], most: Copies) -> Option<Copies> {
        self.stamp += 1;
        if !roots.iter().all(|&root| self.prove(root)) {
            return None;
        }
        self.stamp += 1;
        let (mut facts, mut open) = (Vec::new(), Vec::from_iter(roots.iter().rev().copied()));
        while let Some(node) = open.pop() {
            if std::mem::replace(&mut self.stamps[node.index()], self.stamp) != self.stamp {
                facts.extend(self.circuit.is_fact(node).then_some(node));
                open.extend(self.current(node).into_iter().flatten().rev());
            }
        }
        let supply = &mut self.packing.supply;
        let times = facts.iter().map(|fact| supply[fact.index()]).fold(most, Copies::min);
        for fact in &facts {
            match &mut supply[fact.index()] {
                &mut UNLIMITED => {}
                left => *left = *left - times,
            }
            if supply[fact.index()] == Copies::ZERO {
                self.levels[fact.index()] = DEAD;
            }
        }
        self.packing.realizations.push(Realization { facts, times });
        Some(times)
    }

    /// The premises of the first clause of a node that has not failed.
    fn current(&self, node: Node) -> Option<[Node; 2]> {
        let (clauses, failed) = (self.circuit.clauses(node), self.failed[node.index()] as usize);
        let first = (self.salt.wrapping_mul(node.0 | 1) >> 8) as usize;
        (failed < clauses.len()).then(|| clauses[(first + failed) % clauses.len()].premises())
    }

    /// Moves on from failed clauses until the current ones are a derivation of `root`.
    fn prove(&mut self, root: Node) -> bool {
        let mut stack: smallvec::SmallVec<[Node; 16]> = smallvec::smallvec![root];
        while let Some(&node) = stack.last() {
            self.steps += 1;
            let level = |node: Node| self.levels[node.index()];
            let is_open = |node: Node| level(node) > 0 && self.stamps[node.index()] != self.stamp;
            if level(node) == DEAD || !is_open(node) {
                stack.pop();
                continue;
            }
            match self.current(node) {
                None => self.levels[node.index()] = DEAD,
                Some(premises) if premises.iter().any(|&premise| level(premise) >= level(node)) => {
                    self.failed[node.index()] += 1;
                }
                Some(premises) => match premises.into_iter().find(|&premise| is_open(premise)) {
                    Some(premise) => stack.push(premise),
                    None => self.stamps[node.index()] = self.stamp,
                },
            }
        }
        self.levels[root.index()] != DEAD
    }
}
