"""A region's contact maps and tracks, stacked on one axis."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from lpopt_cli.figures.contact_maps import MB, Scale, View, draw_map, legend_entry
from lpopt_cli.figures.style import canvas, house_style, stacked_axes
from lpopt_cli.figures.tracks import Track
from lpopt_cli.intervals.locus import Locus
from lpopt_cli.intervals.tad_writer import CLASS_COLOURS
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.run.region_maps import RegionBand

_GAP_INCHES = 0.14
_LOWEST_MAP = 0.9
_USUAL_DEPTH = 3_000_000  # at most, without TADs
_USUAL_BINS = 60
_HIGHLIGHT = "#009e73"
_LOOP_STYLE: Any = {"marker": "o", "linestyle": "", "markersize": 4.5, "mfc": "none", "mec": "#00306b", "mew": 0.8}


class MapPanel(NamedTuple):
    label: str
    region_band: RegionBand
    tads: Sequence[Tad]
    scale: Scale


class Marks(NamedTuple):
    """What is drawn on every map, on the picture's axis."""

    loops: Sequence[tuple[int, int]] = ()
    highlights: Sequence[tuple[int, int]] = ()


_NO_MARKS = Marks()


def fitting_depth(tads: Sequence[Tad], length: int, resolution: int) -> int:
    """The largest distance to show in a region of this length."""
    longest = max((tad.end - tad.start for tad in tads), default=0)
    if not longest:
        return max(min(length // 2, max(_USUAL_DEPTH, _USUAL_BINS * resolution)), 1)
    return min(max(longest * 6 // 5, min(length // 4, 2 * longest)), length)


def draw_region(
    maps: Sequence[MapPanel],
    tracks: Sequence[Track],
    locus: Locus,
    view: View,
    width: float,
    marks: Marks = _NO_MARKS,
    place: Axes | None = None,
) -> Figure:
    """`width` is in inches. Given a user's axes as the `place`, the picture fills their area."""
    map_height = max(width * view.depth / 2 / (view.end - view.start), _LOWEST_MAP)
    heights = [map_height] * len(maps) + [track.height() for track in tracks]
    with house_style():
        figure, area = canvas((width, sum(heights) + _GAP_INCHES * (len(heights) - 1)), place)
        cells = area.subgridspec(len(heights), 1, height_ratios=heights, hspace=_GAP_INCHES / np.mean(heights))
        stack = stacked_axes(figure, [cells[row] for row in range(len(heights))], place, sharex=True)
        for axes in stack[:-1]:
            axes.tick_params(labelbottom=False)
        for axes, panel in zip(stack, maps, strict=False):
            draw_map(axes, panel.region_band, panel.tads, panel.scale, view, map_height / width)
            if marks.loops:
                middles, distances = np.transpose([((a + b) / 2, abs(b - a)) for a, b in marks.loops]) / MB
                axes.plot(middles, distances, scalex=False, scaley=False, **_LOOP_STYLE)
            backing = {"fc": "white", "ec": "none", "pad": 2, "alpha": 0.8}
            axes.annotate(panel.label, (0, 1), (4, -4), "axes fraction", "offset points", va="top", bbox=backing)
        for axes, track in zip(stack[len(maps) :], tracks, strict=True):
            track.draw(axes)
            axes.text(1.012, 0.5, track.label, transform=axes.transAxes, va="center")
        bottom = stack[-1]
        bottom.set_xlim(view.start / MB, view.end / MB)
        bottom.spines["bottom"].set_visible(True)
        bottom.tick_params(bottom=True)
        _label_axis(list(stack), locus, width)
        for axes, (start, end) in product(stack, marks.highlights):
            axes.axvspan(start / MB, end / MB, color=_HIGHLIGHT, alpha=0.22, linewidth=0.6)
        kinds = {legend_entry(tad) for panel in maps for tad in panel.tads}
        keys = dict(sorted(kinds, key=lambda key: ([*CLASS_COLOURS, key[0]].index(key[0]), key)))
        for track in tracks:
            keys |= track.keys()
        lines = [Line2D([], [], color=colour, label=name) for name, colour in keys.items()]
        if marks.loops:
            lines.append(Line2D([], [], label="Loop", **_LOOP_STYLE))
        if lines:
            placing: Any = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0.1, "handlelength": 1.2}
            stack[0].legend(handles=lines, ncols=min(len(lines), int(width * 1.2)), columnspacing=1.2, **placing)
    return figure


def _label_axis(stack: Sequence[Axes], locus: Locus, width: float) -> None:
    """Each piece of a rearranged locus keeps the reference's coordinates."""
    bottom = stack[-1]
    if not locus.is_rearranged:
        bottom.ticklabel_format(axis="x", useOffset=False, style="plain")
        bottom.set_xlabel(f"{locus.chroms[0]} (Mb)")
        return
    junction = locus.pieces[1].left
    length = locus.end - locus.start
    step = np.diff(MaxNLocator(int(width * 1.3), steps=[1, 2, 5, 10]).tick_values(0, length))[0]
    ticks = {}
    for piece in locus.pieces:
        for position in np.arange(np.ceil(piece.start / step) * step, piece.end + 1, step).astype(int).tolist():
            if abs(piece.place(position) - junction) > 0.25 * length / width:
                ticks[piece.place(position) / MB] = f"{position / MB:g}"
        middle = (piece.place((piece.start + piece.end) // 2) - locus.start) / length
        name = f"{piece.chrom}, reversed (Mb)" if piece.reverse else f"{piece.chrom} (Mb)"
        bottom.annotate(name, (middle, 0), (0, -18), "axes fraction", "offset points", ha="center", va="top")
    bottom.set_xticks(list(ticks), list(ticks.values()))
    for axes in stack:
        axes.axvline(junction / MB, color="#333333", linewidth=0.7, linestyle="--")
