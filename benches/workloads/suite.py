"""Classic Datalog workloads. Each asks for the relation `q`, whose columns are whole numbers."""

from collections.abc import Callable
from dataclasses import dataclass

from data import Relations, flow_graph, forest, grid, intervals, keyed, local, skewed, uniform


@dataclass(frozen=True)
class Workload:
    name: str
    data: Callable[[], Relations]
    rules: str
    #: Columns are `a`, `b`, `c`. There is none where recursion is not linear, which SQL cannot say.
    sql: str | None = None
    #: The rules for clingo, where they differ.
    asp: str | None = None


def closure(start: str, step: str, answer: str = "FROM r") -> str:
    return f"WITH RECURSIVE r AS ({start} UNION {step}) {answer}"


PAIRS = ("FROM e", "SELECT r.a, e.b FROM r JOIN e ON r.b = e.a")
FROM_ZERO = ("SELECT b FROM e WHERE a = 0", "SELECT e.b FROM r JOIN e ON r.b = e.a")
SIBLINGS = "SELECT x.a, y.a AS b FROM up x JOIN up y USING (b) WHERE x.a <> y.a"
COUSINS = "SELECT x.a, y.a FROM r JOIN up x ON x.b = r.a JOIN up y ON y.b = r.b"

CLOSURES = [
    Workload(
        "closure, left-linear",
        lambda: {"e": uniform(2500, 900, 900)},
        "q(X, Y) :- e(X, Y). q(X, Z) :- q(X, Y), e(Y, Z).",
        closure(*PAIRS),
    ),
    Workload(
        "closure of a grid, right-linear",
        lambda: {"e": grid(38)},
        "q(X, Y) :- e(X, Y). q(X, Z) :- e(X, Y), q(Y, Z).",
        closure(*PAIRS),
    ),
    Workload(
        "closure, by doubling",
        lambda: {"e": grid(20)},
        "q(X, Y) :- e(X, Y). q(X, Z) :- q(X, Y), q(Y, Z).",
        closure(*PAIRS),
    ),
    Workload(
        "paths of even length",
        lambda: {"e": uniform(1500, 700, 700)},
        "odd(X, Y) :- e(X, Y). odd(X, Z) :- q(X, Y), e(Y, Z). q(X, Z) :- odd(X, Y), e(Y, Z).",
        closure("SELECT a, b, 1 AS c FROM e", "SELECT r.a, e.b, 1 - c FROM r JOIN e ON r.b = e.a", "SELECT a, b FROM r WHERE c = 0"),
    ),
    Workload(
        "reachable from one node",
        lambda: {"e": skewed(300_000, 80_000)},
        "q(Y) :- e(0, Y). q(Y) :- q(X), e(X, Y).",
        closure(*FROM_ZERO),
    ),
    Workload(
        "reachable over heavy edges",
        lambda: {"e": [(0, 1, 99), (0, 2, 99), *uniform(300_000, 50_000, 50_000, 100)]},
        "q(Y) :- e(0, Y, W), W > 20. q(Y) :- q(X), e(X, Y, W), W > 20.",
        closure(f"{FROM_ZERO[0]} AND c > 20", f"{FROM_ZERO[1]} WHERE c > 20"),
    ),
    Workload(
        "unreachable nodes",
        lambda: {"e": skewed(200_000, 100_000)},
        "r(Y) :- e(0, Y). r(Y) :- r(X), e(X, Y). q(X) :- e(X, _), not r(X).",
        closure(*FROM_ZERO, "SELECT a FROM e EXCEPT FROM r"),
    ),
    Workload(
        "least node of each strong component",
        lambda: {"e": local(30_000, 20_000, 40)},
        "r(X, Y) :- e(X, Y). r(X, Z) :- r(X, Y), e(Y, Z). q(X, #min(Y)) :- r(X, Y), r(Y, X).",
        closure(*PAIRS, "SELECT r.a, min(r.b) FROM r JOIN r s ON r.a = s.b AND r.b = s.a GROUP BY r.a"),
        "r(X, Y) :- e(X, Y). r(X, Z) :- r(X, Y), e(Y, Z). q(X, M) :- r(X, X), M = #min { Y : r(X, Y), r(Y, X) }.",
    ),
    Workload(
        "inherited types",
        lambda: {"up": forest(2000, 500), "has": uniform(80_000, 60_000, 2000)},
        "sub(C, D) :- up(C, D). sub(C, E) :- sub(C, D), sub(D, E). q(X, C) :- has(X, C). q(X, D) :- q(X, C), sub(C, D).",
        closure("FROM has", "SELECT r.a, up.b FROM r JOIN up ON r.b = up.a"),
    ),
]

