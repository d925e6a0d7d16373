"""The HTML reports, for which the maps are read again."""

import contextlib
from collections.abc import Mapping, Sequence

import numpy as np

from lpopt_cli.analysis.genes import GeneIndex
from lpopt_cli.base.limits import MAX_WINDOW_BINS
from lpopt_cli.base.tables import Cell, LazyRows, Table
from lpopt_cli.figures.contact_maps import View, contact_scale
from lpopt_cli.figures.pileup import Group, draw_pileups, pileup_numbers
from lpopt_cli.figures.region import MapPanel, draw_region, fitting_depth
from lpopt_cli.figures.style import Colours
from lpopt_cli.figures.tracks import Track, end_tracks
from lpopt_cli.intervals.locus import Locus
from lpopt_cli.intervals.tads import Tad, by_chromosome
from lpopt_cli.intervals.tadset import Differences, TadSet
from lpopt_cli.matrices.grid import BinGrid
from lpopt_cli.reports.call import call_report_page
from lpopt_cli.reports.diff import condition_order, diff_report_page
from lpopt_cli.reports.html import Report, ReportFigure
from lpopt_cli.run.region_maps import ChromosomeMaps, Pileups, RegionBand, at_equal_depth
from lpopt_cli.run.samples import Samples
from lpopt_cli.run.statistics import library_statistics

_REGIONS = 3
_MOST_MAPS = 6  # in a sample region
_REGION_TADS = 6  # its length, in usual outermost TADs
_LOCI = 30
_LEAST_LOCUS_BINS = 10  # of the TAD that a boundary's picture has room for
_TOP_EVENTS = 15
_WIDTH = 6.5
_PIXELS = 850


