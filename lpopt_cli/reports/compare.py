"""The comparison as one HTML page that needs no other file."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from lpopt_cli.base.tables import Table
from lpopt_cli.figures.style import house_style
from lpopt_cli.reports import html
from lpopt_cli.reports.html import Part, Report, ReportFigure

_NOTES = {
    "sets": "Specific is no test: two halves of the same reads have specific TADs too. lpopt diff tests for change.",
    "pairs": "Precision is the share of a's TADs that are matched one to one, and recall the share of b's. The "
    "boundary columns give the share of a set's boundaries near one of the other's. NMI is normalized mutual "
    "information and MoC the Measure of Concordance; both are 1 for equal sets.",
}
_MOST_CURVES = 10


def _agreement(labels: list[str], pairs: Table) -> Figure:
    scores = np.full((len(labels), len(labels)), np.nan)
    for pair in pairs.records():
        a = labels.index(str(pair["a"]))
        b = labels.index(str(pair["b"]))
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
        best_jaccard = best[row[0]]
        place = tuple(row[1:4])
        best_jaccard[place] = max(best_jaccard.get(place, 0), row[-1])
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


def comparison_report(
    tables: Mapping[str, Table], inputs: Mapping[str, object], parameters: Mapping[str, object], warnings: Sequence[str]
) -> Report:
    labels = [str(row[0]) for row in tables["sets"].rows]
    parts: list[Part] = [html.warnings(warnings)] if warnings else []
    for name, table in tables.items():
        if name != "partners":
            parts += [html.heading(table.title), html.table(table)]
            parts += [html.note(_NOTES[name])] if name in _NOTES else []
    with house_style():
        figures = [
            ReportFigure("agreement", _agreement(labels, tables["pairs"]), tables["pairs"], "Agreement between sets")
        ]
        if any(row["levels"] is not None for row in tables["sets"].records()):  # boundaries have no sizes
            partners = tables["partners"]
            figures.append(
                ReportFigure("partners", _distributions(labels, partners), partners, "Sizes and best partners")
            )
    for figure in figures:
        parts += [html.heading(figure.description), figure]
    return Report("TAD comparison", [*parts, *html.inputs(inputs, parameters)])
