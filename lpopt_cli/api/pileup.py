"""The mean map of a set of TADs or boundaries."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator, Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lpopt_cli.analysis.boundaries import group_ends
from lpopt_cli.api.shared.arguments import (
    Matrices,
    Names,
    OneTable,
    PictureOutput,
    SampleSheet,
    TableOutput,
    Tables,
    TadSets,
)
from lpopt_cli.api.shared.options import matrix_options, sample_inputs
from lpopt_cli.api.shared.requests import Request
from lpopt_cli.base.chromosomes import ChromosomeNames, natural_key
from lpopt_cli.base.errors import LpoptError, abbreviate_list, require
from lpopt_cli.base.labels import label_maps
from lpopt_cli.base.limits import MAX_WINDOW_BINS
from lpopt_cli.base.tables import as_tsv
from lpopt_cli.base.units import Length, parse_length
from lpopt_cli.figures.pileup import Group, draw_pileups, pileup_numbers
from lpopt_cli.figures.style import Colours, check_canvas, write_picture
from lpopt_cli.intervals.tad_reader import AS_BOUNDARIES, EITHER, read_tads, source_name
from lpopt_cli.intervals.tad_writer import CLASS_COLOURS
from lpopt_cli.intervals.tads import Tad, by_chromosome
from lpopt_cli.intervals.tadset import Boundaries, TadSet, same_kind
from lpopt_cli.model.scores.pileup import SHORTEST, SIZE
from lpopt_cli.run.genome import check_chromosomes, reasons_to_skip
from lpopt_cli.run.region_maps import ChromosomeMaps, Pileups
from lpopt_cli.run.samples import Samples

log = logging.getLogger("lpopt")

_MOST_GROUPS = 12


def pileup(
    matrices: Matrices | None = None,
    *,
    tads: TadSets | None = None,
    boundaries: TadSets | None = None,
    flank: Length | None = None,
    by: str | None = None,
    difference: bool = False,
    numbers: TableOutput | None = None,
    chrom: Names | None = None,
    width: float | None = None,
    output: PictureOutput | None = None,
    labels: Names = (),
    cmap: str | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    dpi: int = 200,
    resolution: Length | None = None,
    balance: str = "auto",
    exclude: Tables | None = None,
    samples: SampleSheet | None = None,
    pool: str | None = None,
    skip_chrom: Names | None = None,
    chrom_alias: OneTable | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw the mean observed over expected map of some TADs or boundaries, for each matrix.

    TADs are rescaled, and have flanks. The numbers of panel `k` are `figure.axes[k].images[0].get_array()`.

    Parameters
    ----------
    matrices
        One contact matrix or several, of one bin size.
    tads
        Any caller's TADs, or boundaries, on which the maps are then centred.
    boundaries
        Boundaries, or TADs whose ends are taken, in place of `tads`.
    flank
        How far to draw on each side of a boundary. By default 30 bins, or 15 of more than 20 kb.
    by
        A column, such as "class" or "level". Each of its values gets a row of maps.
    difference
        Also draw the log2 ratio of the second of two matrices over the first.
    numbers
        A .tsv file for the numbers behind the picture.
    chrom
        The chromosome or chromosomes to use. By default, all with TADs.
    width
        In inches. By default it follows the number of matrices.
    output
        A .png, .svg or .pdf file to write.
    labels
        A name for each matrix. By default, its file's stem.
    cmap
        One of matplotlib's colour maps.
    vmin
        The low end of the colour scale.
    vmax
        Its high end.
    dpi
        Dots per inch.
    resolution
        The bin size, such as "10kb": a stored one, a multiple of one, or "auto" to go by the depth.
    balance
        Which weights apply: "auto", "none", "compute", or the name of a stored vector.
    exclude
        Regions whose bins are masked, such as a blacklist.
    samples
        A sample sheet, which takes the place of the matrices, their labels and their peaks.
    pool
        A column of the sheet. The samples that share a value of it are added up, and named by that value.
    skip_chrom
        Chromosomes to leave out. In a name, * stands for any text.
    chrom_alias
        A table in which each row lists the names of one chromosome, or NCBI's assembly report.
    ax
        Draw in the place of these axes, and return their figure.

    Returns
    -------
    matplotlib.figure.Figure
        The picture.
    """
    with Request(pileup, locals()) as request:
        inputs = sample_inputs(request, request.matrices)
        names = label_maps(inputs.matrices, inputs.labels)
        colours = Colours(request.cmap, request.vmin, request.vmax)
        sources = request.tads or request.boundaries
        at_ends = bool(request.boundaries)
        require(bool(request.tads) != at_ends, "give either --tads or --boundaries")
        require(len(names) == 2 or not request.difference, f"--difference needs two matrices, not {len(names)}")
        colours.check(logarithmic=True)
        check_canvas(7 if request.width is None else request.width, request.dpi)
        with contextlib.closing(Samples(inputs.matrices, matrix_options(request))) as opened:
            rows = read_tads(sources, ChromosomeNames(opened.first.grids), AS_BOUNDARIES if at_ends else EITHER)
            reach = _flank(request, opened.resolution) if at_ends or isinstance(rows, Boundaries) else None
            require(reach is not None or request.flank is None, "--flank is for boundaries; a TAD's is half its length")
            groups = _groups(rows, request.by, source_name(sources))
            if reach is not None:
                groups = {name: list(_around(same_kind(rows, found), reach)) for name, found in groups.items()}
            piles = _pile(opened, groups, source_name(sources), "TAD" if reach is None else "boundary")
        figure = draw_pileups(names, piles, colours, request.width, reach, request.difference, request.ax)
        write_picture(request.outputs, request.output, figure, request.dpi)
        if request.numbers is not None:
            request.outputs.write(request.numbers, as_tsv(pileup_numbers(names, piles, reach)))
        return figure


def _flank(request: Request, resolution: int) -> int:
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
    spans = samples.selected_spans()
    piles = {name: Pileups(len(samples.matrices)) for name in groups}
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