def call_report(tads: TadSet, samples: Samples, labels: Sequence[str]) -> Report:
    groups = by_chromosome(tad for tad in tads if tad.pvalue is not None)
    chroms = sorted(groups, key=lambda chrom: -len(groups[chrom]))[:_REGIONS]
    piles = Pileups(len(labels))
    regions: list[ReportFigure] = []
    with contextlib.closing(samples):
        for place, chrom in enumerate(chroms):
            chrom_tads = groups[chrom]
            chromosome = ChromosomeMaps(samples, chrom, 21 * max(tad.end - tad.start for tad in chrom_tads) // 10)
            piles.add(chromosome, chrom_tads)
            count = len(range(place, _REGIONS, len(chroms)))
            for middle in dict.fromkeys(chrom_tads[len(chrom_tads) * (2 * k + 1) // (2 * count)] for k in range(count)):
                regions.append(_sample_region(f"region_{len(regions) + 1}", chromosome, labels, chrom_tads, middle))
    pileup = None
    if piles.tads:
        means = {"": Group(piles.means(), piles.tads)}
        figure = draw_pileups(labels, means, Colours())
        pileup = ReportFigure("pileup", figure, pileup_numbers(labels, means, None), "The mean map of the TADs")
    return call_report_page(tads, labels, _statistics(tads, samples, labels), pileup, regions)


def _statistics(tads: TadSet, samples: Samples, labels: Sequence[str]) -> dict[str, Table]:
    """On the chromosomes that were asked for, so that a job on one need not read them all."""
    options = samples.matrix_options
    return library_statistics(
        samples.matrices,
        labels,
        list(tads.report["chromosomes"]) if options.chroms or options.region or options.skipped else (),
    )


def _sample_region(
    name: str, chromosome: ChromosomeMaps, labels: Sequence[str], tads: Sequence[Tad], middle: Tad
) -> ReportFigure:
    grid = chromosome.grid
    top = min(tad.level for tad in tads)
    reach = _REGION_TADS * int(np.median([tad.end - tad.start for tad in tads if tad.level == top])) // 2
    centre = (middle.start + middle.end) // 2
    # The region grows to hold each TAD that it touches, and only those are outlined.
    touched = [tad for tad in tads if tad.start < centre + reach and tad.end > centre - reach]
    start = min(centre - reach, *(tad.start for tad in touched))
    end = max(centre + reach, *(tad.end for tad in touched))
    shown = [tad for tad in tads if start <= tad.start and tad.end <= end]
    margin = (end - start) // 30
    view_start = max(start - margin, grid.start)
    view_end = min(end + margin, grid.end)
    view = View(view_start, view_end, fitting_depth(shown, view_end - view_start, grid.resolution), _PIXELS)
    bands = dict(zip(labels, _excerpts(chromosome, view)[:_MOST_MAPS], strict=False))
    return _map_figure(name, middle.chrom, bands, shown, view, end_tracks(shown, "", with_strengths=True))


def _map_figure(
    name: str,
    chrom: str,
    bands: Mapping[str, RegionBand],
    tads: Sequence[Tad],
    view: View,
    tracks: Sequence[Track] = (),
) -> ReportFigure:
    def pixels() -> list[list[Cell]]:
        rows: list[list[Cell]] = []
        for label, (band, start, size, _) in bands.items():
            for first, distance in np.argwhere(np.isfinite(band).T).tolist():
                position = start + first * size
                if view.start <= position and position + distance * size < view.end:
                    rows.append([label, chrom, position, position + distance * size, float(band[distance, first])])
        return rows

    scale = contact_scale(list(bands.values()), Colours(), tads)
    maps = [MapPanel(label, band, tads, scale) for label, band in bands.items()]
    figure = draw_region(maps, tracks, Locus.of_region(chrom, view.start, view.end), view, _WIDTH)
    numbers = Table("", ["sample", "chrom", "start1", "start2", "contacts"], LazyRows(pixels))
    return ReportFigure(name, figure, numbers, "A region's map with its TADs", vector=False)


def _excerpts(chromosome: ChromosomeMaps, view: View) -> list[RegionBand]:
    return at_equal_depth(
        chromosome.region_bands(view.start, view.end, view.depth, _PIXELS // 3), chromosome.densities()
    )


def diff_report(tads: Differences, samples: Samples, genes: GeneIndex | None) -> Report:
    summary = tads.report["diff"]
    conditions = [sample["condition"] for sample in summary["samples"]]
    events = sorted(tads.events, key=lambda event: event.pvalue or 0)[:_TOP_EVENTS]
    leading = {event.extra["top_tad"] for event in events}
    tested = (tad for tad in tads if tad.pvalue is not None)
    top = sorted(tested, key=lambda tad: (tad.name not in leading, tad.pvalue or 0))[:_LOCI]
    order = condition_order(summary)
    if summary["samples"][0]["value"] is not None:  # of a slope's many values, some that are evenly spread
        order = [order[k] for k in np.unique(np.linspace(0, len(order) - 1, _MOST_MAPS).round().astype(int))]
    loci: dict[str, ReportFigure] = {}
    with contextlib.closing(samples):
        for chrom, chrom_tads in by_chromosome(top).items():
            longest = max(_length(tad, samples.grid(chrom)) for tad in chrom_tads)
            chromosome = ChromosomeMaps(samples, chrom, 3 * longest // 2)
            for tad in chrom_tads:
                loci[tad.name] = _locus(f"locus_{top.index(tad) + 1}", chromosome, conditions, order, tad)
    statistics = _statistics(tads, samples, [sample["sample"] for sample in summary["samples"]])
    return diff_report_page(tads, events, genes, statistics, {tad.name: loci[tad.name] for tad in top})


def _length(tad: Tad, grid: BinGrid) -> int:
    """A given TAD may reach past its chromosome."""
    least = _LEAST_LOCUS_BINS * grid.resolution if tad.value("feature") == "boundary" else 0
    return min(max(min(tad.end, grid.end) - tad.start, least), MAX_WINDOW_BINS * grid.resolution)


def _locus(
    name: str, chromosome: ChromosomeMaps, conditions: Sequence[str], order: Sequence[str], tad: Tad
) -> ReportFigure:
    """Each condition's replicates, averaged by their reads."""
    length = _length(tad, chromosome.grid)
    grid = chromosome.grid
    middle = (tad.start + min(tad.end, grid.end, tad.start + length)) // 2
    start = max(middle - 2 * length, grid.start)
    end = min(middle + 2 * length, grid.end)
    view = View(start, end, 13 * length // 10, _PIXELS)
    region_bands = _excerpts(chromosome, view)
    means = {}
    for shown in order:
        replicates = [
            region_band for region_band, condition in zip(region_bands, conditions, strict=True) if condition == shown
        ]
        band = np.average(
            [region_band.band for region_band in replicates],
            axis=0,
            weights=[1 / region_band.read for region_band in replicates],
        )
        means[shown] = replicates[0]._replace(band=band)
    return _map_figure(name, tad.chrom, means, [tad], view)
