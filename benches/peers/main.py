"""Makes the data, runs mdl and its peers, checks that they agree, and writes the results."""

import argparse
import collections
import functools
import json
import os
import pathlib
import shutil
import statistics
import sys

import data
import report
import scale
import specialists
from engines import RULES, Datafrog, DuckDb, Kuzu, Mdl, evict, median, spawned, timed

WORK = pathlib.Path(os.environ["MDL_PEERS"])

# Kùzu's load and the slower queries take too long past this size.
LARGE = 10**7


def agreed(**results):
    """The times of engines that all gave the same answer."""
    answers = {answer for answer, _ in results.values()}
    assert len(answers) == 1, results
    return {"answer": answers.pop()} | {engine: time for engine, (_, time) in results.items()}


def better_way(run):
    """A peer may search from either end, and is credited with the faster."""
    ways = [median(lambda: run(direction), seconds=0.5, most=5) for direction in ["forward", "backward"]]
    assert ways[0][0] == ways[1][0]
    return min(ways, key=lambda way: way[1])


class Tests:
    """Runs the tester on many seeds. It may miss a match, but must never make one up."""

    def __init__(self, mdl, rules):
        self.mdl, self.rules, self.runs = mdl, rules, []

    def burst(self):
        """The machine's speed drifts, so short runs are spread between the long ones of the peers."""
        first = len(self.runs)
        while len(self.runs) < first + 33 and sum(time for _, time in self.runs) < 2:
            self.runs.append(self.mdl.run("test", self.rules, "--seed", str(len(self.runs))))
        return self

    def summary(self, holds):
        outcomes = collections.Counter(result["outcome"] for result, _ in self.runs)
        assert not outcomes["no-match" if holds else "match"]
        return {
            "test": statistics.median(time for _, time in self.runs),
            "probes": statistics.median_low(result["probes"] for result, _ in self.runs),
            "outcomes": dict(outcomes),
        }


def cold(run, file):
    return statistics.median(evict(file) or run()[1] for _ in range(3))


def loads(names):
    return " ".join(f'@load {name} "{name}.csv".' for name in names)


