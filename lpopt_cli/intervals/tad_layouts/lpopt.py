"""Our own BED and BEDPE, with their header or without it, as after `sort` or `grep`."""

from collections.abc import Iterator, Sequence

from lpopt_cli.base.fields import MISSING, has_decimal_comma, parse_coordinate, parse_number
from lpopt_cli.intervals.columns import (
    BED_COLUMNS,
    CLASSES,
    DIFF_COLUMNS,
    PADDING,
    Cells,
    declared_spelling,
    find_column,
)
from lpopt_cli.intervals.rows import Interval
from lpopt_cli.intervals.tad_layouts.options import TadFileOptions
from lpopt_cli.intervals.tad_layouts.plain import check_length, score
from lpopt_cli.intervals.tad_writer import BEDPE_COLUMNS
from lpopt_cli.intervals.tads import UNKNOWN_LEVEL, Tad
from lpopt_cli.intervals.text_rows import RowShape

_WRITTEN = {*BED_COLUMNS, *BEDPE_COLUMNS, PADDING}


def _header_columns(shape: RowShape) -> list[str]:
    """A header's names, with those of our own columns spelled as we write them. Empty for another tool's header."""
    names = [name.lower() if name.lower() in _WRITTEN else declared_spelling(name) for name in shape.header]
    if not {"level", "parent"} <= set(names):
        return []
    for position, name in zip(shape.positions, BEDPE_COLUMNS if shape.kind == "bedpe" else BED_COLUMNS, strict=False):
        names[position] = name
    return names


def extra_columns(shape: RowShape) -> list[str]:
    return [name for name in _header_columns(shape) if name and name not in _WRITTEN]


def _columns(row: Interval) -> list[str]:
    if columns := _header_columns(row.shape):
        return columns
    columns = [""] * row.shape.positions[0] + list(BEDPE_COLUMNS if row.shape.kind == "bedpe" else BED_COLUMNS)
    cells = dict(zip(columns, row.fields, strict=False))
    parent = cells.get("parent", "")
    ours = cells.get("name") == f"{row.chrom}:{row.start}-{row.end}" and parent.startswith((".", f"{row.chrom}:"))
    if ours and row.fields[len(columns) : len(columns) + 1] in [[name] for name in CLASSES]:
        return [*columns[:-1], *DIFF_COLUMNS]
    return columns if ours and "pvalue" in cells else []


def recognizes(rows: Sequence[Interval]) -> bool:
    return bool(_columns(rows[0]))


def read(rows: Sequence[Interval], _hints: TadFileOptions) -> Iterator[Tad]:
    columns = _columns(rows[0])
    extra = [name for name in columns if name and name not in _WRITTEN]
    numeric = [name for name in columns if find_column(name).type is float]
    places = [columns.index(name) for name in numeric]
    comma = has_decimal_comma(cell for row in rows for place in places if "," in (cell := row.cell(place)))
    for row in rows:
        if row.named("feature") == "gap":  # of filter --partition
            continue
        check_length(row)
        cells = {name: text for name, text in zip(columns, row.fields, strict=False) if text not in MISSING}
        try:
            level = parse_coordinate(cells["level"], "level") if "level" in cells else UNKNOWN_LEVEL
            pvalue = parse_number(cells["pvalue"], "p-value", comma) if "pvalue" in cells else None
            if pvalue is not None and not 0 <= pvalue <= 1:
                raise ValueError(f"the p-value {pvalue:g} is not between 0 and 1")
            fold = parse_number(cells["fold"], "fold", comma) if "fold" in cells else None
            kept = Cells.read({name: cells[name] for name in extra if name in cells}, comma)
        except ValueError as problem:
            raise row.error(problem) from None
        yield Tad(*row[:3], level, cells.get("parent"), pvalue, fold, score(cells.get("score", "")), kept)
