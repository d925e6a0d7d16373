"""Lists of boundaries. The domains lie between their middles."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from lpopt_cli.base.fields import is_number, split_at_any_separator
from lpopt_cli.intervals.rows import Interval
from lpopt_cli.intervals.tad_layouts.options import TadFileOptions
from lpopt_cli.intervals.tads import UNKNOWN_LEVEL, Tad

_WIDEST = 100_000
_FEWEST = 3


def seem_boundaries(rows: Sequence[Interval]) -> bool:
    """All are of one small width, but for a chromosome's short last bin, and most lie well apart."""
    widths = [row.end - row.start for row in rows]
    usual = max(widths)
    if len(rows) < _FEWEST or usual > _WIDEST or widths.count(usual) < 0.9 * len(rows):
        return "levels" in rows[0].shape.header
    gaps = [b.start - a.end for a, b in pairwise(sorted(rows, key=lambda row: row[:2])) if a.chrom == b.chrom]
    return sum(gap > usual for gap in gaps) > len(gaps) / 3


def widen_points(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Give rows of a chromosome and one position an end too."""
    for number, line in lines:
        fields = split_at_any_separator(line, 2)
        point = len(fields) == 2 and is_number(fields[1]) and not line.startswith("#")
        yield number, "\t".join([*fields, fields[1]]) + "\n" if point else line


def between(chrom: str, boundaries: Iterable[tuple[int, int]]) -> Iterator[Tad]:
    """Boundaries that touch count as one."""
    merged: list[tuple[int, int]] = []
    for start, end in sorted(boundaries):
        if merged and start <= merged[-1][1]:
            start, end = merged[-1][0], max(end, merged.pop()[1])
        merged.append((start, end))
    for left, right in pairwise(merged):
        if sum(left) // 2 < sum(right) // 2:
            yield Tad(chrom, sum(left) // 2, sum(right) // 2, UNKNOWN_LEVEL)


def read(rows: Sequence[Interval], _hints: TadFileOptions) -> Iterator[Tad]:
    groups: dict[str, list[tuple[int, int]]] = {}
    for row in rows:
        groups.setdefault(row.chrom, []).append((row.start, row.end))
    for chrom, spans in groups.items():
        yield from between(chrom, spans)
