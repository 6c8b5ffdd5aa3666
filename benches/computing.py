#!/usr/bin/env python3
"""Shortest paths against SciPy, and the cost of `--limit`. It needs NumPy and SciPy, and takes the path of mdl."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.sparse

NODES, EDGES = 200_000, 1_000_000
RULES = """@attach "roads.mdlx".
near(0, #min(0)) :- road(0, _, _).
near(Y, #min(D + W)) :- near(X, D), road(X, Y, W).
total(#count(), #sum(D)) :- near(_, D).
pair(X, Y) :- X in 1..3163, Y in 1..3163.
"""


def median(work: Callable[[], object]) -> float:
    times = []
    for _ in range(7):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def measure(mdl: Callable[..., str], folder: Path, unit: int) -> None:
    """With lengths in units of one, or of a hundredth."""
    dice = np.random.default_rng(1)
    tails, heads = np.divmod(dice.choice(NODES**2, EDGES, replace=False), NODES)
    tails[0], lengths = 0, dice.integers(1, 1000, EDGES) / unit
    np.savetxt(folder / "road.csv", np.column_stack([tails, heads, lengths]), fmt="%.10g", delimiter=",")
    (folder / "load.mdl").write_text('@load road "road.csv" (header = false).')
    mdl("index", "load.mdl", "-o", "roads.mdlx")

    def peer() -> np.ndarray:
        matrix = scipy.sparse.csr_array((lengths, (tails, heads)), shape=(NODES, NODES))
        return np.asarray(scipy.sparse.csgraph.dijkstra(matrix, indices=0))

    reached, (count, total) = peer()[np.isfinite(peer())], mdl("eval", "main.mdl", "total", "--format", "csv").split(",")
    assert int(count) == len(reached) and np.isclose(float(total), reached.sum())
    ours, theirs = median(lambda: mdl("eval", "main.mdl", "near", "--count")), median(peer)
    print(f"| shortest paths, lengths in steps of {1 / unit:g} | {ours:.3f} s | SciPy | {theirs:.3f} s | {ours / theirs:.2g}× |")


def main() -> None:
    binary = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def mdl(*arguments: str) -> str:
            return subprocess.check_output([binary, *arguments], cwd=folder, text=True, stderr=subprocess.DEVNULL)

        (folder / "main.mdl").write_text(RULES)
        print("| question | `mdl` | against | its time | `mdl` over that |\n|---|--:|---|--:|--:|")
        for unit in 1, 100:
            measure(mdl, folder, unit)
        ours = median(lambda: mdl("eval", "main.mdl", "pair", "--limit", "10"))
        counted = median(lambda: mdl("eval", "main.mdl", "pair", "--count"))
        print(f"| `--limit 10` of 10^7 answers | {ours:.2f} s | `--count` | {counted:.2f} s | {ours / counted:.2g}× |")


if __name__ == "__main__":
    main()
