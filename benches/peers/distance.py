"""Runs `mdl distance` on a million edges at its default budget, beside igraph and OR-Tools.

It fails if a case has no repair, or if its bounds miss their goal. Times are only reported.
"""

import argparse
import json
import pathlib
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import igraph
import numpy as np
import shapes
from flow import maximum_flow
from shapes import Graph, Nodes

EDGES = 10**6
SET_TO_SET = "src(X), [e+](X, Y), dst(Y)"
CYCLE = "[e+](X, X)"

T = TypeVar("T")

# A remark on some bounds and their time, and whether they meet the goal.
Goal = Callable[[int, int, float], tuple[str, bool]]


def exact(lower: int, upper: int, _: float) -> tuple[str, bool]:
    return "exact", lower == upper


def within(factor: float, lower: int, upper: int, _: float) -> tuple[str, bool]:
    return f"a factor of {upper / max(lower, 1):.2f}, where the goal is {factor}", upper <= factor * lower


def like_igraph(graph: Graph, _lower: int, upper: int, _: float) -> tuple[str, bool]:
    network, start = igraph.Graph(edges=np.column_stack(graph), directed=True), time.perf_counter()
    theirs = len(network.feedback_arc_set(method="eades"))
    return f"igraph's `eades` deletes {theirs:,}, in {time.perf_counter() - start:.1f} s", upper <= theirs


def like_or_tools(graph: Graph, sources: Nodes, targets: Nodes, lower: int, upper: int, ours: float) -> tuple[str, bool]:
    flow, theirs = repeated(partial(maximum_flow, graph, sources, targets))
    return f"OR-Tools takes {theirs:.2f} s, which is {theirs / ours:.2f} times as long", lower == upper == flow


def repeated(work: Callable[[], T]) -> tuple[T, float]:
    """A result and the median time, of as many runs as start within five seconds."""
    times: list[float] = []
    while True:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
        if sum(times) > 5:
            return result, statistics.median(times)


@dataclass
class Case:
    name: str
    query: str
    relations: dict[str, tuple[Nodes, ...]]
    goal: Goal


def uniform(nodes: int, edges: int) -> Graph:
    tails, heads = np.random.default_rng(nodes).integers(nodes, size=(2, edges))
    return tails, heads


def cases() -> Iterator[Case]:
    skewed, dense, line = shapes.shuffled(shapes.skewed(EDGES)), uniform(EDGES // 5, EDGES), np.arange(EDGES)
    sources, targets = np.array_split(shapes.marks(skewed, 1), 2)
    marked = {"e": skewed, "src": (sources,), "dst": (targets,)}
    yield Case("cut, skewed", SET_TO_SET, marked, partial(like_or_tools, skewed, sources, targets))
    yield Case("cut, uniform", "[e+](0, 1)", {"e": dense}, exact)
    yield Case("cut, one chain", f"[e+](0, {EDGES})", {"e": (line, line + 1)}, exact)
    inner = line[line % 4 < 2]
    yield Case("cut, short chains", SET_TO_SET, {"e": (inner, inner + 1), "src": (line[::4],), "dst": (line[2::4],)}, exact)
    yield Case("three steps", "[e / e / e](X, Y)", {"e": uniform(EDGES, EDGES)}, partial(within, 1.3))
    yield Case("cycles, one ring", CYCLE, {"e": (line, np.roll(line, 1))}, exact)
    for name, graph in [("15,000 edges", uniform(5_000, 15_000)), ("uniform", dense), ("skewed", skewed)]:
        yield Case(f"cycles, {name}", CYCLE, {"e": graph}, partial(like_igraph, graph))


def measure(case: Case, binary: pathlib.Path, folder: pathlib.Path) -> bool:
    def mdl(*arguments: str) -> bytes:
        return subprocess.run([binary, *arguments], cwd=folder, check=True, stdout=subprocess.PIPE).stdout

    for name, columns in case.relations.items():
        np.savetxt(folder / f"{name}.csv", np.column_stack(columns), fmt="%d", delimiter=",")
    (folder / "data.mdl").write_text(" ".join(f'@load {name} "{name}.csv" (header = false).' for name in case.relations))
    (folder / "query.mdl").write_text(f'@attach "data.mdlx". goal :- {case.query}.')
    mdl("index", "data.mdl", "-o", "data.mdlx")
    output, seconds = repeated(partial(mdl, "distance", "query.mdl", "--json"))
    report = json.loads(output)
    remark, is_met = case.goal(report["lower"], report["upper"], seconds)
    is_met &= report["repair"] is not None
    print(f"| {case.name} | `{case.query}` | {report['lower']:,} to {report['upper']:,} | {seconds:.2f} s | {remark} |", flush=True)
    if not is_met:
        print(f"{case.name}: the goal is missed", file=sys.stderr)
    return is_met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mdl", type=pathlib.Path, help="a release build")
    parser.add_argument("--only", default="", help="run only the cases whose names have this text")
    options = parser.parse_args()
    results = []
    for case in cases():
        if options.only in case.name:
            with tempfile.TemporaryDirectory() as folder:
                results.append(measure(case, options.mdl.resolve(), pathlib.Path(folder)))
    sys.exit(not all(results))


main()
