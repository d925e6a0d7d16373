"""A region's contact maps and tracks, stacked on one axis."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lpopt_cli.figures.contact_maps import MB, Scale, View, draw_map, legend_entry
from lpopt_cli.figures.style import CLASS_COLOURS, house_style
from lpopt_cli.figures.tracks import Track
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.run.region_maps import RegionBand

_GAP_INCHES = 0.14
_LOWEST_MAP = 0.9
_USUAL_DEPTH = 3_000_000  # at most, without TADs
_USUAL_BINS = 60


class MapPanel(NamedTuple):
    label: str
    region_band: RegionBand
    tads: Sequence[Tad]


def fitting_depth(tads: Sequence[Tad], length: int, resolution: int) -> int:
    """The largest distance to show in a region of this length."""
    longest = max((tad.end - tad.start for tad in tads), default=0)
    if not longest:
        return max(min(length // 2, max(_USUAL_DEPTH, _USUAL_BINS * resolution)), 1)
    return min(max(longest * 6 // 5, min(length // 4, 2 * longest)), length)


def draw_region(
    maps: Sequence[MapPanel], tracks: Sequence[Track], scale: Scale, chrom: str, view: View, width: float
) -> Figure:
    """`width` is in inches."""
    map_height = max(width * view.depth / 2 / (view.end - view.start), _LOWEST_MAP)
    heights = [map_height] * len(maps) + [track.height() for track in tracks]
    with house_style():
        figure = Figure(figsize=(width, sum(heights) + _GAP_INCHES * (len(heights) - 1)))
        spacing = {"left": 0, "right": 1, "bottom": 0, "top": 1, "hspace": _GAP_INCHES / np.mean(heights)}
        stack = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights, gridspec_kw=spacing)[
            :, 0
        ]
        for axes, panel in zip(stack, maps, strict=False):
            draw_map(axes, panel.region_band, panel.tads, scale, view, map_height / width)
            backing = {"fc": "white", "ec": "none", "pad": 2, "alpha": 0.8}
            axes.annotate(panel.label, (0, 1), (4, -4), "axes fraction", "offset points", va="top", bbox=backing)
        for axes, track in zip(stack[len(maps) :], tracks, strict=True):
            track.draw(axes)
            axes.text(1.012, 0.5, track.label, transform=axes.transAxes, va="center")
        bottom = stack[-1]
        bottom.set_xlim(view.start / MB, view.end / MB)
        bottom.spines["bottom"].set_visible(True)
        bottom.tick_params(bottom=True)
        bottom.ticklabel_format(axis="x", useOffset=False, style="plain")
        bottom.set_xlabel(f"{chrom} (Mb)")
        kinds = {legend_entry(tad) for panel in maps for tad in panel.tads}
        keys = dict(sorted(kinds, key=lambda key: ([*CLASS_COLOURS, key[0]].index(key[0]), key)))
        for track in tracks:
            keys |= track.keys()
        if keys:
            lines = [Line2D([], [], color=colour, label=name) for name, colour in keys.items()]
            placing = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0.1, "handlelength": 1.2}
            stack[0].legend(handles=lines, ncols=min(len(lines), int(width * 1.2)), columnspacing=1.2, **placing)
    return figure
