"""The layouts of the labels that name a text matrix's bins, and the ways in which their coordinates count."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lpopt_cli.base.arrays import Flags, Ints
from lpopt_cli.base.limits import MAX_COORDINATE
from lpopt_cli.matrices.grid import BinTable

_NAME = r"(?:[^\t]*\t)?"  # a row's name or number may come first
_CHROM = r"(?P<chrom>[^\t|]+)"
_START = r"(?P<start>\d{1,18})"
_END = r"(?P<end>\d{1,18})"


@dataclass(frozen=True)
class LabelLayout:
    """`pattern` matches a row's label cells, with tabs between them."""

    name: str
    pattern: str
    may_give_midpoints: bool = True  # a lone position that is half a bin off the grid is the bin's middle

    def matches(self, labels: Sequence[str]) -> list[re.Match[str] | None]:
        return list(map(re.compile(self.pattern).fullmatch, labels))


LABEL_LAYOUTS = (
    LabelLayout("cworld matrix", rf"{_NAME}[^\t]*\|{_CHROM}:{_START}-{_END}"),
    LabelLayout("TADbit matrix", rf"{_CHROM}\t{_START}-{_END}"),
    LabelLayout("TopDom matrix", rf"{_NAME}{_CHROM}\t{_START}\t{_END}"),
    LabelLayout("dense matrix labelled by region", rf"{_NAME}{_CHROM}[:_.-]{_START}[_.-]{_END}"),
    LabelLayout("HOMER matrix", rf"{_NAME}{_CHROM}-{_START}", may_give_midpoints=False),
    LabelLayout("dense matrix labelled by chromosome and position", rf"{_NAME}(?:[^\t]*\|)?{_CHROM}[:_.\t]{_START}"),
    LabelLayout("dense matrix labelled by start and end", rf"{_START}[\t-]{_END}"),
    LabelLayout("dense matrix labelled by position", rf"{_NAME}X?{_START}"),
)


class NotBinsError(ValueError):
    """Labels that match a layout's pattern, but do not run along chromosomes when they are read so."""


def bins_from_labels(matches: Sequence[re.Match[str]], layout: LabelLayout, chrom: str) -> BinTable:
    """`chrom` stands in where the labels name none. Raises ValueError with the cause."""
    fields = matches[0].groupdict()
    chroms = [match["chrom"] if "chrom" in fields else chrom for match in matches]
    starts = np.array([int(match["start"]) for match in matches])
    steps = np.diff(starts)[_continues(chroms)]
    if 2 * len(steps) < len(starts) or np.median(np.abs(steps)) <= 1:
        raise NotBinsError
    if (steps <= 0).any():
        raise ValueError("its bins are out of order")
    if "end" in fields:
        ends = np.array([int(match["end"]) for match in matches])
        if np.median(ends - starts) <= 0:
            raise NotBinsError
        return bins_from_intervals(chroms, starts, ends)
    size = int(steps.min())
    if (steps % size).any():
        raise ValueError("its positions lie on no grid, and give no ends")
    starts = starts - offset_in_bin(int(starts[0]), size, layout.may_give_midpoints)
    return BinTable.from_rows(chroms, starts, starts + size)


def offset_in_bin(position: int, size: int, may_be_midpoint: bool = True) -> int:
    """How far a bin's one position lies from its start: 1 if it counts from 1, half a bin if it is the middle."""
    offset = position % size
    return offset if offset == 1 or (may_be_midpoint and offset == size // 2) else 0


def bins_from_intervals(chroms: Sequence[str], starts: Ints, ends: Ints) -> BinTable:
    """Bins written as 0-40000, 0-39999, 1-40000 or 1-40001 all become 0-40000. Raises ValueError with the cause."""
    if len(ends) and ends.max() > MAX_COORDINATE:
        raise ValueError(f"a position is above the limit of {MAX_COORDINATE:,}")
    continues = _continues(chroms)
    steps = np.diff(starts)[continues]
    widths = (ends - starts)[:-1][continues]
    if len(steps) and (widths == widths[0]).all():
        full = ends - starts == widths[0]
        from_one = bool((starts % 10 == 1).all())
        if widths[0] == steps.min() - 1:  # the end is the last base
            from_zero = (starts % 10 == 0).all() or not starts.all()
            starts, ends = (starts, ends + 1) if from_zero else (starts - 1, ends)
        elif from_one:
            starts = starts - 1
            ends = ends - full
    if (np.diff(starts)[continues] < (ends - starts)[:-1][continues] - 1).mean() > 0.5 if len(steps) else False:
        raise ValueError("its bins overlap, as sliding windows do, so their contacts are counted several times")
    return BinTable.from_rows(chroms, starts, ends)


def _continues(chroms: Sequence[str]) -> Flags:
    """For each bin but the last, whether the next is on its chromosome."""
    return np.array([first == second for first, second in pairwise(chroms)], bool)
