"""The same questions, put to each engine. Every function returns an answer and the seconds it took."""

import functools
import json
import math
import os
import resource
import shutil
import statistics
import subprocess
import time

import duckdb
import kuzu

THREADS = 2

# Kùzu searches from each start apart, which from many starts in a giant component does not end in time.
KUZU_PATIENCE = 10

RULES = {
    "path": "goal :- [^src / e+ / {0}](_, _).",
    "sbp": "goal :- src(X, _), src2(X, _), p(X). p(X) :- e(X, Y), p(Y). p(X) :- e(X, Y), {0}(Y, _), {0}2(Y, _).",
    "branching": "goal :- src(X, _), [e+](X, Y), [e+ / {0}](Y, _), [e+ / {0}2](Y, _).",
}


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def median(run, seconds=2.0, most=21):
    """Repeats a run, which must always give one answer, for about so many seconds."""
    runs = [run()]
    while len(runs) < most and sum(time for _, time in runs) < seconds:
        runs.append(run())
    assert len({answer for answer, _ in runs}) == 1
    return runs[0][0], statistics.median(time for _, time in runs)


def spawned(*arguments):
    """The output of a short command, and its time. `subprocess` would add a good part of a test's time."""
    arguments, environment = [str(argument) for argument in arguments], dict(os.environ)
    with open(os.memfd_create("output"), "rb") as output:
        redirect = [(os.POSIX_SPAWN_DUP2, output.fileno(), 1)]
        (_, status), seconds = timed(lambda: os.waitpid(os.posix_spawn(arguments[0], arguments, environment, file_actions=redirect), 0))
        assert os.waitstatus_to_exitcode(status) in (0, 1, 3), arguments
        output.seek(0)
        return output.read(), seconds


def evict(*paths):
    """Drops files from the page cache."""
    for path in paths:
        descriptor = os.open(path, os.O_RDONLY)
        os.fsync(descriptor)
        os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
        os.close(descriptor)


