"""Our own BED and BEDPE, with their header or without it, as after `sort` or `grep`."""

from collections.abc import Iterator, Sequence

from lpopt_cli.base.fields import MISSING, has_decimal_comma, parse_coordinate, parse_number
from lpopt_cli.intervals.columns import FIXED_COLUMNS, holds_numbers, normalized_cell
from lpopt_cli.intervals.rows import Interval, RowShape
from lpopt_cli.intervals.tad_layouts.options import TadFileOptions
from lpopt_cli.intervals.tad_layouts.plain import check_length, score
from lpopt_cli.intervals.tad_writer import BED_COLUMNS, BEDPE_COLUMNS, CLASSES, DIFF_COLUMNS, PADDING
from lpopt_cli.intervals.tads import UNKNOWN_LEVEL, Tad

_WRITTEN = {*BED_COLUMNS, *BEDPE_COLUMNS, PADDING}


def _as_written(name: str) -> str:
    """Our own columns are known in any letter case. A sample's name in one keeps its letters."""
    if name.lower() in _WRITTEN or name.lower() in FIXED_COLUMNS:
        return name.lower()
    prefix, _, sample = name.partition("_")
    return f"{prefix.lower()}_{sample}" if sample and prefix.lower() in ("pvalue", "fold") else name


def _header_columns(shape: RowShape) -> list[str]:
    """A header's names, with those of our own columns spelled as we write them. Empty for another tool's header."""
    names = [_as_written(name) for name in shape.header]
    if not {"level", "parent"} <= set(names):
        return []
    for position, name in zip(shape.positions, BED_COLUMNS, strict=False):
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
    numeric = [name for name in columns if name in ("pvalue", "fold") or holds_numbers(name)]
    places = [columns.index(name) for name in numeric]
    comma = has_decimal_comma(cell for row in rows for place in places if "," in (cell := row.cell(place)))
    for row in rows:
        check_length(row)
        cells = {name: text for name, text in zip(columns, row.fields, strict=False) if text not in MISSING}
        try:
            level = parse_coordinate(cells["level"], "level") if "level" in cells else UNKNOWN_LEVEL
            pvalue = parse_number(cells["pvalue"], "p-value", comma) if "pvalue" in cells else None
            if pvalue is not None and not 0 <= pvalue <= 1:
                raise ValueError(f"the p-value {pvalue:g} is not between 0 and 1")
            fold = parse_number(cells["fold"], "fold", comma) if "fold" in cells else None
            kept = {name: normalized_cell(name, cells[name], comma) for name in extra if name in cells}
        except ValueError as problem:
            raise row.error(problem) from None
        yield Tad(*row[:3], level, cells.get("parent"), pvalue, fold, score(cells.get("score", "")), kept)