GRAMMARS = [
    Workload(
        "same generation",
        lambda: {"up": forest(60_000, 60)},
        "q(X, Y) :- up(X, P), up(Y, P), X != Y. q(X, Y) :- up(X, P), q(P, Q), up(Y, Q).",
        closure(SIBLINGS, COUSINS),
    ),
    Workload(
        "same generation as one node",
        lambda: {"up": forest(3000, 3000)},
        "sg(X, Y) :- up(X, P), up(Y, P), X != Y. sg(X, Y) :- up(X, P), sg(P, Q), up(Y, Q). q(Y) :- sg(2999, Y).",
        closure(SIBLINGS, COUSINS, "SELECT b FROM r WHERE a = 2999"),
    ),
    Workload(
        "reverse same generation",
        lambda: {name: local(20_000, 15_000, 50) for name in ["up", "flat", "down"]},
        "q(X, Y) :- flat(X, Y). q(X, Y) :- up(X, A), q(B, A), down(B, Y).",
        closure("FROM flat", "SELECT up.a, down.b FROM r JOIN up ON up.b = r.b JOIN down ON down.a = r.a"),
    ),
    Workload(
        "matched brackets",
        lambda: {name: [(*edge, edge[0] % 2) for edge in local(24_000, 20_000, 50)] for name in ["opens", "closes"]},
        """q(X, Y) :- opens(X, A, K), closes(A, Y, K).
        q(X, Y) :- opens(X, A, K), q(A, B), closes(B, Y, K). q(X, Z) :- q(X, Y), q(Y, Z).""",
    ),
]

ANALYSES = [
    Workload(
        "Andersen's points-to",
        lambda: {name: local(count, 20_000, 50) for name, count in {"address": 8000, "copy": 12_000, "load": 4000, "store": 4000}.items()},
        """q(Y, X) :- address(Y, X). q(Y, X) :- copy(Y, Z), q(Z, X).
        q(Y, W) :- load(Y, X), q(X, Z), q(Z, W). q(Z, W) :- store(Y, X), q(Y, Z), q(X, W).""",
    ),
    Workload(
        "value flow and aliases",
        lambda: {"assign": local(9000, 12_000, 40), "deref": local(3000, 12_000, 40)},
        """flow(X, X) :- assign(X, _). flow(X, X) :- assign(_, X). flow(X, Y) :- assign(X, Y).
        flow(X, Y) :- assign(X, Z), same(Z, Y). flow(X, Y) :- flow(X, Z), flow(Z, Y).
        same(X, W) :- deref(Y, X), q(Y, Z), deref(Z, W).
        q(X, Y) :- flow(Z, X), flow(Z, Y). q(X, Y) :- flow(Z, X), same(Z, W), flow(W, Y).""",
    ),
    Workload(
        "flow of null values",
        lambda: {"e": flow_graph(100_000, 100), "nulls": local(6000, 100_000, 100)},
        "q(X, Y) :- nulls(X, Y). q(X, Z) :- q(X, Y), e(Y, Z).",
        closure("FROM nulls", PAIRS[1]),
    ),
    Workload(
        "reaching definitions",
        lambda: {"e": flow_graph(30_000, 100), "sets": keyed(30_000, 12)},
        """q(S, S) :- sets(S, _). q(D, T) :- q(D, S), e(S, T), sets(D, V), not sets(T, V).""",
        closure(
            "SELECT a, a AS b FROM sets",
            "SELECT r.a, e.b FROM r JOIN e ON r.b = e.a JOIN sets d ON d.a = r.a JOIN sets t ON t.a = e.b WHERE t.b <> d.b",
        ),
    ),
    Workload(
        "live variables",
        lambda: {"e": flow_graph(40_000, 100), "sets": keyed(40_000, 20), "reads": uniform(50_000, 40_000, 20)},
        "q(S, V) :- reads(S, V). q(S, V) :- e(S, T), q(T, V), not sets(S, V).",
        closure("FROM reads", "SELECT e.a, r.b FROM r JOIN e ON e.b = r.a JOIN sets ON sets.a = e.a WHERE sets.b <> r.b"),
    ),
]

