"""Text matrices with a row for each pixel: two positions and a value, or two whole bins as cooler dump joins them."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from lpopt_cli.base.arrays import Floats, Ints
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.fields import is_number
from lpopt_cli.base.limits import MAX_TEXT_BINS
from lpopt_cli.base.log import record_layout
from lpopt_cli.base.units import format_length
from lpopt_cli.matrices.formats.bin_labels import bins_from_intervals, offset_in_bin
from lpopt_cli.matrices.formats.hicpro import HICPRO_NAME
from lpopt_cli.matrices.formats.number_table import NumberTable
from lpopt_cli.matrices.formats.text_matrix import (
    TextMatrix,
    check_positions,
    check_size,
    even_bins,
    missing_options_error,
    numbered_pixels,
)
from lpopt_cli.matrices.matrix import Pixels, pick_resolution

log = logging.getLogger("lpopt")

_SEAM_BINS = 10  # with contacts, on each side of a possible chromosome end
_SEAM_SHARE = 0.02  # of the contacts that are usual at those distances
_SEAM_PIXELS = 30  # that would usually be filled there


def read_sparse(table: NumberTable, resolution: int | None, chrom: str | None) -> TextMatrix:
    path = table.path
    chunks = []
    total = 0
    for chunk in numbered_pixels(table):
        chunks.append(chunk)
        check_size(path, total := total + len(chunk[0]))
        if total == len(chunk[0]) and (chunk[2] > chunk[1]).all() and chunk[0].max() < 100 < chunk[1].max():
            raise LpoptError(
                f"{path}: seems to be a table of intervals, such as peaks or TADs; a matrix is expected here, so "
                "check the order of the arguments"
            )
    places = np.unique(np.concatenate([np.unique(bins) for chunk in chunks for bins in chunk[:2]]))
    step = int(np.gcd.reduce(np.diff(places))) if len(places) > 1 else resolution or 1
    if step == 1 and (name := HICPRO_NAME.fullmatch(path)):
        raise LpoptError(f"{path}: seems to be a HiC-Pro matrix; put its table of bins beside it, as {name[1]}_abs.bed")
    if chrom is None or (step == 1 and resolution is None):
        raise missing_options_error(path, "a list of pixels", step == 1 and resolution is None, chrom is None)
    size = resolution or step
    if step > 1:
        pick_resolution(path, [step], size)
    divisor = size if step > 1 else 1
    origin = int(places[0]) % step - offset_in_bin(int(places[0]), step)
    bins = (int(places[-1]) - origin) // divisor + 1
    if bins > MAX_TEXT_BINS:
        raise LpoptError(
            f"{path}: its positions make {bins:,} bins, above the limit of {MAX_TEXT_BINS:,}; "
            "give the starts of bins of one size, or bin numbers"
        )
    if step == 1:
        _check_bin_numbers(path, chunks, places, size)
    record_layout(path, "pixels by position" if step > 1 else "pixels by bin number")
    pixels = (((rows - origin) // divisor, (columns - origin) // divisor, values) for rows, columns, values in chunks)
    return TextMatrix(path, even_bins(chrom, origin, bins, size), pixels, open_ended=True, by_mate=True)


def _check_bin_numbers(path: str, chunks: Sequence[Pixels], numbers: Ints, size: int) -> None:
    if (seam := _chromosome_end(chunks, numbers)) is not None:
        raise LpoptError(
            f"{path}: almost no contacts cross bin {seam:,}, so it seems to number several chromosomes through the "
            "genome; give the cooler itself, or write it with cooler dump --join"
        )
    if numbers[0] > 0:
        log.warning(
            "%s: holds bin numbers, which are taken to count from 0 on this chromosome; if they count from 1, every "
            "call lies %s too far right, so take 1 off them, and if they count through the genome, write the file "
            "with cooler dump --join",
            *(path, format_length(size)),
        )


def _chromosome_end(chunks: Sequence[Pixels], numbers: Ints) -> int | None:
    """The first bin after a place where the contacts between neighbours fall to those between chromosomes."""
    count = len(numbers)
    reach = _SEAM_BINS
    if count < 4 * reach:
        return None
    # A row for each step between bins that have contacts, so that empty bins at a chromosome's ends do not hide it.
    near = np.zeros((reach + 1, count))
    by_distance, filled = np.zeros((2, int(numbers[-1]) + 1))
    for rows, columns, values in chunks:
        low = np.minimum(rows, columns)
        high = np.maximum(rows, columns)
        values = np.nan_to_num(values)
        by_distance += np.bincount(high - low, values, len(by_distance))
        filled += np.bincount(high - low, values > 0, len(filled))
        first, second = np.searchsorted(numbers, [low, high])
        kept = second - first <= reach
        np.add.at(near, ((second - first)[kept], first[kept]), values[kept])
    observed, expected, pixels = np.zeros((3, count))
    for step in range(1, reach + 1):
        distances = numbers[step:] - numbers[:-step]
        usual = (near[step, :-step], by_distance[distances] / count, filled[distances] / count)
        for crossing, values in zip((observed, expected, pixels), usual, strict=True):
            crossing[1:] += np.convolve(values, np.ones(step))
    # Poorly covered bins lack contacts everywhere, and not only across one place.
    inside = np.convolve(near[1:].sum(axis=0), np.ones(reach))
    usual_inside = reach * np.median(near[1:].sum(axis=0))
    covered = np.minimum(np.append(0, inside[: count - 1]), inside[reach - 1 :]) > 0.05 * usual_inside
    seams = np.flatnonzero((observed < _SEAM_SHARE * expected) & (pixels >= _SEAM_PIXELS) & covered)
    return int(numbers[seams[0]]) if len(seams) else None


def is_joined(table: NumberTable) -> bool:
    """Both intervals of the first row are bins of about one size. The count may be followed by a balanced value."""
    cells = table.first_row
    if table.width not in (7, 8) or not all(cells[k].isdecimal() for k in (1, 2, 4, 5)):
        return False
    rising = int(cells[1]) < int(cells[2]) and int(cells[4]) < int(cells[5])
    return rising and (cells[0] == cells[3] or not is_number(cells[0]))


def read_joined(table: NumberTable, with_trans: bool) -> TextMatrix:
    numbers: dict[str, int] = {}  # of the chromosomes, in the order in which they come
    chunks: list[tuple[Floats, Floats, Floats]] = []
    distinct = np.zeros((0, 3))
    total = 0
    for lines in table.chunks():
        leading = [table.leading_cells(line, 4) for line in lines]
        chroms = np.array([[numbers.setdefault(row[k], len(numbers)) for row in leading] for k in (0, 3)])
        try:
            first = np.array([row[1:3] for row in leading], float)
        except ValueError:
            first = table.parse_cells(lines, [row[1:3] for row in leading], 2)
        rest = table.numbers(lines, 4)
        ends = np.column_stack([chroms[0], first]), np.column_stack([chroms[1], rest[:, :2]])
        check_positions(table.path, np.concatenate(ends))
        check_size(table.path, total := total + len(lines))
        distinct = np.unique(np.concatenate([distinct, *ends]), axis=0)
        chunks.append((_keys(ends[0]), _keys(ends[1]), rest[:, 2]))
    names = list(numbers)
    chroms, starts, stops = distinct.astype(np.int64).T
    try:
        if len(np.unique(_keys(distinct))) < len(distinct):
            raise ValueError("bins with one start have different ends")
        bins = bins_from_intervals([names[number] for number in chroms], starts, stops)
    except ValueError as problem:
        raise LpoptError(
            f"{table.path}: has the columns of cooler dump --join, but {problem}; if these are loops or TADs, check "
            "the order of the arguments"
        ) from None
    record_layout(table.path, "cooler dump --join")

    def pixels() -> Iterator[Pixels]:
        keys = _keys(distinct)
        for rows, columns, values in chunks:
            yield np.searchsorted(keys, rows), np.searchsorted(keys, columns), values

    return TextMatrix(table.path, bins, pixels(), open_ended=True, with_trans=with_trans)


def _keys(bins: Floats) -> Floats:
    """Complex numbers sort by chromosome and then by start."""
    keys: Floats = bins[:, 0] + 1j * bins[:, 1]
    return keys
