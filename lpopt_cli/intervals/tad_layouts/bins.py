"""Domains as the numbers of their first and last bins: Armatus counts from 0, OnTAD and TADbit from 1."""

import re
from collections.abc import Iterator, Sequence
from statistics import median

from lpopt_cli.base.errors import LpoptError
from lpopt_cli.base.fields import is_number, parse_coordinate, split_at_any_separator
from lpopt_cli.base.log import record_layout
from lpopt_cli.intervals.rows import Interval
from lpopt_cli.intervals.tad_layouts.options import TadFileOptions
from lpopt_cli.intervals.tads import UNKNOWN_LEVEL, Tad

_LONGEST = 500  # in bins, and so far below any TAD in base pairs


def seem_bins(rows: Sequence[Interval]) -> bool:
    return median(row.end - row.start for row in rows) <= _LONGEST and max(row.end for row in rows) < 1_000_000


def read(rows: Sequence[Interval], options: TadFileOptions) -> Iterator[Tad]:
    base = int(options.kind == "bins1")
    size = options.resolution or 0
    for row in rows:
        if row.start < base:
            raise row.error("the bin number is 0", "give --as bins for numbers that count from 0")
        yield Tad(row.chrom, (row.start - base) * size, (row.end + 1 - base) * size, UNKNOWN_LEVEL)


def _is_ontad(rows: list[list[str]]) -> bool:
    """First bin, last bin, level, mean and score. The row of level 0 is the whole chromosome."""
    numeric = all(len(row) == 5 and all(map(str.isdecimal, row[:3])) for row in rows)
    return numeric and all(int(row[2]) < min(int(row[1]), 30) and int(row[0]) < int(row[1]) for row in rows)


def _is_tadbit(header: list[str]) -> bool:
    return re.sub(r"\W", "", "".join(header)).lower() in ("startendscore", "startendscoredensity")


def read_bare(lines: Sequence[tuple[int, str]], source: str, options: TadFileOptions) -> list[Tad] | None:
    """OnTAD's or TADbit's file, which names no chromosome. None for any other."""
    head = [split_at_any_separator(line, 3) for _, line in lines[:20] if line.strip()]
    if not head or not (_is_tadbit(head[0]) or _is_ontad(head)):
        return None
    tool = "TADbit" if _is_tadbit(head[0]) else "OnTAD"
    if not (options.resolution and options.chrom):
        raise LpoptError(
            f"{source}: seems to be {tool}'s list of bin numbers, which gives neither bin size nor chromosome; "
            "convert it with lpopt filter -r SIZE --chrom NAME"
        )
    record_layout(source, f"{tool} domains")
    tads = []
    for number, line in lines:
        fields = split_at_any_separator(line, 3)
        if not any(map(is_number, fields)) or (tool == "OnTAD" and fields[2:3] == ["0"]):
            continue
        numbered = tool == "TADbit" and len(fields) > sum(cell != "#" for cell in head[0])
        try:
            first, last = (parse_coordinate(cell, "bin number") for cell in fields[numbered : numbered + 2])
            if not 0 < first <= last:
                raise ValueError("the bin numbers do not count up from 1")
        except ValueError as problem:
            raise LpoptError(f"{source}, line {number}: {problem}; correct or remove the row") from None
        # OnTAD's neighbours share their end bin, and meet where it ends, as in OnTAD's own BED.
        start = first if tool == "OnTAD" and first < last else first - 1
        tads.append(Tad(options.chrom, start * options.resolution, last * options.resolution, UNKNOWN_LEVEL))
    return tads
