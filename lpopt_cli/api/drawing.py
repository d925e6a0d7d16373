"""A picture of a region."""

import logging
import os
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from lpopt_cli.api.arguments import Paths, as_list, check_standard_input
from lpopt_cli.base.chromosomes import Names
from lpopt_cli.base.errors import require
from lpopt_cli.base.labels import label_files
from lpopt_cli.base.limits import MAX_PLOT_BINS
from lpopt_cli.base.output import Outputs
from lpopt_cli.base.sniff import PathLike, split_uri
from lpopt_cli.base.text import display_name
from lpopt_cli.base.units import Length, parse_length
from lpopt_cli.intervals.bigwig import Track
from lpopt_cli.intervals.peaks import by_chromosome, read_peaks
from lpopt_cli.intervals.tad_reader import TadSource, read_tads, source_name
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.intervals.tadset import TadSet
from lpopt_cli.matrices.loading import Loaded, Reading
from lpopt_cli.matrices.matrix import Matrix
from lpopt_cli.matrices.opener import open_matrix
from lpopt_cli.model.band import valid_pairs
from lpopt_cli.model.parameters import PRESETS
from lpopt_cli.plotting.region import MapPanel, Panel, SignalPanel, SitePanel, TadPanel, draw_region
from lpopt_cli.plotting.style import PICTURE_FORMATS, render
from lpopt_cli.run.samples import Wanted

log = logging.getLogger("lpopt")

_SIGNAL_STEPS = 800


def plot(
    matrices: Paths,
    *,
    region: str,
    output: PathLike | None = None,
    tads: TadSource | Sequence[TadSource] | None = None,
    ctcf: Paths | None = None,
    signal: Paths | None = None,
    labels: Sequence[str] = (),
    resolution: Length | None = None,
    balance: str = "auto",
    depth: Length | None = None,
    width: float = 7.0,
    dpi: int = 200,
) -> Figure:
    """Draw a region, and write it to `output` if that is given.

    With one set of TADs for each matrix, each is outlined on its own map. Otherwise the first set is outlined
    on every map. Where there are more sets than that shows, all are drawn as bars too.
    """
    uris, sources, peak_paths, signal_paths = as_list(matrices), as_list(tads), as_list(ctcf), as_list(signal)
    format = "png" if output is None else os.path.splitext(output)[1][1:].lower()
    require(bool(uris), "give at least one matrix")
    require(format in PICTURE_FORMATS, f"{output}: the picture's name must end in .png, .svg or .pdf")
    require(2 <= width <= 30, f"--width must be from 2 to the limit of 30 inches, not {width}")
    require(30 <= dpi <= 1200, f"--dpi must be from 30 to the limit of 1,200, not {dpi}")
    reach = None if depth is None else parse_length(depth, "--depth")
    require(reach != 0, "--depth must be above 0")
    check_standard_input([*sources, *peak_paths])
    labels = label_files(uris, labels)
    files = [*(split_uri(uri)[0] for uri in uris), *(s for s in sources if not isinstance(s, TadSet))]

    with Outputs([output], [*files, *peak_paths, *signal_paths], text=False) as outputs:
        wanted = Wanted(resolution, region=region)
        size = wanted.bin_size(uris, PRESETS["default"])
        opened = [open_matrix(uri, size, wanted.only_chromosome) for uri in uris]
        chrom, start, end = opened[0].locate(region)
        for matrix in opened:
            require(
                end - start <= MAX_PLOT_BINS * matrix.resolution,
                f"--region is {(end - start) // matrix.resolution:,} bins of {matrix.path}, above the limit of "
                f"{MAX_PLOT_BINS:,} for a picture; give a shorter region or a larger bin size",
            )
        sets = [_tads_in(source, chrom, start, end) for source in sources]
        longest = max((tad.end - tad.start for own in sets for tad in own), default=0)
        reach = min(reach or max(int(1.2 * longest), (end - start) // (4 if longest else 2)), end - start)

        outlined = sets if len(sets) == len(opened) else [sets[0] if sets else []] * len(opened)
        panels: list[Panel] = [
            _map_panel(label, matrix, balance, (chrom, start, end), reach, own)
            for label, matrix, own in zip(labels, opened, outlined, strict=True)
        ]
        if len(sets) not in (1, len(opened)):
            panels += map(TadPanel, label_files(sources), sets)
        for label, path in zip(label_files(peak_paths), peak_paths, strict=True):
            peaks = by_chromosome(read_peaks([path]), Names([chrom])).get(chrom, np.empty((0, 3), int))
            if not len(peaks):
                log.warning("%s has no peaks on %s", display_name(path), chrom)
            panels.append(SitePanel(label, peaks[(start <= peaks[:, 2]) & (peaks[:, 2] < end), 2]))
        for label, path in zip(label_files(signal_paths), signal_paths, strict=True):
            panels.append(_signal_panel(label, Track(path), chrom, start, end))
        figure = draw_region(panels, chrom, start, end, reach, width)
        if output is not None:
            outputs.write(output, render(figure, format, dpi))
    return figure


def _tads_in(source: TadSource, chrom: str, start: int, end: int) -> list[Tad]:
    tads = [
        tad for tad in read_tads([source], Names([chrom])) if tad.chrom == chrom and tad.start < end and tad.end > start
    ]
    if not tads:
        log.warning("%s has no TADs in the region", source_name(source))
    return tads


def _map_panel(
    label: str, matrix: Matrix, balance: str, region: tuple[str, int, int], reach: int, tads: list[Tad]
) -> MapPanel:
    chrom = matrix.chromosome(region[0])
    grid = matrix.grids[chrom]
    loaded = Loaded(matrix, chrom, Reading(reach // grid.resolution + 2, balance))
    weights = loaded.weights
    log.info("%s: weights: %s", matrix.path, weights.source)
    for warning in weights.warnings:
        log.warning("%s: %s", matrix.path, warning)
    depth = reach // grid.resolution + 2
    # Rows from before the region fill the picture's upper left corner.
    first, last = grid.inside(region[1] - reach // 2 - 2 * grid.resolution, region[2] + grid.resolution)
    first = min(first, grid.bins - 1)
    last = max(last, first + 1)
    contacts = loaded.contacts()
    pairs = valid_pairs(contacts.valid[first : last + depth], depth)[:, : last - first]
    band = np.where(pairs, contacts.band(first, last, depth), np.nan)
    band[0] = np.where(contacts.valid[first:last], np.nanmax(band, initial=0), np.nan)  # the diagonal is not read
    matrix.close()
    return MapPanel(label, band, grid.position(first), grid.resolution, tads)


def _signal_panel(label: str, track: Track, chrom: str, start: int, end: int) -> SignalPanel:
    track.require_any([chrom])
    step = -((start - end) // _SIGNAL_STEPS)
    values = track.means(chrom, start, step, _SIGNAL_STEPS)
    if np.isnan(values).all():
        log.warning("%s has no data in the region", track.path)
    return SignalPanel(label, start + step * np.arange(_SIGNAL_STEPS + 1), np.nan_to_num(values))
