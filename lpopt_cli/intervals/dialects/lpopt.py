"""Our own BED and BEDPE, with their header or without it, as after `sort` or `grep`."""

from collections.abc import Iterator, Sequence

from lpopt_cli.base.fields import MISSING, parse_coordinate, parse_number
from lpopt_cli.intervals.dialects.options import TadFileOptions
from lpopt_cli.intervals.dialects.plain import check_length, score
from lpopt_cli.intervals.rows import Interval, Layout
from lpopt_cli.intervals.tad_writer import BED_COLUMNS, BEDPE_COLUMNS, CLASSES, DIFF_COLUMNS, PADDING
from lpopt_cli.intervals.tads import UNKNOWN_LEVEL, Tad

_WRITTEN = {*BED_COLUMNS, *BEDPE_COLUMNS, PADDING}


def _header_columns(layout: Layout) -> list[str]:
    """A header's names, with those of our own columns spelled as we write them. Empty for another tool's header."""
    names = [name.lower() if name.lower() in _WRITTEN else name for name in layout.header]
    if not {"level", "parent"} <= set(names):
        return []
    for position, name in zip(layout.positions, BED_COLUMNS, strict=False):
        names[position] = name
    return names


def extra_columns(layout: Layout) -> list[str]:
    return [name for name in _header_columns(layout) if name and name not in _WRITTEN]


def _columns(row: Interval) -> list[str]:
    if columns := _header_columns(row.layout):
        return columns
    columns = [""] * row.layout.positions[0] + list(BEDPE_COLUMNS if row.layout.kind == "bedpe" else BED_COLUMNS)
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
    for row in rows:
        check_length(row)
        cells = {name: text for name, text in zip(columns, row.fields, strict=False) if text not in MISSING}
        try:
            level = parse_coordinate(cells["level"], "level") if "level" in cells else UNKNOWN_LEVEL
            pvalue = parse_number(cells["pvalue"], "p-value") if "pvalue" in cells else None
            if pvalue is not None and not 0 <= pvalue <= 1:
                raise ValueError(f"the p-value {pvalue:g} is not between 0 and 1")
            fold = parse_number(cells["fold"], "fold") if "fold" in cells else None
        except ValueError as problem:
            raise row.error(problem) from None
        kept = {name: cells[name] for name in extra if name in cells}
        yield Tad(*row[:3], level, cells.get("parent"), pvalue, fold, score(cells.get("score", "")), kept)
