#!/usr/bin/env python3
"""Times the building of probe tables against a plain COPY, and `mdl test` against a recursive CTE
on the same PostgreSQL server, and prints the tables for docs/performance.md. It starts its own
servers, and needs a release build of mdl."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Container
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("PG")}

# 97% of the payments are among the first 80% of the accounts, with skewed payees. The others are
# made by the remaining accounts, which no payment from the first group reaches. Each set of
# accounts is 2% of the rows, so that at epsilon = 0.01 no count alone settles a test.
DATA = """
SELECT setseed(0.5);
CREATE TABLE pays AS SELECT
    CASE WHEN n % 100 < 97 THEN floor({inner} * random())
         ELSE {inner} + floor({outer} * random()) END::int8 AS payer,
    CASE WHEN n % 100 < 99 THEN floor({inner} * random() ^ 2)
         ELSE {inner} + floor({outer} * random()) END::int8 AS payee
    FROM generate_series(1, {rows}) n;
CREATE TABLE flagged AS SELECT 8 * n::int8 AS account FROM generate_series(0, {rows} / 50 - 1) n;
CREATE TABLE shop AS SELECT account + 1 AS account FROM flagged;
CREATE TABLE bank AS SELECT {inner} + account / 4 AS account FROM flagged;
CREATE INDEX ON pays (payer, payee);
CREATE INDEX ON pays (payee, payer);
CREATE INDEX ON flagged (account);
CREATE INDEX ON shop (account);
CREATE INDEX ON bank (account);
VACUUM ANALYZE;
"""
TABLES = ["pays", "flagged", "shop", "bank"]

# Like `mdl index`, this fills the table in the transaction that makes it, which spares it the log.
PLAIN = """BEGIN;
CREATE TABLE plain (LIKE pays);
\\copy plain FROM '{file}' (FORMAT csv, FREEZE)
CREATE INDEX ON plain (payer, payee);
CREATE INDEX ON plain (payee, payer);
COMMIT;
"""

# Left to itself the planner hashes all of `pays` for each level, which is several times slower.
FORWARD = """SET enable_hashjoin = off; SET enable_mergejoin = off; SET jit = off;
WITH RECURSIVE reached(account) AS (
    {start} UNION SELECT payee FROM pays JOIN reached ON payer = account
) SELECT EXISTS (SELECT FROM reached WHERE account IN ({goal}))"""
BACKWARD = FORWARD.replace("SELECT payee", "SELECT payer").replace("ON payer", "ON payee")


def cases(inner: int) -> list[tuple[str, str, str, str]]:
    """Each case's name, its query, and where the same search starts and ends in SQL."""
    flagged, shop, bank = (f"SELECT account FROM {table}" for table in TABLES[1:])
    return [
        ("false, set to set", "flagged(X), [pays*](X, Y), bank(Y)", flagged, bank),
        ("false, one to one", f"[pays*](8, {inner})", "SELECT 8::int8", f"SELECT {inner}::int8"),
        ("far, set to set", "flagged(X), [pays*](X, Y), shop(Y)", flagged, shop),
    ]


def timed(
    *command: str | Path, statuses: Container[int] = (0,), stdin: str | None = None
) -> tuple[float, str]:
    start = time.perf_counter()
    done = subprocess.run(
        command, input=stdin, capture_output=True, text=True, env=ENVIRONMENT, check=False
    )
    if done.returncode not in statuses:
        sys.exit(f"{command[0]} failed: {done.stderr}")
    return time.perf_counter() - start, done.stdout.strip()


def psql(url: str, sql: str) -> tuple[float, str]:
    return timed("psql", "-XAtq", "-v", "ON_ERROR_STOP=1", url, stdin=sql)


def ratio(value: float) -> str:
    return f"{value:,.0f}×" if value >= 10 else f"{value:.2g}×"


