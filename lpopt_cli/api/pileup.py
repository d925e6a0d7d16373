"""The mean map of a set of TADs or boundaries."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from matplotlib.figure import Figure

from lpopt_cli.analysis.boundaries import group_ends
from lpopt_cli.api.shared.arguments import Matrices, OnePath, TadSets, as_list, check_standard_input, files
from lpopt_cli.api.shared.options import PictureOptions
from lpopt_cli.api.shared.requests import public_function
from lpopt_cli.base.chromosomes import ChromosomeNames, natural_key
from lpopt_cli.base.errors import LpoptError, abbreviate_list, require
from lpopt_cli.base.labels import label_maps
from lpopt_cli.base.limits import MAX_WINDOW_BINS
from lpopt_cli.base.output import Outputs, check_extension, check_text_name, picture_format
from lpopt_cli.base.tables import Cell, Table, as_tsv
from lpopt_cli.base.units import Length, parse_length
from lpopt_cli.figures.pileup import Group, draw_pileups
from lpopt_cli.figures.style import Colours, check_canvas, render
from lpopt_cli.intervals.tad_reader import AS_BOUNDARIES, EITHER, read_tads, source_name
from lpopt_cli.intervals.tad_writer import CLASS_COLOURS
from lpopt_cli.intervals.tads import Tad
from lpopt_cli.intervals.tadset import Boundaries, TadSet, same_kind
from lpopt_cli.model.scores.pileup import SHORTEST, SIZE
from lpopt_cli.run.genome import check_chromosomes, reasons_to_skip
from lpopt_cli.run.region_maps import ChromosomeMaps, Pileups, by_chromosome
from lpopt_cli.run.samples import MatrixOptions, Samples

log = logging.getLogger("lpopt")

_MOST_GROUPS = 12


@dataclass(frozen=True)
class PileupRequest(PictureOptions):
    """
    matrices: One contact matrix or several, of one bin size.
    tads: Any caller's TADs, or boundaries, on which the maps are then centred.
    boundaries: Boundaries, or TADs whose ends are taken, in place of `tads`.
    flank: How far to draw on each side of a boundary. By default 30 bins, or 15 of more than 20 kb.
    by: A column, such as "class" or "level". Each of its values gets a row of maps.
    difference: Also draw the log2 ratio of the second of two matrices over the first.
    numbers: A .tsv file for the numbers behind the picture.
    chrom: The chromosome or chromosomes to use. By default, all with TADs.
    width: In inches. By default it follows the number of matrices.
    """

    matrices: Matrices
    _: KW_ONLY
    tads: TadSets | None = None
    boundaries: TadSets | None = None
    flank: Length | None = None
    by: str | None = None
    difference: bool = False
    numbers: OnePath | None = None
    chrom: str | Sequence[str] | None = None
    width: float | None = None


@public_function(PileupRequest)
def pileup(request: PileupRequest) -> Figure:
    """Draw the mean observed over expected map of some TADs or boundaries, for each matrix.

    TADs are rescaled, and have flanks. The numbers of panel `k` are `figure.axes[k].images[0].get_array()`.
    """
    uris, format, exclude = as_list(request.matrices), picture_format(request.output), as_list(request.exclude)
    colours, labels = Colours(request.cmap, request.vmin, request.vmax), label_maps(uris, request.labels)
    sources, at_ends = as_list(request.tads) or as_list(request.boundaries), bool(as_list(request.boundaries))
    require(bool(as_list(request.tads)) != at_ends, "give either --tads or --boundaries")
    require(len(uris) == 2 or not request.difference, f"--difference needs two matrices, not {len(uris)}")
    colours.check(logarithmic=True)
    check_canvas(7 if request.width is None else request.width, request.dpi)
    check_standard_input([*sources, *exclude])
    if request.numbers is not None:
        check_extension(request.numbers, "tsv")
        check_text_name(request.numbers)
    with Outputs([request.output, request.numbers], files([*uris, *sources, *exclude]), text=False) as outputs:
        matrix_options = MatrixOptions(
            request.resolution, request.balance, exclude, list(map(str, as_list(request.chrom)))
        )
        with contextlib.closing(Samples(uris, matrix_options)) as samples:
            rows = read_tads(sources, ChromosomeNames(samples.first.grids), AS_BOUNDARIES if at_ends else EITHER)
            flank = _flank(request, samples.resolution) if at_ends or isinstance(rows, Boundaries) else None
            require(flank is not None or request.flank is None, "--flank is for boundaries; a TAD's is half its length")
            groups = _groups(rows, request.by, source_name(sources))
            if flank is not None:
                groups = {name: list(_around(same_kind(rows, found), flank)) for name, found in groups.items()}
            piles = _pile(samples, groups, source_name(sources), "TAD" if flank is None else "boundary")
        figure = draw_pileups(labels, piles, colours, request.width, flank, request.difference)
        if request.output is not None:
            outputs.write(request.output, render(figure, format, request.dpi))
        if request.numbers is not None:
            outputs.write(request.numbers, as_tsv(_numbers(labels, piles, flank)))
    return figure


def _flank(request: PileupRequest, resolution: int) -> int:
    if request.flank is None:
        return resolution * SIZE // (2 if resolution <= 20_000 else 4)
    flank = parse_length(request.flank, "--flank")
    require(
        SHORTEST <= flank / resolution <= MAX_WINDOW_BINS,
        f"--flank must be from {SHORTEST} to {MAX_WINDOW_BINS:,} bins",
    )
    return flank


def _groups(rows: TadSet, column: str | None, source: str) -> dict[str, list[Tad]]:
    if column is None:
        return {"": list(rows)}
    if column not in (known := ["chrom", "level", *rows.extra_columns]):
        raise LpoptError(f"{source}: has no column {column}; --by takes {abbreviate_list(known, 20)}")
    groups: dict[str, list[Tad]] = {}
    for row in rows:
        groups.setdefault(str({"chrom": row.chrom, "level": row.level, **row.extra}.get(column, ".")), []).append(row)
    if len(groups) > _MOST_GROUPS:
        raise LpoptError(f"{source}: {column} has {len(groups):,} values, above the limit of {_MOST_GROUPS}; try class")
    order = sorted(groups, key=lambda value: ([*CLASS_COLOURS, value].index(value), natural_key(value)))
    return {value if value in CLASS_COLOURS else f"{column} {value}": groups[value] for value in order}


def _around(rows: TadSet, flank: int) -> Iterator[Tad]:
    """For each distinct boundary, the stretch that reaches that far once it has flanks of half its length."""
    for chrom, groups in group_ends([rows], 0).items():
        starts = (ends[0].position - flank // 2 for ends in groups)
        yield from (Tad(chrom, start, start + flank) for start in starts)


def _pile(samples: Samples, groups: Mapping[str, Sequence[Tad]], source: str, thing: str) -> dict[str, Group]:
    spans, piles = samples.selected_spans(), {name: Pileups(len(samples.matrices)) for name in groups}
    every = by_chromosome(row for rows in groups.values() for row in rows)
    check_chromosomes(every, samples, source, "left out")
    chroms = [chrom for chrom in spans if chrom in every]
    if skipped := reasons_to_skip(samples, {chrom: spans[chrom] for chrom in chroms}):
        log.warning("TADs are left out on %s", abbreviate_list(f"{chrom} ({why})" for chrom, why in skipped.items()))
    for number, chrom in enumerate(chrom for chrom in chroms if chrom not in skipped):
        reach = 2 * min(max(row.end - row.start for row in every[chrom]), MAX_WINDOW_BINS * samples.resolution)
        maps = ChromosomeMaps(samples, chrom, reach + reach // 20, log_weights=not number)
        for name, rows in groups.items():
            piles[name].add(maps, [row for row in rows if row.chrom == chrom])
    usable = f"from {SHORTEST} to {MAX_WINDOW_BINS:,} bins long and " * (thing == "TAD") + "inside the map"
    if not (used := sum(pile.tads for pile in piles.values())):
        raise LpoptError(f"{source}: no {thing} is {usable}; check the file and the bin size")
    things = "TADs" if thing == "TAD" else "boundaries"
    log.info("%d of %d %s are %s", used, sum(len(every[chrom]) for chrom in chroms), things, usable)
    return {name: Group(pile.means(), pile.tads) for name, pile in piles.items() if pile.tads}


def _numbers(labels: Sequence[str], groups: Mapping[str, Group], flank: int | None) -> Table:
    """A place is in base pairs from the boundary, or in TAD lengths from the TAD's start."""
    middles = (np.arange(SIZE) + 0.5) * 2 / SIZE - 0.5
    places = middles.round(4).tolist() if flank is None else ((middles - 0.5) * flank).round().astype(int).tolist()
    rows: list[list[Cell]] = [
        [label, name or None, group.size, places[i], places[j], None if np.isnan(value) else float(value)]
        for name, group in groups.items()
        for label, mean in zip(labels, group.means, strict=True)
        for (i, j), value in np.ndenumerate(mean)
    ]
    return Table("Pileup", ("sample", "group", "count", "row", "column", "observed_over_expected"), rows)
