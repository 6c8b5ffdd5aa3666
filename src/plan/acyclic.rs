//! α-acyclicity, by the reduction of Graham, Yu and Özsoyoğlu.

use std::collections::BTreeSet;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use crate::program::Rule;

/// Whether a body has a join tree. Constants are selections, and join nothing.
pub fn is_acyclic(rule: &Rule) -> bool {
    rule.body.len() < 3
        || ears_removed(rule.body.iter().map(|atom| atom.variables().collect())).is_empty()
}

/// What is left of a hypergraph once every vertex in only one edge, and every edge inside another,
/// is gone. Nothing is left exactly if it is α-acyclic.
pub fn ears_removed<V: Copy + Ord + Hash>(
    edges: impl IntoIterator<Item = BTreeSet<V>>,
) -> Vec<BTreeSet<V>> {
    let mut edges: Vec<BTreeSet<V>> = edges.into_iter().collect();
    let mut holders: FxHashMap<V, BTreeSet<usize>> = FxHashMap::default();
    for (number, edge) in edges.iter().enumerate() {
        edge.iter().for_each(|&vertex| _ = holders.entry(vertex).or_default().insert(number));
    }
    let mut open: Vec<usize> = (0..edges.len()).collect();
    while let Some(number) = open.pop() {
        edges[number].retain(|vertex| holders[vertex].len() > 1);
        let edge = &edges[number];
        let Some(first) = edge.first() else { continue };
        if holders[first].iter().any(|&other| other != number && edge.is_subset(&edges[other])) {
            for vertex in std::mem::take(&mut edges[number]) {
                let rest = holders.entry(vertex).or_default();
                rest.remove(&number);
                open.extend(rest.first().filter(|_| rest.len() == 1));
            }
        }
    }
    edges.retain(|edge| !edge.is_empty());
    edges
}

#[cfg(test)]
mod tests {
    use super::*;

    fn acyclic(edges: &str) -> bool {
        ears_removed(edges.split(' ').map(|edge| edge.chars().collect())).is_empty()
    }

    #[test]
    fn cycles_and_tetras_remain() {
        assert!(acyclic("ab bc cd ce ba"));
        assert!(acyclic("ab bc ca abc"));
        assert!(!acyclic("ab bc ca"));
        assert!(!acyclic("ab bc cd da ax"));
        assert!(!acyclic("abc abd acd bcd"));
    }
}
