"""The report of `diff`."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
from matplotlib.figure import Figure
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from lpopt_cli.base.errors import abbreviate_list
from lpopt_cli.base.report import RunReport, confounder_places
from lpopt_cli.base.tables import Cell, Table
from lpopt_cli.figures.style import INK, house_style
from lpopt_cli.intervals.columns import column_number
from lpopt_cli.intervals.tad_writer import CLASS_COLOURS
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.intervals.tadset import Differences
from lpopt_cli.reports import html
from lpopt_cli.reports.html import library_section

_MOST_CELLS = 400_000  # about 4 MB
_TEXTS = ("class", "high", "low", "event")
_RISING, _FALLING = ("gained", "stronger"), ("lost", "weaker")
_MOST_GENES = 12
_CONTROLS = """<input id="search" type="search" placeholder="Find a place or a name" aria-label="Find">
<select id="kind" aria-label="Class"></select> <span id="count"></span> <button id="more">More</button>
<div id="rows"><table><thead></thead><tbody></tbody></table></div>
<img id="locus" alt="" hidden>"""


def _clustering(summary: Mapping[str, Any]) -> Figure:
    distances = np.array(summary["distances"]) / np.log(2)
    names = [f"{sample['condition']} ({number})" for number, sample in enumerate(summary["samples"], 1)]
    tree = hierarchy.dendrogram(hierarchy.linkage(squareform(distances, checks=False), "average"), no_plot=True)
    order, side = tree["leaves"], min(1.2 + 0.35 * len(names), 8)
    with house_style():
        figure = Figure(figsize=(side + 2.4 + 0.06 * max(map(len, names)), side), layout="constrained")
        branches, axes = figure.subplots(1, 2, sharey=True, width_ratios=[1, side])
        for heights, places in zip(tree["dcoord"], tree["icoord"], strict=True):
            branches.plot(np.negative(heights), np.array(places) / 10 - 0.5, color=INK, linewidth=0.9)
        branches.set_axis_off()
        image = axes.imshow(distances[np.ix_(order, order)], cmap="Blues", vmin=0, aspect="auto")
        axes.set_xticks(range(len(order)), [str(k + 1) for k in order])
        axes.set_yticks(range(len(order)), [names[k] for k in order])
        axes.tick_params(left=False, labelleft=False, labelright=True)
        figure.colorbar(image, label="Distance (log2 fold)")
    return figure


def _volcano(tads: Differences, comparison: str) -> Figure:
    with house_style():
        figure = Figure(figsize=(5.5, 3.4), layout="constrained")
        axes = figure.subplots()
        for kind, colour in reversed(CLASS_COLOURS.items()):
            if points := [(float(t.extra["effect"]), t.pvalue) for t in tads if t.extra["class"] == kind and t.pvalue]:
                changes, pvalues = np.array(points).T
                size = 10 if len(tads) < 2000 else 3
                axes.scatter(
                    changes, -np.log10(pvalues), size, colour, lw=0, label=f"{kind} ({len(points):,})", rasterized=True
                )
        reach = max(map(abs, axes.get_xlim()))
        axes.axvline(0, color="#666666", linewidth=0.5)
        axes.set(xlabel=f"Effect (log2), {comparison}", ylabel="-log10 p-value", xlim=(-reach, reach))
        figure.legend(loc="outside right upper", reverse=True)
    return figure


def _row(tad: Tad, columns: list[str]) -> list[Cell]:
    cells = ((name, tad.extra[name]) for name in columns)
    values: list[Cell] = [None if cell == "." else cell if name in _TEXTS else float(cell) for name, cell in cells]
    return [tad.name, round((tad.end - tad.start) / 1000), tad.pvalue and float(f"{tad.pvalue:.5g}"), *values]


def _headline(tads: Differences) -> str:
    summary = tads.report["diff"]
    counts, comparison = summary["tads"], summary["comparison"]
    tested = len(tads) - counts.get("untested", 0)
    changed, fdr = tested - counts.get("unchanged", 0), tads.report["parameters"]["fdr"]
    text = f"{changed:,} of {tested:,} TADs changed, at a false discovery rate of {fdr}."
    rose, fell = (sum(counts.get(kind, 0) for kind in kinds) for kinds in (_RISING, _FALLING))
    if rose or fell:
        text += f" Of those, {rose:,} rose and {fell:,} fell, {comparison}."
    if summary["events"]:
        types = ", ".join(f"{count:,} {name}" for name, count in summary["events"].items())
        text += f" They make {len(tads.events):,} events: {types}."
    if summary["median_log2fc"] is not None:
        text += f" The median TAD changes by a log2 fold of {summary['median_log2fc']:+.2f}, {comparison}."
    return text


def _top_events(events: Sequence[Tad], genes: Sequence[Sequence[str]] | None) -> list[str]:
    rows: list[list[Cell]] = []
    for number, event in enumerate(events):
        effect, low, high = (column_number(event, name) for name in ("effect", "effect_low", "effect_high"))
        rows.append([event.name, event.extra["type"], event.extra["high"], effect, f"{low:.2f} to {high:.2f}"])
        rows[-1] += [
            column_number(event, "qvalue"),
            *([] if genes is None else [abbreviate_list(genes[number], _MOST_GENES)]),
        ]
    columns = [
        "event",
        "type",
        "higher in",
        "effect (log2)",
        "95% interval",
        "q-value",
        *["genes"] * (genes is not None),
    ]
    note = "A type is a description, with no error rate. The effect is that of the TAD that led to the event."
    note += " The option --genes adds each event's genes." * (genes is None)
    return [html.heading("Top events"), html.table(Table("", columns, rows)), html.note(note)] if events else []


def _result(tads: Differences) -> list[str]:
    summary = tads.report["diff"]
    kinds = [kind for kind in CLASS_COLOURS if kind in summary["tads"] or kind in summary["boundaries"]]
    tallies = {"TADs": summary["tads"], "boundaries": summary["boundaries"]}
    counts: list[list[Cell]] = [[what, *(tally.get(kind, 0) for kind in kinds)] for what, tally in tallies.items()]
    parts = [html.heading("Result"), html.note(_headline(tads)), html.table(Table("", ["", *kinds], counts))]
    return parts + [html.warnings(tads.report["warnings"])] * bool(tads.report["warnings"])


def _samples(report: RunReport) -> list[str]:
    summary, names = report["diff"], ("sample", "condition", "matrix", "contacts_per_bin", "tau", "sharpness")
    rows = [[number, *map(dict(sample).get, names)] for number, sample in enumerate(summary["samples"], 1)]
    parts = [html.heading("Samples"), html.table(Table("", ["", *names], cast(list[list[Cell]], rows)))]
    parts.append(
        html.note(
            f"The design is {summary['design']}, which leaves {summary['residual_freedom']} degrees of freedom. "
            f"Between replicates, a TAD's log fold varies by {summary['tau']:.3g} ({summary['tau_source']})."
        )
    )
    if summary["distances"]:
        parts.append(
            html.note("The distance is the root mean square difference in the TADs' folds, less counting noise.")
        )
        parts.append(html.image(_clustering(summary), "How the samples cluster"))
    return parts


def _confounders(report: RunReport) -> list[str]:
    steps, switches = confounder_places(report)
    trend = "is taken out" if report["parameters"]["relative"] else "counts as change; --relative takes it out"
    found = {
        "Steps in copy number, whose pixels are left out": abbreviate_list(steps, 30) or "none",
        "Shifts of compartment, which are allowed for": abbreviate_list(switches, 30) or "none",
        "Genome-wide change of all log folds": f"{report['diff']['sharpness_change']:+.0%}, which {trend}",
    }
    return [html.heading("Confounders"), html.facts(found)]


def diff_page(
    tads: Differences,
    top_events: Sequence[Tad],
    genes: Sequence[Sequence[str]] | None,
    statistics: Mapping[str, Table],
    loci: Mapping[str, str],
) -> str:
    """`genes` holds those of each top event, and `loci` the pictures of the top TADs, by name, from the clearest."""
    report, summary = tads.report, tads.report["diff"]
    parts = [*_result(tads), *_top_events(top_events, genes)]
    if any(tad.pvalue for tad in tads):
        parts.append(html.image(_volcano(tads, summary["comparison"]), "Volcano plot of the TADs"))
    hidden = ("feature", *(("high", "low") if len(summary["conditions"]) == 2 else ()))
    columns = [name for name in tads.extra_columns if name not in hidden]
    kept = set(sorted(tads, key=lambda tad: tad.pvalue or 2)[: _MOST_CELLS // (len(columns) + 4)])
    listed = f" It lists the {len(kept):,} lowest p-values." * (len(kept) < len(tads))
    parts += [
        html.heading("TADs"),
        html.note(f"Click a heading to sort, or an underlined TAD to see its maps.{listed}"),
    ]
    parts += [_CONTROLS, *_confounders(report), *_samples(report), *library_section(statistics)]
    parts += html.inputs(report["inputs"], {"resolution": report["resolution"], **report["parameters"]})
    rows = [_row(tad, columns) for tad in tads if tad in kept]
    data = {"columns": ["TAD", "kb", "pvalue", *columns], "rows": rows, "loci": loci, "first": next(iter(loci), None)}
    return html.page("TAD changes", [*parts, html.script("diff.js", data)])