VIEWS = [
    Workload(
        "stacked joins",
        lambda: {"v0": [(node, (node * 7919 + 1) % 50_000) for node in range(50_000)]},
        "".join(f"v{n + 1}(X, Z) :- v{n}(X, Y), v{n}(Y, Z). " for n in range(12)) + "q(X, Y) :- v12(X, Y).",
        "WITH " + ", ".join(f"v{n + 1} AS MATERIALIZED (SELECT DISTINCT x.a, y.b FROM v{n} x JOIN v{n} y ON x.b = y.a)" for n in range(12)) + " FROM v12",
    ),
    Workload(
        "stacked unions",
        lambda: {"v0": local(10_000, 20_000, 20), "e": local(15_000, 20_000, 20)},
        "".join(f"v{n + 1}(X, Y) :- v{n}(Y, X). v{n + 1}(X, Z) :- v{n}(X, Y), e(Y, Z). " for n in range(8)) + "q(X, Y) :- v8(X, Y).",
        "WITH " + ", ".join(f"v{n + 1}(a, b) AS MATERIALIZED (SELECT b, a FROM v{n} UNION SELECT x.a, e.b FROM v{n} x JOIN e ON x.b = e.a)" for n in range(8)) + " FROM v8",
    ),
    Workload(
        "division",
        lambda: {"offers": uniform(300_000, 10_000, 20), "wanted": [(part,) for part in range(8)]},
        "lacks(S) :- offers(S, _), wanted(P), not offers(S, P). q(S) :- offers(S, _), not lacks(S).",
        "SELECT offers.a FROM offers JOIN wanted ON b = wanted.a GROUP BY ALL HAVING count(*) = (SELECT count(*) FROM wanted)",
    ),
    Workload(
        "friends of friends who are none",
        lambda: {"e": uniform(100_000, 20_000, 20_000)},
        "q(X, Z) :- e(X, Y), e(Y, Z), X != Z, not e(X, Z).",
        "SELECT x.a, y.b FROM e x JOIN e y ON x.b = y.a WHERE x.a <> y.b EXCEPT FROM e",
    ),
]

COUNTS = [
    Workload(
        "triangles",
        lambda: {"e": skewed(150_000, 8000)},
        "q(X, Y, Z) :- e(X, Y), e(Y, Z), e(Z, X).",
        "SELECT x.a, y.a, z.a FROM e x JOIN e y ON x.b = y.a JOIN e z ON y.b = z.a AND z.b = x.a",
    ),
    Workload(
        "cliques of four",
        lambda: {"e": local(100_000, 6000, 60)},
        "q(W, X, Y, Z) :- e(W, X), e(W, Y), e(W, Z), e(X, Y), e(X, Z), e(Y, Z), W < X, X < Y, Y < Z.",
        """WITH f AS (FROM e WHERE a < b), t AS MATERIALIZED (
            SELECT x.a, x.b, y.b AS c FROM f x JOIN f y ON x.b = y.a JOIN f z ON z.a = x.a AND z.b = y.b)
        SELECT t.a, t.b, t.c, u.c FROM t JOIN t u USING (a, b) JOIN f ON f.a = t.c AND f.b = u.c""",
    ),
    Workload(
        "count of cycles of four",
        lambda: {"e": skewed(50_000, 6000)},
        "q(#count()) :- e(W, X), e(X, Y), e(Y, Z), e(Z, W).",
        "SELECT count(*) FROM e w JOIN e x ON w.b = x.a JOIN e y ON x.b = y.a JOIN e z ON y.b = z.a AND z.b = w.a",
        "q(N) :- N = #count { W, X, Y, Z : e(W, X), e(X, Y), e(Y, Z), e(Z, W) }.",
    ),
    Workload(
        "count of walks of three",
        lambda: {"e": skewed(100_000, 10_000)},
        "q(W, #count()) :- e(W, X), e(X, Y), e(Y, Z).",
        "SELECT w.a, count(*) FROM e w JOIN e x ON w.b = x.a JOIN e y ON x.b = y.a GROUP BY ALL",
        "q(W, N) :- e(W, _), N = #count { X, Y, Z : e(W, X), e(X, Y), e(Y, Z) }, N > 0.",
    ),
    Workload(
        "common neighbours of each edge",
        lambda: {"e": local(100_000, 10_000, 50)},
        "q(X, Y, #count(Z)) :- e(X, Y), e(X, Z), e(Y, Z).",
        "SELECT e.a, e.b, count(*) FROM e JOIN e x ON x.a = e.a JOIN e y ON y.a = e.b AND y.b = x.b GROUP BY ALL",
        "q(X, Y, N) :- e(X, Y), N = #count { Z : e(X, Z), e(Y, Z) }, N > 0.",
    ),
    Workload(
        "revenue by country",
        lambda: {"lives": keyed(10_000, 25), "orders": keyed(80_000, 10_000), "item": keyed(300_000, 80_000, 1000)},
        "q(N, #sum(P)) :- item(I, O, P), orders(O, C), lives(C, N).",
        "SELECT lives.b, sum(c) FROM item JOIN orders ON item.b = orders.a JOIN lives ON orders.b = lives.a GROUP BY ALL",
        "q(N, S) :- lives(_, N), S = #sum { P, I : item(I, O, P), orders(O, C), lives(C, N) }.",
    ),
    Workload(
        "large orders",
        lambda: {"item": keyed(300_000, 60_000, 1000)},
        "total(O, #sum(P)) :- item(I, O, P). q(O, S) :- total(O, S), S > 5000.",
        "SELECT b, sum(c) FROM item GROUP BY b HAVING sum(c) > 5000",
        "q(O, S) :- item(_, O, _), S = #sum { P, I : item(I, O, P) }, S > 5000.",
    ),
]

