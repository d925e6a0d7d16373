"""The report of `diff`."""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
from matplotlib.figure import Figure
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from lpopt_cli.analysis.genes import GeneIndex
from lpopt_cli.base.errors import abbreviate_list
from lpopt_cli.base.report import DiffReport, RunReport, confounder_places, median_effect_in_words
from lpopt_cli.base.tables import Cell, Table
from lpopt_cli.figures.style import INK, house_style
from lpopt_cli.intervals.columns import EFFECT_COLUMNS, find_column, format_value, parse_cell
from lpopt_cli.intervals.tad_writer import CLASS_COLOURS
from lpopt_cli.intervals.tads import Tad, column_number
from lpopt_cli.intervals.tadset import Boundaries, Differences
from lpopt_cli.reports import html
from lpopt_cli.reports.html import Part, Report, ReportFigure, library_section

_MOST_CELLS = 400_000  # about 4 MB
_RISING = ("gained", "stronger")
_FALLING = ("lost", "weaker")
_MOST_GENES = 12
_MOST_COURSES = 200
_LOCI_BYTES = 4_000_000
_CONTROLS = """<input id="search" type="search" placeholder="Find a gene or chr1:1,500,000" aria-label="Find">
<select id="kind" aria-label="Class"></select> <span id="count"></span> <button id="more">More</button>
<div id="rows"><table><thead></thead><tbody></tbody></table></div>
<img id="locus" alt="" hidden>"""


def _clustering(summary: DiffReport) -> ReportFigure:
    distances = np.array(summary["distances"]) / np.log(2)
    names = [sample["sample"] for sample in summary["samples"]]
    labels = [
        f"{number}. {sample['sample']}"
        + (f" ({sample['condition']})" if sample["condition"] != sample["sample"] else "")
        for number, sample in enumerate(summary["samples"], 1)
    ]
    tree = hierarchy.dendrogram(hierarchy.linkage(squareform(distances, checks=False), "average"), no_plot=True)
    order = tree["leaves"]
    side = min(1.2 + 0.35 * len(names), 8)
    with house_style():
        figure = Figure(figsize=(side + 2.4 + 0.06 * max(map(len, labels)), side), layout="constrained")
        branches, axes = figure.subplots(1, 2, sharey=True, width_ratios=[1, side])
        for heights, places in zip(tree["dcoord"], tree["icoord"], strict=True):
            branches.plot(np.negative(heights), np.array(places) / 10 - 0.5, color=INK, linewidth=0.9)
        branches.set_axis_off()
        image = axes.imshow(distances[np.ix_(order, order)], cmap="Blues", vmin=0, aspect="auto")
        axes.set_xticks(range(len(order)), [str(k + 1) for k in order])
        axes.set_yticks(range(len(order)), [labels[k] for k in order])
        axes.tick_params(left=False, labelleft=False, labelright=True)
        figure.colorbar(image, label="Distance (log2 fold)")
    numbers = Table("", ["sample", *names], [[name, *row] for name, row in zip(names, distances.tolist(), strict=True)])
    return ReportFigure("samples", figure, numbers, "How the samples cluster")


def _volcano(tads: Differences) -> ReportFigure:
    summary = tads.report["diff"]
    span = summary["effect_range"]
    tested = [tad for tad in tads if tad.pvalue]
    with house_style():
        figure = Figure(figsize=(5.5, 3.4), layout="constrained")
        axes = figure.subplots()
        for kind, colour in reversed(CLASS_COLOURS.items()):
            if points := [(column_number(tad, "effect"), tad.pvalue) for tad in tested if tad.value("class") == kind]:
                effects, pvalues = np.array(points).T
                size = 10 if len(tads) < 2000 else 3
                label = f"{kind} ({len(points):,})"
                axes.scatter(span * effects, -np.log10(pvalues), size, colour, lw=0, label=label, rasterized=size < 10)
        reach = max(map(abs, axes.get_xlim()))
        axes.axvline(0, color="#666666", linewidth=0.5)
        axes.set(xlabel=f"Effect (log2), {summary['range_comparison']}", ylabel="-log10 p-value", xlim=(-reach, reach))
        figure.legend(loc="outside right upper", reverse=True)
    rows: list[list[Cell]] = [
        [
            tad.name,
            tad.value("class"),
            tad.value("effect"),
            span * column_number(tad, "effect"),
            tad.pvalue,
            tad.value("qvalue"),
        ]
        for tad in tested
    ]
    numbers = Table("", ["name", "class", "effect", "effect_over_range", "pvalue", "qvalue"], rows)
    return ReportFigure("volcano", figure, numbers, "Volcano plot of the TADs")


