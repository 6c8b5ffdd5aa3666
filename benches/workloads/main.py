"""Runs the workloads in mdl and its peers on one thread, checks that their answers agree, and prints a table."""

import argparse
import itertools
import os
import resource
import signal
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from rewrites import rewrites
from suite import SUITE, Workload

STEP = [sys.executable, "-B", str(Path(__file__).with_name("peer.py").resolve())]
MIB = 1 << 20

#: Memory up to this much counts as this much.
FLOOR = 32 * MIB


@dataclass(frozen=True)
class Cost:
    seconds: float
    memory: int


def run(command: list[str], folder: Path, patience: int) -> tuple[bytes, Cost] | None:
    """The output and the cost of a process, unless it takes over `patience` CPU seconds."""

    def confine() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (patience, resource.RLIM_INFINITY))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(command, cwd=folder, stdout=output, preexec_fn=confine)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode == -signal.SIGXCPU:
            return None
        assert process.returncode in (0, 1), command
        output.seek(0)
        return output.read(), Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024)


def digest(command: str, folder: Path) -> str:
    """A checksum of some lines in any order. Reading them here would count towards every later peak of memory."""
    return subprocess.check_output(["bash", "-c", f"{command} | LC_ALL=C sort | cksum"], cwd=folder, text=True)


def count_answers(mdl: Path, folder: Path, patience: int) -> tuple[bytes, Cost] | None:
    return run([str(mdl), "eval", "main.mdl", "q", "--count", "--threads", "1"], folder, patience)


def measure(workload: Workload, mdl: Path, patience: int) -> tuple[int | None, dict[str, Cost | None]]:
    """The number of answers, and the cost of each engine that can run it."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run([*STEP, "data", workload.name], cwd=folder, check=True)
        own = count_answers(mdl, folder, patience)
        costs = {"mdl": own[1] if own else None}
        digests = {"mdl": digest(f"'{mdl}' eval main.mdl q --format csv", folder)} if own else {}
        for peer in ["clingo", "Nemo"] + ["DuckDB"] * (workload.sql is not None):
            costs[peer] = None
            if result := run([*STEP, peer, workload.name], folder, patience):
                seconds, memory = result[0].split()
                costs[peer] = Cost(float(seconds), int(memory))
                digests[peer] = digest(f"cat {peer}.out", folder)
        assert len(set(digests.values())) <= 1, f"{workload.name}: the answers differ: {digests}"
        assert digests.keys() - {"mdl"}, f"{workload.name}: no peer has ended, so nothing checks the answers"
        return (int(own[0].replace(b",", b"")) if own else None), costs


def against_peers(workloads: list[Workload], mdl: Path, patience: int) -> None:
    def cell(cost: Cost | None) -> str:
        return f"{cost.seconds:.2f} s, {cost.memory // MIB} MiB" if cost else f"over {patience} s"

    print("| workload | answers | `mdl` | clingo | Nemo | DuckDB | best peer over `mdl` |\n|---|--:|--:|--:|--:|--:|--:|")
    gains, slow, large = [], [], []
    for workload in workloads:
        answers, costs = measure(workload, mdl, patience)
        cells = [cell(costs[engine]) if engine in costs else "" for engine in ["mdl", "clingo", "Nemo", "DuckDB"]]
        own = costs.pop("mdl") or Cost(patience, 0)
        best = min(filter(None, costs.values()), key=lambda cost: cost.seconds)
        gains.append(best.seconds / own.seconds)
        slow += [workload.name] * (own.seconds > 2 * best.seconds)
        large += [workload.name] * (own.memory > 2 * max(best.memory, FLOOR))
        count = "" if answers is None else f"{answers:,}"
        print(f"| {workload.name} | {count} | {' | '.join(cells)} | {gains[-1]:.2g}× |", flush=True)
    print(f"\nThe geometric mean of the last column is {statistics.geometric_mean(gains):.2g}×.")
    print(f"Over twice the best peer's time: {'; '.join(slow) or 'none'}.")
    print(f"Over twice its memory, or twice {FLOOR // MIB} MiB if that is more: {'; '.join(large) or 'none'}.")


def against_itself(workloads: list[Workload], mdl: Path, patience: int) -> None:
    print("| workload | fastest | slowest | its form | ratio |\n|---|--:|--:|---|--:|")
    for workload in workloads:
        with tempfile.TemporaryDirectory() as name:
            folder, seconds, counts = Path(name), {}, set()
            subprocess.run([*STEP, "data", workload.name], cwd=folder, check=True)
            loads = (folder / "main.mdl").read_text().removesuffix(workload.rules)
            for rules, form in {rules: form for form, rules in reversed(list(rewrites(workload.rules)))}.items():
                (folder / "main.mdl").write_text(loads + rules)
                runs = list(itertools.takewhile(bool, (count_answers(mdl, folder, patience) for _ in range(3))))
                seconds[form] = min((it[1].seconds for it in runs if it), default=patience)
                counts |= {it[0] for it in runs if it}
        assert len(counts) == 1, f"{workload.name}: the counts differ: {counts}"
        least, (most, worst) = min(seconds.values()), max((time, form) for form, time in seconds.items())
        print(f"| {workload.name} | {least:.3f} s | {most:.3f} s | {worst} | {most / least:.2g}× |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mdl", type=Path, required=True)
    parser.add_argument("--patience", type=int, default=5, help="the CPU seconds after which an engine is stopped")
    parser.add_argument("--rewrites", action="store_true", help="in place of the peers, run mdl on other ways to write the rules")
    parser.add_argument("words", nargs="*", help="run only the workloads whose names have one of these")
    options = parser.parse_args()
    workloads = [it for it in SUITE if any(word in it.name for word in options.words or [""])]
    (against_itself if options.rewrites else against_peers)(workloads, options.mdl.resolve(), options.patience)


if __name__ == "__main__":
    main()
