"""Skewed graphs, with markers on them that make each query far from false, barely true, or false.

The graph has two giant components, A and B, and a fringe of short chains that lead into A. Sources lie
in A. The targets decide the case:

    far      in A, so nearly every source reaches one
    barely   on the fringe, which nothing in A reaches, but for one in A
    none     on the fringe
    walled   in B, so a search from either end crosses a giant component in vain
"""

import numpy as np

CASES = ["far", "barely", "none", "walled"]
MARKERS = ["src", "src2"] + [case + suffix for case in CASES for suffix in ["", "2"]]


class Sizes:
    """How many nodes each part has, and how many edges lie within each giant component."""

    def __init__(self, edges: int) -> None:
        self.nodes, self.marked = edges // 5, edges // 40
        self.fringe = self.nodes // 4
        self.core, self.half = (self.nodes - self.fringe) // 2, (edges - self.fringe) // 2


def make(edges, folder, connection):
    """Writes the graph as CSV files and as sorted binary files. Returns two connected nodes of A."""
    dice = np.random.default_rng(edges)
    sizes = Sizes(edges)
    nodes, marked, fringe, core, half = sizes.nodes, sizes.marked, sizes.fringe, sizes.core, sizes.half
    names = dice.permutation(nodes).astype(np.uint32)

    def skewed(count):
        return (core * dice.random(count, dtype=np.float32) ** 2).astype(np.uint32).clip(max=core - 1)

    chain = np.arange(2 * core, 2 * core + fringe, dtype=np.uint32)
    onward = np.where(np.arange(fringe) % 4 == 3, skewed(fringe), np.minimum(chain + 1, nodes - 1))
    tails = names[np.concatenate([skewed(half), core + skewed(half), chain])]
    heads = names[np.concatenate([skewed(half), core + skewed(half), onward])]

    def some(start, count):
        return names[start + dice.choice(count, marked, replace=False)]

    on_fringe, sources = some(2 * core, fringe), some(0, core)
    markers = {
        "src": sources,
        "far": some(0, core),
        "barely": np.append(on_fringe, heads[0]),
        "none": on_fringe,
        "walled": some(core, core),
    }
    for name in MARKERS:
        marker = markers[name.removesuffix("2")]
        write_csv(connection, folder / f"{name}.csv", marker, np.full(len(marker), nodes, dtype=np.uint32))
        np.sort(marker).astype("<u4").tofile(folder / f"{name}.u32")
    write_csv(connection, folder / "e.csv", tails, heads)
    for name, first, second in [("forward", tails, heads), ("backward", heads, tails)]:
        pairs = np.sort(first.astype(np.uint64) << np.uint64(32) | second)
        np.column_stack([pairs >> np.uint64(32), pairs]).astype("<u4").tofile(folder / f"{name}.u32")
    # Both have an edge, and neither is a hub.
    in_a = np.flatnonzero(np.isin(tails[:1000], names[core // 2 : core]) & np.isin(heads[:1000], names[core // 2 : core]))
    return int(tails[in_a[0]]), int(heads[in_a[1]])


def write_csv(connection, path, first, second):
    connection.register("rows", {"a": first, "b": second})
    connection.execute(f"COPY rows TO '{path}' (HEADER false)")
    connection.unregister("rows")
