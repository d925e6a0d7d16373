"""The table of `call-sv`, in which a row holds the two parts of one TAD."""

from collections.abc import Mapping, Sequence

from lpopt_cli.base.chromosomes import ChromosomeNames
from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.fields import parse_coordinate, split_at_any_separator
from lpopt_cli.base.tables import Cell, Table
from lpopt_cli.base.text import InMemoryTable, display_name, read_lines
from lpopt_cli.intervals.tad_reader import EITHER, TadSource, read_tads
from lpopt_cli.intervals.tadset import TadSet

TITLE = "TADs across junctions"
COLUMNS = (
    *("chrom1", "start1", "end1", "chrom2", "start2", "end2", "name", "score", "strand1", "strand2"),
    *("variant", "fraction", "fold", "pvalue", "qvalue", "confidence"),
)


def _fields(line: str) -> list[str]:
    return split_at_any_separator(line.lstrip("#"), len(COLUMNS))


def is_junction_tad(fields: Sequence[str]) -> bool:
    """With the header or without it. A row is named after its variant."""
    named = len(fields) >= len(COLUMNS) and fields[6].startswith(f"{fields[10]}.") and {*fields[8:10]} <= {"+", "-"}
    return named or tuple(fields[: len(COLUMNS)]) == COLUMNS


def _parse(lines: Sequence[tuple[int, str]], source: str) -> Table:
    columns, rows = list(COLUMNS), []
    for number, line in lines:
        fields = _fields(line)
        if fields[0] == COLUMNS[0]:
            columns = fields
            continue
        cells: list[Cell] = [None if field == "." else field for field in fields[: len(columns)]]
        try:
            if len(fields) < len(columns) or not is_junction_tad(fields):
                raise ValueError("the row does not fit the table of call-sv")
            for at in (1, 2, 4, 5):
                cells[at] = parse_coordinate(fields[at], COLUMNS[at])
        except ValueError as problem:
            raise LpoptError(f"{source}, line {number}: {problem}; correct or remove the row") from None
        rows.append(cells)
    return Table(TITLE, columns, rows)


def read_tads_or_junction_tads(source: TadSource, names: ChromosomeNames | None = None) -> TadSet | Table:
    """The file is read once, as it may be a pipe."""
    if not isinstance(source, TadSet):
        lines = list(read_lines(source))
        if (filled := [pair for pair in lines if pair[1].strip()]) and is_junction_tad(_fields(filled[0][1])):
            return _parse(filled, display_name(source))
        source = InMemoryTable(display_name(source), [line for _, line in lines])
    return read_tads([source], names, EITHER)


def junction_tad_parts(record: Mapping[str, Cell]) -> list[tuple[str, int, int]]:
    return [(str(record[f"chrom{k}"]), int(record[f"start{k}"] or 0), int(record[f"end{k}"] or 0)) for k in (1, 2)]
