"""TopDom's BED and table, which tile a chromosome with domains, gaps and boundary regions."""

from collections.abc import Iterator, Sequence

from lpopt_cli.intervals.rows import Interval
from lpopt_cli.intervals.tad_layouts import plain
from lpopt_cli.intervals.tad_layouts.options import TadFileOptions
from lpopt_cli.intervals.tads import Tad

_TAGS = ("domain", "gap", "boundary")


def _tag(row: Interval) -> str | None:
    return next((cell for cell in row.fields[3:8] if cell in _TAGS), None)


def recognizes(rows: Sequence[Interval]) -> bool:
    return all(map(_tag, rows)) and any(_tag(row) != "boundary" for row in rows)


def read(rows: Sequence[Interval], options: TadFileOptions) -> Iterator[Tad]:
    if domains := [row for row in rows if _tag(row) == "domain"]:
        yield from plain.read(domains, options)
