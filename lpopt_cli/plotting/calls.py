"""The report of a call."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from lpopt_cli.base.tables import Cell, Table
from lpopt_cli.intervals.tadset import TadSet
from lpopt_cli.plotting import page
from lpopt_cli.plotting.maps import kind_of
from lpopt_cli.plotting.style import house_style

_MOST_CHROMOSOMES = 60


def _chromosomes(report: Mapping[str, Any], labels: Sequence[str]) -> list[str]:
    rows: list[list[Cell]] = []
    for chrom, own in report["chromosomes"].items():
        if not own["skipped"]:
            length = round((own["end"] - own["start"]) / 1e6, 2)
            rows.append([chrom, length, own["valid_bins"], *own["contacts_per_bin"], sum(own["tads"].values())])
    depths = [f"contacts a bin, {label}" for label in labels] if len(labels) > 1 else ["contacts a bin"]
    parts = [page.table(Table("", ["chromosome", "Mb", "valid bins", *depths, "TADs"], rows[:_MOST_CHROMOSOMES]))]
    if len(rows) > _MOST_CHROMOSOMES:
        parts.append(page.note(f"And {len(rows) - _MOST_CHROMOSOMES:,} more."))
    reasons = Counter(own["skipped"] for own in report["chromosomes"].values() if own["skipped"])
    return parts + [page.note(f"Skipped {count:,}: {reason}.") for reason, count in reasons.items()]


def _levels(tads: TadSet) -> Table:
    rows: list[list[Cell]] = []
    for level in sorted({tad.level for tad in tads}):
        sizes = [tad.end - tad.start for tad in tads if tad.level == level]
        rows.append([level, len(sizes), round(float(np.median(sizes)) / 1000), round(sum(sizes) / 1e6, 1)])
    return Table("", ["level", "TADs", "median kb", "Mb covered"], rows)


def _distributions(tads: TadSet) -> Figure:
    kinds = dict(sorted({kind_of(tad) for tad in tads}))
    groups = [[tad for tad in tads if kind_of(tad)[0] == name] for name in kinds]
    sizes = [[(tad.end - tad.start) / 1000 for tad in own] for own in groups]
    rated = [[float(cell) for tad in own if (cell := tad.extra["confidence"]) != "."] for own in groups]
    edges = np.geomspace(0.9 * min(map(min, sizes)), 1.1 * max(map(max, sizes)), 21)
    with house_style():
        figure = Figure(figsize=(8, 2.5), layout="constrained")
        left, right = figure.subplots(1, 2)
        left.hist(sizes, edges.tolist(), stacked=True, color=list(kinds.values()), label=list(kinds), rwidth=0.92)
        left.set(xscale="log", xlabel="Size (kb)", ylabel="TADs")
        left.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        left.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        left.xaxis.set_minor_formatter(NullFormatter())
        right.hist(rated, 20, range=(0, 1), stacked=True, color=list(kinds.values()), rwidth=0.92)
        right.set(xlabel="Confidence", ylabel="TADs")
        figure.legend(loc="outside right upper")
    return figure


def call_page(tads: TadSet, labels: Sequence[str], pileup: Figure | None, regions: Sequence[Figure]) -> str:
    report = tads.report
    parameters = {"resolution": report["resolution"], **report["parameters"], "method": None}
    parts = page.opening(report["inputs"], parameters, report["warnings"])
    parts += [page.heading("Depth"), page.note("Contacts are read pairs from a bin to the window after it.")]
    parts += [*_chromosomes(report, labels), page.heading(f"{len(tads):,} TADs")]
    if tads:
        parts += [page.table(_levels(tads)), page.heading("Sizes and confidence")]
        parts.append(page.note("Confidence is the chance that a new library of the same depth gives the TAD again."))
        parts.append(page.image(_distributions(tads), "Histograms of size and confidence"))
    if pileup is not None:
        parts += [page.heading("Pileup"), page.note("The TADs of the chromosomes below, stretched to one size.")]
        parts.append(page.image(pileup, "The mean map of the TADs"))
    if regions:
        parts += [page.heading("Sample regions"), page.note("Taken at even steps, and not for their looks.")]
        parts += [page.image(figure, "A region's map with its TADs", vector=False) for figure in regions]
    return page.page("TAD calls", parts)
