"""Curves and bars: contacts against distance, and peaks and signal at boundaries."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from lpopt_cli.base.tables import Cell, Table
from lpopt_cli.base.units import format_length
from lpopt_cli.figures.style import SAMPLE_COLOURS, house_style

_DASHES = ("-", "--", ":")


def draw_decay(decay: Table) -> Figure:
    curves: dict[str, list[tuple[float, float]]] = {}
    for label, distance, probability in decay.rows:
        curves.setdefault(str(label), []).append((float(distance or 0), float(probability or 0)))
    with house_style():
        figure = Figure(figsize=(4.2, 3.2))
        axes = figure.subplots()
        for index, points in enumerate(curves.values()):
            turn, colour = divmod(index, len(SAMPLE_COLOURS))
            axes.loglog(
                *zip(*points, strict=True), _DASHES[turn % len(_DASHES)], color=SAMPLE_COLOURS[colour], linewidth=1.2
            )
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: format_length(round(value))))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0e}"))
        axes.tick_params(which="minor", labelbottom=False, labelleft=False)
        axes.set(xlabel="Distance", ylabel="Contact probability for a base pair")
        if 0 < len(curves) <= len(SAMPLE_COLOURS) * len(_DASHES):
            axes.legend(axes.get_lines(), list(curves), loc="upper left", bbox_to_anchor=(1, 1))
    return figure


_MOST_COLUMNS = 3


class _PeakFold(NamedTuple):
    tad_set: str
    peaks: str
    fold: float | None


class _ProfileStep(NamedTuple):
    tad_set: str
    signal: str
    offset: float
    mean: float | None


def _number(cell: Cell) -> float | None:
    return None if cell is None else float(cell)


def _folds(axes: Axes, rows: list[_PeakFold], colours: Mapping[str, str]) -> None:
    files = list(dict.fromkeys(row.peaks for row in rows))
    thickness = 0.75 / len(colours)
    for row in rows:
        place = files.index(row.peaks) + (list(colours).index(row.tad_set) - (len(colours) - 1) / 2) * thickness
        bars = axes.barh(place, row.fold or 0, 0.9 * thickness, color=colours[row.tad_set])
        axes.bar_label(bars, ["NA" if row.fold is None else f"{row.fold:.2f}"], padding=2, fontsize=7)
    axes.axvline(1, color="#666666", linewidth=0.6, linestyle="--")
    axes.set_yticks(range(len(files)), files)
    axes.margins(x=0.14)
    axes.set(xlabel="Peaks at boundaries, fold over random shifts", ylim=(len(files) - 0.4, -0.6))


def _profile(axes: Axes, rows: list[_ProfileStep], colours: Mapping[str, str]) -> None:
    for name, colour in colours.items():
        offsets, means = np.array([(row.offset, row.mean) for row in rows if row.tad_set == name], float).T
        axes.plot(offsets / 1000, means, color=colour, linewidth=1.2)
    axes.axvline(0, color="#666666", linewidth=0.6, linestyle="--")
    axes.set(xlabel="Distance from the boundary (kb)", ylabel="Mean signal")
    axes.set_title(rows[0].signal, fontsize=8)


def draw_enrichment(tables: Mapping[str, Table]) -> Figure:
    records = {name: tables[name].records() if name in tables else [] for name in ("peaks", "profile")}
    peaks = [_PeakFold(str(row["set"]), str(row["peaks"]), _number(row["fold"])) for row in records["peaks"]]
    profile = [
        _ProfileStep(str(row["set"]), str(row["signal"]), float(row["offset"] or 0), _number(row["mean"]))
        for row in records["profile"]
    ]
    sets = dict.fromkeys([*(row.tad_set for row in peaks), *(row.tad_set for row in profile)])
    colours = {name: SAMPLE_COLOURS[k % len(SAMPLE_COLOURS)] for k, name in enumerate(sets)}
    signals = list(dict.fromkeys(row.signal for row in profile))
    count = bool(peaks) + len(signals)
    columns = min(count, _MOST_COLUMNS)
    rows = -(-count // _MOST_COLUMNS)
    with house_style():
        size = 3 * columns + bool(peaks), max(2.3, 0.8 + 0.16 * len(peaks)) * rows
        figure = Figure(figsize=size, layout="constrained")
        panels = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
        if peaks:
            _folds(panels[0], peaks, colours)
        for axes in panels[bool(peaks) + 1 :]:  # profiles are to be compared
            axes.sharey(panels[bool(peaks)])
        for axes, name in zip(panels[bool(peaks) :], signals, strict=True):
            _profile(axes, [row for row in profile if row.signal == name], colours)
        keys = [panels[0].plot([], [], color=colour, linewidth=3)[0] for colour in colours.values()]
        figure.legend(keys, list(colours), loc="outside upper center", ncols=min(len(keys), columns + 1))
    return figure
