"""The report of a call."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from lpopt_cli.base.errors import abbreviate_list
from lpopt_cli.base.report import RunReport
from lpopt_cli.base.tables import Cell, Table
from lpopt_cli.figures.contact_maps import legend_entry
from lpopt_cli.figures.style import house_style
from lpopt_cli.intervals.columns import find_column
from lpopt_cli.intervals.tads import column_number
from lpopt_cli.intervals.tadset import TadSet
from lpopt_cli.reports import html
from lpopt_cli.reports.html import Part, Report, ReportFigure, library_section

_MOST_CHROMOSOMES = 60


def _chromosomes(report: RunReport, labels: Sequence[str]) -> list[str]:
    rows: list[list[Cell]] = []
    for chrom, details in report["chromosomes"].items():
        if not details["skipped"]:
            length = round((details["end"] - details["start"]) / 1e6, 2)
            rows.append(
                [chrom, length, details["valid_bins"], *details["contacts_per_bin"], sum(details["tads"].values())]
            )
    depths = [f"contacts a bin, {label}" for label in labels] if len(labels) > 1 else ["contacts a bin"]
    parts = [html.table(Table("", ["chromosome", "Mb", "valid bins", *depths, "TADs"], rows[:_MOST_CHROMOSOMES]))]
    if len(rows) > _MOST_CHROMOSOMES:
        parts.append(html.note(f"And {len(rows) - _MOST_CHROMOSOMES:,} more."))
    reasons = Counter(details["skipped"] for details in report["chromosomes"].values() if details["skipped"])
    return parts + [html.note(f"Skipped {count:,}: {reason}.") for reason, count in reasons.items()]


def _levels(tads: TadSet) -> Table:
    rows: list[list[Cell]] = []
    for level in sorted({tad.level for tad in tads}):
        sizes = [tad.end - tad.start for tad in tads if tad.level == level]
        rows.append([level, len(sizes), round(float(np.median(sizes)) / 1000), round(sum(sizes) / 1e6, 1)])
    return Table("", ["level", "TADs", "median kb", "Mb covered"], rows)


def _distributions(tads: TadSet) -> Figure:
    kinds = dict(sorted({legend_entry(tad) for tad in tads}))
    groups = [[tad for tad in tads if legend_entry(tad)[0] == name] for name in kinds]
    sizes = [[(tad.end - tad.start) / 1000 for tad in group] for group in groups]
    rated = [[c for tad in group if not np.isnan(c := column_number(tad, "confidence"))] for group in groups]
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


def call_report_page(
    tads: TadSet,
    labels: Sequence[str],
    statistics: Mapping[str, Table],
    pileup: ReportFigure | None,
    regions: Sequence[ReportFigure],
) -> Report:
    report = tads.report
    parts: list[Part] = [html.heading(f"{len(tads):,} TADs in {abbreviate_list(labels)}")]
    if tads:
        parts.append(html.table(_levels(tads)))
    if report["warnings"]:
        parts.append(html.warnings(report["warnings"]))
    if regions:
        parts += [html.heading("Sample regions"), html.note("Taken at even steps, and not for their looks."), *regions]
    if tads:
        rows: list[list[Cell]] = [[tad.name, tad.level, tad.end - tad.start, tad.confidence] for tad in tads]
        numbers = Table("", ["name", "level", "size", "confidence"], rows)
        parts.append(html.heading("Sizes and confidence"))
        parts.append(html.note(f"Confidence: {find_column('confidence').meaning}"))
        parts.append(ReportFigure("sizes", _distributions(tads), numbers, "Histograms of size and confidence"))
    if pileup is not None:
        parts += [
            html.heading("Pileup"),
            html.note("The TADs of the chromosomes above, stretched to one size."),
            pileup,
        ]
    parts += [html.heading("Depth"), html.note("Contacts are read pairs from a bin to the window after it.")]
    parts += [*_chromosomes(report, labels), *library_section(statistics)]
    parts += html.inputs(report["inputs"], {"resolution": report["resolution"], **report["parameters"], "method": None})
    return Report("TAD calls", parts)
