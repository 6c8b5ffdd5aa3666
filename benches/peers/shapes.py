"""Graphs of other shapes than the main benchmark's. Each is a pair of arrays: the tails and the heads of its edges."""

import numpy as np
from numpy.typing import NDArray

Nodes = NDArray[np.int64]
Graph = tuple[Nodes, Nodes]


def skewed(edges: int) -> Graph:
    """Five edges a node, with ends that favour the low numbers."""
    tails, heads = (edges // 5 * np.random.default_rng(edges).random((2, edges)) ** 2).astype(np.int64)
    return tails, heads


def nearly_acyclic(edges: int) -> Graph:
    """Skewed edges that all lead to the lower number, but for ten that are there both ways."""
    ends = skewed(edges)
    tails, heads = np.maximum(*ends), np.minimum(*ends)
    return np.concatenate([tails, heads[:10]]), np.concatenate([heads, tails[:10]])


def kronecker(scale: int) -> Graph:
    """As Graph500 specifies: 16 edges a node, each placed by choosing a quadrant once for each bit."""
    dice = np.random.default_rng(scale)
    tails, heads = np.zeros((2, 16 << scale), dtype=np.int64)
    for bit in range(scale):
        quadrant = dice.choice(4, len(tails), p=[0.57, 0.19, 0.19, 0.05])
        tails |= quadrant // 2 << bit
        heads |= quadrant % 2 << bit
    return tails, heads


def grid(side: int) -> Graph:
    """Neighbours are joined in both directions."""
    nodes = np.arange(side * side, dtype=np.int64).reshape(side, side)
    first = np.concatenate([nodes[:, :-1].ravel(), nodes[:-1].ravel()])
    second = np.concatenate([nodes[:, 1:].ravel(), nodes[1:].ravel()])
    return np.concatenate([first, second]), np.concatenate([second, first])


def forest(edges: int) -> Graph:
    """Edges from child to parent, in binary trees of four levels."""
    child = np.arange(2, 16, dtype=np.int64)
    offsets = 16 * np.arange(edges // len(child), dtype=np.int64)[:, np.newaxis]
    return (offsets + child).ravel(), (offsets + child // 2).ravel()


def shuffled(graph: Graph) -> Graph:
    """Renames the nodes and reorders the edges, so that no engine gains by how they were made."""
    dice = np.random.default_rng(0)
    names, order = dice.permutation(size(graph)), dice.permutation(len(graph[0]))
    return names[graph[0][order]], names[graph[1][order]]


def size(graph: Graph) -> int:
    """One more than the highest node."""
    return int(max(graph[0].max(), graph[1].max())) + 1


def twice(graph: Graph) -> Graph:
    """Two copies with no edge between them. The second starts at `size(graph)`."""
    tails, heads = graph
    return np.concatenate([tails, tails + size(graph)]), np.concatenate([heads, heads + size(graph)])


def marks(graph: Graph, seed: int) -> Nodes:
    """Different nodes that have an edge, a twentieth as many as the edges, or half of all if that is fewer."""
    nodes = np.union1d(*graph)
    return np.random.default_rng(seed).choice(nodes, min(len(graph[0]) // 20, len(nodes) // 2), replace=False)