def generated(edges, options):
    folder = WORK / str(edges)
    folder.mkdir(parents=True, exist_ok=True)
    start, end = data.make(edges, folder, DuckDb.connect())
    os.sync()
    mdl, duck, frog = Mdl(options.mdl, folder), DuckDb(folder), Datafrog(options.datafrog, folder)

    builds = [mdl.build(loads(["e"]), "--memory", "2G") for _ in range(3 if edges > LARGE else 7)]
    index = {"mdl": statistics.median(time for _, time in builds), "peak": max(peak for peak, _ in builds)}
    index["bytes"] = mdl.index.stat().st_size / edges
    index["duckdb"] = median(lambda: timed(lambda: DuckDb.load(DuckDb.connect(), "e", folder / "e.csv")))[1]
    mdl.build(loads(["e", *data.MARKERS]), "--memory", "2G")
    with DuckDb.connect(duck.file) as connection:
        for name in ["e", *data.MARKERS]:
            DuckDb.load(connection, name, folder / f"{name}.csv")
    os.sync()

    reach = agreed(
        mdl=median(lambda: mdl.count(f"goal(X) :- [e+]({start}, X).")),
        duckdb=median(lambda: duck.count(start)),
        datafrog=median(lambda: frog.ask("reach", start, loaded=True)),
    )
    pair = agreed(
        mdl=median(lambda: mdl.count(f"goal :- [e+]({start}, {end}).")),
        duckdb=median(lambda: duck.meets(f"SELECT {start} a", f"SELECT {end} a", "forward")),
        datafrog=median(lambda: frog.ask("reach", f"{start},{end}", loaded=True)),
    )
    if edges <= LARGE:
        kuzu = Kuzu(folder, edges // 5, data.MARKERS)
        others, reach["kuzu"] = median(lambda: kuzu.count(start))
        joined, pair["kuzu"] = median(lambda: kuzu.count(start, end))
        assert others + mdl.count(f"goal :- [e+]({start}, {start}).")[0] == reach["answer"] and joined == pair["answer"] == 1

    rows = []
    for shape, case in [(shape, case) for shape in RULES for case in data.CASES]:
        if edges > LARGE and shape != "path":
            continue
        rules = RULES[shape].format(case)
        tests, results = Tests(mdl, rules), {}
        for engine, measure in {
            "eval": lambda: median(lambda: mdl.count(rules), seconds=0.5),
            "duckdb": lambda: better_way(lambda direction: duck.holds(shape, case, direction)),
            "datafrog": lambda: better_way(lambda direction: frog.ask(f"{shape}-{direction}", case)),
        }.items():
            results[engine] = measure()
            tests.burst()
        row = agreed(**results)
        if edges <= LARGE:
            answer, row["kuzu"] = kuzu.holds(shape, case)
            assert answer in (row["answer"], None)
        assert row["answer"] == (case in ["far", "barely"])
        row |= {"shape": shape, "case": case} | tests.summary(row["answer"])
        assert case != "far" or list(row["outcomes"]) == ["match"]
        rows.append(row)
        print(edges, row, file=sys.stderr)
    rules = RULES["path"].format("none")
    chill = {
        "mdl": cold(lambda: mdl.run("test", rules, "--seed", "0"), mdl.index),
        "again": Tests(mdl, rules).burst().summary(False)["test"],
        "duckdb": cold(lambda: duck.holds("path", "none", "backward"), duck.file),
        "datafrog": cold(lambda: frog.ask("path-backward", "none"), folder / "backward.u32"),
        "private": mdl.private_megabytes(rules),
    }
    return {"edges": edges, "index": index, "reach": reach, "pair": pair, "tests": rows, "cold": chill}


def real(shared, options):
    folder = WORK / "real"
    folder.mkdir(parents=True, exist_ok=True)
    routes, words = shared / "data/routes.dat", shared / "data/wn18rr.tsv"
    mdl, duck = Mdl(options.mdl, folder), DuckDb(folder)
    mdl.build(f'@load route "{routes}" (columns = [3, 5]). @load "{words}" (format = triples).')
    with DuckDb.connect(duck.file) as connection:
        connection.execute(f"CREATE TABLE route AS SELECT #3 a, #5 b FROM read_csv('{routes}', header = false, all_varchar = true)")
        for name in ["_hypernym", "_has_part", "_member_meronym", "_verb_group"]:
            triples = f"read_csv('{words}', header = false, delim = '\t', quote = '', names = ['a', 'p', 'b'])"
            connection.execute(f"CREATE TABLE {name} AS SELECT a, b FROM {triples} WHERE p = '{name}'")

    def flight(start, end):
        ask = functools.partial(duck.meets, f"SELECT '{start}' a", f"SELECT '{end}' a", edges="route")
        return f'[route+]("{start}", "{end}")', ask

    def member(end):
        ask = functools.partial(duck.meets, "SELECT b a FROM _member_meronym", f"SELECT a FROM {end}", edges="_hypernym")
        return f"[_member_meronym / _hypernym+ / {end}](_, _)", ask

    rows = []
    for body, ask in [flight("LHR", "SYD"), flight("AER", "AKB"), member("_has_part"), member("_verb_group")]:
        row = agreed(eval=median(lambda: mdl.count(f"goal :- {body}.")), duckdb=better_way(ask))
        rows.append(row | {"query": body} | Tests(mdl, f"goal :- {body}.").burst().summary(row["answer"]))
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mdl", required=True)
    parser.add_argument("--datafrog", required=True)
    parser.add_argument("--powers", type=int, nargs="*", default=[6, 7, 8], help="sizes to measure, as powers of ten")
    parser.add_argument("--no-specialists", action="store_true", help="keep the last figures for joins, cycles and cuts")
    parser.add_argument("--billion", action="store_true", help="also pipe 10^9 edges into an index, which takes 42 GB of disk")
    options = parser.parse_args()
    saved = WORK / "results.json"
    results = json.loads(saved.read_text()) if saved.exists() else {"generated": {}, "real": [], "specialists": []}
    if "MDL_SHARED" in os.environ:
        results["real"] = real(pathlib.Path(os.environ["MDL_SHARED"]).resolve(), options)
    results["idle"] = median(lambda: spawned(shutil.which("true")), most=101)[1]
    if not options.no_specialists:
        results["specialists"] = specialists.measure(options.mdl, WORK / "specialists")
        saved.write_text(json.dumps(results, indent=1))
    for power in options.powers:
        results["generated"][str(power)] = generated(10**power, options)
        saved.write_text(json.dumps(results, indent=1))
    if options.billion:
        results["scale"] = scale.measure(options.mdl, WORK / "scale")
        saved.write_text(json.dumps(results, indent=1))
    report.write(results)


main()
