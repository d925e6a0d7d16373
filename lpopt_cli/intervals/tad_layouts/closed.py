"""TADs whose end is their last base. That shows in starts and ends that lie on a grid only once one is moved by 1."""

import math
from collections.abc import Iterator, Sequence

from lpopt_cli.intervals.rows import Interval
from lpopt_cli.intervals.tad_layouts import plain
from lpopt_cli.intervals.tad_layouts.options import TadFileOptions
from lpopt_cli.intervals.tads import Tad


def _on_a_grid(rows: Sequence[Interval], start_shift: int, end_shift: int) -> bool:
    step = math.gcd(*(edge for row in rows for edge in (row.start + start_shift, row.end + end_shift)))
    return rows[0].shape.kind != "gff" and step > 0 and step % (100 if len(rows) >= 3 else 1000) == 0


def ends_on_last_base(rows: Sequence[Interval]) -> bool:
    return _on_a_grid(rows, 0, 1)


def counts_from_one(rows: Sequence[Interval]) -> bool:
    return _on_a_grid(rows, -1, 0)


def read_from_zero(rows: Sequence[Interval], options: TadFileOptions) -> Iterator[Tad]:
    return plain.read([row._replace(end=row.end + 1) for row in rows], options)


def read_from_one(rows: Sequence[Interval], options: TadFileOptions) -> Iterator[Tad]:
    return plain.read([row._replace(start=row.start - 1) for row in rows], options)
