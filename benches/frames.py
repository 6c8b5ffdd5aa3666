"""From a data frame to a test's answer, against `mdl` on the same CSV and NetworkX on the same frame.

Run it with a Python that has the release wheel, NetworkX, pandas and PyArrow. It prints the table of
`docs/python.md`.
"""

import argparse
import json
import statistics
import subprocess
import sysconfig
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import mdl
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

Frames = dict[str, pd.DataFrame]

COMMAND = Path(sysconfig.get_path("scripts"), "mdl")
QUERY = "source(X), [edge+](X, Y), target(Y)"


def make(edges: int) -> Frames:
    """A random graph on which the query is false: no edge from a node that the sources reach leads to a target."""
    dice = np.random.default_rng(edges)
    nodes, marked = edges // 5, edges // 40
    names = dice.permutation(nodes)
    core = nodes - marked
    return {
        "edge": pd.DataFrame(
            {"a": names[dice.integers(nodes, size=edges)], "b": names[dice.integers(core, size=edges)]}
        ),
        "source": pd.DataFrame({"a": names[:marked]}),
        "target": pd.DataFrame({"a": names[core:]}),
    }


def as_text(frames: Frames) -> Frames:
    return {name: "n" + frame.astype("str") for name, frame in frames.items()}


def write(frames: Frames, folder: Path) -> Path:
    """Writes CSV files, and returns a program that loads them."""
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    for name, frame in frames.items():
        pyarrow.csv.write_csv(pa.table(frame), folder / f"{name}.csv", options)
    program = folder / "main.mdl"
    program.write_text("loaded(yes).\n" + "".join(f'@load {name} "{name}.csv".\n' for name in frames))
    return program


def load_frames(frames: Frames) -> mdl.Session:
    session = mdl.Session()
    for name, frame in frames.items():
        session.facts(name, frame)
    return session


def test_frames(frames: Frames) -> mdl.Session:
    session = load_frames(frames)
    assert session.test(QUERY, seed=1).outcome in ("close", "no-match")
    return session


def load_files(program: Path) -> None:
    assert json.loads(subprocess.check_output([COMMAND, "eval", program, "loaded(yes)", "--json"]))["holds"]


def test_files(program: Path) -> None:
    # The exit code is zero only for `close` and `no-match`.
    subprocess.check_output([COMMAND, "test", program, QUERY, "--seed", "1"])


def search_networkx(frames: Frames) -> nx.DiGraph:
    graph = nx.from_pandas_edgelist(frames["edge"], "a", "b", create_using=nx.DiGraph)
    sources, targets = [node for node in frames["source"]["a"] if node in graph], set(frames["target"]["a"])
    assert all(targets.isdisjoint(layer) for layer in nx.bfs_layers(graph, sources))
    return graph


def seconds(work: Callable[[], object]) -> float:
    """What the work returns is freed after the clock has stopped, as a process that exits frees nothing."""
    start = time.perf_counter()
    _kept = work()
    return time.perf_counter() - start


def measure(frames: Frames, runs: int, with_networkx: bool) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        program = write(frames, Path(folder))
        jobs: dict[str, Callable[[], object]] = {
            "`facts`, then `test`": lambda: test_frames(frames),
            "`facts` alone": lambda: load_frames(frames),
            "`mdl test` on CSV files": lambda: test_files(program),
            "`mdl` loading those files alone": lambda: load_files(program),
        }
        # The jobs take turns, so that a slow spell of the machine falls on all of them.
        rounds = [{name: seconds(job) for name, job in jobs.items()} for _ in range(runs)]
    times = {name: statistics.median(times[name] for times in rounds) for name in jobs}
    if with_networkx:
        times["NetworkX: a graph, then one search"] = seconds(lambda: search_networkx(frames))
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=10**7)
    parser.add_argument("--runs", type=int, default=5, help="of each job but NetworkX's, which runs once")
    parser.add_argument("--no-networkx", action="store_true")
    arguments = parser.parse_args()
    frames = make(arguments.edges)
    integers = measure(frames, arguments.runs, not arguments.no_networkx)
    texts = measure(as_text(frames), arguments.runs, with_networkx=False)
    print("| job | integer ids | text ids |\n|---|---|---|")
    for name, taken in integers.items():
        print(f"| {name} | {taken:.2f} s | {f'{texts[name]:.2f} s' if name in texts else 'not measured'} |")


if __name__ == "__main__":
    main()