def prepare(folder: Path, url: str, rows: int) -> None:
    """Makes the tables, a file of each, and a program for either."""
    psql(url, "ALTER SYSTEM SET work_mem = '256MB'; SELECT pg_reload_conf();")
    psql(url, DATA.format(rows=rows, inner=rows * 4 // 25, outer=rows // 25))
    for table in TABLES:
        psql(url, f"\\copy {table} TO '{folder / table}.csv' (FORMAT csv)")
    (folder / "tables.mdl").write_text("".join(f'@attach {t} "{url}".\n' for t in TABLES))
    (folder / "files.mdl").write_text("".join(f'@load {t} "{t}.csv".\n' for t in TABLES))


def build(mdl: Path, folder: Path, url: str) -> None:
    """Makes the probe tables and a program that attaches them. The machine's speed may drift, so a
    plain COPY is timed before and after each build."""

    def plain() -> float:
        seconds, _ = psql(url, PLAIN.format(file=folder / "pays.csv"))
        psql(url, "DROP TABLE plain")
        return seconds

    print("| from | to | time | COPY and two indexes | ratio | load average |")
    print("|---|---|--:|--:|--:|--:|")
    before = plain()
    for source, name in [("files", "probes"), ("tables", "copied"), ("files", "shards")]:
        flags = ["--shards", "shard1,shard2"] if name == "shards" else []
        program = folder / f"{source}.mdl"
        seconds, _ = timed(mdl, "index", program, "-o", url, "--schema", name, *flags)
        load = os.getloadavg()[0]
        (folder / f"{name}.mdl").write_text(f'@attach "{url}" (schema = {name}).\n')
        psql(url, "DROP SCHEMA IF EXISTS copied CASCADE")
        after = plain()
        peer, before = (before + after) / 2, after
        print(f"| {source} | {'two shards' if flags else 'one server'} | {seconds:.1f} s "
              f"| {peer:.1f} s | {ratio(seconds / peer)} | {load:.1f} |", flush=True)
    print()


def measure(mdl: Path, folder: Path, url: str, rows: int, seeds: int) -> None:
    _, sizes = psql(url, """SELECT schemaname, pg_size_pretty(sum(pg_total_relation_size(relid)))
        FROM pg_stat_user_tables WHERE schemaname IN ('public', 'probes') GROUP BY 1""")
    print(sizes, end="\n\n")
    print("| case | how | answer | time | gain on forward | on backward | probes | round trips |")
    print("|---|---|---|--:|--:|--:|--:|--:|")
    for case, query, start, goal in cases(rows * 4 // 25):
        searches = [FORWARD.format(start=start, goal=goal), BACKWARD.format(start=goal, goal=start)]
        exact = [sorted(psql(url, sql) for _ in range(3))[1] for sql in searches]
        (forward, answer), (backward, other) = exact
        assert answer == other and (answer == "t") == case.startswith("far"), (case, exact)
        for direction, (seconds, _) in zip(["forward", "backward"], exact):
            shown = "true" if answer == "t" else "false"
            print(f"| {case} | CTE, {direction} | {shown} | {seconds * 1000:,.0f} ms | | | | |")
        for name in ["tables", "probes", "shards"]:
            command = (mdl, "test", folder / f"{name}.mdl", query, "--json", "--seed")
            # Seed 0 only warms the caches.
            runs = [timed(*command, str(seed), statuses=(0, 1)) for seed in range(seeds + 1)][1:]
            reports = [json.loads(output) for _, output in runs]
            assert all((r["outcome"] == "match") == (answer == "t") for r in reports), reports
            seconds = statistics.median(seconds for seconds, _ in runs)
            outcomes = ", ".join(sorted({report["outcome"] for report in reports}))
            probes = statistics.median(report["probes"] for report in reports)
            trips = statistics.median(report["round_trips"] for report in reports)
            print(f"| {case} | mdl, {name} | {outcomes} | {seconds * 1000:,.0f} ms "
                  f"| {ratio(forward / seconds)} | {ratio(backward / seconds)} "
                  f"| {probes:,.0f} | {trips:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10**7)
    parser.add_argument("--seeds", type=int, default=9)
    parser.add_argument("--mdl", type=Path, default=ROOT / "target/release/mdl")
    parser.add_argument("--keep", type=Path, metavar="DIR",
                        help="leave the servers running in DIR, or use those left there")
    options = parser.parse_args()
    folder = options.keep or Path(tempfile.gettempdir()) / f"mdl-bench-{os.getpid()}"
    script, address = ROOT / "scripts/postgres", folder / "address"
    is_new = not address.exists()
    url = timed(script, "start", folder, "2")[1] if is_new else address.read_text()
    try:
        if is_new:
            prepare(folder, url, options.rows)
            build(options.mdl, folder, url)
            address.write_text(url)
        measure(options.mdl, folder, url, options.rows, options.seeds)
    finally:
        if not options.keep:
            timed(script, "stop", folder)


if __name__ == "__main__":
    main()
