"""The comparison as one HTML page that needs no other file."""

import base64
from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from lpopt_cli.base.tables import Table, format_cell
from lpopt_cli.base.version import __version__
from lpopt_cli.plotting.style import house_style, render

_CSS = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 68rem; margin: 2rem auto; padding: 0 1rem }
h2 { font-size: 1.1rem; margin-top: 2rem } p { color: #4a5568 } div { overflow-x: auto } img { max-width: 100% }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .6rem; text-align: right; border-bottom: 1px solid #d8dee6 } .text { text-align: left }
"""
_NOTES = {
    "pairs": "Precision is the share of a's TADs that are matched one to one, and recall the share of b's. The "
    "boundary columns give the share of a set's boundaries near one of the other's. NMI is normalized mutual "
    "information and MoC the Measure of Concordance; both are 1 for equal sets."
}
_MOST_CURVES = 10


def _table(table: Table) -> str:
    classes = [' class="text"' * any(isinstance(row[i], str) for row in table.rows) for i in range(len(table.columns))]
    rows = [
        "<tr>"
        + "".join(f"<{tag}{kind}>{escape(format_cell(cell))}</{tag}>" for cell, kind in zip(row, classes, strict=True))
        + "</tr>"
        for tag, row in (("th", table.columns), *(("td", row) for row in table.rows))
    ]
    return "<div><table>\n" + "\n".join(rows) + "\n</table></div>"


def _image(figure: Figure, description: str) -> str:
    data = base64.b64encode(render(figure, "svg", 100)).decode()
    return f'<h2>{description}</h2>\n<img alt="{description}" src="data:image/svg+xml;base64,{data}">'


def _agreement(labels: list[str], pairs: Table) -> Figure:
    scores = np.full((len(labels), len(labels)), np.nan)
    for pair in pairs.records():
        a, b = labels.index(str(pair["a"])), labels.index(str(pair["b"]))
        scores[a, b] = scores[b, a] = pair["f1"]
    side = min(1.2 + 0.45 * len(labels), 10)
    figure = Figure(figsize=(side + 0.7, side))
    axes = figure.subplots()
    figure.colorbar(axes.imshow(scores, cmap="Blues", vmin=0, vmax=1), label="F1", shrink=0.8)
    axes.set_xticks(range(len(labels)), labels, rotation=40, ha="right")
    axes.set_yticks(range(len(labels)), labels)
    for row, column in np.argwhere(np.isfinite(scores)) if len(labels) <= 20 else ():
        score = scores[row, column]
        axes.text(column, row, f"{score:.2f}", ha="center", va="center", color="white" if score > 0.6 else "black")
    return figure


def _distributions(labels: list[str], partners: Table) -> Figure:
    best: dict[Any, dict[Any, float]] = {label: {} for label in labels}
    row: Any
    for row in partners.rows:
        own, place = best[row[0]], tuple(row[1:4])
        own[place] = max(own.get(place, 0), row[-1])
    figure = Figure(figsize=(8, 2.6))
    left, right = figure.subplots(1, 2, sharey=True)
    shares = np.linspace(0, 1, 201)
    shown = [label for label in labels if best[label]]
    for label in shown:
        left.plot(np.quantile([(end - start) / 1000 for _, start, end in best[label]], shares), shares)
        right.plot(np.quantile(list(best[label].values()), shares), shares)
    left.set(xlabel="TAD size (kb)", ylabel="Cumulative share of TADs", xlim=(0, None))
    right.set(xlabel="Jaccard index with the best partner in any other set", xlim=(0, 1.01))
    if 0 < len(shown) <= _MOST_CURVES:
        right.legend(right.get_lines(), shown, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def comparison_page(tables: Mapping[str, Table]) -> str:
    labels = [str(row[0]) for row in tables["sets"].rows]
    parts = []
    for name, table in tables.items():
        if name != "partners":
            parts += [f"<h2>{escape(table.title)}</h2>", _table(table)]
            parts += [f"<p>{_NOTES[name]}</p>"] if name in _NOTES else []
    with house_style():
        parts.append(_image(_agreement(labels, tables["pairs"]), "Agreement between sets"))
        parts.append(_image(_distributions(labels, tables["partners"]), "Sizes and best partners"))
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>TAD comparison</title>\n<style>{_CSS}</style>\n<h1>TAD comparison</h1>",
            *parts,
            f"<p>Made by lpopt {__version__}.</p>\n</html>\n",
        ]
    )
