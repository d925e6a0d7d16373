"""Lists of boundaries, ours or another tool's, and the domains between their middles."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from lpopt_cli.base.fields import is_number, split_at_any_separator
from lpopt_cli.base.labels import one_line
from lpopt_cli.intervals.columns import PADDING, declared_spelling
from lpopt_cli.intervals.rows import Interval
from lpopt_cli.intervals.tad_layouts.options import TadFileOptions
from lpopt_cli.intervals.tads import UNKNOWN_LEVEL, Tad
from lpopt_cli.intervals.text_rows import RowShape

_WIDEST = 100_000
_FEWEST = 3
_STRENGTH_KEYS = ("boundarystrength", "prominence")
_CWORLD_LABEL = re.compile(r"[^|\s]+\|[^|\s]*\|([^|\s]+):(\d+)-(\d+)\t")


def are_marked(rows: Sequence[Interval]) -> bool:
    """Whether the columns say that the rows are boundaries, as those of ours do."""
    first = rows[0]
    keys = rows[0].shape.keys
    if "feature" in keys:
        return all(row.named("feature") == "boundary" for row in rows)
    if not keys and len(first.fields) > 16 and {"tad", "boundary"} & set(first.fields[16:]):  # diff's, without a header
        return all("boundary" in row.fields[16:] and "tad" not in row.fields[16:] for row in rows)
    if not keys and all(map(_is_listed_boundary, rows)):
        return True
    if "cornerlog2fc" in keys:  # format version 2, in which only TADs had a corner
        corner = keys.index("cornerlog2fc")
        tested = [row for row in rows if "untested" not in row.fields]
        widths = {row.end - row.start for row in tested}
        return bool(tested) and all(row.cell(corner) == "." for row in tested) and len(widths) <= 1 + len(tested) // 10
    return names_boundaries(first.shape)


def _is_listed_boundary(row: Interval) -> bool:
    """Whether a row is one of `lpopt boundaries`, which is named by a position inside it."""
    chrom, _, position = row.cell(3).rpartition(":")
    named = chrom == row.chrom and position.isdecimal() and row.start <= int(position) <= row.end
    return named and len(row.fields) >= 9 and row.fields[6].isdecimal()


def names_boundaries(shape: RowShape) -> bool:
    return "level" not in shape.keys and ("levels" in shape.keys or "sets" in shape.keys)


def own_columns(row: Interval) -> list[str]:
    """The names of a row's columns, with blanks for those of its place."""
    shape = row.shape
    names = [declared_spelling(name) for name in shape.header]
    if shape.header:
        if "strength" not in names and (at := shape.column(*_STRENGTH_KEYS)) is not None:
            names[at] = "strength"
    elif _is_listed_boundary(row):
        labels = range(1, (len(row.fields) - 7) // 2 + 1)
        names = [
            "",
            "",
            "",
            "name",
            "score",
            "strand",
            "sets",
            *(f"{kind}_{k}" for k in labels for kind in ("in", "strength")),
        ]
    elif row.cell(3) in ("Strong", "Weak") and is_number(row.cell(4)):  # from the 4DN portal
        names = ["", "", "", "name", "strength"]
    elif shape.kind == "bed":
        names = [""] * (shape.positions[0] + 3) + ["name", "score", "strand"]
    return ["" if at in shape.positions or name == PADDING else name for at, name in enumerate(names)]


def read_as_they_are(rows: Sequence[Interval], _options: TadFileOptions) -> Iterator[Tad]:
    """Each boundary as it is, with its further columns as text."""
    names = own_columns(rows[0])[: None if rows[0].shape.header else len(rows[0].fields)]
    mark = {} if "sets" in names or names_boundaries(rows[0].shape) else {"feature": "boundary"}
    for row in rows:
        extra = {name: one_line(row.cell(at)) or "." for at, name in enumerate(names) if name}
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


def place_cworld_rows(lines: Sequence[tuple[int, str]]) -> Sequence[tuple[int, str]]:
    """Rewrite matrix2insulation's table of boundaries, which names the chromosome inside each row's label alone."""
    if not any(_CWORLD_LABEL.match(line) for _, line in lines[:50]):
        return lines
    placed = [(0, "#chrom\tstart\tend\tlevels\tstrength\n")]
    for number, line in lines:
        if label := _CWORLD_LABEL.match(line):
            start, end = (int(position) - int(label[2]) % 10 for position in label.groups()[1:])  # it counts from 1
            placed.append((number, f"{label[1]}\t{start}\t{end}\t.\t{line.split()[-1]}\n"))
        elif not line.startswith("header"):
            placed.append((number, line))
    return placed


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
