"""The HTML reports, for which the maps are read again."""

import contextlib
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from lpopt_cli.analysis.genes import read_gene_index
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.limits import MAX_WINDOW_BINS
from lpopt_cli.base.tables import Table
from lpopt_cli.figures.contact_maps import View, contact_scale
from lpopt_cli.figures.pileup import Group, draw_pileups
from lpopt_cli.figures.region import MapPanel, draw_region, fitting_depth
from lpopt_cli.figures.style import Colours
from lpopt_cli.figures.tracks import end_tracks
from lpopt_cli.intervals.locus import Locus
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.intervals.tadset import Differences, TadSet
from lpopt_cli.matrices.grid import BinGrid
from lpopt_cli.reports.call import call_page
from lpopt_cli.reports.diff import diff_page
from lpopt_cli.reports.html import raster
from lpopt_cli.run.region_maps import ChromosomeMaps, Pileups, RegionBand, at_equal_depth, by_chromosome
from lpopt_cli.run.samples import Samples
from lpopt_cli.run.statistics import library_statistics

_REGIONS = 3
_MOST_MAPS = 6  # in a sample region
_REGION_TADS = 6  # its length, in usual outermost TADs
_LOCI = 30
_TOP_EVENTS = 15
_LOCI_BYTES = 4_000_000
_WIDTH, _PIXELS = 6.5, 850


def call_report(tads: TadSet, samples: Samples, labels: Sequence[str]) -> str:
    groups = by_chromosome(tad for tad in tads if tad.pvalue is not None)
    chroms = sorted(groups, key=lambda chrom: -len(groups[chrom]))[:_REGIONS]
    piles, regions = Pileups(len(labels)), []
    with contextlib.closing(samples):
        for place, chrom in enumerate(chroms):
            chrom_tads = groups[chrom]
            chromosome = ChromosomeMaps(samples, chrom, 21 * max(tad.end - tad.start for tad in chrom_tads) // 10)
            piles.add(chromosome, chrom_tads)
            count = len(range(place, _REGIONS, len(chroms)))
            for middle in dict.fromkeys(chrom_tads[len(chrom_tads) * (2 * k + 1) // (2 * count)] for k in range(count)):
                regions.append(_sample_region(chromosome, labels, chrom_tads, middle))
    pileup = draw_pileups(labels, {"": Group(piles.means(), piles.tads)}, Colours()) if piles.tads else None
    return call_page(tads, labels, _statistics(tads, samples, labels), pileup, regions)


def _statistics(tads: TadSet, samples: Samples, labels: Sequence[str]) -> dict[str, Table]:
    """On the chromosomes that were asked for, so that a job on one need not read them all."""
    options = samples.matrix_options
    return library_statistics(
        samples.matrices, labels, list(tads.report["chromosomes"]) if options.chroms or options.region else ()
    )


def _sample_region(chromosome: ChromosomeMaps, labels: Sequence[str], tads: Sequence[Tad], middle: Tad) -> Figure:
    grid, top = chromosome.grid, min(tad.level for tad in tads)
    length = _REGION_TADS * int(np.median([tad.end - tad.start for tad in tads if tad.level == top]))
    start = max(min((middle.start + middle.end - length) // 2, grid.end - length), grid.start)
    end = min(start + length, grid.end)
    shown = [tad for tad in tads if tad.start < end and tad.end > start]
    view = View(start, end, fitting_depth(shown, end - start, grid.resolution), _PIXELS)
    region_bands = _excerpts(chromosome, view)[:_MOST_MAPS]
    scale = contact_scale(region_bands, Colours())
    maps = [
        MapPanel(label, region_band, shown, scale) for label, region_band in zip(labels, region_bands, strict=False)
    ]
    return draw_region(maps, end_tracks(shown), Locus.of_region(middle.chrom, start, end), view, _WIDTH)


def _excerpts(chromosome: ChromosomeMaps, view: View) -> list[RegionBand]:
    return at_equal_depth(
        chromosome.region_bands(view.start, view.end, view.depth, _PIXELS // 3), chromosome.densities()
    )


def diff_report(tads: Differences, samples: Samples, genes: PathLike | None) -> str:
    summary = tads.report["diff"]
    conditions = [sample["condition"] for sample in summary["samples"]]
    events = sorted(tads.events, key=lambda event: event.pvalue or 0)[:_TOP_EVENTS]
    index = None if genes is None else read_gene_index(genes, dict.fromkeys(event.chrom for event in events))
    named = None if index is None else [index.names_in([(event.chrom, event.start, event.end)]) for event in events]
    leading = {event.extra["top_tad"] for event in events}
    tested = (tad for tad in tads if tad.pvalue is not None)
    top = sorted(tested, key=lambda tad: (tad.name not in leading, tad.pvalue or 0))[:_LOCI]
    order = sorted(dict.fromkeys(conditions), key=[*summary["conditions"], *sorted(conditions)].index)
    pictures: dict[str, str] = {}
    with contextlib.closing(samples):
        for chrom, chrom_tads in by_chromosome(top).items():
            chromosome = ChromosomeMaps(
                samples, chrom, 3 * max(_length(tad, samples.grid(chrom)) for tad in chrom_tads) // 2
            )
            pictures |= {tad.name: raster(_locus(chromosome, conditions, order, tad)) for tad in chrom_tads}
    sizes = np.cumsum([len(pictures[tad.name]) for tad in top])
    loci = {tad.name: pictures[tad.name] for tad, size in zip(top, sizes, strict=True) if size < _LOCI_BYTES}
    statistics = _statistics(tads, samples, [sample["sample"] for sample in summary["samples"]])
    return diff_page(tads, events, named, statistics, loci)


def _length(tad: Tad, grid: BinGrid) -> int:
    """A given TAD may reach past its chromosome."""
    return min(min(tad.end, grid.end) - tad.start, MAX_WINDOW_BINS * grid.resolution)


def _locus(chromosome: ChromosomeMaps, conditions: Sequence[str], order: Sequence[str], tad: Tad) -> Figure:
    """Each condition's replicates, averaged by their reads."""
    length, grid = _length(tad, chromosome.grid), chromosome.grid
    start, end = max(tad.start - 3 * length // 2, grid.start), min(tad.start + 5 * length // 2, grid.end)
    view = View(start, end, 13 * length // 10, _PIXELS)
    region_bands, means = _excerpts(chromosome, view), {}
    for name in order:
        replicates = [
            region_band for region_band, condition in zip(region_bands, conditions, strict=True) if condition == name
        ]
        band = np.average(
            [region_band.band for region_band in replicates],
            axis=0,
            weights=[1 / region_band.read for region_band in replicates],
        )
        means[name] = replicates[0]._replace(band=band)
    scale = contact_scale(list(means.values()), Colours())
    maps = [MapPanel(name, region_band, [tad], scale) for name, region_band in means.items()]
    return draw_region(maps, [], Locus.of_region(tad.chrom, start, end), view, _WIDTH)
