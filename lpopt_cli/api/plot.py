"""A picture of a region."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from matplotlib.figure import Figure

from lpopt_cli.api.shared.arguments import (
    Matrices,
    OneTable,
    Paths,
    Tables,
    TadSets,
    as_list,
    check_standard_input,
    files,
)
from lpopt_cli.api.shared.options import PictureOptions
from lpopt_cli.api.shared.requests import public_function
from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import require
from lpopt_cli.base.labels import label_files, one_line
from lpopt_cli.base.limits import MAX_PLOT_BINS
from lpopt_cli.base.output import Outputs, picture_format
from lpopt_cli.base.text import display_name
from lpopt_cli.base.units import Length, parse_length
from lpopt_cli.figures.contact_maps import View, contact_scale, log_ratio
from lpopt_cli.figures.region import MapPanel, draw_region, fitting_depth
from lpopt_cli.figures.style import Colours, check_canvas, render
from lpopt_cli.figures.tracks import Bars, Genes, Signal, Ticks, Track, end_tracks
from lpopt_cli.intervals import bigwig
from lpopt_cli.intervals.genes import read_genes
from lpopt_cli.intervals.peaks import SUMMIT, peaks_on, read_peaks
from lpopt_cli.intervals.tad_reader import TadSource, read_tads, source_name
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.matrices.pooling import check_compatible, check_same_grid
from lpopt_cli.model.parameters import PRESETS
from lpopt_cli.run.region_maps import ChromosomeMaps, RegionBand, at_equal_depth
from lpopt_cli.run.samples import MatrixOptions, Samples

log = logging.getLogger("lpopt")

_SIGNAL_STEPS = 800
_FINEST_RASTER = 300  # dots per inch at least, as the figure may be saved again

Region = tuple[str, int, int]


@dataclass(frozen=True)
class PlotRequest(PictureOptions):
    """
    matrices: One contact matrix or several. They share one colour scale, at the depth of the first.
    region: What to draw, as "chr21:15Mb-20Mb" or "chr21".
    tads: Sets of TADs to outline. Those of diff are coloured by class.
    ctcf: Peaks to mark.
    signal: bigWig tracks.
    genes: Genes, as GTF, GFF3 or BED12.
    ends: Whether to draw the strengths and anchors of the TADs that have them.
    track_labels: A name for each set of TADs, file of peaks, bigWig and file of genes, in that order.
    difference: Draw the log2 ratio of the second of two matrices over the first, in their place.
    depth: The largest distance shown. By default, enough for the TADs.
    width: In inches.
    """

    matrices: Matrices
    _: KW_ONLY
    region: str
    tads: TadSets | None = None
    ctcf: Tables | None = None
    signal: Paths | None = None
    genes: OneTable | None = None
    ends: bool = True
    track_labels: Sequence[str] = ()
    difference: bool = False
    depth: Length | None = None
    width: float = 7.0

    def tracks(self) -> list[list[object]]:
        return [as_list(sources) for sources in (self.tads, self.ctcf, self.signal, self.genes)]


@public_function(PlotRequest)
def plot(request: PlotRequest) -> Figure:
    """Draw a region, and write it to `output` if that is given.

    With one set of TADs for each matrix, each is outlined on its own map. Otherwise the first set is outlined
    on every map. Where there are more sets than that shows, all are drawn as bars too.
    """
    uris, format = as_list(request.matrices), picture_format(request.output)
    colours, others = (
        Colours(request.cmap, request.vmin, request.vmax),
        [s for sources in request.tracks() for s in sources],
    )
    require(bool(uris), "give at least one matrix")
    require(len(uris) == 2 or not request.difference, f"--difference needs two matrices, not {len(uris)}")
    require(
        len(request.track_labels) in (0, len(others)), f"give --track-label once for each of the {len(others)} tracks"
    )
    colours.check(logarithmic=not request.difference)
    check_canvas(request.width, request.dpi)
    reach = None if request.depth is None else parse_length(request.depth, "--depth")
    require(reach != 0, "--depth must be above 0")
    check_standard_input([*others, *as_list(request.exclude)])
    labels = label_files(uris, request.labels)

    with Outputs([request.output], files([*uris, *others, *as_list(request.exclude)]), text=False) as outputs:
        size = MatrixOptions(request.resolution, region=request.region).bin_size(uris, PRESETS["default"])
        each = [
            Samples([uri], MatrixOptions(size, request.balance, as_list(request.exclude), region=request.region))
            for uri in uris
        ]
        region = chrom, start, end = each[0].first.locate(request.region)
        sets = [_tads_in(source, region) for source in as_list(request.tads)]
        reach = reach or fitting_depth([tad for tads in sets for tad in tads], end - start, each[0].resolution)
        pixels = min(round(request.width * max(request.dpi, _FINEST_RASTER)), MAX_PLOT_BINS)
        view = View(start, end, min(reach, end - start), pixels)
        region_bands = _excerpts(each, view, request)
        if request.difference:
            ratio, scale = log_ratio(region_bands[0], region_bands[1], colours)
            region_bands, labels = [ratio], [f"{labels[1]} / {labels[0]}"]
        else:
            scale = contact_scale(region_bands, colours)
        outlined = sets if len(sets) == len(region_bands) else [sets[0] if sets else []] * len(region_bands)
        maps = list(map(MapPanel, labels, region_bands, outlined))
        tracks = _tracks(request, region, sets, with_bars=len(sets) not in (1, len(maps)))
        figure = draw_region(maps, tracks, scale, chrom, view, request.width)
        if request.output is not None:
            outputs.write(request.output, render(figure, format, request.dpi))
    return figure


def _excerpts(each: Sequence[Samples], view: View, request: PlotRequest) -> list[RegionBand]:
    """The maps of a picture need not share a bin size, unless it shows their ratio."""
    if request.difference:
        check_compatible([samples.first for samples in each])
        check_same_grid([samples.first for samples in each], next(iter(each[0].selected_spans())))
    region_bands, densities = [], []
    for samples in each:
        with contextlib.closing(samples):
            chromosome = ChromosomeMaps(samples, next(iter(samples.selected_spans())), view.depth, log_weights=True)
            region_bands += chromosome.region_bands(view.start, view.end, view.depth, view.pixels // 2)
            densities += chromosome.densities()
    return at_equal_depth(region_bands, densities)


def _tads_in(source: TadSource, region: Region) -> list[Tad]:
    chrom, start, end = region
    tads = [
        t for t in read_tads([source], ChromosomeNames([chrom])) if t.chrom == chrom and t.start < end and t.end > start
    ]
    if not tads:
        log.warning("%s has no TADs in the region", source_name(source))
    return tads


def _tracks(request: PlotRequest, region: Region, sets: Sequence[list[Tad]], *, with_bars: bool) -> list[Track]:
    chrom, start, end = region
    names = iter(
        list(map(one_line, request.track_labels))
        or [name for sources in request.tracks() for name in label_files(sources)]
    )
    tracks: list[Track] = []
    for tads in sets:
        name = next(names)
        tracks += [Bars(name, tads)] * with_bars
        tracks += end_tracks(tads, f"{name}\n" if len(sets) > 1 or request.track_labels else "") if request.ends else []
    for path in as_list(request.ctcf):
        wanted = ChromosomeNames([chrom])
        peaks = peaks_on(read_peaks([path], chroms=wanted), wanted).get(chrom, np.empty((0, 4)))[:, SUMMIT].astype(int)
        if not len(peaks):
            log.warning("%s has no peaks on %s", display_name(path), chrom)
        tracks.append(Ticks(next(names), peaks[(start <= peaks) & (peaks < end)]))
    for track in map(bigwig.SignalTrack, as_list(request.signal)):
        track.require_any([chrom])
        step = -((start - end) // _SIGNAL_STEPS)
        values = track.means(chrom, start, step, _SIGNAL_STEPS)
        if np.isnan(values).all():
            log.warning("%s has no data in the region", track.path)
        tracks.append(Signal(next(names), start + step * np.arange(_SIGNAL_STEPS + 1), np.nan_to_num(values)))
    if request.genes is not None:
        if not (genes := read_genes(request.genes, *region)):
            log.warning("%s has no genes in the region; check the names and the assembly", display_name(request.genes))
        tracks.append(Genes.packed(next(names), genes, start, end, request.width))
    return tracks
