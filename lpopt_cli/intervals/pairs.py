"""Pairs of intervals, such as loops, from BEDPE.

The table of `call-sv` is one, with the two parts of a TAD in a row.
"""

from collections.abc import Iterator, Mapping
from itertools import chain

from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.fields import MISSING, SEPARATORS, is_number, parse_coordinate, split_at_any_separator, split_fields
from lpopt_cli.base.file_types import PathLike
from lpopt_cli.base.log import record_layout
from lpopt_cli.base.sources import display_name
from lpopt_cli.base.tables import Cell, Table
from lpopt_cli.base.text import read_lines
from lpopt_cli.intervals.columns import JUNCTION_TAD_COLUMNS, parse_cell
from lpopt_cli.intervals.rows import PAIR_KEYS, could_be_title
from lpopt_cli.intervals.tad_reader import EITHER, TadSource, read_tads
from lpopt_cli.intervals.tadset import TadSet
from lpopt_cli.intervals.text_rows import Row, RowShape, TableType, read_rows

JUNCTION_TADS_TITLE = "TADs across junctions"
Place = tuple[str, int, int]
_FIX = "give BEDPE, with a chromosome, a start and an end for each side"


def pair_shape(line: str, header: RowShape | None) -> RowShape | None:
    """Find the shape of a row whose header names its columns, or else of plain BEDPE."""
    for separator in (header.separator,) if header else SEPARATORS:
        fields = split_fields(line, separator)
        shape = header or RowShape(separator, "bedpe", (0, 1, 2, 3, 4, 5))
        if header and len(fields) == len(header.header) + 1 and not header.marked:
            choices = [header.after_row_names(), header]
        else:
            choices = [shape]
        for choice in choices:
            if len(fields) > max(choice.positions) and is_number(fields[choice.positions[1]]):
                return choice
    return None


def diagnose_pair(line: str, shape: RowShape | None) -> str:
    return "there are too few columns" if len(split_at_any_separator(line, 6)) < 6 else "a position is not a number"


_PAIRS = TableType({"bedpe": PAIR_KEYS}, pair_shape, could_be_title, diagnose_pair, _FIX)


def pair_places(row: Row) -> list[Place] | None:
    """The two sides of a BEDPE row. None if one is unknown, which bedtools writes as `. -1 -1`."""
    cells = list(map(row.cell, row.shape.positions))
    if "-1" in (cells[1], cells[4]) or cells[0] in MISSING or cells[3] in MISSING:
        return None
    try:
        places = [
            (cells[k], parse_coordinate(cells[k + 1], "start"), parse_coordinate(cells[k + 2], "end")) for k in (0, 3)
        ]
    except ValueError as problem:
        raise row.error(problem, _FIX) from None
    if any(start > end for _, start, end in places):
        raise row.error("an end is before its start")
    return places


def read_pairs(path: PathLike) -> Iterator[Row]:
    yield from read_rows(read_lines(path), display_name(path), _PAIRS)
    record_layout(display_name(path), "BEDPE pairs")


def is_junction_tad(row: Row) -> bool:
    """Whether a row is one of call-sv's. Without the header, it shows in being named after its variant."""
    if row.shape.header:
        return set(JUNCTION_TAD_COLUMNS) <= set(row.shape.header)
    fields = row.fields
    return (
        len(fields) >= len(JUNCTION_TAD_COLUMNS)
        and fields[6].startswith(f"{fields[10]}.")
        and {*fields[8:10]} <= {"+", "-"}
    )


def _junction_tads(source: PathLike) -> Table | None:
    """Read the table of call-sv. None if the file is something else."""
    headers: list[RowShape] = []
    rows = read_rows(read_lines(source), display_name(source), _PAIRS, headers.append)
    try:
        first = next(rows, None)
    except LpoptError:
        return None
    if not is_junction_tad(first or Row([], headers[0] if headers else RowShape(None), "", 0)):
        return None
    named = headers[0].header if headers else []
    columns = list(dict.fromkeys([*JUNCTION_TAD_COLUMNS, *filter(None, named)]))
    records = []
    for row in chain([first] if first else [], rows):
        cells = dict(zip(row.shape.header or columns, row.fields, strict=False))
        try:
            if not is_junction_tad(row) or not set(JUNCTION_TAD_COLUMNS) <= cells.keys():
                raise ValueError("the row does not fit the table of call-sv")
            records.append([parse_cell(name, cells.get(name, ".")) for name in columns])
        except ValueError as problem:
            raise row.error(problem) from None
    return Table(JUNCTION_TADS_TITLE, columns, records)


def read_tads_or_junction_tads(source: TadSource, names: ChromosomeNames | None = None) -> TadSet | Table:
    table = None if isinstance(source, TadSet) else _junction_tads(source)
    return read_tads([source], names, EITHER) if table is None else table


def junction_tad_parts(record: Mapping[str, Cell]) -> list[Place]:
    return [(str(record[f"chrom{k}"]), int(record[f"start{k}"] or 0), int(record[f"end{k}"] or 0)) for k in (1, 2)]
