"""TADs in genomic coordinates, and their nesting."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from lpopt_cli.base.fields import parse_number
from lpopt_cli.base.tables import Cell
from lpopt_cli.intervals.columns import Cells


@dataclass(frozen=True, slots=True)
class Tad:
    """One domain, 0-based and half-open.

    `pvalue` and `fold` are None where no test was run. `value` gives any further column in its own type, and `extra`
    shows them all as the text that a file holds.
    """

    chrom: str
    start: int
    end: int
    level: int = 1
    parent: str | None = None
    pvalue: float | None = None
    fold: float | None = None
    score: int = 0
    extra: Mapping[str, str] = field(default_factory=dict, hash=False)

    @property
    def name(self) -> str:
        """The place, as chrom:start-end."""
        return f"{self.chrom}:{self.start}-{self.end}"

    @property
    def confidence(self) -> float | None:
        """The chance that a new library of the same depth gives this TAD again, or None if it was not called."""
        number = column_number(self, "confidence")
        return None if math.isnan(number) else number

    def value(self, column: str) -> Cell:
        """Return a further column's value as a float, an int or text, or None if it has none."""
        return _cells(self).value(column)


def _cells(tad: Tad) -> Cells:
    return tad.extra if isinstance(tad.extra, Cells) else Cells(tad.extra)


def with_values(tad: Tad, values: Mapping[str, Cell], **changes: Any) -> Tad:
    """Return a TAD with these further columns added or replaced."""
    kept: dict[str, Any] = {
        "level": tad.level,
        "parent": tad.parent,
        "pvalue": tad.pvalue,
        "fold": tad.fold,
        "score": tad.score,
    }
    place: dict[str, Any] = {"chrom": tad.chrom, "start": tad.start, "end": tad.end}
    return Tad(**(place | kept | changes), extra=_cells(tad).updated(values))  # twice as fast as dataclasses.replace


def column_number(tad: Tad, column: str) -> float:
    """Return the number in a further column, or NaN if there is none. Raises ValueError if it holds other text."""
    value = tad.value(column)
    if isinstance(value, str):
        return parse_number(value, column)
    return math.nan if value is None else float(value)


def by_chromosome(tads: Iterable[Tad]) -> dict[str, list[Tad]]:
    groups: dict[str, list[Tad]] = {}
    for tad in tads:
        groups.setdefault(tad.chrom, []).append(tad)
    return groups


UNKNOWN_LEVEL = 0


def sort_and_nest(tads: Iterable[Tad], order: Iterable[str] = ()) -> list[Tad]:
    """Sort TADs, drop repeats, and give each a parent that is in the list, or none.

    A stated parent stands if it is present. Otherwise the parent is the innermost TAD of a lower level around
    it. An unknown level becomes the depth of nesting. Chromosomes missing from `order` follow as they come.
    """
    chromosomes: dict[str, dict[tuple[int, int], Tad]] = {chrom: {} for chrom in order}
    for tad in tads:
        chromosomes.setdefault(tad.chrom, {}).setdefault((tad.start, -tad.end), tad)
    arranged: list[Tad] = []
    for distinct in chromosomes.values():
        placed: dict[str | None, Tad] = {}
        around: list[Tad] = []
        for _, tad in sorted(distinct.items()):
            while around and around[-1].end < tad.end:
                around.pop()
            level = tad.level or (around[-1].level + 1 if around else 1)
            parent = placed.get(tad.parent)
            if parent is None or parent.level >= level or parent.end < tad.end:
                parent = next((outer for outer in reversed(around) if outer.level < level), None) if level > 1 else None
            parent_name = parent.name if parent else None
            if (level, parent_name) != (tad.level, tad.parent):
                tad = Tad(tad.chrom, tad.start, tad.end, level, parent_name, tad.pvalue, tad.fold, tad.score, tad.extra)
            placed[tad.name] = tad
            around.append(tad)
            arranged.append(tad)
    return arranged
