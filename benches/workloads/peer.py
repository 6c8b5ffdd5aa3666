"""One step of the benchmark, in a process of its own: `peer.py STEP WORKLOAD`, in the workload's folder.

The step `data` writes the files. The others run an engine, print its CPU seconds and the bytes by which
the process grew, and write its answers. Starting Python and importing the engine count for neither.
"""

import random
import re
import resource
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from data import Row
from suite import SUITE, Workload

#: Reads the data and evaluates. What it returns lists the answers, which is not timed.
Run = Callable[[], Callable[[], Iterable[Row]]]


def write(path: str, rows: Iterable[Row], form: str = "{}\n") -> None:
    Path(path).write_text("".join(form.format(",".join(map(str, row))) for row in rows))


def make_data(workload: Workload) -> None:
    random.seed(workload.name)
    relations = workload.data()
    for name, rows in relations.items():
        write(f"{name}.csv", rows)
        write(f"{name}.lp", rows, name + "({}).\n")
    loads = "".join(f'@load {name} "{name}.csv" (header = false).\n' for name in relations)
    Path("main.mdl").write_text(loads + workload.rules)


def with_clingo(workload: Workload) -> Run:
    import clingo

    def run() -> Callable[[], Iterable[Row]]:
        control = clingo.Control(["--warn=none"])
        for facts in Path().glob("*.lp"):
            control.load(str(facts))
        control.add("base", [], workload.asp or workload.rules)
        # Grounding alone decides a stratified program.
        control.ground([("base", [])])
        arities = [arity for name, arity, _ in control.symbolic_atoms.signatures if name == "q"]
        return lambda: (tuple(term.number for term in atom.symbol.arguments) for atom in control.symbolic_atoms.by_signature("q", arities[0]))

    return run


def width(table: Path) -> int:
    with table.open() as lines:
        return lines.readline().count(",") + 1


def in_nemo(rule: str) -> str:
    """Nemo adds up different tuples, so a count or a sum has to name all that tells matches apart."""
    head, body = rule.split(":-")
    others = sorted(set(re.findall(r"\b[A-Z]\b", body)) - set(re.findall(r"\b[A-Z]\b", head)))
    head = head.replace("#count()", f"#count({', '.join(others)})")
    head = re.sub(r"#sum\((\w)\)", lambda total: f"#sum({', '.join([total[1], *others])})", head)
    return re.sub(r"\b[A-Z]\b", r"?\g<0>", f"{head}:-{body} .\n").replace("not ", "~")


def with_nemo(workload: Workload) -> Run:
    import nmo_python

    program = "".join(in_nemo(rule) for rule in workload.rules.split(".") if rule.strip()) + "@output q .\n"
    for path in Path().glob("*.csv"):
        program += f'@import {path.stem} :- csv {{ resource = "{path}", format = ({", ".join(["int"] * width(path))}) }} .\n'

    def run() -> Callable[[], Iterable[Row]]:
        engine = nmo_python.NemoEngine(nmo_python.load_string(program))
        engine.reason()
        return lambda: map(tuple, engine.result("q"))

    return run


def with_duckdb(workload: Workload) -> Run:
    import duckdb

    connection = duckdb.connect(config={"threads": 1})
    connection.execute("SET enable_progress_bar = false")

    def run() -> Callable[[], Iterable[Row]]:
        for path in Path().glob("*.csv"):
            columns = dict.fromkeys("abc"[: width(path)], "INTEGER")
            connection.execute(f"CREATE TABLE {path.stem} AS FROM read_csv('{path}', auto_detect = false, header = false, columns = {columns})")
        connection.execute(f"CREATE TABLE q AS {workload.sql}")
        return lambda: connection.execute("FROM q").fetchall()

    return run


def peak() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def measure(engine: str, workload: Workload) -> None:
    run = {"clingo": with_clingo, "DuckDB": with_duckdb, "Nemo": with_nemo}[engine](workload)
    start, before = time.process_time(), peak()
    answers = run()
    print(time.process_time() - start, peak() - before, flush=True)
    # The limit on time is for the engine alone.
    resource.setrlimit(resource.RLIMIT_CPU, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
    write(f"{engine}.out", answers())


if __name__ == "__main__":
    step, chosen = sys.argv[1], next(it for it in SUITE if it.name == sys.argv[2])
    if step == "data":
        make_data(chosen)
    else:
        measure(step, chosen)
