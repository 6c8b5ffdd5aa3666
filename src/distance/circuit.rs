//! A query on one database, as a monotone circuit whose inputs are the facts.
//!
//! A node holds if it is a fact that is not deleted, or if both premises of one of its clauses
//! hold. Nothing past this point knows of rules, constants or stores.

use petgraph::unionfind::UnionFind;

use crate::groups::Groups;
use crate::store::Copies;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node(pub u32);

impl Node {
    /// Holds on every database.
    pub const TRUE: Node = Node(0);
    /// The query. It is no premise.
    pub const GOAL: Node = Node(1);

    pub fn index(self) -> usize {
        self.0 as usize
    }

    fn is_inner(self) -> bool {
        self > Node::GOAL
    }
}

/// `head :- gate, tail`. The tail is never a fact, so tails lead from the goal to [`Node::TRUE`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Clause {
    pub gate: Node,
    pub head: Node,
    pub tail: Node,
}

impl Clause {
    pub fn premises(self) -> [Node; 2] {
        [self.gate, self.tail]
    }

    /// The premise beside this one.
    pub fn other(self, premise: Node) -> Node {
        if premise == self.gate { self.tail } else { self.gate }
    }
}

pub struct Circuit {
    /// For each node; zero unless it is a fact.
    copies: Vec<Copies>,
    by_head: Groups<Clause>,
    by_premise: Groups<Clause>,
}

impl Circuit {
    pub fn new(copies: Vec<Copies>, clauses: &[Clause]) -> Self {
        let heads = clauses.iter().map(|&clause| (clause.head.index(), clause));
        let premises = clauses
            .iter()
            .flat_map(|&clause| clause.premises().map(|premise| (premise.index(), clause)));
        Self {
            by_head: Groups::new(copies.len(), heads),
            by_premise: Groups::new(copies.len(), premises),
            copies,
        }
    }

    /// Sorts the clauses of each head.
    pub fn sort_clauses<K: Ord>(&mut self, key: impl Fn(&Clause) -> K) {
        for head in 0..self.size() {
            self.by_head.get_mut(head).sort_by_cached_key(&key);
        }
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.copies.len()
    }

    pub fn nodes(&self) -> impl Iterator<Item = Node> + Clone + use<> {
        (0..self.size() as u32).map(Node)
    }

    pub fn facts(&self) -> impl Iterator<Item = Node> + Clone {
        self.nodes().filter(|&node| self.is_fact(node))
    }

    pub fn is_fact(&self, node: Node) -> bool {
        self.copies(node) > Copies::ZERO
    }

    pub fn copies(&self, node: Node) -> Copies {
        self.copies[node.index()]
    }

    /// What deleting these distinct facts costs.
    pub fn cost(&self, facts: &[Node]) -> Copies {
        facts.iter().map(|&fact| self.copies(fact)).sum()
    }

    pub fn clauses(&self, head: Node) -> &[Clause] {
        self.by_head.get(head.index())
    }

    pub fn uses(&self, premise: Node) -> &[Clause] {
        self.by_premise.get(premise.index())
    }
}

/// Splits clauses into circuits that share no fact, and drops those that the goal does not need.
/// The distance is the sum of theirs. Each comes with the old numbers of its nodes.
pub fn parts(
    copies: &[Copies],
    mut clauses: Vec<Clause>,
) -> impl Iterator<Item = (Circuit, Vec<Node>)> {
    clauses.sort_unstable();
    clauses.dedup();
    clauses.retain(|clause| !clause.premises().contains(&clause.head));
    retain_needed(copies.len(), &mut clauses);

    let inner = |clause: &Clause| {
        [clause.head, clause.gate, clause.tail].into_iter().filter(|node| node.is_inner())
    };
    let mut joined = UnionFind::new(copies.len());
    for clause in &clauses {
        inner(clause).zip(inner(clause).skip(1)).for_each(|(a, b)| _ = joined.union(a.0, b.0));
    }
    let labels = joined.into_labeling();
    let label = |clause: &Clause| inner(clause).next().map_or(0, |node| labels[node.index()]);
    let groups = Groups::new(copies.len(), clauses.iter().map(|c| (label(c) as usize, *c)));

    // An inner node is in one part only, so one table of new numbers serves them all.
    let mut numbers = vec![Node::TRUE; copies.len()];
    (0..copies.len()).filter_map(move |label| {
        let clauses = Some(groups.get(label)).filter(|clauses| !clauses.is_empty())?;
        let mut origins = vec![Node::TRUE, Node::GOAL];
        let mut renumber = |node: Node| {
            let number = &mut numbers[node.index()];
            if node.is_inner() && *number == Node::TRUE {
                *number = Node(origins.len() as u32);
                origins.push(node);
            }
            if node.is_inner() { *number } else { node }
        };
        let renumbered = |&Clause { gate, head, tail }: &Clause| Clause {
            gate: renumber(gate),
            head: renumber(head),
            tail: renumber(tail),
        };
        let clauses: Vec<Clause> = clauses.iter().map(renumbered).collect();
        let copies = origins.iter().map(|node| copies[node.index()]).collect();
        Some((Circuit::new(copies, &clauses), origins))
    })
}

/// Replaces by [`Node::TRUE`] each node that holds without any fact.
pub fn drop_lasting(size: usize, clauses: &mut Vec<Clause>) {
    let is_free = |clause: &&Clause| clause.premises() == [Node::TRUE; 2];
    let mut open: Vec<Node> = clauses.iter().filter(is_free).map(|clause| clause.head).collect();
    if open.is_empty() {
        return;
    }
    let uses = clauses.iter().flat_map(|&clause| clause.premises().map(|it| (it.index(), clause)));
    let (uses, mut lasts) = (Groups::new(size, uses), vec![false; size]);
    lasts[Node::TRUE.index()] = true;
    while let Some(node) = open.pop() {
        if !std::mem::replace(&mut lasts[node.index()], true) {
            let fired = uses.get(node.index()).iter().filter(|it| lasts[it.other(node).index()]);
            open.extend(fired.map(|clause| clause.head));
        }
    }
    clauses.retain(|clause| !lasts[clause.head.index()]);
    for clause in clauses {
        [clause.gate, clause.tail] =
            clause.premises().map(|it| if lasts[it.index()] { Node::TRUE } else { it });
    }
}

fn retain_needed(size: usize, clauses: &mut Vec<Clause>) {
    let premises = Groups::new(size, clauses.iter().map(|c| (c.head.index(), c.premises())));
    let (mut needed, mut open) = (vec![false; size], vec![Node::GOAL]);
    while let Some(node) = open.pop() {
        if !std::mem::replace(&mut needed[node.index()], true) {
            open.extend(premises.get(node.index()).as_flattened());
        }
    }
    clauses.retain(|clause| needed[clause.head.index()]);
}
