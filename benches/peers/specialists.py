"""Joins, cycles and cuts, each against an engine that is made for it, and tests on graphs of other shapes."""

import pathlib
import statistics
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.sparse
import shapes
from engines import DuckDb, Mdl, median, timed
from flow import maximum_flow
from shapes import Graph, Nodes

Timed = tuple[int, float]
WALK = "goal :- src(X), [e+](X, Y), dst(Y)."


@dataclass
class Row:
    question: str
    data: str
    answer: str
    mdl: float
    peer: str
    theirs: float


class Data:
    """Relations in an index and in a DuckDB file."""

    def __init__(self, binary: str, folder: pathlib.Path, **relations: tuple[Nodes, ...]) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.mdl, self.duck = Mdl(binary, folder), DuckDb(folder)
        with DuckDb.connect(self.duck.file) as connection:
            for name, columns in relations.items():
                connection.register("rows", dict(zip("abc", columns, strict=False)))
                connection.execute(f"CREATE TABLE {name} AS FROM rows")
                connection.execute(f"COPY {name} TO '{folder / name}.csv' (HEADER false)")
        self.mdl.build(" ".join(f'@load {name} "{name}.csv" (header = false).' for name in relations))

    def counted(self, question: str, data: str, rules: str, peer: str, run: Callable[[], Timed]) -> Row:
        (count, ours), (expected, theirs) = median(lambda: self.mdl.count(rules)), median(run)
        assert count == expected, (question, count, expected)
        return Row(question, data, f"{count:,}", ours, peer, theirs)

    def against_duckdb(self, question: str, data: str, rules: str, sql: str) -> Row:
        return self.counted(question, data, rules, "DuckDB", lambda: self.duck.ask(sql))

    def tested(self, rules: str) -> tuple[str, float]:
        """What 21 seeds say of a false query, and their median time."""
        runs = [self.mdl.run("test", rules, "--seed", str(seed)) for seed in range(21)]
        outcomes = sorted({report["outcome"] for report, _ in runs})
        assert "match" not in outcomes
        probes = statistics.median_low(report["probes"] for report, _ in runs)
        return f"{' or '.join(outcomes)}, {probes:,} probes", statistics.median(time for _, time in runs)


def on_cycles(graph: Graph) -> int:
    (tails, heads), nodes = graph, shapes.size(graph)
    matrix = scipy.sparse.csr_array((np.ones(len(tails), dtype=bool), graph), shape=(nodes, nodes))
    _, component = scipy.sparse.csgraph.connected_components(matrix, connection="strong")
    is_on_cycle = np.bincount(component)[component] > 1
    is_on_cycle[tails[tails == heads]] = True
    return int(is_on_cycle.sum())


def exact(binary: str, folder: pathlib.Path) -> Iterator[Row]:
    triangles = "goal(X, Y, Z) :- e(X, Y), e(Y, Z), e(Z, X)."
    joined = "SELECT count(*) FROM (SELECT DISTINCT x.a, y.a, z.a FROM e x, e y, e z WHERE x.b = y.a AND y.b = z.a AND z.b = x.a)"
    graph = shapes.shuffled(shapes.skewed(10**6))
    sources, targets = np.array_split(shapes.marks(graph, 1), 2)
    data, name = Data(binary, folder / "skewed", e=graph, src=(sources,), dst=(targets,)), "10^6 skewed edges"
    yield data.against_duckdb("triangles", name, triangles, joined)
    yield data.against_duckdb(
        "an anti-join",
        name,
        "goal(X, Y) :- e(X, Y), not e(Y, _).",
        "SELECT count(*) FROM (SELECT DISTINCT a, b FROM e x WHERE NOT EXISTS (FROM e y WHERE y.a = x.b))",
    )

    def distance() -> Timed:
        report, seconds = data.mdl.run("distance", WALK, "--budget", "60")
        assert report["exact"]
        return report["upper"], seconds

    (cut, ours), (flow, theirs) = median(distance), median(lambda: timed(lambda: maximum_flow(graph, sources, targets)))
    assert cut == flow
    yield Row("`distance` from set to set", name, f"{cut:,}", ours, "OR-Tools", theirs)

    data = Data(binary, folder / "kronecker", e=shapes.shuffled(shapes.kronecker(14)))
    yield data.against_duckdb("triangles", "Kronecker, scale 14", triangles, joined)

    yield Data(binary, folder / "forest", up=shapes.shuffled(shapes.forest(10**6))).against_duckdb(
        "same generation",
        "a forest of 10^6 edges",
        "goal(X, Y) :- up(X, P), up(Y, P), X != Y. goal(X, Y) :- up(X, P), goal(P, Q), up(Y, Q).",
        """WITH RECURSIVE same(a, b) AS (SELECT x.a, y.a FROM up x, up y WHERE x.b = y.b AND x.a <> y.a
        UNION SELECT x.a, y.a FROM up x, same, up y WHERE x.b = same.a AND y.b = same.b) SELECT count(*) FROM same""",
    )

    for name, make in [("skewed", shapes.skewed), ("nearly acyclic", shapes.nearly_acyclic)]:
        large = shapes.shuffled(make(5 * 10**6))
        yield Data(binary, folder / "cycles", e=large).counted(
            "`[e+](X, X)`", f"5·10^6 {name} edges", "goal(X) :- [e+](X, X).", "SciPy", partial(timed, partial(on_cycles, large))
        )


def walled(binary: str, folder: pathlib.Path) -> Iterator[Row]:
    """Two copies of a graph, with the sources in one and the targets in the other."""
    for name, make in [("Kronecker, scale 18", lambda: shapes.kronecker(18)), ("1,000 × 1,000 grid", lambda: shapes.grid(1000))]:
        one = shapes.shuffled(make())
        graph, sources, targets = shapes.twice(one), shapes.marks(one, 1), shapes.marks(one, 2) + shapes.size(one)
        amounts = np.random.default_rng(3).integers(1000, size=len(graph[0]))
        data = Data(binary, folder / "walled", e=graph, pays=(*graph, amounts), src=(sources,), dst=(targets,))
        (answer, ours), (holds, theirs) = data.tested(WALK), median(lambda: data.mdl.count(WALK))
        assert not holds
        yield Row("`test`, walled", f"twice {name}", answer, ours, "`mdl eval`", theirs)
        rules = "goal :- src(X), p(X). p(X) :- dst(X). p(X) :- pays(X, Y, A), {}p(Y)."
        (_, plain), (answer, guarded) = data.tested(rules.format("")), data.tested(rules.format("A >= 10, "))
        yield Row("`test`, with a guard", f"twice {name}", answer, guarded, "without it", plain)
        (_, plain), (_, guarded) = (median(partial(data.mdl.count, rules.format(guard))) for guard in ["", "A >= 10, "])
        yield Row("`eval`, with a guard", f"twice {name}", "false", guarded, "without it", plain)


def measure(binary: str, folder: pathlib.Path) -> list[dict[str, object]]:
    rows = []
    for part in [exact, walled]:
        for row in part(binary, folder):
            print(row, file=sys.stderr)
            rows.append(vars(row))
    return rows