def _courses(tads: Differences) -> ReportFigure:
    """Draw the changed TADs in each sample, and not the fitted line, so that a course that bends is seen to."""
    samples = tads.report["diff"]["samples"]
    conditions = condition_order(tads.report["diff"])
    members = [[k for k, sample in enumerate(samples) if sample["condition"] == name] for name in conditions]
    is_slope = samples[0]["value"] is not None
    places = [samples[group[0]]["value"] or 0.0 for group in members] if is_slope else list(range(len(conditions)))
    changed = [tad for tad in tads if tad.value("class") not in ("unchanged", "untested")]
    logs = np.log2([tads.sample_folds[tad.name] for tad in changed]).reshape(-1, len(samples))
    courses = np.column_stack([logs[:, group].mean(axis=1) for group in members])
    rises = np.array([column_number(tad, "effect") > 0 for tad in changed], bool)
    with house_style():
        figure = Figure(figsize=(6.5, 2.7), layout="constrained")
        for axes, chosen, kind in zip(
            figure.subplots(1, 2, sharex=True, sharey=True), (rises, ~rises), ("stronger", "weaker"), strict=True
        ):
            change = courses[chosen] - courses[chosen, :1]
            axes.axhline(0, color="#666666", linewidth=0.5)
            if len(change):
                axes.plot(
                    places, change[:: len(change) // _MOST_COURSES + 1].T, color=CLASS_COLOURS[kind], alpha=0.35, lw=0.6
                )
                axes.plot(places, change.mean(axis=0), "o-", color="black", markersize=3, linewidth=1.3)
            axes.set_title(f"{len(change):,} TADs that end {kind}", fontsize=8)
            if is_slope:
                axes.set_xlabel(conditions[0].rpartition("_")[0])
            else:
                axes.set_xticks(places, conditions, rotation=30, ha="right")
        figure.axes[0].set_ylabel(f"log2 fold, over {conditions[0]}")
    rows = [[tad.name, tad.value("class"), *(2**course).tolist()] for tad, course in zip(changed, courses, strict=True)]
    numbers = Table("", ["name", "class", *(f"fold_{name}" for name in conditions)], rows)
    return ReportFigure("courses", figure, numbers, "The changed TADs' folds in each condition")


def condition_order(summary: DiffReport) -> list[str]:
    """The samples' distinct conditions: from the reference on, or along the slope."""
    known = summary["conditions"]
    samples = sorted(
        summary["samples"], key=lambda s: (s["value"] or 0, [*known, s["condition"]].index(s["condition"]))
    )
    return list(dict.fromkeys(sample["condition"] for sample in samples))


def _table_columns(tads: Differences) -> list[str]:
    """What a reader looks for comes first, and the steps towards it last."""
    first = ["class", "effect", "effect_low", "effect_high", "qvalue"]
    hidden = ("feature", *(("high", "low") if len(tads.report["diff"]["conditions"]) == 2 else ()))
    last = ["log2fc", "se", "corner_log2fc"]
    return [*first, *(name for name in tads.extra_columns if name not in (*first, *hidden, *last)), *last]


def _row(tad: Tad, columns: Sequence[str]) -> list[Cell]:
    values = [parse_cell(name, tad.extra[name]) for name in columns]
    return [
        tad.name,
        round((tad.end - tad.start) / 1000),
        parse_cell("pvalue", format_value("pvalue", tad.pvalue)),
        *values,
    ]


def _headline(tads: Differences) -> str:
    summary = tads.report["diff"]
    features = "boundaries" if isinstance(tads, Boundaries) else "TADs"
    counts = summary["boundaries"] if isinstance(tads, Boundaries) else summary["tads"]
    tested = len(tads) - counts.get("untested", 0)
    changed = tested - counts.get("unchanged", 0)
    text = (
        f"{changed:,} of {tested:,} {features} changed, at a false discovery rate of "
        f"{tads.report['parameters']['fdr']}."
    )
    rose, fell = (sum(counts.get(kind, 0) for kind in kinds) for kinds in (_RISING, _FALLING))
    if rose or fell:
        text += f" Of those, {rose:,} rose and {fell:,} fell, {summary['range_comparison']}."
    if tads.events:
        types = ", ".join(f"{count:,} {name}" for name, count in summary["events"].items() if count)
        text += f" They make {len(tads.events):,} events: {types}."
    if summary["median_effect"] is not None:
        text += f" The median TAD's effect is {median_effect_in_words(summary)}."
    return text


def _top_events(events: Sequence[Tad], genes: GeneIndex | None, summary: DiffReport) -> list[str]:
    rows: list[list[Cell]] = []
    for event in events:
        effect, low, high = (summary["effect_range"] * column_number(event, name) for name in EFFECT_COLUMNS[:3])
        rows.append(
            [
                event.name,
                event.value("type"),
                event.value("high"),
                effect,
                f"{low:.2f} to {high:.2f}",
                event.value("qvalue"),
            ]
        )
        if genes is not None:
            rows[-1].append(abbreviate_list(genes.names_in([(event.chrom, event.start, event.end)]), _MOST_GENES))
    columns = ["event", "type", "higher in", "effect (log2)", "95% interval", "q-value"]
    note = "A type is a description, with no error rate. The effect is that of the TAD that led to the event, "
    note += f"{summary['range_comparison']}."
    if genes is None:
        note += " The option --genes adds each event's genes, and lets the table below be searched by gene."
    else:
        columns.append("genes")
    return [html.heading("Top events"), html.table(Table("", columns, rows)), html.note(note)] if events else []


def _result(tads: Differences) -> list[str]:
    summary = tads.report["diff"]
    kinds = [kind for kind in CLASS_COLOURS if kind in summary["tads"] or kind in summary["boundaries"]]
    tallies = {"TADs": summary["tads"], "boundaries": summary["boundaries"]}
    counts: list[list[Cell]] = [[what, *(tally.get(kind, 0) for kind in kinds)] for what, tally in tallies.items()]
    parts = [html.heading("Result"), html.note(_headline(tads)), html.table(Table("", ["", *kinds], counts))]
    return [*parts, html.warnings(tads.report["warnings"])] if tads.report["warnings"] else parts


def _samples(report: RunReport) -> list[Part]:
    summary = report["diff"]
    names = ("sample", "condition", "matrix", "contacts_per_bin", "tau", "sharpness")
    rows = [[number, *map(dict(sample).get, names)] for number, sample in enumerate(summary["samples"], 1)]
    parts: list[Part] = [html.heading("Samples"), html.table(Table("", ["", *names], cast(list[list[Cell]], rows)))]
    parts.append(
        html.note(
            f"The design is {summary['design']}, which leaves {summary['residual_freedom']} degrees of freedom. "
            f"Beyond counting and the design, a TAD's log fold varies by {summary['tau']:.3g} "
            f"({summary['tau_source']})."
        )
    )
    if summary["distances"]:
        parts.append(
            html.note("The distance is the root mean square difference in the TADs' folds, less counting noise.")
        )
        parts.append(_clustering(summary))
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


def diff_report_page(
    tads: Differences,
    top_events: Sequence[Tad],
    genes: GeneIndex | None,
    statistics: Mapping[str, Table],
    loci: Mapping[str, ReportFigure],
) -> Report:
    """`loci` holds the pictures of the top TADs, by name, from the clearest."""
    report = tads.report
    summary = report["diff"]
    parts: list[Part] = [
        *_result(tads),
        *_top_events(top_events, genes, summary),
    ]
    if any(tad.pvalue for tad in tads):
        parts.append(_volcano(tads))
    if len(condition_order(summary)) > 2 or summary["samples"][0]["value"] is not None:
        parts.append(_courses(tads))
    columns = _table_columns(tads)
    kept = set(sorted(tads, key=lambda tad: tad.pvalue or 2)[: _MOST_CELLS // (len(columns) + 4)])
    listed = [tad for tad in tads if tad in kept]
    note = (
        f"Click a heading to sort, or an underlined TAD to see its maps. The effect is in log2, "
        f"{summary['comparison']}."
    )
    if len(kept) < len(tads):
        note += f" The table lists the {len(kept):,} lowest p-values."
    parts += [html.heading("TADs"), html.note(note), _CONTROLS]
    parts += [*_confounders(report), *_samples(report), *library_section(statistics)]
    parts += html.inputs(report["inputs"], {"resolution": report["resolution"], **report["parameters"]})
    pictures = {name: html.raster(locus.figure) for name, locus in loci.items()}
    sizes = np.cumsum([len(picture) for picture in pictures.values()])
    data = {
        "columns": ["TAD", "kb", "pvalue", *columns],
        "meanings": ["", "", *(find_column(name).meaning for name in ["pvalue", *columns])],
        "rows": [_row(tad, columns) for tad in listed],
        "genes": [genes.names_in([(tad.chrom, tad.start, tad.end)]) if genes else [] for tad in listed],
        "loci": {
            name: picture for (name, picture), size in zip(pictures.items(), sizes, strict=True) if size < _LOCI_BYTES
        },
        "first": next(iter(loci), None),
    }
    return Report("TAD changes", [*parts, html.script("diff.js", data)], list(loci.values()))
