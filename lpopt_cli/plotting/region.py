"""A region's contact maps, TADs and tracks, stacked on one axis."""

from collections.abc import Sequence
from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter
from matplotlib.transforms import Affine2D

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.intervals.tad_writer import level_colour
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.plotting.style import house_style

_NO_DATA = "#e4e4e4"
_MB = 1e6
_GAP_INCHES = 0.14


@dataclass(frozen=True)
class MapPanel:
    label: str
    band: Floats  # NaN where masked
    start: int  # of the band's first bin
    resolution: int
    tads: Sequence[Tad]


@dataclass(frozen=True)
class TadPanel:
    label: str
    tads: Sequence[Tad]


@dataclass(frozen=True)
class SitePanel:
    label: str
    positions: Ints


@dataclass(frozen=True)
class SignalPanel:
    label: str
    edges: Ints
    values: Floats


Panel = MapPanel | TadPanel | SitePanel | SignalPanel


def _colour(level: int) -> str:
    return "#{:02x}{:02x}{:02x}".format(*level_colour(level))


def _draw_map(axes: Axes, panel: MapPanel, depth: int) -> None:
    positive = panel.band[panel.band > 0]
    low, high = np.quantile(positive, [0.05, 0.995]) if len(positive) else (1, 10)
    high = max(high, low * 10)
    colours = mpl.colormaps["YlOrRd"].with_extremes(bad=_NO_DATA, under="#ffffe8")
    axes.set_facecolor(_NO_DATA)
    # Pixel (i, i + d) is a diamond: one step in i moves it a bin along, and one in d half a bin along and one up.
    size = panel.resolution / _MB
    shear = Affine2D.from_values(size, 0, size / 2, size, panel.start / _MB + size / 2, 0)
    rows, columns = panel.band.shape
    square = np.full((rows + columns, columns), np.nan, np.float32)
    for distance in range(rows):
        square[np.arange(columns) + distance, np.arange(columns)] = panel.band[distance]
    turn = Affine2D.from_values(1, -1, 0, 1, 0, 0) + shear
    image = axes.imshow(
        np.maximum(square, low / 2),
        cmap=colours,
        norm=LogNorm(low, high),
        origin="lower",
        interpolation="nearest",
        transform=turn + axes.transData,
        aspect="auto",
    )
    outlines = [
        np.array([(t.start, 0), ((t.start + t.end) / 2, t.end - t.start), (t.end, 0)]) / _MB for t in panel.tads
    ]
    order = sorted(range(len(outlines)), key=lambda index: -panel.tads[index].level)
    shades = [_colour(panel.tads[index].level) for index in order]
    axes.add_collection(LineCollection([outlines[index] for index in order], colors=shades, linewidths=1.1))
    axes.set_ylim(0, depth / _MB)
    axes.set_ylabel("Distance (Mb)")
    axes.text(
        0.008, 0.96, panel.label, transform=axes.transAxes, va="top", bbox={"fc": "white", "ec": "none", "pad": 2}
    )
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.012, 0.08, 0.012, 0.84)), label="Contacts")
    bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    bar.ax.yaxis.set_minor_formatter(NullFormatter())


def _draw_track(axes: Axes, panel: TadPanel | SitePanel | SignalPanel) -> None:
    if isinstance(panel, SignalPanel):
        axes.stairs(panel.values, panel.edges / _MB, fill=True, color="#44546a")
        axes.locator_params(axis="y", nbins=2)
    else:
        axes.set_yticks([])
        axes.spines[["left", "bottom"]].set_visible(False)
        axes.tick_params(bottom=False)
    if isinstance(panel, SitePanel):
        axes.vlines(panel.positions / _MB, 0, 1, color="#222222", linewidth=0.5)
    elif isinstance(panel, TadPanel):
        for level in sorted({tad.level for tad in panel.tads}):
            bars = [(tad.start / _MB, (tad.end - tad.start) / _MB) for tad in panel.tads if tad.level == level]
            axes.broken_barh(bars, (-level, 0.8), facecolor=_colour(level), edgecolor="white", linewidth=0.8)
    axes.text(1.012, 0.5, panel.label, transform=axes.transAxes, va="center")


def _height(panel: Panel, map_height: float) -> float:
    if isinstance(panel, TadPanel):
        return 0.06 + 0.1 * max((tad.level for tad in panel.tads), default=1)
    return {MapPanel: map_height, SitePanel: 0.14, SignalPanel: 0.5}[type(panel)]


def draw_region(panels: Sequence[Panel], chrom: str, start: int, end: int, depth: int, width: float) -> Figure:
    """`depth` is the largest distance shown, in base pairs; `width` is in inches."""
    heights = [_height(panel, max(width * depth / 2 / (end - start), 0.8)) for panel in panels]
    with house_style():
        figure = Figure(figsize=(width, sum(heights) + _GAP_INCHES * (len(panels) - 1)))
        spacing = {"left": 0, "right": 1, "bottom": 0, "top": 1, "hspace": _GAP_INCHES / np.mean(heights)}
        grid = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights, gridspec_kw=spacing)
        stack = grid[:, 0]
        for axes, panel in zip(stack, panels, strict=True):
            if isinstance(panel, MapPanel):
                _draw_map(axes, panel, depth)
            else:
                _draw_track(axes, panel)
        bottom = stack[-1]
        bottom.set_xlim(start / _MB, end / _MB)
        bottom.spines["bottom"].set_visible(True)
        bottom.tick_params(bottom=True)
        bottom.ticklabel_format(axis="x", useOffset=False, style="plain")
        bottom.set_xlabel(f"{chrom} (Mb)")
        levels = sorted({tad.level for panel in panels if isinstance(panel, MapPanel | TadPanel) for tad in panel.tads})
        if levels:
            keys = [Line2D([], [], color=_colour(level), label=f"Level {level}") for level in levels]
            stack[0].legend(handles=keys, ncols=len(keys), loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0.1)
    return figure
