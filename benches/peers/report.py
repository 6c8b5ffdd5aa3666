"""Turns the measurements into the tables and the plot of docs/performance.md."""

import json
import pathlib

from engines import KUZU_PATIENCE

DOCS = pathlib.Path(__file__).resolve().parents[2] / "docs"
BEGIN, END = "<!-- benches/peers/run writes from here -->", "<!-- to here -->"
NAMES = {"path": "2RPQ", "sbp": "SBP", "branching": "branching", "barely": "barely true", "none": "false", "walled": "false, walled", "far": "far"}


def time(seconds):
    if seconds is None:
        return "not run"
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def ratio(value):
    return f"{value:,.0f}×" if value >= 10 else f"{value:.2g}×"


def table(title, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return f"### {title}\n\n" + "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def outcomes(row):
    counts = row["outcomes"]
    return ", ".join(f"{name} {count}" if len(counts) > 1 else name for name, count in sorted(counts.items()))


def leads(row):
    """The time of the fastest other engine over that of `eval` and of `test`, and then that of `eval` over `test`'s."""
    peer = min(filter(None, [row["duckdb"], row["datafrog"], row.get("kuzu")]))
    return ratio(peer / row["eval"]), ratio(peer / row["test"]), ratio(row["eval"] / row["test"])


def tables(results):
    sizes = results["generated"]
    each = [(f"10^{power}", size) for power, size in sorted(sizes.items())]
    yield f"A process that does nothing takes {time(results['idle'])}.\n"
    yield table(
        "Boolean queries, warm",
        ["edges", "query", "data", "`test` says", "probes", "`mdl test`", "`mdl eval`", "DuckDB", "datafrog", "Kùzu", "best peer over `eval`", "over `test`", "`eval` over `test`"],
        [
            (edges, NAMES[row["shape"]], NAMES[row["case"]], outcomes(row), f"{row['probes']:,}")
            + tuple(time(row[engine]) for engine in ["test", "eval", "duckdb", "datafrog"])
            + (f"over {KUZU_PATIENCE} s" if row.get("kuzu", 0) is None else time(row.get("kuzu")), *leads(row))
            for edges, size in each
            for row in size["tests"]
            if edges == "10^7" or row["shape"] == "path" or row["case"] == "walled"
        ],
    )
    yield table(
        "The 2RPQ on false data, cold",
        ["edges", "`mdl test`", "DuckDB", "datafrog", "`mdl test` in the runs after that", "its private memory"],
        [(edges, *(time(size["cold"][engine]) for engine in ["mdl", "duckdb", "datafrog", "again"]), f"under {size['cold']['private']} MB") for edges, size in each],
    )
    yield table(
        "Exact answers, warm",
        ["edges", "question", "`mdl eval`", "DuckDB", "datafrog, loaded", "Kùzu"],
        [
            (edges, question.format(size[key]["answer"]), *(time(size[key].get(engine)) for engine in ["mdl", "duckdb", "datafrog", "kuzu"]))
            for edges, size in each
            for key, question in [("reach", "the {:,} nodes that one reaches"), ("pair", "whether one reaches another")]
        ],
    )
    yield table(
        "Joins, cycles, cuts and other shapes, warm",
        ["question", "data", "answer", "`mdl`", "peer", "its time", "over `mdl`"],
        [
            (row["question"], row["data"], row["answer"], time(row["mdl"]), row["peer"], time(row["theirs"]), ratio(row["theirs"] / row["mdl"]))
            for row in results["specialists"]
        ],
    )
    yield table(
        "Building an index from CSV",
        ["edges", "`mdl index`", "peak memory", "bytes an edge", "DuckDB's plain load"],
        [
            (edges, time(index["mdl"]), f"{index['peak'] >> 20:,} MiB", f"{index['bytes']:.1f}", time(index["duckdb"]))
            for edges, index in [(edges, size["index"]) for edges, size in each]
        ],
    )
    if "scale" in results:
        yield table(
            "Up to a billion edges, piped into the index",
            ["edges", "index", "its build", "query", "data", "probes", "`mdl test`, cold", "warm", "`mdl eval`", "over `test`"],
            [
                (f"10^{row['power']}", f"{row['bytes'] / 1e9:.3g} GB", f"{time(row['build'])} in {row['peak'] >> 20:,} MiB", NAMES[row["shape"]], NAMES[row["case"]])
                + (f"{row['probes']:,}", time(row["cold"]), time(row["test"]), time(row["eval"]), ratio(row["eval"] / row["test"]))
                for row in results["scale"]
            ],
        )
    if results["real"]:
        yield table(
            "Real data: OpenFlights routes and WN18RR, indexed",
            ["query", "holds", "`test` says", "probes", "`mdl test`", "`mdl eval`", "DuckDB"],
            [
                (f"`{row['query']}`", "yes" if row["answer"] else "no", outcomes(row), f"{row['probes']:,}")
                + tuple(time(row[engine]) for engine in ["test", "eval", "duckdb"])
                for row in results["real"]
            ],
        )


def describe_plot(sizes):
    points = [(size["edges"], row) for _, size in sorted(sizes.items()) for row in size["tests"] if (row["shape"], row["case"]) == ("path", "walled")]
    engines = [("test", "mdl test", "Blue"), ("eval", "mdl eval", "Green"), ("duckdb", "DuckDB", "Orange"), ("datafrog", "datafrog", "Purple")]
    plot = {
        "title": "A test does not have to cross the graph",
        "subtitle": "A false path query whose sources and targets lie in two giant components.",
        "x": {"label": "edges", "scale": "log"},
        "y": {"label": "seconds", "scale": "log"},
        "series": [
            {"name": name, "colour": colour, "mark": "Line", "points": [(edges, row[engine]) for edges, row in points]}
            for engine, name, colour in engines
        ],
    }
    folder = DOCS.parent / "target/plots"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "peers.json").write_text(json.dumps(plot))


def write(results):
    describe_plot(results["generated"])
    page = DOCS / "performance.md"
    before, rest = page.read_text().split(BEGIN)
    page.write_text(f"{before}{BEGIN}\n\n" + "\n".join(tables(results)) + f"\n{END}{rest.split(END)[1]}")
