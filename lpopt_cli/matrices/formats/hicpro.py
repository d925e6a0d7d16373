"""HiC-Pro's matrices: pixels by bin number, beside a table of the bins."""

import logging
import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from lpopt_cli.base.arrays import Flags
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.fields import is_number, parse_coordinate, split_at_any_separator
from lpopt_cli.base.limits import MAX_TEXT_BINS
from lpopt_cli.base.log import record_layout
from lpopt_cli.base.text import read_lines
from lpopt_cli.matrices.formats.bin_labels import bins_from_intervals
from lpopt_cli.matrices.formats.number_table import NumberTable
from lpopt_cli.matrices.formats.text_matrix import TextMatrix, numbered_pixels
from lpopt_cli.matrices.grid import BinTable
from lpopt_cli.matrices.matrix import Pixels

log = logging.getLogger("lpopt")

HICPRO_NAME = re.compile(r"(.*?)(_iced)?\.matrix(\.gz)?")


def _companion(path: str, ending: str) -> str | None:
    """Another file of the same HiC-Pro run: beside the matrix, or under raw/ for one under iced/."""
    file = Path(path)
    if not (name := HICPRO_NAME.fullmatch(file.name)):
        return None
    raw = file.absolute().parent.parent.parent / "raw" / file.absolute().parent.name
    stems = dict.fromkeys([name[1] + (name[2] or ""), name[1]])
    places = (folder / f"{stem}{ending}{end}" for folder in (file.parent, raw) for stem in stems for end in ("", ".gz"))
    return next((str(place) for place in places if os.path.isfile(place) and not place.samefile(file)), None)


def hicpro_bins(path: str) -> str | None:
    return _companion(path, "_abs.bed")


def _read_bins(path: str) -> tuple[BinTable, int]:
    """The bins, and the number of the first."""
    if sum(bool(line.strip()) for _, line in read_lines(path)) > MAX_TEXT_BINS:
        raise LpoptError(f"{path}: has more than the limit of {MAX_TEXT_BINS:,} bins; convert it with cooler load")
    chroms: list[str] = []
    numbers = []
    for number, line in read_lines(path):
        fields = split_at_any_separator(line, 4)
        if not line.strip() or line.startswith("#") or (not chroms and not any(map(is_number, fields[1:3]))):
            continue
        try:
            if len(fields) < 4:
                raise ValueError("there are too few columns")
            numbers.append(list(map(parse_coordinate, fields[1:4], ("start", "end", "bin number"))))
        except ValueError as problem:
            raise LpoptError(
                f"{path}, line {number}: {problem}; rows need a chromosome, a start, an end and a bin number"
            ) from None
        chroms.append(fields[0])
    try:
        starts, ends, indexes = np.array(numbers, np.int64).reshape(-1, 3).T
        if (np.diff(indexes) != 1).any():
            raise ValueError("its bin numbers do not count up")
        return bins_from_intervals(chroms, starts, ends), int(indexes[0])
    except ValueError as problem:
        raise LpoptError(f"{path}: is no table of bins ({problem}); give the file that HiC-Pro wrote") from None


def _numbers_in_use(path: str, bins: int) -> Flags:
    used = np.zeros(bins + 2, bool)
    for rows, columns, values in numbered_pixels(NumberTable(path)):
        for numbers in (rows, columns):
            used[np.minimum(numbers[values > 0], bins + 1)] = True
    return used


def _first_iced_number(path: str, bins: int) -> int:
    """iced 0.5.8 numbers bins from 0, against a table from 1. The bins that have contacts show which holds."""
    used = _numbers_in_use(path, bins)
    if used[0] or used[bins]:
        return int(used[bins])
    if biases := _companion(path, ".matrix.biases"):
        covered = np.array([is_number(line.strip()) for _, line in read_lines(biases) if line.strip()])
    elif raw := _companion(path, ".matrix"):
        covered = _numbers_in_use(raw, bins)[1:-1]
    else:
        covered = np.zeros(0, bool)
    if len(covered) == bins:
        misfits = [int((used[first : first + bins] & ~covered).sum()) for first in (0, 1)]
        if misfits[0] != misfits[1]:
            return int(np.argmin(misfits))
    log.info("%s: is taken to count bins from 1; for one from iced 0.5.8, put its .biases file beside it", path)
    return 1


def read_hicpro(table: NumberTable, bins_path: str, with_trans: bool) -> TextMatrix:
    bins, first = _read_bins(bins_path)
    if first == 1 and "_iced.matrix" in os.path.basename(table.path):
        first = _first_iced_number(table.path, bins.total)
    record_layout(table.path, f"HiC-Pro matrix, with bins numbered from {first}")

    def pixels() -> Iterator[Pixels]:
        for rows, columns, values in numbered_pixels(table):
            if min(rows.min(), columns.min()) < first or max(rows.max(), columns.max()) >= first + bins.total:
                raise LpoptError(
                    f"{table.path}: names a bin that {bins_path} lacks; give the two files of one HiC-Pro run and "
                    "one bin size"
                )
            yield rows - first, columns - first, values

    return TextMatrix(table.path, bins, pixels(), by_mate=True, with_trans=with_trans)
