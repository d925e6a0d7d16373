"""Contact maps turned on their side, with TADs outlined."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap, LogNorm, Normalize
from matplotlib.ticker import LogLocator

from lpopt_cli.base.arrays import Floats
from lpopt_cli.figures.style import Colours, plain_ticks
from lpopt_cli.intervals.tad_writer import CLASS_COLOURS, level_colour
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.run.region_maps import RegionBand

MB = 1e6
_PSEUDO_READS = 2  # of the shallower map, so that nearly empty pixels show no change
_QUIET = ("unchanged", "untested")
ACROSS_JUNCTION = "Across the junction"
_COLOURS = CLASS_COLOURS | {ACROSS_JUNCTION: "#000000"}
_NO_DATA_ON_GREY = "#e8f0e0"
OUTLINE_COLOURS = list(
    dict.fromkeys([*_COLOURS.values(), *("#{:02x}{:02x}{:02x}".format(*level_colour(k)) for k in range(1, 6))])
)
_EDGED = _COLOURS.keys() - _QUIET


@dataclass(frozen=True)
class View:
    """What a picture shows, in base pairs, and the raster's size across."""

    start: int
    end: int
    depth: int
    pixels: int


@dataclass(frozen=True)
class Scale:
    colours: Colormap
    norm: Normalize
    label: str


def contact_scale(region_bands: Sequence[RegionBand], chosen: Colours, outlined: Iterable[Tad] = ()) -> Scale:
    """Give one scale for all maps. Under the oranges and blues of diff's classes it is grey."""
    has_classes = any(legend_entry(tad)[0] in CLASS_COLOURS for tad in outlined)
    values = np.concatenate([region_band.band[1:][region_band.band[1:] > 0] for region_band in region_bands])
    low, high = np.quantile(values, [0.1, 0.995]) if len(values) else (1, 10)
    norm = LogNorm(*chosen.limits(float(low), float(max(high, low * 10)), logarithmic=True))
    return Scale(chosen.map("Greys", _NO_DATA_ON_GREY) if has_classes else chosen.map("YlOrRd"), norm, "Contacts")


def log_ratio(first: RegionBand, second: RegionBand, chosen: Colours) -> tuple[RegionBand, Scale]:
    pseudo = _PSEUDO_READS * max(first.read, second.read)
    band = np.zeros_like(first.band)
    band[1:] = np.log2((second.band[1:] + pseudo) / (first.band[1:] + pseudo))
    band[0, np.isnan(first.band[0] + second.band[0])] = np.nan
    known = np.abs(band[~np.isnan(band)])
    limit = max(np.ceil(2 * np.quantile(known, 0.98)) / 2 if len(known) else 0, 1)
    if (chosen.low is None) != (chosen.high is None):  # one limit stands for both
        limit = abs(chosen.low or chosen.high or limit)
    norm = Normalize(*chosen.limits(-float(limit), float(limit), logarithmic=False))
    return first._replace(band=band), Scale(chosen.map("RdBu_r"), norm, "log2 ratio")


def legend_entry(tad: Tad) -> tuple[str, str]:
    """A TAD's name in the legend, and its colour: by diff's class or type if it has one, or else by level."""
    if (name := tad.extra.get("class", tad.extra.get("type", ""))) in _COLOURS:
        return name, _COLOURS[name]
    return f"Level {tad.level}" if tad.level < 5 else "Level 5+", "#{:02x}{:02x}{:02x}".format(*level_colour(tad.level))


def _rotated_raster(region_band: RegionBand, view: View, height: int) -> Floats:
    """The raster. A point at a position and a distance lies on the bins half that distance to each side."""
    across = view.start - region_band.start + (np.arange(view.pixels) + 0.5) * (view.end - view.start) / view.pixels
    halves = ((np.arange(height) + 0.5) * view.depth / height / 2)[:, None]
    lefts, rights = (np.floor((across + side * halves) / region_band.resolution).astype(np.int32) for side in (-1, 1))
    inside = (lefts >= 0) & (lefts < region_band.band.shape[1]) & (rights - lefts < len(region_band.band))
    return np.where(inside, region_band.band[(rights - lefts) * inside, lefts * inside], np.float32(np.nan))


def draw_map(axes: Axes, region_band: RegionBand, tads: Sequence[Tad], scale: Scale, view: View, aspect: float) -> None:
    raster = _rotated_raster(region_band, view, max(round(view.pixels * aspect), 1))
    if isinstance(scale.norm, LogNorm):  # neither an empty pixel nor the diagonal may pass for a masked one
        raster = np.clip(raster, (scale.norm.vmin or 1) / 1000, np.nanmax(raster, initial=1, where=raster < np.inf))
    extent = view.start / MB, view.end / MB, 0, view.depth / MB
    image = axes.imshow(raster, scale.colours, scale.norm, origin="lower", extent=extent, aspect="auto")
    image.set_interpolation("antialiased")
    tads = sorted(tads, key=lambda tad: (legend_entry(tad)[0] not in _QUIET, -tad.level))
    outlines = [np.array([(t.start, 0), ((t.start + t.end) / 2, t.end - t.start), (t.end, 0)]) / MB for t in tads]
    thick = 1.1 if view.end - view.start < 12 * view.depth else 0.6
    widths = [0.6 * thick if legend_entry(tad)[0] in _QUIET else thick for tad in tads]
    # A white edge lets the colours of the classes stand out on any map.
    edges = [2.6 * thick * (legend_entry(tad)[0] in _EDGED) for tad in tads]
    widths = [1.4 * thick if edge else width for width, edge in zip(widths, edges, strict=True)]
    if any(edges):
        axes.add_collection(LineCollection(outlines, colors="white", linewidths=edges))
    axes.add_collection(LineCollection(outlines, colors=[legend_entry(tad)[1] for tad in tads], linewidths=widths))
    axes.set_ylim(0, view.depth / MB)
    axes.set_ylabel("Distance (Mb)")
    axes.locator_params(axis="y", nbins=4)
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.012, 0.08, 0.012, 0.84)), label=scale.label)
    if isinstance(scale.norm, LogNorm) and (scale.norm.vmax or 1) < 300 * (scale.norm.vmin or 1):
        bar.locator = LogLocator(subs=(1, 3))
    plain_ticks(bar)