class Mdl:
    """Each time is that of a whole process."""

    def __init__(self, binary, folder):
        self.binary, self.program, self.index = binary, folder / "query.mdl", folder / "data.mdlx"

    def build(self, program, *flags, piped=()):
        """Also returns the peak of resident memory, in bytes. `piped` is standard input, in pieces."""
        source = self.program.with_name("data.mdl")
        source.write_text(program)
        start = time.perf_counter()
        process = subprocess.Popen([self.binary, "index", source, "-o", self.index, *flags], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
        with process.stdin:
            process.stdin.writelines(piped)
        peak = 0
        while process.poll() is None:
            # The high-water mark of `getrusage` would include this script's memory, from before the exec.
            with open(f"/proc/{process.pid}/status") as status:
                peak = max([peak] + [int(line.split()[1]) * 1024 for line in status if line.startswith("VmHWM")])
            time.sleep(0.01)
        assert process.returncode == 0
        return peak, time.perf_counter() - start

    def command(self, verb, rules, *flags):
        text = f'@attach "{self.index.name}". {rules}'
        if not self.program.exists() or self.program.read_text() != text:
            self.program.write_text(text)
        return [self.binary, verb, self.program, "goal", "--json", *flags]

    def run(self, verb, rules, *flags):
        output, seconds = spawned(*self.command(verb, rules, *flags))
        return json.loads(output), seconds

    def count(self, rules):
        report, seconds = self.run("eval", rules, "--count")
        return report["count"], seconds

    def private_megabytes(self, rules):
        """The least of a few limits on private memory under which a test runs."""
        for megabytes in (4, 8, 16, 30, 60, 120):
            limit = (megabytes << 20,) * 2
            confine = functools.partial(resource.setrlimit, resource.RLIMIT_DATA, limit)
            if subprocess.run(self.command("test", rules), capture_output=True, preexec_fn=confine).returncode == 0:
                return megabytes
        return None


class DuckDb:
    """Each time is that of opening a database file and running one query."""

    def __init__(self, folder):
        self.file = folder / "data.duckdb"
        self.file.unlink(missing_ok=True)

    @staticmethod
    def connect(file=":memory:", **options):
        connection = duckdb.connect(str(file), config={"threads": THREADS}, **options)
        connection.execute("SET enable_progress_bar = false")
        return connection

    @staticmethod
    def load(connection, name, csv):
        connection.execute(f"CREATE TABLE {name} AS FROM read_csv('{csv}', header = false, names = ['a', 'b'])")

    def ask(self, sql):
        def work():
            with self.connect(self.file, read_only=True) as connection:
                return int(connection.execute(sql).fetchone()[0])

        return timed(work)

    @staticmethod
    def reach(name, start, direction, edges="e"):
        """A recursive table of what one or more edges lead to from the `a` of `start`."""
        here, there = ("a", "b") if direction == "forward" else ("b", "a")
        step = f"SELECT e.{there} FROM {{}} s JOIN {edges} e ON e.{here} = s.a"
        return f"{name}(a) AS ({step.format(f'({start})')} UNION {step.format(name)})"

    def meets(self, sources, targets, direction, tables=(), edges="e"):
        start, end = (sources, targets) if direction == "forward" else (targets, sources)
        tables = ", ".join([*tables, self.reach("r", start, direction, edges)])
        return self.ask(f"WITH RECURSIVE {tables} SELECT EXISTS (FROM r JOIN ({end}) t USING (a))")

    def count(self, start, direction="forward", edges="e"):
        return self.ask(f"WITH RECURSIVE {self.reach('r', f'SELECT {start} a', direction, edges)} SELECT count(*) FROM r")

    def holds(self, shape, case, direction):
        sources, targets, tables = "SELECT a FROM src", f"SELECT a FROM {case}", []
        if shape == "sbp":
            sources, targets = f"{sources} INTERSECT {sources}2", f"{targets} INTERSECT {targets}2"
        if shape == "branching":
            tables = [self.reach("one", targets, "backward"), self.reach("two", f"{targets}2", "backward")]
            targets = "FROM one INTERSECT FROM two"
        return self.meets(sources, targets, direction, tables)


class Datafrog:
    def __init__(self, binary, folder):
        self.binary, self.folder = binary, folder

    def ask(self, query, argument, loaded=False):
        """The time is that of the whole process, or if `loaded` only what follows the loading."""
        output, seconds = spawned(self.binary, self.folder, query, argument)
        answer, computing = output.split()
        return int(answer), float(computing) if loaded else seconds


class Kuzu:
    """Each time is that of one query on an open database."""

    def __init__(self, folder, nodes, markers):
        place = folder / "kuzu"
        shutil.rmtree(place, ignore_errors=True)
        place.mkdir()
        (place / "nodes.csv").write_text("\n".join(map(str, range(nodes))))
        self.database = kuzu.Database(str(place / "data"), max_num_threads=THREADS, buffer_pool_size=8 << 30)
        self.connection = kuzu.Connection(self.database)
        for statement in [
            "CREATE NODE TABLE N(id INT32, PRIMARY KEY (id))",
            "CREATE REL TABLE E(FROM N TO N)",
            f"COPY N FROM '{place / 'nodes.csv'}' (header = false)",
            f"COPY E FROM '{folder / 'e.csv'}' (header = false)",
        ]:
            self.connection.execute(statement)
        for name in markers:
            self.connection.execute(f"ALTER TABLE N ADD is_{name} BOOL DEFAULT false")
            rows = f"LOAD FROM '{folder / name}.csv' (header = false) WITH CAST(column0 AS INT32) AS marked"
            self.connection.execute(f"{rows} MATCH (a:N) WHERE a.id = marked SET a.is_{name} = true")

    def holds(self, shape, case):
        """From whichever end is faster. Without an answer in time, both results are `None`."""
        onward, back = "-[:E* SHORTEST 1..30]->", "<-[:E* SHORTEST 1..30]-"
        ends = f"a.is_src AND b.is_{case}" + (f" AND a.is_src2 AND b.is_{case}2" if shape == "sbp" else "")
        queries = [f"MATCH (b:N){back}(a:N) WHERE {ends}", f"MATCH (a:N){onward}(b:N) WHERE {ends}"]
        if shape == "branching":
            fork = f"MATCH (b:N){back}(y:N) WHERE b.is_{case} WITH DISTINCT y MATCH (y){onward}(c:N) WHERE c.is_{case}2"
            queries = [f"{fork} WITH DISTINCT y MATCH (y){back}(a:N) WHERE a.is_src"]
        best = (None, None)
        for query in queries:
            self.connection.set_query_timeout(math.ceil(1000 * (best[1] or KUZU_PATIENCE)))
            try:
                result = timed(lambda: int(self.connection.execute(f"{query} RETURN 1 LIMIT 1").has_next()))
                best = result if best[1] is None or result[1] < best[1] else best
            except RuntimeError as error:
                assert "Interrupted" in str(error), error
        self.connection.set_query_timeout(0)
        return best

    def count(self, start, end=None):
        """A shortest path never returns to its start, so that node is not counted."""
        target = "" if end is None else f"{{id: {end}}}"
        query = f"MATCH (a:N {{id: {start}}})-[:E* SHORTEST 1..30]->(b:N {target}) RETURN count(*)"
        return timed(lambda: self.connection.execute(query).get_next()[0])
