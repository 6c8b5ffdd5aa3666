"""Turns the measurements into the tables and the plot of docs/performance.md."""

import pathlib

import matplotlib.pyplot as plot

from data import CASES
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


def lead(row):
    return min(filter(None, [row["duckdb"], row["datafrog"], row.get("kuzu")])) / row["test"]


def goals(sizes):
    small, middle, large = (sizes[power] for power in "678")
    flat = [next(row for row in size["tests"] if (row["shape"], row["case"]) == ("path", "none")) for size in (small, middle, large)]
    leads = {case: [lead(row) for row in middle["tests"] if row["case"] == case] for case in CASES}
    reach, pair, index = middle["reach"], middle["pair"], middle["index"]
    fastest = min(pair[peer] for peer in ["duckdb", "datafrog", "kuzu"])
    private = max(size["cold"]["private"] or 10**6 for size in sizes.values())
    growth, probes = flat[2]["test"] / flat[0]["test"], flat[2]["probes"] / flat[0]["probes"]
    rows = [
        *(
            (f"`test` at 10^7, against the fastest peer: {NAMES[case]}", "100× faster", f"{ratio(min(each))} to {ratio(max(each))}", min(each) >= 100)
            for case, each in leads.items()
        ),
        ("`test` on false data, 10^6 to 10^8: time", "within 2×", ratio(growth), growth <= 2),
        ("the same: probes", "flat", ratio(probes), probes <= 1.25),
        ("the same: private memory", "under 30 MB", f"under {private} MB", private <= 30),
        ("full reachability at 10^7, against datafrog", "1.5× faster", ratio(reach["datafrog"] / reach["mdl"]), reach["datafrog"] / reach["mdl"] >= 1.5),
        ("the same, against DuckDB", "5× faster", ratio(reach["duckdb"] / reach["mdl"]), reach["duckdb"] / reach["mdl"] >= 5),
        ("both ends given at 10^7, against the fastest peer", "20× faster", ratio(fastest / pair["mdl"]), fastest / pair["mdl"] >= 20),
        ("`index` at 10^7, over DuckDB's load", "within 2×", ratio(index["mdl"] / index["duckdb"]), index["mdl"] <= 2 * index["duckdb"]),
        ("the same: bytes an edge", "24", f"{index['bytes']:.1f}", index["bytes"] <= 24),
        ("`index` at 10^8: memory", "2 GiB", f"{large['index']['peak'] / 2**30:.2f} GiB", large["index"]["peak"] <= 2**31),
        ("the same: time, over that at 10^7", "13×", f"{large['index']['mdl'] / index['mdl']:.1f}×", large["index"]["mdl"] <= 13 * index["mdl"]),
    ]
    return table("Goals", ["measure", "goal", "measured", ""], [(*row[:3], "met" if row[3] else "**missed**") for row in rows])


def tables(results):
    sizes = results["generated"]
    each = [(f"10^{power}", size) for power, size in sorted(sizes.items())]
    if {"6", "7", "8"} <= sizes.keys():
        yield goals(sizes)
    yield f"A process that does nothing takes {time(results['idle'])}.\n"
    yield table(
        "Boolean queries, warm",
        ["edges", "query", "data", "`test` says", "probes", "`mdl test`", "`mdl eval`", "DuckDB", "datafrog", "Kùzu", "fastest peer over `test`"],
        [
            (edges, NAMES[row["shape"]], NAMES[row["case"]], outcomes(row), f"{row['probes']:,}")
            + tuple(time(row[engine]) for engine in ["test", "eval", "duckdb", "datafrog"])
            + (f"over {KUZU_PATIENCE} s" if row.get("kuzu", 0) is None else time(row.get("kuzu")), ratio(lead(row)))
            for edges, size in each
            for row in size["tests"]
            if edges == "10^7" or row["shape"] == "path"
        ],
    )
    yield table(
        "The 2RPQ on false data, cold",
        ["edges", "`mdl test`", "DuckDB", "datafrog", "`mdl test` in the runs after that"],
        [(edges, *(time(size["cold"][engine]) for engine in ["mdl", "duckdb", "datafrog", "again"])) for edges, size in each],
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
        "Building an index from CSV",
        ["edges", "`mdl index`", "peak memory", "bytes an edge", "DuckDB's plain load"],
        [
            (edges, time(index["mdl"]), f"{index['peak'] >> 20:,} MiB", f"{index['bytes']:.1f}", time(index["duckdb"]))
            for edges, index in [(edges, size["index"]) for edges, size in each]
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


def draw(sizes):
    plot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "mdl"})
    figure, panels = plot.subplots(1, 3, figsize=(10, 3.3), sharey=True, layout="constrained")
    for panel, case in zip(panels, ["far", "barely", "none"]):
        points = [(size["edges"], row) for _, size in sorted(sizes.items()) for row in size["tests"] if (row["shape"], row["case"]) == ("path", case)]
        for engine, label in [("test", "mdl test"), ("eval", "mdl eval"), ("duckdb", "DuckDB"), ("datafrog", "datafrog")]:
            panel.loglog([edges for edges, _ in points], [row[engine] for _, row in points], marker="o", label=label)
        panel.set(title=f"2RPQ, {NAMES[case]}", xlabel="edges")
        panel.minorticks_off()
    panels[0].set_ylabel("seconds")
    panels[0].legend()
    (DOCS / "img").mkdir(exist_ok=True)
    figure.savefig(DOCS / "img/peers.svg", metadata={"Date": None, "Creator": None})


def write(results):
    draw(results["generated"])
    page = DOCS / "performance.md"
    before, rest = page.read_text().split(BEGIN)
    page.write_text(f"{before}{BEGIN}\n\n" + "\n".join(tables(results)) + f"\n{END}{rest.split(END)[1]}")
