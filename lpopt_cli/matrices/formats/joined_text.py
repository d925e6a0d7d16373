"""Pixels with the chromosome, start and end of both bins, as `cooler dump --join` writes them."""

from collections.abc import Iterator

import numpy as np

from lpopt_cli.base.arrays import Floats
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.fields import is_number
from lpopt_cli.base.layout_log import record_layout
from lpopt_cli.matrices.formats.bin_labels import bins_from_intervals
from lpopt_cli.matrices.formats.number_table import NumberTable
from lpopt_cli.matrices.formats.text_matrix import TextMatrix, check_positions, check_size
from lpopt_cli.matrices.matrix import Pixels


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
    distinct, total = np.zeros((0, 3)), 0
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
    names, (chroms, starts, stops) = list(numbers), distinct.astype(np.int64).T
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
