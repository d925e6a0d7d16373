"""The HTML reports, for which the maps are read again."""

import contextlib
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.limits import MAX_WINDOW_BINS
from lpopt_cli.figures.contact_maps import View, contact_scale
from lpopt_cli.figures.pileup import draw_pileups
from lpopt_cli.figures.region import MapPanel, draw_region, fitting_depth
from lpopt_cli.figures.style import Colours
from lpopt_cli.figures.tracks import end_tracks
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.intervals.tadset import Differences, TadSet
from lpopt_cli.matrices.grid import BinGrid
from lpopt_cli.reports.call import call_page
from lpopt_cli.reports.diff import diff_page
from lpopt_cli.reports.html import raster
from lpopt_cli.run.region_maps import ChromosomeMaps, Pileups, RegionBand, at_equal_depth, by_chromosome
from lpopt_cli.run.samples import Samples

_REGIONS = 3
_MOST_MAPS = 6  # in a sample region
_REGION_TADS = 6  # its length, in usual outermost TADs
_LOCI = 30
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
    pileup = draw_pileups(labels, piles.means(), piles.tads, Colours()) if piles.tads else None
    return call_page(tads, labels, pileup, regions)


def _sample_region(chromosome: ChromosomeMaps, labels: Sequence[str], tads: Sequence[Tad], middle: Tad) -> Figure:
    grid, top = chromosome.grid, min(tad.level for tad in tads)
    length = _REGION_TADS * int(np.median([tad.end - tad.start for tad in tads if tad.level == top]))
    start = max(min((middle.start + middle.end - length) // 2, grid.end - length), grid.start)
    end = min(start + length, grid.end)
    shown = [tad for tad in tads if tad.start < end and tad.end > start]
    view = View(start, end, fitting_depth(shown, end - start, grid.resolution), _PIXELS)
    region_bands = _excerpts(chromosome, view)[:_MOST_MAPS]
    maps = [MapPanel(label, region_band, shown) for label, region_band in zip(labels, region_bands, strict=False)]
    return draw_region(maps, end_tracks(shown), contact_scale(region_bands, Colours()), middle.chrom, view, _WIDTH)


def _excerpts(chromosome: ChromosomeMaps, view: View) -> list[RegionBand]:
    return at_equal_depth(
        chromosome.region_bands(view.start, view.end, view.depth, _PIXELS // 3), chromosome.densities()
    )


def diff_report(tads: Differences, samples: Samples, genes: PathLike | None) -> str:
    conditions = [sample["condition"] for sample in tads.report["diff"]["samples"]]
    top = sorted((tad for tad in tads if tad.pvalue is not None), key=lambda tad: tad.pvalue or 0)[:_LOCI]
    pictures: dict[str, str] = {}
    with contextlib.closing(samples):
        for chrom, chrom_tads in by_chromosome(top).items():
            chromosome = ChromosomeMaps(
                samples, chrom, 3 * max(_length(tad, samples.grid(chrom)) for tad in chrom_tads) // 2
            )
            pictures |= {tad.name: raster(_locus(chromosome, conditions, tad)) for tad in chrom_tads}
    sizes = np.cumsum([len(pictures[tad.name]) for tad in top])
    return diff_page(
        tads, {tad.name: pictures[tad.name] for tad, size in zip(top, sizes, strict=True) if size < _LOCI_BYTES}
    )


def _length(tad: Tad, grid: BinGrid) -> int:
    """A given TAD may reach past its chromosome."""
    return min(min(tad.end, grid.end) - tad.start, MAX_WINDOW_BINS * grid.resolution)


def _locus(chromosome: ChromosomeMaps, conditions: Sequence[str], tad: Tad) -> Figure:
    """Each condition's replicates, averaged by their reads."""
    length, grid = _length(tad, chromosome.grid), chromosome.grid
    start, end = max(tad.start - 3 * length // 2, grid.start), min(tad.start + 5 * length // 2, grid.end)
    view = View(start, end, 13 * length // 10, _PIXELS)
    region_bands, means = _excerpts(chromosome, view), {}
    for name in dict.fromkeys(conditions):
        replicates = [
            region_band for region_band, condition in zip(region_bands, conditions, strict=True) if condition == name
        ]
        band = np.average(
            [region_band.band for region_band in replicates],
            axis=0,
            weights=[1 / region_band.read for region_band in replicates],
        )
        means[name] = replicates[0]._replace(band=band)
    maps = [MapPanel(name, region_band, [tad]) for name, region_band in means.items()]
    return draw_region(maps, [], contact_scale(list(means.values()), Colours()), tad.chrom, view, _WIDTH)
