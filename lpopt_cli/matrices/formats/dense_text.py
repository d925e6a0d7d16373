"""A square matrix as text. Its shape says how many cells of each row are labels, and those must fit one layout."""

import logging
import re
from collections.abc import Iterator, Sequence

import numpy as np

from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.fields import is_number, parse_coordinate
from lpopt_cli.base.limits import MAX_DENSE_BINS
from lpopt_cli.base.log import record_layout
from lpopt_cli.matrices.formats.bin_labels import LABEL_LAYOUTS, LabelLayout, NotBinsError, bins_from_labels
from lpopt_cli.matrices.formats.number_table import MOST_LABELS, Line, NumberTable, is_value
from lpopt_cli.matrices.formats.text_matrix import TextMatrix, check_size, even_bins, missing_options_error
from lpopt_cli.matrices.grid import BinTable
from lpopt_cli.matrices.matrix import Pixels

log = logging.getLogger("lpopt")


def read_dense(table: NumberTable, resolution: int | None, chrom: str | None, with_trans: bool) -> TextMatrix:
    path = table.path
    lines, leading, chunks = _read_rows(table)
    bins = len(lines)
    label_count = table.width - len(lines)
    if not 0 <= label_count <= MOST_LABELS:
        raise _not_square(table, bins)
    header = [_plain(cell) for cell in table.split(table.titles[-1][1])[-bins:]] if table.titles else []
    header = header if len(header) == bins else []
    labels = ["\t".join(map(_plain, cells[:label_count])) for cells in leading]
    located = _locate(table, lines, labels, chrom) if label_count else None
    if located:
        _check_header(table, header, labels)
    elif label_count and not _are_row_names(labels):
        raise _not_square(table, bins)
    elif header:
        located = _locate(table, [table.titles[-1]] * bins, header, chrom)

    def pixels() -> Iterator[Pixels]:
        first_values = table.parse_cells(lines, [cells[label_count:] for cells in leading], MOST_LABELS - label_count)
        filled = np.nonzero(np.nan_to_num(first_values))
        yield filled[0], filled[1], first_values[filled]
        while chunks:
            rows, columns, values = chunks.pop()
            yield rows, columns + (MOST_LABELS - label_count), values

    names_chromosome = located is not None and "<chrom>" in located[0].pattern
    if (chrom is None and not names_chromosome) or not (located or resolution):
        raise missing_options_error(path, "a dense matrix", not (located or resolution), chrom is None)
    if located is None:
        record_layout(path, "dense matrix without positions")
        log.info("%s: gives no positions, so its first bin is taken to start at 0", path)
        return TextMatrix(path, even_bins(chrom or "", 0, bins, resolution or 0), pixels(), open_ended=True)
    record_layout(path, located[0].name)
    open_ended = not names_chromosome or "<end>" not in located[0].pattern
    return TextMatrix(path, located[1], pixels(), open_ended=open_ended, with_trans=with_trans)


def _read_rows(table: NumberTable) -> tuple[list[Line], list[list[str]], list[Pixels]]:
    """The start of each line, the cells that may be labels, and the pixels after those cells."""
    if table.width > MAX_DENSE_BINS + MOST_LABELS:
        raise LpoptError(
            f"{table.path}: has {table.width:,} columns, above the limit of {MAX_DENSE_BINS:,} for a dense matrix; "
            "give one chromosome, or convert it with cooler load"
        )
    starts: list[Line] = []
    leading: list[list[str]] = []
    chunks: list[Pixels] = []
    total = 0
    for lines in table.chunks():
        values = table.numbers(lines, MOST_LABELS)
        rows, columns = np.nonzero(np.isfinite(values) & (values != 0))
        chunks.append(((rows + len(starts)).astype(np.int32), columns.astype(np.int32), values[rows, columns]))
        check_size(table.path, (total := total + len(rows)) // 2)
        leading += [table.leading_cells(line, MOST_LABELS) for line in lines]
        starts += [(number, text[:200]) for number, text in lines]
        if len(starts) > table.width:
            break
    return starts, leading, chunks


def _not_square(table: NumberTable, rows: int) -> LpoptError:
    count = f"over {table.width:,}" if rows > table.width else f"{rows:,}"
    return LpoptError(
        f"{table.path}: has {count} rows of {table.width:,} cells, so it is neither a square matrix, with or without "
        "labels, nor a list of pixels; if it is cut short, copy it again"
    )


def _plain(cell: str) -> str:
    """A position such as 4e+04 or 40,000 in plain digits. Any other cell stays as it is."""
    try:
        return str(parse_coordinate(cell, "position")) if not cell.isdecimal() and is_number(cell) else cell
    except ValueError:
        return cell


def _are_row_names(labels: Sequence[str]) -> bool:
    """Labels that give no position are text, or count the rows. Other numbers are values of a matrix that is cut."""
    for column in zip(*(label.split("\t") for label in labels), strict=True):
        counts_rows = all(map(str.isdecimal, column)) and (np.diff([float(cell) for cell in column]) == 1).all()
        if not counts_rows and any(map(is_value, column)):
            return False
    return True


def _locate(
    table: NumberTable, lines: Sequence[Line], labels: Sequence[str], chrom: str | None
) -> tuple[LabelLayout, BinTable] | None:
    """The layout that most labels fit, which all must then fit. None if the labels give no positions."""
    for layout in LABEL_LAYOUTS:
        matches = layout.matches(labels)
        fitting = [match for match in matches if match]
        if 2 * len(fitting) <= len(labels):
            continue
        try:
            bins = bins_from_labels(fitting, layout, chrom or "")
        except NotBinsError:
            continue
        except ValueError as problem:
            if all(is_value(cell) for label in labels for cell in label.split("\t")) and "order" in str(problem):
                continue  # these are contacts, and the matrix lacks rows
            raise LpoptError(
                f"{table.path}: has the labels of a {layout.name}, but {problem}; give a matrix whose bins follow "
                "one another, or remove the labels and give -r and --chrom"
            ) from None
        if None in matches:
            raise table.error(lines[matches.index(None)], f"the label is not that of a {layout.name}")
        return layout, bins
    return None


def _check_header(table: NumberTable, header: Sequence[str], labels: Sequence[str]) -> None:
    """Columns that are named by position must come in the order of the rows."""
    columns = [re.findall(r"\d+", cell)[-1:] for cell in header]
    if not columns or not all(columns) or (np.diff([float(number) for (number,) in columns]) == 1).all():
        return
    for place, ((number,), label) in enumerate(zip(columns, labels, strict=True)):
        if number not in re.findall(r"\d+", label):
            raise LpoptError(
                f"{table.path}: column {place + 1} is named {header[place]!r}, but that row {label!r}; give a matrix "
                "with the same bins, in the same order, along its rows and its columns"
            )
