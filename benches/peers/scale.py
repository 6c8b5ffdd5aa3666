"""The graph of `data.py` at a size that is never in memory or in a file: its edges are piped into `mdl index`."""

import pathlib
import shutil
import statistics
import string
import sys
from collections.abc import Iterable, Iterator

import numpy as np
from data import Sizes
from engines import RULES, Mdl, evict, median
from numpy.typing import NDArray

Nodes = NDArray[np.uint32]
Rows = Iterator[tuple[Nodes, Nodes]]

QUESTIONS = [("path", "none"), ("path", "walled"), ("branching", "walled")]
CHUNK = 1 << 20

# The scratch files while constants are numbered, which is when the build needs most.
DISK_BYTES_AN_EDGE = 42

LETTERS = np.frombuffer(string.ascii_letters.encode(), dtype=np.uint8)
TRIPLES = LETTERS[np.indices([len(LETTERS)] * 3).reshape(3, -1).T].copy().view("V3").ravel()
LINE = np.dtype([(name + part, kind) for name in "ab" for part, kind in [("", "V3"), ("_low", "V3"), ("_end", "u1")]])


def csv(rows: Rows) -> Iterator[bytes]:
    """Names each node by six letters."""
    for tails, heads in rows:
        lines = np.empty(len(tails), dtype=LINE)
        for name, nodes, end in [("a", tails, ","), ("b", heads, "\n")]:
            high, low = np.divmod(nodes, len(TRIPLES))
            lines[name], lines[name + "_low"], lines[name + "_end"] = TRIPLES[high], TRIPLES[low], ord(end)
        yield lines.tobytes()


def chunks(start: int, count: int) -> Iterable[Nodes]:
    end = start + count
    return (np.arange(first, min(first + CHUNK, end), dtype=np.uint32) for first in range(start, end, CHUNK))


def edges_of(sizes: Sizes, dice: np.random.Generator) -> Rows:
    def skewed(count: int) -> Nodes:
        return (sizes.core * dice.random(count) ** 2).astype(np.uint32)

    for first in [0, sizes.core]:
        for chunk in chunks(0, sizes.half):
            yield first + skewed(len(chunk)), first + skewed(len(chunk))
    for chain in chunks(2 * sizes.core, sizes.fringe):
        yield chain, np.where(chain % 4 == 3, skewed(len(chain)), chain + 1)


def marks(sizes: Sizes, start: int, count: int, dice: np.random.Generator) -> Rows:
    for chunk in chunks(start, count):
        marked = chunk[dice.random(len(chunk)) < sizes.marked / count]
        yield marked, np.full_like(marked, sizes.nodes + 1)


def build(mdl: Mdl, edges: int) -> dict[str, float]:
    sizes, dice, folder = Sizes(edges), np.random.default_rng(edges), mdl.index.parent
    mdl.index.unlink(missing_ok=True)
    needed, free = DISK_BYTES_AN_EDGE * edges, shutil.disk_usage(folder).free
    if free < needed:
        sys.exit(f"{edges:,} edges need {needed / 1e9:.0f} GB of disk in {folder}, where {free / 1e9:.0f} GB are free")
    ranges = {"src": (0, sizes.core), "walled": (sizes.core, sizes.core), "none": (2 * sizes.core, sizes.fringe)}
    ranges["walled2"] = ranges["walled"]
    for name, (start, count) in ranges.items():
        with open(folder / f"{name}.csv", "wb") as file:
            file.writelines(csv(marks(sizes, start, count, dice)))
    files = {"e": "-"} | {name: f"{name}.csv" for name in ranges}
    program = " ".join(f'@load {name} "{file}" (format = csv, header = false).' for name, file in files.items())
    peak, seconds = mdl.build(program, piped=csv(edges_of(sizes, dice)))
    return {"build": seconds, "peak": peak, "bytes": mdl.index.stat().st_size}


def ask(mdl: Mdl, shape: str, case: str) -> dict[str, object]:
    """The tests come first, so that they find only what tests have cached."""
    rules = RULES[shape].format(case)

    def tests() -> tuple[int, float]:
        runs = [mdl.run("test", rules, "--seed", str(seed)) for seed in range(11)]
        assert {report["outcome"] for report, _ in runs} <= {"close", "no-match"}
        return statistics.median_low(report["probes"] for report, _ in runs), statistics.median(time for _, time in runs)

    evict(mdl.index)
    _, cold = mdl.run("test", rules, "--seed", "0")
    tests()
    probes, warm = tests()
    mdl.count(rules)
    holds, exact = median(lambda: mdl.count(rules), seconds=10, most=5)
    assert not holds
    return {"shape": shape, "case": case, "probes": probes, "cold": cold, "test": warm, "eval": exact}


def measure(binary: str, folder: pathlib.Path) -> list[dict[str, object]]:
    """Leaves no large file behind."""
    folder.mkdir(parents=True, exist_ok=True)
    mdl, rows = Mdl(binary, folder), []
    for power in [7, 8, 9]:
        built = build(mdl, 10**power)
        rows += [{"power": power, **built, **ask(mdl, *question)} for question in QUESTIONS]
        print(rows[-len(QUESTIONS) :], file=sys.stderr)
    shutil.rmtree(folder)
    return rows
