"""A square matrix as text, with or without a header row and columns that name the bins."""

import logging
import re

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.fields import is_number, parse_number, split_fields
from lpopt_cli.base.limits import MAX_DENSE_BINS
from lpopt_cli.matrices.formats.number_table import NumberTable
from lpopt_cli.matrices.formats.text_matrix import Pixels, TextMatrix, check_size, even_bins, missing_options_error
from lpopt_cli.matrices.grid import BinTable

log = logging.getLogger("lpopt")

_MOST_LEADING = 4  # columns of numbers before the matrix, such as TopDom's chromosome, start and end
_PLACE = re.compile(r"(?:.*\|)?(.+?)[:_-](\d+)(?:[_-](\d+))?")  # chr1-0, chr1:0-40000, bin1|hg19|chr1:1-40000


def read_dense(table: NumberTable, resolution: int | None, chrom: str | None) -> TextMatrix:
    path, width = table.path, table.width - table.labels
    if width > MAX_DENSE_BINS + _MOST_LEADING:
        raise LpoptError(
            f"{path}: has {width:,} columns, above the limit of {MAX_DENSE_BINS:,} for a dense matrix; "
            "give one chromosome, or convert it with cooler load"
        )
    chunks: list[Pixels] = []
    labels: list[list[str]] = []
    leading: list[Floats] = []
    height = total = 0
    for texts, values in table.chunks():
        rows, columns = np.nonzero(np.isfinite(values) & (values != 0))
        chunks.append(((rows + height).astype(np.int32), columns.astype(np.int32), values[rows, columns]))
        check_size(path, (total := total + len(rows)) // 2)
        labels += texts
        leading.append(values[:, :_MOST_LEADING].copy())
        height += len(values)
        if height > width:
            break
    extra = width - height
    places = np.concatenate(leading)[:, : max(extra, 0)]
    if not 0 <= extra <= _MOST_LEADING or not all(map(_names_bins, places.T)):
        raise LpoptError(
            f"{path}: has {'over ' * (extra < 0)}{min(height, width):,} rows of {width:,} numbers, so it is neither "
            "a square matrix nor a list of pixels; if it is cut short, copy it again"
        )
    pixels = (
        (rows[kept], columns[kept] - extra, values[kept])
        for rows, columns, values in chunks
        for kept in [columns >= extra]
    )
    try:
        bins = _labelled_bins(labels, places)
    except ValueError as problem:
        raise LpoptError(f"{path}: the labels of its rows make no sense ({problem}); sort or remove them") from None
    if bins is not None:
        return TextMatrix(path, bins, pixels, open_ended=places.shape[1] < 2)
    start, size = _positions(places[:, -1] if extra else _header_numbers(table, height))
    if chrom is None or not (size or resolution):
        raise missing_options_error(path, "a dense matrix", not (size or resolution), chrom is None)
    if not size:
        log.info("%s: gives no positions, so its first bin is taken to start at 0", path)
    return TextMatrix(path, even_bins(chrom, start, height, size or resolution or 0), pixels, open_ended=True)


def _names_bins(column: Floats) -> bool:
    """Positions and chromosome numbers are whole, and step evenly but for the ends of chromosomes."""
    steps = np.diff(column)
    return bool((column == np.rint(column)).all() and column.any() and (steps == np.median(steps)).mean() > 0.8)


def _header_numbers(table: NumberTable, bins: int) -> Floats:
    cells = split_fields(table.titles[-1], table.separator)[-bins:] if table.titles else []
    cells = [cell.removeprefix("X") for cell in cells]  # as R writes them
    return np.array([parse_number(cell, "position", False) for cell in cells] if all(map(is_number, cells)) else [])


def _positions(numbers: Floats) -> tuple[int, int]:
    """The first bin's start and the bin size, or zeros if the numbers only count the bins."""
    steps = np.diff(numbers)
    if not len(steps) or steps[0] <= 1 or (steps != steps[0]).any():
        return 0, 0
    return int(numbers[0] // steps[0] * steps[0]), int(steps[0])


def _labelled_bins(labels: list[list[str]], places: Floats) -> BinTable | None:
    """The bins, if the rows name their chromosomes."""
    if places.shape[1] >= 2 and (labels or places.shape[1] >= 3):
        chroms = [row[-1] for row in labels] if labels else [f"{number:g}" for number in places[:, -3]]
        starts, ends = places[:, -2:].astype(np.int64).T
        return BinTable.from_rows(chroms, starts - (starts % 10 == 1), ends)
    if labels and places.shape[1] == 1 and len({row[-1] for row in labels}) < len(labels):
        chroms, starts = [row[-1] for row in labels], places[:, 0].astype(np.int64)
    else:
        matches = [match for row in labels if (match := _PLACE.fullmatch(row[-1]))]
        if len(matches) < max(len(labels), 2):
            return None
        chroms, starts = [match[1] for match in matches], np.array([int(match[2]) for match in matches])
    size = int(np.median(np.diff(starts)))
    if size <= 1:
        return None
    starts = starts // size * size
    return BinTable.from_rows(chroms, starts, starts + size)
