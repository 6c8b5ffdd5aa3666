#!/usr/bin/env python3
"""Draws the plots of `docs/img/`, from the descriptions that the benchmarks leave in `target/plots/`. It needs matplotlib."""

import json
import pathlib
from typing import Any

import matplotlib.pyplot as plot

ROOT = pathlib.Path(__file__).resolve().parents[1]
DESCRIPTIONS = ROOT / "target/plots"

# The palette of Okabe and Ito, which colour-blind readers can tell apart.
COLOURS = {"Blue": "#0072b2", "Green": "#009e73", "Orange": "#d55e00", "Purple": "#cc79a7", "Grey": "#666666"}
MARKS: dict[str, dict[str, Any]] = {
    "Line": {"marker": "o", "markersize": 4},
    "Dashes": {"linestyle": "--", "linewidth": 1.2},
    "Dots": {"marker": "o", "markersize": 4, "linestyle": "", "alpha": 0.3, "markeredgewidth": 0},
}
STYLE: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "mdl", "font.family": "sans-serif", "font.size": 10}


def draw(name: str, described: dict[str, Any]) -> None:
    figure, axes = plot.subplots(figsize=(7.6, 4.2), layout="constrained")
    for series in described["series"]:
        across, up = zip(*series["points"], strict=True)
        axes.plot(across, up, label=series["name"], color=COLOURS[series["colour"]], **MARKS[series["mark"]])
    for axis in "xy":
        axes.set(**{axis + key: value for key, value in described[axis].items()})
    figure.suptitle(described["title"], x=0.01, ha="left", fontweight="bold", fontsize=13)
    axes.set_title(described["subtitle"], loc="left", color=COLOURS["Grey"], fontsize=9)
    axes.minorticks_off()
    axes.grid(color="#e4e4e4")
    axes.spines[:].set_visible(False)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig(ROOT / f"docs/img/{name}.svg", metadata={"Date": None, "Creator": None})


def main() -> None:
    with plot.rc_context(STYLE):
        for file in sorted(DESCRIPTIONS.glob("*.json")):
            draw(file.stem, json.loads(file.read_text()))


if __name__ == "__main__":
    main()