ORDERS = [
    Workload(
        "best of each group, by a maximum",
        lambda: {"bid": keyed(200_000, 20_000, 100_000)},
        "best(G, #max(V)) :- bid(_, G, V). q(K, G) :- bid(K, G, V), best(G, V).",
        "SELECT a, b FROM bid QUALIFY c = max(c) OVER (PARTITION BY b)",
        "best(G, M) :- bid(_, G, _), M = #max { V : bid(_, G, V) }. q(K, G) :- bid(K, G, V), best(G, V).",
    ),
    Workload(
        "best of each group, by a negation",
        lambda: {"bid": keyed(100_000, 500, 100_000)},
        "beaten(K) :- bid(K, G, V), bid(_, G, W), W > V. q(K, G) :- bid(K, G, _), not beaten(K).",
        "SELECT a, b FROM bid x WHERE NOT EXISTS (FROM bid y WHERE y.b = x.b AND y.c > x.c)",
    ),
    Workload(
        "rank within a group",
        lambda: {"bid": keyed(50_000, 1000, 100_000)},
        "q(K, #count()) :- bid(K, G, V), bid(L, G, W), W >= V.",
        "SELECT x.a, count(*) FROM bid x JOIN bid y ON y.b = x.b AND y.c >= x.c GROUP BY ALL",
        "q(K, N) :- bid(K, G, V), N = #count { L : bid(L, G, W), W >= V }.",
    ),
    Workload(
        "skyline",
        lambda: {"p": keyed(200_000, 100_000, 100_000)},
        "worse(K) :- p(K, X, Y), p(_, U, V), U > X, V > Y. q(K) :- p(K, _, _), not worse(K).",
        "SELECT a FROM p QUALIFY c >= "
        "coalesce(max(c) OVER (ORDER BY b DESC RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), c)",
    ),
    Workload(
        "sum over a moving window",
        lambda: {"event": keyed(50_000, 1_000_000, 100)},
        "q(K, #sum(V)) :- event(K, T, _), event(L, U, V), U <= T, U > T - 200.",
        "SELECT a, sum(c) OVER (ORDER BY b RANGE 199 PRECEDING) FROM event",
        "q(K, S) :- event(K, T, _), S = #sum { V, L : U = T - 199..T, event(L, U, V) }.",
    ),
    Workload(
        "points within intervals",
        lambda: {"span": intervals(50_000, 1_000_000, 200), "point": keyed(50_000, 1_000_000)},
        "q(S, P) :- span(S, L, H), point(P, T), L <= T, T <= H.",
        "SELECT span.a, point.a FROM span JOIN point ON point.b BETWEEN span.b AND span.c",
        "q(S, P) :- span(S, L, H), T = L..H, point(P, T).",
    ),
    Workload(
        "overlapping intervals",
        lambda: {"span": intervals(30_000, 1_000_000, 200)},
        "q(S, T) :- span(S, A, B), span(T, C, D), A < D, C < B, S != T.",
        "SELECT x.a, y.a FROM span x JOIN span y ON x.b < y.c AND y.b < x.c AND x.a <> y.a",
    ),
    Workload(
        "ends of runs of numbers",
        lambda: {"n": uniform(200_000, 200_000)},
        "followed(X) :- n(X), n(Y), Y = X + 1. q(X) :- n(X), not followed(X).",
        "FROM n EXCEPT SELECT a - 1 FROM n",
    ),
]

SUITE = CLOSURES + GRAMMARS + ANALYSES + VIEWS + COUNTS + ORDERS
