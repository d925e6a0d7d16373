"""Text with a row, a column and a value on each line: HiC-Pro's matrices, Juicer's dumps and their kin."""

import logging
import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.fields import is_number, parse_coordinate, split_at_any_separator
from lpopt_cli.base.limits import MAX_COORDINATE, MAX_TEXT_BINS
from lpopt_cli.base.text import read_lines
from lpopt_cli.base.units import format_length
from lpopt_cli.matrices.formats.number_table import NumberTable
from lpopt_cli.matrices.formats.text_matrix import Pixels, TextMatrix, check_size, even_bins, missing_options_error
from lpopt_cli.matrices.grid import BinTable
from lpopt_cli.matrices.matrix import pick_resolution

log = logging.getLogger("lpopt")

_HICPRO_NAME = re.compile(r"(.*?)(_iced)?\.matrix(\.gz)?")


def _pixels(table: NumberTable) -> Iterator[Pixels]:
    for _, values in table.chunks():
        places = values[:, :2]
        if not ((places >= 0) & (places <= MAX_COORDINATE) & (places == np.rint(places))).all():
            raise LpoptError(
                f"{table.path}: has a row whose first two columns are not whole numbers from 0 up; "
                "give two positions or bin numbers, then the count"
            )
        yield places[:, 0].astype(np.int64), places[:, 1].astype(np.int64), values[:, 2]


def hicpro_bins(path: str) -> str | None:
    """The table of bins that belongs to a HiC-Pro matrix: beside it, or under raw/ for one under iced/."""
    file = Path(path)
    if not (name := _HICPRO_NAME.fullmatch(file.name)):
        return None
    raw = file.absolute().parent.parent.parent / "raw" / file.absolute().parent.name
    stems = dict.fromkeys([name[1] + (name[2] or ""), name[1]])
    places = (folder / f"{stem}_abs.bed{end}" for folder in (file.parent, raw) for stem in stems for end in ("", ".gz"))
    return next((str(place) for place in places if os.path.isfile(place)), None)


def _read_bins(path: str) -> tuple[BinTable, int]:
    """The bins, and the number of the first."""
    chroms: list[str] = []
    numbers = []
    for number, line in read_lines(path):
        fields = split_at_any_separator(line, 4)
        if not line.strip() or line.startswith("#") or (not chroms and not any(map(is_number, fields[1:3]))):
            continue
        try:
            _, start, end, index = fields[:4]
            numbers.append(
                [parse_coordinate(start, "start"), parse_coordinate(end, "end"), parse_coordinate(index, "bin number")]
            )
        except ValueError as problem:
            raise LpoptError(
                f"{path}, line {number}: {problem}; rows need a chromosome, a start, an end and a bin number"
            ) from None
        chroms.append(fields[0])
    try:
        starts, ends, indexes = np.array(numbers, np.int64).reshape(-1, 3).T
        if (np.diff(indexes) != 1).any():
            raise ValueError("its bin numbers do not count up")
        return BinTable.from_rows(chroms, starts, ends), int(indexes[0])
    except ValueError as problem:
        raise LpoptError(f"{path}: is no table of bins ({problem}); give the file that HiC-Pro wrote") from None


def read_hicpro(table: NumberTable, bins_path: str) -> TextMatrix:
    bins, base = _read_bins(bins_path)

    def pixels() -> Iterator[Pixels]:
        for rows, columns, values in _pixels(table):
            if min(rows.min(), columns.min()) < base or max(rows.max(), columns.max()) >= base + bins.total:
                raise LpoptError(
                    f"{table.path}: names a bin that {bins_path} lacks; give the two files of one HiC-Pro run and "
                    "one bin size"
                )
            yield rows - base, columns - base, values

    return TextMatrix(table.path, bins, pixels())


def read_triples(table: NumberTable, resolution: int | None, chrom: str | None) -> TextMatrix:
    """One chromosome, with positions in base pairs or bin numbers."""
    path, chunks, total = table.path, [], 0
    for chunk in _pixels(table):
        chunks.append(chunk)
        check_size(path, total := total + len(chunk[0]))
        if total == len(chunk[0]) and (chunk[2] > chunk[1]).all() and chunk[0].max() < 100 < chunk[1].max():
            raise LpoptError(
                f"{path}: seems to be a table of intervals, such as peaks or TADs; a matrix is expected here, so "
                "check the order of the arguments"
            )
    places = np.unique(np.concatenate([np.unique(bins) for chunk in chunks for bins in chunk[:2]]))
    step = int(np.gcd.reduce(np.diff(places))) if len(places) > 1 else resolution or 1
    if step == 1 and (name := _HICPRO_NAME.fullmatch(path)):
        raise LpoptError(f"{path}: seems to be a HiC-Pro matrix; put its table of bins beside it, as {name[1]}_abs.bed")
    if chrom is None or (step == 1 and resolution is None):
        raise missing_options_error(path, "a list of pixels", step == 1 and resolution is None, chrom is None)
    size = resolution or step
    if step > 1:
        pick_resolution(path, [step], size)
    bins = int(places[-1]) // (size if step > 1 else 1) + 1
    if bins > MAX_TEXT_BINS:
        raise LpoptError(
            f"{path}: its positions make {bins:,} bins, above the limit of {MAX_TEXT_BINS:,}; "
            "give the starts of bins of one size, or bin numbers"
        )
    if step == 1 and places[0] > 0:
        log.warning(
            "%s: holds bin numbers, which are taken to count from 0; if they count from 1, every call lies %s too "
            "far right, so take 1 off them",
            *(path, format_length(size)),
        )
    divisor = size if step > 1 else 1
    pixels = ((rows // divisor, columns // divisor, values) for rows, columns, values in chunks)
    return TextMatrix(path, even_bins(chrom, 0, bins, size), pixels, open_ended=True, by_mate=True)
