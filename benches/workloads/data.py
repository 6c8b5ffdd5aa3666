"""Seeded relations of whole numbers, in the shapes that the workloads need."""

import random

Row = tuple[int, ...]
Relations = dict[str, list[Row]]


def uniform(count: int, *ranges: int) -> list[Row]:
    """Up to `count` different rows, with each column below its range."""
    return list(dict.fromkeys(tuple(random.randrange(size) for size in ranges) for _ in range(count)))


def skewed(count: int, nodes: int) -> list[Row]:
    """Edges without loops, of which the lowest nodes have the most."""
    pairs = ((int(nodes * random.random() ** 2), int(nodes * random.random() ** 2)) for _ in range(count))
    return list(dict.fromkeys(pair for pair in pairs if pair[0] != pair[1]))


def local(count: int, nodes: int, block: int) -> list[Row]:
    """Edges that stay within blocks of consecutive nodes, as those within the functions of a program do."""
    return list(dict.fromkeys((node, node - node % block + step) for node, step in uniform(count, nodes, block)))


def grid(side: int) -> list[Row]:
    """Edges to the right and downwards."""
    right: list[Row] = [(node, node + 1) for node in range(side * side) if (node + 1) % side]
    return right + [(node, node + side) for node in range(side * (side - 1))]


def forest(nodes: int, size: int) -> list[Row]:
    """Edges from child to parent, in random trees of one size."""
    return [(node, node - 1 - random.randrange(node % size)) for node in range(nodes) if node % size]


def flow_graph(nodes: int, size: int) -> list[Row]:
    """The control flow of functions of one size: straight lines, with a jump from every eighth statement."""
    lines: list[Row] = [(node, node + 1) for node in range(nodes) if (node + 1) % size]
    return list(dict.fromkeys(lines + local(nodes // 8, nodes, size)))


def keyed(count: int, *ranges: int) -> list[Row]:
    """One row for each key below `count`."""
    return [(key, *(random.randrange(size) for size in ranges)) for key in range(count)]


def intervals(count: int, span: int, longest: int) -> list[Row]:
    """A key, a start and an end."""
    return [(key, start, start + length) for key, start, length in keyed(count, span, longest)]
