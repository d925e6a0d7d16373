"""The report of `diff`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from lpopt_cli.base.tables import Cell, Table
from lpopt_cli.figures.style import CLASS_COLOURS, INK, house_style
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.intervals.tadset import Differences
from lpopt_cli.reports import html

_MOST_CELLS = 400_000  # about 4 MB
_TEXTS = ("class", "high", "low")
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


def _volcano(tads: Differences, names: list[str]) -> Figure:
    with house_style():
        figure = Figure(figsize=(5.5, 3.4), layout="constrained")
        axes = figure.subplots()
        for kind, colour in reversed(CLASS_COLOURS.items()):
            if own := [(float(t.extra["log2fc"]), t.pvalue) for t in tads if t.extra["class"] == kind and t.pvalue]:
                changes, pvalues = np.array(own).T
                size = 10 if len(tads) < 2000 else 3
                axes.scatter(
                    changes, -np.log10(pvalues), size, colour, lw=0, label=f"{kind} ({len(own):,})", rasterized=True
                )
        reach = max(map(abs, axes.get_xlim()))
        axes.axvline(0, color="#666666", linewidth=0.5)
        axes.set(xlabel=f"log2 fold, {names[-1]} over {names[0]}", ylabel="-log10 p-value", xlim=(-reach, reach))
        figure.legend(loc="outside right upper", reverse=True)
    return figure


def _row(tad: Tad, columns: list[str]) -> list[Cell]:
    cells = ((name, tad.extra[name]) for name in columns)
    own: list[Cell] = [None if cell == "." else cell if name in _TEXTS else float(cell) for name, cell in cells]
    return [tad.name, round((tad.end - tad.start) / 1000), tad.pvalue and float(f"{tad.pvalue:.5g}"), *own]


def diff_page(tads: Differences, loci: Mapping[str, str]) -> str:
    """`loci` holds the pictures of the top changes, by name, from the clearest."""
    report, summary = tads.report, tads.report["diff"]
    names = list(dict.fromkeys(sample["condition"] for sample in summary["samples"]))
    parts = html.inputs_and_warnings(
        report["inputs"], {"resolution": report["resolution"], **report["parameters"]}, report["warnings"]
    )
    samples: list[list[Cell]] = [
        [k, own["condition"], own["matrix"], own["contacts_per_bin"]] for k, own in enumerate(summary["samples"], 1)
    ]
    parts += [
        html.heading("Samples"),
        html.table(Table("", ["sample", "condition", "matrix", "contacts a bin"], samples)),
    ]
    parts.append(
        html.note(f"Between replicates, a TAD's log fold varies by {summary['tau']:.3g} ({summary['tau_source']}).")
    )
    if summary["distances"]:
        parts.append(
            html.note("The distance is the root mean square difference in the TADs' folds, less counting noise.")
        )
        parts.append(html.image(_clustering(summary), "How the samples cluster"))
    kinds = [kind for kind in CLASS_COLOURS if kind in summary["tads"] or kind in summary["boundaries"]]
    tallies = {"TADs": summary["tads"], "boundaries": summary["boundaries"]}
    counts: list[list[Cell]] = [[what, *(tally.get(kind, 0) for kind in kinds)] for what, tally in tallies.items()]
    parts += [html.heading("Changes"), html.table(Table("", ["", *kinds], counts))]
    if summary["median_log2fc"] is not None:
        parts.append(html.note(f"The median TAD changes by a log2 fold of {summary['median_log2fc']:+.2f}."))
    if any(tad.pvalue for tad in tads):
        parts.append(html.image(_volcano(tads, names), "Volcano plot of the TADs"))
    columns = [name for name in tads.extra_columns if len(names) > 2 or name not in ("high", "low")]
    kept = set(sorted(tads, key=lambda tad: tad.pvalue or 2)[: _MOST_CELLS // (len(columns) + 4)])
    listed = f" It lists the {len(kept):,} lowest p-values." * (len(kept) < len(tads))
    parts += [
        html.heading("TADs"),
        html.note(f"Click a heading to sort, or an underlined TAD to see its maps.{listed}"),
    ]
    rows = [_row(tad, columns) for tad in tads if tad in kept]
    data = {"columns": ["TAD", "kb", "pvalue", *columns], "rows": rows, "loci": loci, "first": next(iter(loci), None)}
    return html.page("TAD changes", [*parts, _CONTROLS, html.script("diff.js", data)])
