"""Lists of boundaries, ours or another tool's, and the domains between their middles."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from lpopt_cli.base.fields import is_number, split_at_any_separator
from lpopt_cli.base.labels import one_line
from lpopt_cli.intervals.rows import Interval, RowShape
from lpopt_cli.intervals.tad_layouts.options import TadFileOptions
from lpopt_cli.intervals.tad_writer import PADDING
from lpopt_cli.intervals.tads import UNKNOWN_LEVEL, Tad

_WIDEST = 100_000
_FEWEST = 3


def are_marked(rows: Sequence[Interval]) -> bool:
    """Whether the columns say that the rows are boundaries, as those of ours do."""
    first, keys = rows[0], rows[0].shape.keys
    if "feature" in keys or (not keys and first.fields[-1] in ("tad", "boundary") and len(first.fields) > 16):
        return all(row.cell(keys.index("feature") if keys else len(row.fields) - 1) == "boundary" for row in rows)
    if "cornerlog2fc" in keys:  # format version 2, in which only TADs had a corner
        corner, tested = keys.index("cornerlog2fc"), [row for row in rows if "untested" not in row.fields]
        widths = {row.end - row.start for row in tested}
        return bool(tested) and all(row.cell(corner) == "." for row in tested) and len(widths) <= 1 + len(tested) // 10
    return names_boundaries(first.shape)


def names_boundaries(shape: RowShape) -> bool:
    return "level" not in shape.keys and ("levels" in shape.keys or "sets" in shape.keys)


def own_columns(row: Interval) -> list[str]:
    """The names of a row's columns, with blanks for those of its place."""
    shape = row.shape
    names = shape.header or [""] * (shape.positions[0] + 3) + ["name", "score", "strand"] * (shape.kind == "bed")
    return [
        "" if at in shape.positions or name == PADDING else name for at, name in enumerate(names[: len(row.fields)])
    ]


def read_rows(rows: Sequence[Interval], _options: TadFileOptions) -> Iterator[Tad]:
    """Each boundary as it is, with its further columns as text."""
    names, mark = own_columns(rows[0]), {} if names_boundaries(rows[0].shape) else {"feature": "boundary"}
    for row in rows:
        extra = {name: one_line(cell) or "." for name, cell in zip(names, row.fields, strict=False) if name}
        yield Tad(row.chrom, row.start, max(row.end, row.start + 1), extra=extra | mark)


def seem_boundaries(rows: Sequence[Interval]) -> bool:
    """All are of one small width, but for a chromosome's short last bin, and most lie well apart."""
    widths = [row.end - row.start for row in rows]
    usual = max(widths)
    if len(rows) < _FEWEST or usual > _WIDEST or widths.count(usual) < 0.9 * len(rows):
        return False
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
