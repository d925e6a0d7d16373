"""The HTML reports, for which the maps are read again."""

import contextlib
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from lpopt_cli.intervals.tads import Tad
from lpopt_cli.intervals.tadset import Differences, TadSet
from lpopt_cli.plotting.calls import call_page
from lpopt_cli.plotting.changes import diff_page
from lpopt_cli.plotting.maps import View, contact_scale
from lpopt_cli.plotting.page import raster
from lpopt_cli.plotting.pileup import draw_pileups
from lpopt_cli.plotting.region import MapPanel, draw_region, fitting_depth
from lpopt_cli.plotting.style import Colours
from lpopt_cli.plotting.tracks import end_tracks
from lpopt_cli.run.excerpts import Chromosome, Excerpt, Pileups, at_equal_depth, by_chromosome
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
            own = groups[chrom]
            chromosome = Chromosome(samples, chrom, 21 * max(tad.end - tad.start for tad in own) // 10)
            piles.add(chromosome, own)
            count = len(range(place, _REGIONS, len(chroms)))
            for middle in dict.fromkeys(own[len(own) * (2 * k + 1) // (2 * count)] for k in range(count)):
                regions.append(_sample_region(chromosome, labels, own, middle))
    pileup = draw_pileups(labels, piles.means(), piles.tads, Colours()) if piles.tads else None
    return call_page(tads, labels, pileup, regions)


def _sample_region(chromosome: Chromosome, labels: Sequence[str], tads: Sequence[Tad], middle: Tad) -> Figure:
    grid, top = chromosome.grid, min(tad.level for tad in tads)
    length = _REGION_TADS * int(np.median([tad.end - tad.start for tad in tads if tad.level == top]))
    start = max(min((middle.start + middle.end - length) // 2, grid.end - length), grid.start)
    end = min(start + length, grid.end)
    shown = [tad for tad in tads if tad.start < end and tad.end > start]
    view = View(start, end, fitting_depth(shown, end - start, grid.resolution), _PIXELS)
    excerpts = _excerpts(chromosome, view)[:_MOST_MAPS]
    maps = [MapPanel(label, excerpt, shown) for label, excerpt in zip(labels, excerpts, strict=False)]
    return draw_region(maps, end_tracks(shown), contact_scale(excerpts, Colours()), middle.chrom, view, _WIDTH)


def _excerpts(chromosome: Chromosome, view: View) -> list[Excerpt]:
    return at_equal_depth(chromosome.excerpts(view.start, view.end, view.depth, _PIXELS // 3), chromosome.densities())


def diff_report(tads: Differences, samples: Samples) -> str:
    conditions = [sample["condition"] for sample in tads.report["diff"]["samples"]]
    top = sorted((tad for tad in tads if tad.pvalue is not None), key=lambda tad: tad.pvalue or 0)[:_LOCI]
    pictures: dict[str, str] = {}
    with contextlib.closing(samples):
        for chrom, own in by_chromosome(top).items():
            chromosome = Chromosome(samples, chrom, 3 * max(tad.end - tad.start for tad in own) // 2)
            pictures |= {tad.name: raster(_locus(chromosome, conditions, tad)) for tad in own}
    sizes = np.cumsum([len(pictures[tad.name]) for tad in top])
    return diff_page(
        tads, {tad.name: pictures[tad.name] for tad, size in zip(top, sizes, strict=True) if size < _LOCI_BYTES}
    )


def _locus(chromosome: Chromosome, conditions: Sequence[str], tad: Tad) -> Figure:
    """Each condition's replicates, averaged by their reads."""
    length, grid = tad.end - tad.start, chromosome.grid
    start, end = max(tad.start - 3 * length // 2, grid.start), min(tad.end + 3 * length // 2, grid.end)
    view = View(start, end, 13 * length // 10, _PIXELS)
    excerpts, means = _excerpts(chromosome, view), {}
    for name in dict.fromkeys(conditions):
        own = [excerpt for excerpt, condition in zip(excerpts, conditions, strict=True) if condition == name]
        band = np.average([excerpt.band for excerpt in own], axis=0, weights=[1 / excerpt.read for excerpt in own])
        means[name] = own[0]._replace(band=band)
    maps = [MapPanel(name, excerpt, [tad]) for name, excerpt in means.items()]
    return draw_region(maps, [], contact_scale(list(means.values()), Colours()), tad.chrom, view, _WIDTH)
