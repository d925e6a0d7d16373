"""Any other BED, BEDPE or Arrowhead list: a domain on each row. Of its other columns, only the score is kept."""

import logging
from collections.abc import Iterator, Sequence

from lpopt_cli.base.errors import LpoptError
from lpopt_cli.intervals.rows import Interval
from lpopt_cli.intervals.tad_layouts.options import TadFileOptions
from lpopt_cli.intervals.tads import UNKNOWN_LEVEL, Tad

log = logging.getLogger("lpopt")


def check_length(row: Interval) -> None:
    if row.start == row.end:
        raise row.error(
            "the TAD is empty", "correct the row; if these are boundaries, use lpopt filter --as boundaries"
        )


def score(text: str) -> int:
    text = text.removesuffix(".0")
    return min(int(text), 1000) if text.isdecimal() and len(text) < 10 else 0


def read(rows: Sequence[Interval], _hints: TadFileOptions) -> Iterator[Tad]:
    shape = rows[0].shape
    source = rows[0].source
    names = [name.lower() for name in shape.header]
    if names:
        scored = max((index for index, name in enumerate(names) if name == "score"), default=None)
    else:
        scored = shape.positions[0] + 4 if shape.kind == "bed" else None
    if "pvalue" in names:
        log.info("%s: its pvalue column is another tool's, and is not read", source)
    _refuse_row_numbers(rows)
    if shape.kind == "bedpe" and any(
        [row.fields[at] for at in shape.positions[1:3]] != [row.fields[at] for at in shape.positions[4:]]
        for row in rows
    ):
        log.warning(
            "%s: holds pairs of different intervals, as a list of loops does; each is read as one TAD that spans both",
            source,
        )
    for row in rows:
        check_length(row)
        cell = row.fields[scored] if scored is not None and scored < len(row.fields) else ""
        yield Tad(row.chrom, row.start, row.end, UNKNOWN_LEVEL, score=score(cell) if cell else 0)


def _refuse_row_numbers(rows: Sequence[Interval]) -> None:
    """With numbers for chromosomes and no header, R's row names would pass for the chromosomes."""

    def numbered(row: Interval) -> bool:
        after = row.fields[3] if len(row.fields) > 3 else ""
        return row.chrom.isdecimal() and 0 < row.start < 100 and after.isdecimal() and int(after) > row.end

    if len(rows) > 1 and not rows[0].shape.header and all(map(numbered, rows)):
        raise LpoptError(
            f"{rows[0].source}: seems to start with a column of row numbers; save it with row.names=FALSE, or give it "
            "a header that names chrom, start and end"
        )
